"""Affine short-rate models."""

__all__: list[str] = []
