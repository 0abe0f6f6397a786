"""Local-stochastic-volatility Libor market models."""
