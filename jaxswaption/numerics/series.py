"""Functions whose closed forms cancel near zero, where their power series take over."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial.polynomial import polyder

from jaxswaption.numerics.elementary import Function, exp, log, polynomial, squared_modulus


def _ratio(numerator: Function, slope: Function, series: np.ndarray, radius: float) -> Function:
    """f(x) / x for the ``numerator`` f with its ``slope`` f′; the power series within ``radius`` of zero."""

    def quotient(x: Array, series: np.ndarray, numerator: Function) -> Array:
        small = squared_modulus(x) < radius**2
        near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
        # XLA stores a quotient, whereas it would repeat all that leads to a final select for every use.
        return jnp.where(small, polynomial(series.tolist(), near), numerator(far)) / far

    # With one slope to store, reverse mode compiles no code for each term of the series.
    ratio = jax.custom_jvp(lambda x: quotient(x, series, numerator))
    ratio.defjvps(lambda dx, value, x: dx * quotient(x, polyder(series), lambda x: slope(x) - value))
    return ratio


_log_ratio = _ratio(lambda x: log(1 + x), lambda x: 1 / (1 + x), (-1) ** np.arange(9) / np.arange(1, 10), 0.02)
_exp_ratio = _ratio(lambda x: exp(x) - 1, exp, 1 / np.cumprod(np.arange(1, 9)), 0.04)


def log_ratio(x: Array) -> Array:
    """ln(1 + x) / x, for real or complex x; smooth through x = 0."""
    return _log_ratio(x)


def exp_ratio(x: Array) -> Array:
    """(e^x − 1) / x, for real or complex x; smooth through x = 0."""
    return _exp_ratio(x)


def decay_moments(x: Array) -> Array:
    """I_n(x) = ∫_0^1 uⁿ e^(−xu) du for n = 0, 1, 2, on a new first axis; smooth through x = 0."""
    small = jnp.abs(x) < 1
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    coefficients = np.array([[1 / (math.factorial(k) * (n + k + 1)) for k in range(20)] for n in range(3)])
    series = jnp.tensordot(coefficients, jnp.stack([(-near) ** k for k in range(20)]), axes=1)
    zeroth = -jnp.expm1(-far) / far
    first = (zeroth - jnp.exp(-far)) / far
    return jnp.where(small, series, jnp.stack([zeroth, first, (2 * first - jnp.exp(-far)) / far]))
