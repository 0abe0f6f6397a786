"""The few sizes to which a book is padded, so that books of a kind share their compiled code."""

import itertools

import numpy as np

Groups = tuple[tuple[int, int], ...]
"""Pairs of a number of periods and the number of swaps that are padded to it, shortest first."""

_SIZES = np.array([1, 2, 3, 5, 10, 15, 20, 30, 40, 60, 80, 120, 160, 240, 360, 480, 720, 960, 1500])
_MOST_GROUPS = 3
_GROUP_COST = 2500  # each group compiles apart, so it must save this many cash flows


def coarse(periods: int) -> int:
    """The size that holds a swap of so many periods. The market's usual tenors need no padding."""
    return int(_SIZES[np.searchsorted(_SIZES[:-1], periods)])


def groups_of(periods: np.ndarray, strikes: int) -> Groups:
    """The cheapest split, at quarters of their number, of swaps with these lengths and so many strikes each."""
    ends = np.unique(-(-periods.size * np.arange(1, 5) // 4))
    sizes = dict(zip(ends.tolist(), map(coarse, np.partition(periods, ends - 1, axis=None)[ends - 1]), strict=True))

    def split(cuts: tuple[int, ...]) -> Groups:
        return tuple((sizes[end], end - start) for start, end in itertools.pairwise((0, *cuts, periods.size)))

    choices = (cuts for number in range(_MOST_GROUPS) for cuts in itertools.combinations(list(sizes)[:-1], number))
    return min(map(split, choices), key=lambda it: sum(_GROUP_COST + (size + 1) * n * strikes for size, n in it))
