"""Libor and smile models with a term structure of skew (Piterbarg)."""
