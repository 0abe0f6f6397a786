"""Arrays of swaps: what compiled code needs of them, however their dates arise."""

import abc
import math
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import evolve, pytree, static

LATEST_END = 120.0
"""No swap may end later than this many years from today."""

Census = tuple[tuple[int, int], ...]


@pytree
class Swaps(abc.ABC):
    """The swaps under a book's options. The shape of every array ends with ``shape``.

    Attributes:
        census: pairs (periods, number of swaps that have so many), shortest first. It is part of
            the structure because it sets the sizes of the compiled arrays.
        expiry: of the option, in years.
        tenor: the length of the swap, in years.
    """

    census: Census = static()
    expiry: Array
    tenor: Array

    @property
    @abc.abstractmethod
    def periods(self) -> Array:
        """The number of grid periods in each swap."""

    @abc.abstractmethod
    def in_range(self) -> Array:
        """False for terms that have no meaning: the checks on construction, for traced values."""

    @abc.abstractmethod
    def aged(self, time: Array) -> Self:
        """The same swaps, with every date ``time`` years nearer."""

    @abc.abstractmethod
    def schedule(self, periods: int) -> Schedule:
        """The dates of a single swap, padded to ``periods``."""

    @property
    def shape(self) -> tuple[int, ...]:
        return jnp.shape(self.expiry)

    def ravel(self) -> Self:
        """The same swaps along one axis, the last of every array."""
        return jax.tree.map(lambda term: term.reshape(*term.shape[: term.ndim - len(self.shape)], -1), self)

    def as_one_group(self) -> Self:
        """The same swaps, all padded to the longest: slower to price, but quicker to compile."""
        return evolve(self, census=((self.census[-1][0], math.prod(self.shape)),))

    def made_safe(self, periods: Array | int) -> tuple[Array, Self]:
        """Which swaps are valid and fit in ``periods``; and the swaps, with stand-ins for the others.

        The stand-ins keep an invalid swap's NaN out of the other trades' gradients.
        """
        valid = self.in_range() & (self.periods <= periods)
        return valid, jax.tree.map(lambda term: jnp.where(valid, term, 1.0), self)


def census_of(periods: np.ndarray) -> Census:
    """Count the swaps of each length."""
    lengths, counts = np.unique(periods, return_counts=True)
    return tuple((int(length), int(count)) for length, count in zip(lengths, counts, strict=True))


def check_end(end: Any) -> None:
    """Refuse swaps that end too many years from today."""
    checks.require("the end of the swap", end, lambda x: x <= LATEST_END, f"within {LATEST_END:g} years")
