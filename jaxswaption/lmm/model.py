"""What all Libor market models share: from the rates' volatilities to a swap rate's."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Model
from jaxswaption.lmm.correlations import Correlation
from jaxswaption.lmm.forwards import Forwards
from jaxswaption.numerics.special import safe_divide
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
        """The weights q_i = (∂S/∂L_i) scale(L_i) / scale(S), shape (periods,), and scale(S).

        Without the shape correction the frozen weights stand for ∂S/∂L_i. If any rate's scale is
        not positive, the swap is outside the model and both results are zero.
        """
        scales, swap_scale = self.scales(forwards.rates), self.scales(forwards.swap_rate)
        swap_scale = jnp.where(jnp.all((scales > 0) | (forwards.lengths == 0)) & (swap_scale > 0), swap_scale, 0.0)
        slopes = forwards.sensitivities if shape_correction else forwards.frozen_weights
        return safe_divide(slopes * scales, swap_scale), swap_scale

    def variance_shares(self, weights: Array, fixings: Array, times: Array) -> Array:
        """q_i σ_i Σ_j ρ_ij q_j σ_j, shape (times, rates). Each row sums to the swap rate's σ²(t)."""
        exposures = weights * evaluate(self.volatility, times[:, None], fixings)
        return exposures * jax.vmap(self.correlation.correlate, in_axes=(0, None, 0))(times, fixings, exposures)
