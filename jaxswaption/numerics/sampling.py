"""Random variables for simulation. Paths are on the last axis, and the second half mirrors the first."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.numerics.special import mean_decay, normal_cdf, safe_divide, safe_sqrt

_EXPONENTIAL_FROM = 1.5  # variance over squared mean, where Andersen's step changes its form


def antithetic_normals(key: Array, shape: tuple[int, ...]) -> Array:
    """Standard normal variables. Drawn in single precision, they cost a third and reach 5.4 deviations."""
    half = jax.random.normal(key, (*shape[:-1], shape[-1] // 2), jnp.float32).astype(float)
    return jnp.concatenate([half, -half], axis=-1)


def square_root_moments(
    start: Array, drift: Array, reversion: Array, volatility: Array, length: Array
) -> tuple[Array, Array]:
    """The mean and variance of v after ``length`` years of dv = (drift − reversion v) dt + volatility √v dW."""
    span = length * mean_decay(reversion * length)
    remaining = start * jnp.exp(-reversion * length)
    return remaining + drift * span, volatility**2 * span * (remaining + drift * span / 2)


def quadratic_exponential(mean: Array, variance: Array, normal: Array) -> Array:
    """A variable that is never negative and has the given moments: Andersen's (2008) step.

    With ψ = variance / mean², it is a shifted normal squared while ψ is small, and beyond that
    zero with probability (ψ − 1) / (ψ + 1) and otherwise exponential.
    """
    psi = safe_divide(variance, mean**2)
    low, high = jnp.minimum(psi, _EXPONENTIAL_FROM), jnp.maximum(psi, _EXPONENTIAL_FROM)
    centre = jnp.sqrt(1 - low / 2)
    quadratic = (jnp.sqrt(centre) + safe_sqrt(low / (2 + 2 * centre)) * normal) ** 2
    exponential = (high + 1) / 2 * jnp.maximum(-jnp.log(normal_cdf(-normal) * (high + 1) / 2), 0.0)
    return mean * jnp.where(psi < _EXPONENTIAL_FROM, quadratic, exponential)
