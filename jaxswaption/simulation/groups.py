"""How a book is split into groups of options that share paths."""

from collections import defaultdict
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxswaption.books.columns import Columns
from jaxswaption.books.groups import schedules_of
from jaxswaption.interfaces import Scheme
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics.timeline import SAME_DATE, Timeline, stack_padded
from jaxswaption.products.swaptions import Swaptions
from jaxswaption.simulation.compounding import accrual_timeline

_MOST_OPTIONS = 256  # in one group, which bounds the memory of a batch
_SIZES = (5, 65)  # in maturities; groups between these limits are padded alike, and share their compiled code


class Group(NamedTuple):
    """Options of one expiry, each of whose schedules is a beginning of the longest.

    Attributes:
        timeline: to that expiry, with the longest schedule's dates as maturities.
        stream: numbers the expiry, so that each has its own random numbers whatever else is in the book.
        members: the options' positions in the flattened book; shape (options,).
        schedules: theirs, with the leading axis (options,).
    """

    timeline: Timeline
    stream: Any
    members: Any
    schedules: Schedule


def stacked_groups(scheme: Scheme, options: Swaptions, steps_per_year: float) -> list[Group]:
    """Groups of concrete options, stacked on a leading axis with others of about their size."""
    schedules = jax.device_get(schedules_of(options.swaps))
    if not np.isfinite(schedules.times).all():
        raise ValueError("the book holds a swap that has expired or whose dates are not valid")
    swap_of = options.swaps.positions(options.shape)
    counts = 1 + (np.diff(schedules.times) > 0).sum(1)
    leader_of = _leaders(schedules, counts)[swap_of]

    stacks, columns, in_arrears = defaultdict(list), Columns.of(leader_of, _MOST_OPTIONS), schedules.in_arrears
    for members, rows, leader in zip(columns.cells.T, columns.counts, leader_of[columns.cells[0]], strict=True):
        expiry, times = float(schedules.expiry[leader]), schedules.times[leader, : counts[leader]].astype(float)
        if in_arrears[leader]:
            timeline = accrual_timeline(scheme, times, steps_per_year)
        else:
            timeline = scheme.timeline(np.array([expiry]), times, steps_per_year)
        stream = np.array([round(expiry / SAME_DATE)], np.uint32)
        kind = in_arrears[leader], np.searchsorted(_SIZES, len(timeline.maturities))
        stacks[kind].append((timeline, stream, members[:rows]))

    def stack(parts: list[tuple[Timeline, np.ndarray, np.ndarray]]) -> Group:
        timelines, streams, members = jax.tree.map(lambda *arrays: stack_padded(list(arrays)), *parts)
        swaps = swap_of[members]
        rows = jax.tree.map(
            lambda leaf: leaf[swaps, : counts[swaps].max()] if leaf.ndim > 1 else leaf[swaps], schedules
        )
        return Group(timelines, streams[:, 0], members, rows)

    return [stack(parts) for parts in stacks.values()]


def _leaders(schedules: Schedule, counts: np.ndarray) -> np.ndarray:
    """For each swap, the longest with its expiry whose dates begin with its own.

    A Libor model's rates are those between the dates, so no swap may add a date to another's.
    """
    dates = np.round(np.column_stack([schedules.expiry, schedules.times]).astype(float) / SAME_DATE)
    leaders, known = np.empty(len(dates), int), dict[bytes, int]()
    for swap in np.argsort(-counts, kind="stable"):
        own = dates[swap, : counts[swap] + 1]
        if own.tobytes() not in known:
            for end in range(3, len(own) + 1):
                known.setdefault(own[:end].tobytes(), swap)
        leaders[swap] = known[own.tobytes()]
    return leaders
