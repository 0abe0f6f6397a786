"""The shifted-lognormal Libor market model (Jäckel and Rebonato)."""
