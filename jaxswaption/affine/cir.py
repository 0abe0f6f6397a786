"""The Cox-Ingersoll-Ross model, with any number of independent factors."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswaption.affine.model import AffineModel
from jaxswaption.affine.simulation import CIRScheme
from jaxswaption.numerics import checks
from jaxswaption.numerics.linalg import dot
from jaxswaption.numerics.parameters import by_factor
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.special import quick_log_ratio, reciprocal


@pytree
class CIR(AffineModel):
    """r = Σ X_j with dX_j = a_j (θ_j − X_j) dt + σ_j √X_j dW_j (Caldana, Fusai and Gambaro, section 4.2).

    The shift lets rates be negative. Feller's condition 2aθ ≥ σ² need not hold.

    Args:
        mean_reversion: a per year, of any sign; shape (factors,).
        level: θ, with the sign of a, so that the drift at zero is not negative; shape (factors,).
        volatility: σ. A factor's absolute volatility is σ √X. Shape (factors,).
        state: X(0), zero or positive; shape (factors,).
    """

    mean_reversion: Array
    level: Array
    volatility: Array
    state: Array

    def __init__(self, mean_reversion: Any, level: Any, volatility: Any, state: Any) -> None:
        mean_reversion, level = checks.finite("mean_reversion", mean_reversion), checks.finite("level", level)
        volatility, state = checks.non_negative("volatility", volatility), checks.non_negative("state", state)
        assign(self, **by_factor(mean_reversion=mean_reversion, level=level, volatility=volatility, state=state))
        checks.non_negative("mean_reversion × level", mean_reversion * level)

    def scheme(self) -> CIRScheme:
        return CIRScheme(self)

    def is_valid(self) -> Array:
        return jnp.all((self.mean_reversion * self.level >= 0) & (self.state >= 0))

    def exponents(self, time: Array, u: Array) -> tuple[Array, Array]:
        """Solve B′ = σ²B² / 2 − aB − 1 from B(0) = u, and A′ = aθ·B.

        With h² = a² + 2σ², G = (1 − e^(−ht)) / h and the fixed point B∞ = −2 / (a + h),
        ∫B = B∞ t − (2 / σ²) ln(1 − σ²G (u − B∞) / 2). The logarithm's argument is linear in u, so
        its principal branch is the right one.
        """
        reversion, variance = self.mean_reversion, self.volatility**2
        # Either root serves as h. That with the sign of a keeps B∞ finite as σ vanishes.
        rate = jnp.where(reversion < 0, -1, 1) * jnp.sqrt(reversion**2 + 2 * variance + 1e-20)
        duration, limit = -jnp.expm1(-rate * time) / rate, -2 / (reversion + rate)
        gap = duration * (u - limit)
        bend = -variance / 2 * gap
        integrals = limit * time + gap * quick_log_ratio(bend)
        slopes = (u * (1 + duration / limit) - duration) * reciprocal(1 + bend)
        return dot(reversion * self.level, integrals), slopes
