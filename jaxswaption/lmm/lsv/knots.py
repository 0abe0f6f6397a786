"""Parameters that are constant, or linear in time between knots and flat beyond."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswaption.numerics import checks
from jaxswaption.numerics.compiling import precisely
from jaxswaption.numerics.parameters import Check, knots
from jaxswaption.numerics.surfaces import hat_weights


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
