"""Affine short-rate models, and their swaption lower bound (Caldana, Fusai and Gambaro)."""
