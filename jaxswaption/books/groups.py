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
from jax import Array

from jaxswaption.books.swaps import Swaps
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics.fusion import stored

_MOST_GROUPS = 3
_GROUP_COST = 2500  # each group compiles apart, so it must save this many cash flows


def map_swaps(function: Callable[[Schedule], Any], swaps: Swaps) -> Any:
    """Apply a function of one schedule to every swap. An invalid swap gives NaN."""
    periods = swaps.census[-1][0]
    valid, flat = swaps.ravel().made_safe(periods)
    results = jax.vmap(function)(_schedules(flat, periods))
    return jax.tree.map(lambda values: _mask(valid, values).reshape(swaps.shape + values.shape[1:]), results)


def map_trades(function: Callable[[Schedule, Array, Array], Any], swaps: Swaps, strike: Array, side: Array) -> Any:
    """Apply a function to a whole book, a group at a time. An invalid trade gives NaN.

    Args:
        function: maps schedules with a leading axis (swaps,), and strikes and sides of shape
            (strikes, swaps), to a pytree of arrays whose shapes begin with (strikes, swaps).
        swaps: broadcasts to the book's shape.
        strike: in the book's shape, which the results' shapes begin with.
        side: +1 or −1, in the book's shape.
    """
    shape = strike.shape
    swap_shape = (1,) * (len(shape) - len(swaps.shape)) + swaps.shape
    axes = sorted(range(len(shape)), key=lambda axis: swap_shape[axis] > 1)
    strike, side = (term.transpose(axes).reshape(-1, math.prod(swap_shape)) for term in (strike, side))
    swaps = swaps.ravel()

    groups = _groups(swaps.census, *strike.shape)
    order = jnp.argsort(swaps.periods) if len(groups) > 1 else None
    if order is not None:
        swaps, strike, side = jax.tree.map(lambda term: term[..., order], (swaps, strike, side))
    valid, swaps = swaps.made_safe(jnp.concatenate([jnp.full(at.stop - at.start, size) for size, at in groups]))
    valid &= jnp.isfinite(strike)
    valid, swaps, strike, side = stored((valid, swaps, jnp.where(valid, strike, 0.0), side))

    def evaluate(periods: int, at: slice) -> Any:
        members = jax.tree.map(lambda term: term[..., at], swaps)
        return function(_schedules(members, periods), strike[:, at], side[:, at])

    def assemble(*parts: Array) -> Array:
        values = _mask(valid, jnp.concatenate(parts, axis=1))
        if order is not None:
            values = jnp.zeros_like(values).at[:, order].set(values, unique_indices=True)
        values = values.reshape(*(shape[axis] for axis in axes), *values.shape[2:])
        return jnp.moveaxis(values, range(len(axes)), axes)

    return jax.tree.map(assemble, *(evaluate(*group) for group in groups))


def _mask(valid: Array, values: Array) -> Array:
    return jnp.where(jnp.expand_dims(valid, range(valid.ndim, values.ndim)), values, jnp.nan)


def _schedules(swaps: Swaps, periods: int) -> Schedule:
    return jax.vmap(lambda swap: swap.schedule(periods), in_axes=-1)(swaps)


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
