"""Checks that the models' constructors share."""

import numbers
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.numerics import checks

Check = Callable[[str, Any], Any]


def number(name: str, value: Any, check: Check = checks.finite) -> Array:
    """Check a single number and store it as a leaf."""
    array = check(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, but has shape {array.shape}")
    return checks.on_device(array)


def knots(name: str, times: Any) -> Array:
    """Check the knots of an interpolation and store them as a leaf."""
    times = checks.increasing(name, times)
    if not times.size:
        raise ValueError(f"{name} must hold at least one time")
    return checks.on_device(times)


def require_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse a size of a quadrature rule that is too small or not a whole number."""
    if not isinstance(value, numbers.Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, but is {value!r}")


def by_factor(factors: int | None = None, /, **arrays: Any) -> dict[str, Array]:
    """Checked arrays as leaves of shape (factors,). A plain number holds for every factor."""
    factors = factors or max(1, *(array.size for array in arrays.values()))
    for name, array in arrays.items():
        if array.shape not in ((), (factors,)):
            raise ValueError(f"{name} must be a number or have the shape ({factors},), but has {array.shape}")
    return {name: checks.broadcast_leaf(array, (factors,)) for name, array in arrays.items()}


def correlations(name: str, values: Any) -> Any:
    """Convert as ``checks.finite`` does, and refuse values beyond ±1."""
    array = checks.finite(name, values)
    checks.require(name, array, lambda x: np.abs(x) <= 1 + 1e-12, "between -1 and 1")
    return array


def correlation_matrix(correlation: Any, factors: int, most_axes: int = 2) -> Any:
    """Check a matrix, or one for each piece. ``None`` is the identity, and a number serves two factors."""
    if correlation is None:
        return np.eye(factors)
    matrix = correlations("correlation", correlation)
    if factors == 2 and matrix.ndim < 2:
        matrix = np.eye(2) + matrix[..., None, None] * (1 - np.eye(2))
    if matrix.ndim > most_axes or matrix.shape[-2:] != (factors, factors):
        raise ValueError(f"correlation must be a {factors} by {factors} matrix, but has shape {matrix.shape}")
    if checks.is_concrete(matrix):
        rounding = max(1e-6, 1e4 * float(jnp.finfo(jnp.result_type(float)).eps))
        diagonal = np.diagonal(matrix, axis1=-2, axis2=-1)
        checks.require("the diagonal of correlation", diagonal, lambda x: np.abs(x - 1) < rounding, "1")
        checks.require("correlation", matrix, lambda x: np.abs(x - x.mT) < rounding, "symmetric")
        smallest = np.linalg.eigvalsh(matrix).min()
        if smallest < -rounding:
            raise ValueError(f"correlation must be positive semi-definite, but has the eigenvalue {smallest:.3g}")
    return matrix
