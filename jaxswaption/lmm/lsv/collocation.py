"""Linear differential equations in time, solved at once on the nodes of a Gauss rule.

Collocation on these nodes is stable at any mean reversion, and converges faster than any power of
their number where the coefficients are smooth. Arrays have the nodes on their first axis.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import legendre

from jaxswaption.numerics.quadrature import TimeSteps


class Collocation(NamedTuple):
    """Integrals over [0, T] of a function known at the nodes of ``TimeSteps.gauss``."""

    horizon: Array
    nodes: int

    def total(self, values: Array) -> Array:
        """∫_0^T f dt."""
        return self.horizon * (_rule(self.nodes)[0] @ values)

    def running(self, values: Array) -> Array:
        """∫_0^t f ds at every node."""
        return self.horizon * (_rule(self.nodes)[1] @ values)

    def system(self, feedback: Array) -> "LinearSystem":
        """The equations y' = H y + f, for H of shape (nodes, states, states)."""
        size = self.nodes * feedback.shape[-1]
        blocks = self.horizon * _rule(self.nodes)[1][:, None, :, None] * feedback.swapaxes(0, 1)
        return LinearSystem(self, feedback, _inverse(jax.lax.stop_gradient(jnp.eye(size) - blocks.reshape(size, size))))


class LinearSystem(NamedTuple):
    """y' = H(t) y + f(t), ready for any f of shape (nodes, states). Derivatives are implicit."""

    rule: Collocation
    feedback: Array
    inverse: Array

    def forwards(self, forcing: Array) -> Array:
        """The solution from y(0) = 0."""

        def apply(y: Array) -> Array:
            return y - self.rule.running((self.feedback * y[:, None]).sum(-1))

        def solve(_: Any, right: Array) -> Array:
            return (self.inverse * right.ravel()).sum(1).reshape(right.shape)

        def solve_transposed(_: Any, right: Array) -> Array:
            return (right.reshape(-1, 1) * self.inverse).sum(0).reshape(right.shape)

        return jax.lax.custom_linear_solve(apply, self.rule.running(forcing), solve, solve_transposed)

    def backwards(self, forcing: Array) -> Array:
        """The solution of the adjoint, −λ' = Hᵀ λ + f, from λ(T) = 0."""
        weights = _rule(self.rule.nodes)[0][:, None]
        return jax.linear_transpose(self.forwards, forcing)(weights * forcing)[0] / weights


@functools.cache
def _rule(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """On [0, 1], the weights and the matrix that integrates the interpolant up to each node."""
    points, weights = TimeSteps.gauss(nodes)
    to_series = (2 * np.arange(nodes)[:, None] + 1) * legendre.legvander(2 * points - 1, nodes - 1).T * weights
    return weights, legendre.legvander(2 * points - 1, nodes) @ legendre.legint(to_series, lbnd=-1, scl=0.5)


def _inverse(matrix: Array) -> Array:
    """Gauss-Jordan elimination, which vectorises over a batch of small matrices as LAPACK does not.

    It needs no pivoting, since mean reversion only raises the pivots above one.
    """
    index = jnp.arange(len(matrix))

    def eliminate(k: Array, table: Array) -> Array:
        here = index == k
        row = jnp.where(here, 1.0, table[k]) / table[k, k]
        return jnp.where(here[:, None], row, jnp.where(here, 0.0, table) - table[:, k, None] * row)

    return jax.lax.fori_loop(0, len(matrix), eliminate, matrix)
