"""Functions whose closed forms cancel near zero, where their power series take over."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array


def log_ratio(x: Array) -> Array:
    """ln(1 + x) / x, for real or complex x; smooth through x = 0."""
    small = jnp.abs(x) < 0.02
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    series = jnp.zeros_like(x)
    for order in range(9, 0, -1):
        series = 1 / order - near * series
    return jnp.where(small, series, jnp.log(1 + far) / far)


def decay_moments(x: Array) -> Array:
    """I_n(x) = ∫_0^1 uⁿ e^(−xu) du for n = 0, 1, 2, on a new first axis; smooth through x = 0."""
    small = jnp.abs(x) < 1
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    coefficients = np.array([[1 / (math.factorial(k) * (n + k + 1)) for k in range(20)] for n in range(3)])
    series = jnp.tensordot(coefficients, jnp.stack([(-near) ** k for k in range(20)]), axes=1)
    zeroth = -jnp.expm1(-far) / far
    first = (zeroth - jnp.exp(-far)) / far
    return jnp.where(small, series, jnp.stack([zeroth, first, (2 * first - jnp.exp(-far)) / far]))
