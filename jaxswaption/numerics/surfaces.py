"""Parameters that are linear between knots: in time, or in time and a rate's fixing date."""

import abc
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import Check, knots, number
from jaxswaption.numerics.precision import precisely
from jaxswaption.numerics.pytree import assign, pytree


class TermStructure(abc.ABC):
    """A coefficient of the forward rates: a pytree whose leaves are its parameters."""

    @abc.abstractmethod
    def __call__(self, time: ArrayLike, fixing: ArrayLike) -> Array:
        """The value at ``time`` for the rate that fixes at ``fixing``. Both are years, and broadcast."""


Coefficient = TermStructure | Array
"""A term structure, or a number that stands for a constant one."""


@pytree
class Surface(TermStructure):
    """Bilinear in time and in time to fixing, and flat beyond the knots.

    One row of values gives a time-homogeneous structure.

    Args:
        values: at the knots, shape (times, lead_times).
        times: knots in years from today.
        lead_times: knots in the years that remain until a rate fixes.
    """

    values: Array
    times: Array
    lead_times: Array

    def __init__(self, values: Any, times: Any, lead_times: Any) -> None:
        values = checks.finite("values", values)
        times, lead_times = knots("times", times), knots("lead_times", lead_times)
        if values.shape != (shape := (len(times), len(lead_times))):
            raise ValueError(f"values must have shape (times, lead_times) = {shape}, but has {values.shape}")
        assign(self, values=checks.on_device(values), times=times, lead_times=lead_times)

    @precisely
    def __call__(self, time: ArrayLike, fixing: ArrayLike) -> Array:
        rows = hat_weights(self.times, time) @ self.values
        return jnp.einsum("...k,...k->...", rows, hat_weights(self.lead_times, jnp.subtract(fixing, time)))


def hat_weights(times: Array, at: ArrayLike) -> Array:
    """The weights, on a new last axis, that interpolate linearly between knots and flat beyond."""
    at = jnp.asarray(at)[..., None]
    is_first, is_last = (jnp.arange(len(times)) == index for index in (0, len(times) - 1))
    before, after = jnp.diff(times, prepend=-1.0), jnp.diff(times, append=times[-1] + 1)
    slope = jnp.where(at < times, jnp.where(is_first, 0.0, 1 / before), jnp.where(is_last, 0.0, -1 / after))
    height = 1 + slope * (at - times)
    return jnp.where((at >= times - before) & (at < times + after) | (slope == 0), height, 0.0)


def coefficient(name: str, value: Any, check: Check = checks.finite) -> Coefficient:
    """Check a model's argument that is a term structure or a number."""
    if isinstance(value, Surface):
        check(name, value.values)
    if isinstance(value, TermStructure):
        return value
    if callable(value) or check(name, value).ndim:
        raise ValueError(f"{name} must be a number or a term structure such as Surface or Abcd, but is {value!r}")
    return number(name, value)


def is_non_negative(structure: Coefficient) -> Array:
    """What ``coefficient`` checks of a volatility, for traced values."""
    values = structure.values if isinstance(structure, Surface) else structure
    return jnp.asarray(True) if isinstance(values, TermStructure) else jnp.all(values >= 0)


def evaluate(structure: Coefficient, time: ArrayLike, fixing: ArrayLike) -> Array:
    """A term structure or a constant, in the broadcast shape of ``time`` and ``fixing``."""
    values = structure(time, fixing) if isinstance(structure, TermStructure) else structure
    return jnp.broadcast_to(values, jnp.broadcast_shapes(jnp.shape(time), jnp.shape(fixing)))


def optional_knots(times: Any) -> Array | None:
    """Check a constructor's ``times``, which constant parameters do not need."""
    return None if times is None else knots("times", times)


def varying(
    name: str, values: Any, times: Array | None, shape: tuple[int, ...] = (), check: Check = checks.finite
) -> Array:
    """Check a parameter of the given shape, which may have a further first axis along ``times``."""
    array = check(name, values)
    if array.shape != shape and (times is None or array.shape != (len(times), *shape)):
        kind = f"have shape {shape}" if shape else "be a single number"
        count = "times, which are not given" if times is None else f"the {len(times)} times"
        raise ValueError(f"{name} must {kind}, or hold one such for each of {count}; it has shape {array.shape}")
    return checks.on_device(array)


@precisely
def at_time(values: Array, times: Array | None, time: ArrayLike, rank: int = 0) -> Array:
    """The value at one time of a ``varying`` parameter whose own shape has ``rank`` axes."""
    return values if times is None or values.ndim == rank else jnp.tensordot(hat_weights(times, time), values, axes=1)
