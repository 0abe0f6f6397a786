"""The dates of a simulation, and the walk through them."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

State = TypeVar("State")

SAME_DATE = 1e-6
"""Times closer than this many years, half a minute, are one date."""

_FULL_STEPS_FROM = 2.0  # years; a nearer date gets as many steps as this one, and so shorter ones


class Timeline(NamedTuple):
    """When a simulation steps, when it is observed, and which bonds it follows.

    Attributes:
        steps: row k runs from the date before, or today, to date k; shape (dates, steps + 1).
        maturities: increasing, and among them every date; shape (maturities,).
        accrual: the start and end of a period whose rate compounds in arrears, if one is simulated.

    Padding repeats the last time.
    """

    steps: Any
    maturities: Any
    accrual: Any = None

    @classmethod
    def through(cls, dates: np.ndarray, maturities: np.ndarray, steps_per_year: float) -> Self:
        """Lay out concrete dates, so that a step ends on each date and on each earlier maturity."""
        maturities = np.sort(np.concatenate([dates, maturities]))
        maturities = maturities[np.diff(maturities, prepend=-1.0) > SAME_DATE]

        def row(start: float, end: float) -> np.ndarray:
            density = steps_per_year * max(1.0, _FULL_STEPS_FROM / max(end, SAME_DATE))
            stops = [start, *maturities[(maturities > start + SAME_DATE) & (maturities < end - SAME_DATE)], end]
            counts = np.maximum(np.ceil(np.diff(stops) * density - 1e-3), 1)
            return np.interp(np.arange(counts.sum() + 1), np.cumsum([0, *counts]), stops)

        return cls(stack_padded([row(*ends) for ends in itertools.pairwise([0.0, *dates])]), maturities)

    @property
    def dates(self) -> Array:
        """When the paths are observed; shape (dates,)."""
        return self.steps[:, -1]

    @property
    def leaps(self) -> Self:
        """The same timeline with one step to each date, for a state that is sampled exactly."""
        return self._replace(steps=self.steps[:, np.array([0, -1])])

    def unfixed(self, times: Array) -> Array:
        """The share of the ``accrual`` that is still to come, which scales its rate's volatility; else one."""
        if self.accrual is None:
            return jnp.ones_like(times)
        start, end = self.accrual
        return jnp.clip((end - times) / (end - start), 0, 1)

    def locate(self, times: Array) -> Array:
        """The position of each time among the maturities."""
        return jnp.argmin(jnp.abs(times[..., None] - self.maturities), axis=-1)

    def walk(
        self,
        advance: Callable[[State, Array, Array, Array], State],
        state: State,
        key: Array,
        record: Callable[[State], Any] = lambda _: None,
    ) -> tuple[State, Any]:
        """Take every step by ``advance(state, start, end, key)``. Padding is skipped, and shifts no key.

        Returns:
            The state on each date, with the leading axis (dates,); and ``record`` of the state
            after each step, with the leading axes (dates, steps).
        """

        def step(state: State, terms: tuple[Array, Array, Array]) -> tuple[State, Any]:
            state = lax.cond(terms[1] > terms[0], jax.checkpoint(advance), lambda state, *_: state, state, *terms)
            return state, record(state)

        def interval(state: State, terms: tuple[Array, Array]) -> tuple[State, tuple[State, Any]]:
            times, key = terms
            state, records = lax.scan(step, state, (times[:-1], times[1:], numbered_keys(key, len(times) - 1)))
            return state, (state, records)

        return lax.scan(interval, state, (self.steps, numbered_keys(key, len(self.steps))))[1]


def numbered_keys(key: Array, count: int) -> Array:
    """Independent keys, the first of which do not depend on ``count``."""
    return jax.vmap(jax.random.fold_in, in_axes=(None, 0))(key, jnp.arange(count))


def stack_padded(arrays: list[np.ndarray]) -> np.ndarray:
    """Stack arrays, each padded to the largest by repeating its last entries."""
    shape: np.ndarray = np.max([array.shape for array in arrays], axis=0)
    return np.stack([np.pad(array, [(0, gap) for gap in shape - array.shape], mode="edge") for array in arrays])
