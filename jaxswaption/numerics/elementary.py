"""Elementary functions of real or complex numbers, for the inner loops of Fourier integrals.

XLA's complex functions guard against infinities and call the C library one element at a time.
These are plain arithmetic, which vectorises and compiles faster. They are accurate to a few units
of rounding where the square of the argument neither overflows nor underflows.
"""

import functools
import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
from jax import Array, lax

Function = Callable[[Array], Array]

_PADE = [(-1) ** (n // 2) * math.comb(11, n) / math.perm(22, n) for n in range(12)]  # enough up to π
_ARCTANGENT = [(-1) ** n / (2 * n + 1) for n in range(11)]  # enough up to tan(π/16)


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Σ c_n xⁿ, by Horner's rule."""
    return functools.reduce(lambda total, c: c + x * total, coefficients[-2::-1], jnp.full_like(x, coefficients[-1]))


def _extends(real: Function, slope: Callable[[Array, Array], Array]) -> Callable[[Function], Function]:
    """Use a function for complex arguments only, with the derivative ``slope(argument, value)``."""

    def decorate(function: Function) -> Function:
        holomorphic = jax.custom_jvp(function)
        holomorphic.defjvps(lambda change, value, z: slope(z, value) * change)
        return functools.wraps(function)(lambda z: holomorphic(z) if jnp.iscomplexobj(z) else real(z))

    return decorate


def squared_modulus(z: Array) -> Array:
    """|z|², as a real array."""
    return z.real**2 + z.imag**2 if jnp.iscomplexobj(z) else z**2


@_extends(jnp.sqrt, lambda _, value: 0.5 / value)
def sqrt(z: Array) -> Array:
    """The square root whose real part is not negative."""
    larger = jnp.sqrt((jnp.sqrt(squared_modulus(z)) + jnp.abs(z.real)) / 2)
    smaller = z.imag / (2 * larger)
    right = z.real >= 0
    imaginary = jnp.where(right, smaller, jnp.where(z.imag < 0, -larger, larger))
    return lax.complex(jnp.where(right, larger, jnp.abs(smaller)), imaginary)


@_extends(jnp.exp, lambda _, value: value)
def exp(z: Array) -> Array:
    """e^z. The turn by an angle y is Padé's quotient P(iy) / P(−iy)."""
    angle = z.imag - math.tau * jnp.round(z.imag / math.tau)
    even, odd = polynomial(_PADE[::2], angle**2), angle * polynomial(_PADE[1::2], angle**2)
    modulus, norm = jnp.exp(z.real), even**2 + odd**2
    return lax.complex(modulus * (even - odd) * (even + odd) / norm, 2 * modulus * even * odd / norm)


@_extends(jnp.log, lambda z, _: 1 / z)
def log(z: Array) -> Array:
    """The principal logarithm. Its angle comes from the tangent of an eighth of it."""
    tangent = z.imag / (jnp.sqrt(squared_modulus(z)) + jnp.abs(z.real))
    for _ in range(2):
        tangent /= 1 + jnp.sqrt(1 + tangent**2)
    angle = 8 * tangent * polynomial(_ARCTANGENT, tangent**2)
    reflected = jnp.where(z.imag < 0, -math.pi, math.pi) - angle
    return lax.complex(jnp.log(squared_modulus(z)) / 2, jnp.where(z.real < 0, reflected, angle))
