"""Libor market models."""
