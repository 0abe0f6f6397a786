"""Partial correlations: coordinates in which every point of a box is a valid correlation matrix."""

import itertools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.numerics import checks
from jaxswaption.numerics.special import safe_sqrt


def correlation_matrix(partials: Any, factors: int) -> Array:
    """The matrices (..., factors, factors) of partial correlations (..., pairs).

    Pairs run (1, 0), (2, 0), (2, 1), and so on; the pair (i, j) is conditional on the factors
    before j. Row i of the Cholesky factor spends that share of its remaining length on column j.
    """
    xp = checks.namespace(partials)
    sqrt = np.sqrt if xp is np else safe_sqrt
    pairs, one = iter(xp.unstack(partials, axis=-1)), xp.ones(jnp.shape(partials)[:-1])
    rows = []
    for i in range(factors):
        row, length = [], one
        for partial in itertools.islice(pairs, i):
            row.append(partial * length)
            length = length * sqrt(1 - partial**2)
        rows.append(xp.stack([*row, length, *[0 * one] * (factors - 1 - i)], axis=-1))
    root = xp.stack(rows, axis=-2)
    return xp.where(np.eye(factors, dtype=bool), 1.0, root @ root.mT)


def partial_correlations(matrix: Any) -> np.ndarray:
    """The inverse of ``correlation_matrix``, for concrete values."""
    remainder = np.array(matrix)
    partials = np.zeros_like(remainder)
    for j in range(remainder.shape[-1]):
        deviations = np.sqrt(np.maximum(np.diagonal(remainder, axis1=-2, axis2=-1), 1e-14))
        column = remainder[..., j] / deviations[..., j, None]
        partials[..., j] = np.clip(column / deviations, -1, 1)
        remainder = remainder - column[..., :, None] * column[..., None, :]
    return partials[..., *np.tril_indices(remainder.shape[-1], -1)]
