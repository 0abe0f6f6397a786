"""Checks that the constructors of the Libor market models share."""

import numbers
from collections.abc import Callable
from typing import Any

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
