"""A scalar Riccati equation with varying coefficients, solved in a fixed number of steps.

Far along the Fourier contour the equation is stiff, and explicit Runge-Kutta steps overflow.
Kahan's step B ← B + h f(B) / (1 − h f′(B) / 2) is stable at any size and costs one division. It is
symmetric, so its error is a series in h², and extrapolation over four meshes gives order eight.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_REFINEMENTS = (1, 2, 3, 4)
_GRADING = 4.0  # the steps grow by e⁴ from first to last, because transients are at the start


class Mesh(NamedTuple):
    """The steps of all four meshes on [0, 1], one mesh after another.

    Attributes:
        midpoints: of the steps.
        widths: of the steps.
        shares: the weight in the extrapolation of each step's mesh.
        ends: whether a step is the last of its mesh.
    """

    midpoints: np.ndarray
    widths: np.ndarray
    shares: np.ndarray
    ends: np.ndarray


def graded_mesh(steps: int) -> Mesh:
    """The meshes whose coarsest has so many steps. Σ share × width × f(midpoint) integrates f."""
    parts = []
    for level in _REFINEMENTS:
        times = np.expm1(np.linspace(0, _GRADING, level * steps + 1)) / np.expm1(_GRADING)
        share = math.prod(level**2 / (level**2 - other**2) for other in _REFINEMENTS if other != level)
        widths = np.diff(times)
        parts.append((times[1:] - widths / 2, widths, np.full_like(widths, share), times[1:] == times[-1]))
    return Mesh(*map(np.concatenate, zip(*parts, strict=True)))


def solve_riccati(
    coefficients: Callable[[Any], tuple[Array, Array, Array]], inputs: Any, start: Array, time: Array, mesh: Mesh
) -> tuple[Array, Array]:
    """B(t) and ∫_0^t B, where B′ = p + qB + rB². For a real B that explodes, both are NaN.

    Args:
        coefficients: gives p, q and r from one step's slice of ``inputs``.
        inputs: a pytree of arrays along the midpoints of the mesh.
        start: B(0).
        time: t.
        mesh: from ``graded_mesh``.
    """

    @jax.checkpoint
    def advance(carry: tuple[Array, Array, Array], step: Any) -> tuple[tuple[Array, Array, Array], None]:
        (value, end, integral), (at, width, share, is_last) = carry, step
        constant, linear, quadratic = coefficients(at)
        slope = linear / 2 + quadratic * value
        moved = _divide(value + width * (constant + linear / 2 * value), 1 - width * slope)
        integral += share * width / 2 * (value + moved)
        return (jnp.where(is_last, start, moved), end + share * is_last * moved, integral), None

    zero = jnp.zeros_like(start)
    (_, end, integral), _ = lax.scan(advance, (start, zero, zero), (inputs, time * mesh.widths, mesh.shares, mesh.ends))
    return end, integral


def _divide(numerator: Array, denominator: Array) -> Array:
    if jnp.iscomplexobj(denominator):  # XLA's own division guards against overflow, at several times the cost
        return numerator * denominator.conj() * (1 / (denominator.real**2 + denominator.imag**2))
    return numerator / jnp.where(denominator > 0, denominator, jnp.nan)
