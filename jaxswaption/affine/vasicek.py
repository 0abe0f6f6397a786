"""The Vasicek model, with any number of correlated factors."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxswaption.affine.model import AffineModel
from jaxswaption.numerics import checks
from jaxswaption.numerics.linalg import dot, semidefinite_cholesky
from jaxswaption.numerics.parameters import by_factor, correlation_matrix
from jaxswaption.numerics.precision import precisely
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.quadrature import TimeSteps
from jaxswaption.numerics.special import mean_decay

# Gauss-Legendre on [0, 1] in √t, which resolves fast decay.
_ROOTS, _ROOT_WEIGHTS = TimeSteps.gauss(40)
_TIMES, _WEIGHTS = _ROOTS**2, 2 * _ROOTS * _ROOT_WEIGHTS


@pytree
class Vasicek(AffineModel):
    """r = Σ X_j with dX_j = κ_j (θ_j − X_j) dt + σ_j dW_j (Caldana, Fusai and Gambaro, section 4.1).

    One factor is Vasicek's model, and several are the paper's Gaussian model. With the shift it is
    ``GaussianHJM`` with constant parameters, and θ and X(0) move only the model's own curve.

    Args:
        mean_reversion: κ per year, of any sign; shape (factors,).
        level: θ, as a decimal; shape (factors,).
        volatility: σ, absolute (0.01 is 100 bp a year); shape (factors,).
        state: X(0), as a decimal; shape (factors,).
        correlation: of the W_j; shape (factors, factors), or a number for two factors. ``None``
            means independent factors.
    """

    mean_reversion: Array
    level: Array
    volatility: Array
    state: Array
    correlation: Array

    is_gaussian: ClassVar[bool] = True

    def __init__(self, mean_reversion: Any, level: Any, volatility: Any, state: Any, correlation: Any = None) -> None:
        fields = by_factor(
            mean_reversion=checks.finite("mean_reversion", mean_reversion),
            level=checks.finite("level", level),
            volatility=checks.non_negative("volatility", volatility),
            state=checks.finite("state", state),
        )
        assign(self, **fields, correlation=checks.on_device(correlation_matrix(correlation, len(fields["state"]))))

    def is_valid(self) -> Array:
        # The slack lets a finite difference straddle a perfect correlation.
        return jnp.all(jnp.diagonal(semidefinite_cholesky(self.correlation + 1e-3 * jnp.eye(len(self.state)))) > 0)

    @precisely
    def exponents(self, time: Array, u: Array) -> tuple[Array, Array]:
        """B = u e^(−κt) − G(t) with G = (1 − e^(−κt)) / κ, and A = ∫ (κθ·B + BᵀΣB / 2) dt."""
        reversion = self.mean_reversion
        covariance = (self.correlation + self.correlation.T) / 2 * jnp.outer(self.volatility, self.volatility)
        variance = covariance * time * mean_decay((reversion[:, None] + reversion) * time)
        # The closed forms of the integrals that hold G cancel for small κ, and quadrature does not.
        times, weights = time * _TIMES[:, None], time * _WEIGHTS
        decays, durations = jnp.exp(-reversion * times), times * mean_decay(reversion * times)
        drift, pull = reversion * self.level, durations @ covariance
        mean, constant = weights @ (decays * (drift - pull)), weights @ (durations * (pull / 2 - drift)).sum(1)
        quadratic = dot(u, [first + dot(row, u) / 2 for first, row in zip(mean, variance, strict=True)])
        return constant + quadratic, u * jnp.exp(-reversion * time) - time * mean_decay(reversion * time)
