"""Monte Carlo in the full dynamics of any model that has a ``Scheme``."""

from jaxswaption.simulation.estimates import Estimate
from jaxswaption.simulation.paths import Paths, simulate_paths
from jaxswaption.simulation.prices import simulate

__all__ = ["Estimate", "Paths", "simulate", "simulate_paths"]
