"""Local-stochastic-volatility Libor market models."""

__all__: list[str] = []
