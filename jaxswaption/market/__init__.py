"""Curves, and the formulas by which the market quotes options."""
