"""Checks of values that run when the values are concrete and are skipped on tracers.

Concrete values are handled in NumPy, so that building and refusing inputs compiles nothing.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def is_concrete(*trees: Any) -> bool:
    """Whether the values are known now, rather than traced by ``jit``, ``grad`` or ``vmap``."""
    return not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def namespace(*trees: Any) -> ModuleType:
    """NumPy for concrete values and ``jax.numpy`` for traced ones."""
    return np if is_concrete(*trees) else jnp


def position(index: tuple[int, ...]) -> str:
    """Name an array element in a message."""
    return f" at index {', '.join(map(str, index))}" if index else ""


def require(name: str, values: Any, holds: Callable[[np.ndarray], Any], expectation: str) -> None:
    """Raise a ``ValueError`` that names the first concrete value for which ``holds`` is false."""
    if not is_concrete(values):
        return
    values = np.asarray(values)
    failures = np.argwhere(~np.asarray(holds(values)))
    if len(failures):
        index = tuple(failures[0])
        raise ValueError(f"{name} must be {expectation}, but is {values[index]:g}{position(index)}")


def finite(name: str, values: Any) -> Any:
    """Convert to a float array, in NumPy if concrete, and refuse NaN and infinity."""
    try:
        array = namespace(values).asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a number or an array of numbers, but is {values!r}") from error
    require(name, array, np.isfinite, "finite")
    return array


def non_negative(name: str, values: Any) -> Any:
    """Convert as ``finite`` does, and refuse values below zero."""
    array = finite(name, values)
    require(name, array, lambda x: x >= 0, "zero or positive")
    return array


def positive(name: str, values: Any) -> Any:
    """Convert as ``finite`` does, and refuse zero and values below it."""
    array = finite(name, values)
    require(name, array, lambda x: x > 0, "positive")
    return array


def increasing(name: str, values: Any) -> Any:
    """Convert a list of times, which must start at or after zero and increase strictly."""
    array = non_negative(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {array.shape}")
    require(name, array, lambda x: np.diff(x, prepend=-1) > 0, "strictly increasing")
    return array


def on_device(array: Any) -> jax.Array:
    """Store a checked array as a pytree leaf. Concrete values stay concrete, even under ``jit``."""
    if not is_concrete(array):
        return array
    with jax.ensure_compile_time_eval():
        return jax.device_put(np.asarray(array, dtype=jnp.result_type(float)))


def broadcast_shape(**arrays: Any) -> tuple[int, ...]:
    """The common shape of named arrays, which must broadcast and not be empty."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"these shapes do not broadcast: {listing}") from None
    if 0 in shape:
        raise ValueError(f"an array is empty: {listing}")
    return shape


def broadcast_leaf(array: Any, shape: tuple[int, ...]) -> jax.Array:
    """Broadcast a checked array and store it as a pytree leaf."""
    return on_device(namespace(array).broadcast_to(array, shape))


def shaped_like(name: str, values: Any, original: Any) -> Any:
    """Finite values that can stand in for ``original``."""
    values = finite(name, values)
    if values.shape != original.shape:
        raise ValueError(f"{name} must have the shape {original.shape}, but have {values.shape}")
    return values
