"""What all Libor market models share: from the rates' volatilities to a swap rate's."""

import jax
from jax import Array

from jaxswaption.interfaces import Model
from jaxswaption.lmm.correlations import Correlation
from jaxswaption.lmm.forwards import Forwards
from jaxswaption.numerics.surfaces import Coefficient, evaluate, is_non_negative

POSITIVE_RATES = "every forward rate of the swap, plus the model's shift, must be positive; raise the shift"


class LiborModel(Model):
    """Forward rates with volatilities σ(t, T), relative to their scales, and correlations ρ."""

    volatility: Coefficient
    correlation: Correlation
    shift: Array

    def is_valid(self) -> Array:
        return self.correlation.is_valid() & is_non_negative(self.volatility)

    def scales(self, rates: Array) -> Array:
        """What turns the volatility of each of today's rates into a normal one."""
        return rates + self.shift

    def swap_weights(self, forwards: Forwards, shape_correction: bool = True) -> tuple[Array, Array]:
        """``Forwards.weights`` at this model's scales."""
        return forwards.weights(self.scales, shape_correction)

    def variance_shares(self, weights: Array, fixings: Array, times: Array) -> Array:
        """q_i σ_i Σ_j ρ_ij q_j σ_j, shape (times, rates). Each row sums to the swap rate's σ²(t)."""
        exposures = weights * evaluate(self.volatility, times[:, None], fixings)
        return exposures * jax.vmap(self.correlation.correlate, in_axes=(0, None, 0))(times, fixings, exposures)
