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

from jaxswaption.numerics.special import reciprocal

_REFINEMENTS = (1, 2, 3, 4)
_GRADING = 4.0  # the steps grow by e⁴ from first to last, because transients are at the start


class Mesh(NamedTuple):
    """The steps of all four meshes on [0, 1], one mesh after another. Each ends with an empty step.

    Attributes:
        midpoints: of the steps.
        widths: of the steps.
        shares: the weight in the extrapolation of each step's mesh.
    """

    midpoints: np.ndarray
    widths: np.ndarray
    shares: np.ndarray


def graded_mesh(steps: int) -> Mesh:
    """The meshes whose coarsest has so many steps. Σ share × width × f(midpoint) integrates f."""
    parts = []
    for level in _REFINEMENTS:
        times = np.expm1(np.linspace(0, _GRADING, level * steps + 1)) / np.expm1(_GRADING)
        share = math.prod(level**2 / (level**2 - other**2) for other in _REFINEMENTS if other != level)
        widths = np.diff(times, append=times[-1])
        parts.append((times + widths / 2, widths, np.full_like(widths, share)))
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
        (value, end, integral), (at, width, weight, share, is_last) = carry, step
        constant, linear, quadratic = coefficients(at)
        damping = 1 - width * (linear / 2 + quadratic * value)
        if not jnp.iscomplexobj(damping):
            damping = jnp.where(damping > 0, damping, jnp.nan)
        moved = (value + width * (constant + linear / 2 * value)) * reciprocal(damping)
        # The sums take the old value. XLA would repeat the step for each sum that took the new one.
        return (jnp.where(is_last, start, moved), end + share * is_last * value, integral + weight * value), None

    trapezoid = mesh.shares * (mesh.widths + np.roll(mesh.widths, 1)) / 2
    steps = (inputs, time * mesh.widths, time * trapezoid, mesh.shares, mesh.widths == 0)
    zero = jnp.zeros_like(start)
    (_, end, integral), _ = lax.scan(advance, (start, zero, zero), steps)
    return end, integral
