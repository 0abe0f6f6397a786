"""Special functions whose values and derivatives stay right at their limits."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import erfcx

SQRT_TWO_PI = math.sqrt(2 * math.pi)


def normal_cdf(x: Array) -> Array:
    """N(x), with relative accuracy in the lower tail; several times faster than ``ndtr``."""
    return 0.5 * lax.erfc(-math.sqrt(0.5) * x)


def normal_pdf(x: Array) -> Array:
    """The standard normal density n(x)."""
    return jnp.exp(-0.5 * x * x) / SQRT_TWO_PI


def normal_mass(start: Array, width: Array) -> Array:
    """N(start + width) − N(start), with relative accuracy in either tail and for a tiny width."""
    middle = start + width / 2
    tail = jnp.where(middle > 0, -1.0, 1.0)
    wide = tail * (normal_cdf(tail * (start + width)) - normal_cdf(tail * start))
    narrow = width * normal_pdf(middle) * (1 + width**2 * (middle**2 - 1) / 24)
    return jnp.where(jnp.abs(width) < 1e-3, narrow, wide)


@jax.custom_jvp
def mills_ratio(x: Array) -> Array:
    """M(x) = N(−x) / n(x), without underflow for large x."""
    return 0.5 * SQRT_TWO_PI * erfcx(math.sqrt(0.5) * x)


# In JAX 0.12 the second derivative of erfcx fails on arrays.
mills_ratio.defjvps(lambda change, value, x: (x * value - 1) * change)


def mean_decay(x: Array) -> Array:
    """φ(x) = (1 − e^(−x)) / x, the mean of e^(−xt) over t in [0, 1]; smooth through x = 0."""
    small = jnp.abs(x) < 0.1
    series = jnp.zeros_like(x)
    for order in range(11, 0, -1):
        series = 1 / math.factorial(order) - x * series
    safe = jnp.where(small, 1.0, x)
    return jnp.where(small, series, (1 - jnp.exp(-safe)) / safe)


def safe_sqrt(x: Array) -> Array:
    """√x, with value and derivatives zero for x ≤ 0. NaN stays NaN."""
    vanishes = x <= 0
    return jnp.where(vanishes, 0.0, jnp.sqrt(jnp.where(vanishes, 1.0, x)))


def safe_rsqrt(x: Array) -> Array:
    """1 / √x, with value and derivatives zero for x ≤ 0. NaN stays NaN."""
    vanishes = x <= 0
    return jnp.where(vanishes, 0.0, lax.rsqrt(jnp.where(vanishes, 1.0, x)))


def safe_divide(numerator: Array | float, denominator: Array) -> Array:
    """The quotient, with value and derivatives zero where the denominator is zero."""
    vanishes = denominator == 0
    return jnp.where(vanishes, 0.0, numerator / jnp.where(vanishes, 1.0, denominator))
