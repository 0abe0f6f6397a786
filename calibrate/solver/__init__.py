"""The minimum of an objective, and its derivatives."""
