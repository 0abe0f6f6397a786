"""How a book of any shape is laid out for compiled code.

Swaps go on the last axis and their strikes on the first. Long and short swaps are priced in
separate groups, so that short ones are not padded to the longest.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.products.schedule import Schedule
from jaxswaption.products.swaps import Swaps

_MOST_GROUPS = 3
_GROUP_COST = 2500  # each group compiles apart, so it must save this many cash flows


def map_swaps(function: Callable[[Schedule], Any], swaps: Swaps) -> Any:
    """Apply a function of one schedule to every swap. An invalid swap gives NaN."""
    periods = swaps.census[-1][0]
    valid, flat = _stand_in(jax.tree.map(jnp.ravel, swaps), periods)

    def finish(values: Array) -> Array:
        values = jnp.where(valid.reshape(-1, *[1] * (values.ndim - 1)), values, jnp.nan)
        return values.reshape(swaps.shape + values.shape[1:])

    return jax.tree.map(finish, jax.vmap(function)(_schedules(flat, periods)))


def map_trades(
    function: Callable[[Schedule, Array, Array], Array], swaps: Swaps, strike: Array, side: Array
) -> Array:
    """Apply a function to a whole book, a group at a time. An invalid trade gives NaN.

    Args:
        function: maps schedules with a leading axis (swaps,), and strikes and sides of shape
            (strikes, swaps), to values of that shape.
        swaps: broadcasts to the book's shape.
        strike: in the book's shape, as ``side`` and the result are.
        side: +1 or −1.
    """
    shape, count = strike.shape, math.prod(swaps.shape)
    swap_shape = (1,) * (len(shape) - len(swaps.shape)) + swaps.shape
    axes = sorted(range(len(shape)), key=lambda axis: swap_shape[axis] > 1)
    strike, side = (term.transpose(axes).reshape(-1, count) for term in (strike, side))
    swaps = jax.tree.map(jnp.ravel, swaps)

    groups = _groups(swaps.census, *strike.shape)
    if len(groups) > 1:
        order = jnp.argsort(swaps.periods)
        swaps, strike, side = jax.tree.map(lambda term: term[..., order], (swaps, strike, side))

    capacity = jnp.concatenate([jnp.full(at.stop - at.start, periods) for periods, at in groups])
    valid, swaps = _stand_in(swaps, capacity)
    valid &= jnp.isfinite(strike)
    strike = jnp.where(valid, strike, 0.0)

    def evaluate(periods: int, at: slice) -> Array:
        return function(
            _schedules(jax.tree.map(lambda term: term[at], swaps), periods), strike[:, at], side[:, at]
        )

    values = jnp.where(valid, jnp.concatenate([evaluate(*group) for group in groups], axis=1), jnp.nan)
    if len(groups) > 1:
        values = jnp.zeros_like(values).at[:, order].set(values, unique_indices=True)
    return values.reshape([shape[axis] for axis in axes]).transpose(np.argsort(axes))


def _stand_in(swaps: Swaps, periods: Any) -> tuple[Array, Swaps]:
    """Replace invalid swaps by harmless ones, to keep NaN out of the other trades' gradients."""
    valid = swaps.fit_in(periods)
    return valid, jax.tree.map(lambda term: jnp.where(valid, term, 1.0), swaps)


def _schedules(swaps: Swaps, periods: int) -> Schedule:
    return jax.vmap(lambda swap: swap.schedule(periods))(swaps)


def _groups(census: tuple[tuple[int, int], ...], strikes: int, swaps: int) -> list[tuple[int, slice]]:
    """The cheapest split of the swaps, sorted by length, as pairs (periods, positions)."""
    ends = list(itertools.accumulate(count for _, count in census))
    if ends[-1] != swaps:  # the book was sliced or mapped over after its census
        return [(census[-1][0], slice(0, swaps))]

    def split(cuts: tuple[int, ...]) -> list[tuple[int, slice]]:
        starts = [0, *(ends[cut] for cut in cuts)]
        return [(census[i][0], slice(start, ends[i])) for start, i in zip(starts, (*cuts, -1), strict=True)]

    def cost(groups: list[tuple[int, slice]]) -> int:
        return sum(_GROUP_COST + (periods + 1) * (at.stop - at.start) * strikes for periods, at in groups)

    candidates = range(0, len(census) - 1, 1 + len(census) // 64)
    choices = (cuts for size in range(_MOST_GROUPS) for cuts in itertools.combinations(candidates, size))
    return min(map(split, choices), key=cost)
