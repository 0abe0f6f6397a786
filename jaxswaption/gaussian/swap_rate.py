"""The swap rate as a function of the Gaussian state, expanded around today's curve."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswaption.market.schedule import Legs
from jaxswaption.numerics.linalg import dot, totals
from jaxswaption.numerics.special import safe_divide, safe_rsqrt, safe_sqrt

_FARTHEST = 20.0  # standard deviations


class SwapRate(NamedTuple):
    """S ≈ F + σ (y + β y² / 2), where y = vᵀx − c and vᵀx is standard normal. Fields have shape ().

    Attributes:
        forward: F.
        deviation: σ, to the expiry.
        skew: β.
        normal: v, one number for each factor.
        centre: c.
    """

    forward: Array
    deviation: Array
    skew: Array
    normal: tuple[Array, ...]
    centre: Array

    def crossing(self, strike: Array) -> Array:
        """About the vᵀx at which S is the strike."""
        distance = jnp.clip(safe_divide(strike - self.forward, self.deviation), -_FARTHEST, _FARTHEST)
        return self.centre + 2 * distance / (1 + safe_sqrt(1 + 2 * self.skew * distance))


def swap_rate(legs: Legs, loadings: Sequence[Array], covariance: Sequence[Sequence[Array]]) -> SwapRate:
    """Expand the rate of one swap, given the terms of ``GaussianFlows``.

    With the flows c_k at the money and the annuity A = Σ a_k, the gradient is σv = −Σ c_k g_k / A.
    With b_k = g_kᵀΠv, the centre is c = Σ c_k b_k² / 2σA and the skew is β = 2c + 2 Σ a_k b_k / A.
    """
    annuity, forward = legs.annuity, legs.forward
    cash = legs.net(forward)
    gradient = [-moment / annuity for moment in totals([cash * loading for loading in loadings])]
    pull = [dot(row, gradient) for row in covariance]
    variance = dot(gradient, pull)
    scale = safe_rsqrt(variance)
    exposures = dot(loadings, [scale * component for component in pull])
    bend, drift = totals([cash * exposures**2, legs.fixed * exposures])
    centre = scale * bend / (2 * annuity)
    normal = tuple(scale * component for component in gradient)
    return SwapRate(forward, scale * variance, 2 * (centre + drift / annuity), normal, centre)
