"""Checks that the constructors of affine models share."""

from typing import Any

import numpy as np
from jax import Array

from jaxswaption.numerics import checks


def by_factor(factors: int | None = None, /, **arrays: Any) -> dict[str, Array]:
    """Checked arrays as leaves of shape (factors,). A plain number holds for every factor."""
    factors = factors or max(1, *(array.size for array in arrays.values()))
    for name, array in arrays.items():
        if array.shape not in ((), (factors,)):
            raise ValueError(f"{name} must be a number or have the shape ({factors},), but has {array.shape}")
    return {name: checks.broadcast_leaf(array, (factors,)) for name, array in arrays.items()}


def scalars(**arrays: Any) -> dict[str, Array]:
    """Checked numbers as leaves of shape ()."""
    for name, array in arrays.items():
        if array.shape:
            raise ValueError(f"{name} must be one number, but has the shape {array.shape}")
    return {name: checks.on_device(array) for name, array in arrays.items()}


def correlations(values: Any) -> Any:
    """Convert as ``checks.finite`` does, and refuse values beyond ±1."""
    array = checks.finite("correlation", values)
    checks.require("correlation", array, lambda x: np.abs(x) <= 1 + 1e-12, "between -1 and 1")
    return array
