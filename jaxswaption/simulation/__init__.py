"""Monte Carlo in the full dynamics of any model that has a ``Scheme``."""
