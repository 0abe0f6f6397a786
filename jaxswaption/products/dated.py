"""Swaps on a calendar."""

import numbers
from collections.abc import Sequence
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.market.conventions import as_date
from jaxswaption.market.dates import Date, Dates, SwapTimes, caplet_times, swaption_times
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import evolve, pytree
from jaxswaption.products.schedule import Schedule
from jaxswaption.products.swaps import LATEST_END, Swaps, census_of, check_end

_ACCRUALS = 1  # the one row of a grid that holds no times


@pytree
class DatedSwaps(Swaps):
    """Swaps whose every date is listed.

    Attributes:
        count: the number of periods in each swap.
        grids: each swap's ``SwapTimes.grid``, padded to the longest; shape (5, dates, ...).
    """

    count: Array
    grids: Array

    @classmethod
    def of(cls, swaps: Sequence[SwapTimes], shape: tuple[int, ...]) -> Self:
        """Stack swaps that are listed in the order of a flattened shape."""
        counts = np.array([swap.grid.shape[1] - 1 for swap in swaps])
        grids = np.stack(
            [swap.grid[:, np.minimum(np.arange(counts.max() + 1), swap.grid.shape[1] - 1)] for swap in swaps], -1
        )
        grids[_ACCRUALS] *= np.arange(counts.max() + 1)[:, None] <= counts
        terms = (np.array([swap.expiry for swap in swaps]), np.array([swap.tenor for swap in swaps]), counts, grids)
        return cls(census_of(counts), *(checks.on_device(term.reshape(term.shape[:-1] + shape)) for term in terms))

    @property
    def periods(self) -> Array:
        return self.count

    def in_range(self) -> Array:
        return self.expiry >= 0

    def aged(self, time: Array) -> Self:
        grids = (self.grids - time).at[_ACCRUALS].set(self.grids[_ACCRUALS])
        return evolve(self, expiry=self.expiry - time, grids=grids)

    def schedule(self, periods: int) -> Schedule:
        times, accruals, float_ends, *resets = jnp.unstack(self.grids[:, : periods + 1])
        return Schedule(self.expiry, times, accruals, float_ends, (resets[0], resets[1]))


def dated_swaps(dates: Dates, expiry: Any, tenor: Any, caplet: Any) -> DatedSwaps:
    """Resolve and broadcast the terms of swaps; ``swaptions`` documents them."""
    if not isinstance(dates, Dates):
        raise TypeError(f"dates must be such as Dates('2024-12-31', 'USD-SOFR'), but is {dates!r}")
    if not checks.is_concrete(expiry, tenor):
        raise ValueError("dates are settled before tracing, so expiry and tenor cannot be traced")
    shape = checks.broadcast_shape(expiry=expiry, tenor=tenor, caplet=caplet)
    swaps = []
    for first, length, is_caplet in np.broadcast(_objects(expiry), _objects(tenor), caplet):
        first, length = _period_or_date("expiry", first), _period_or_date("tenor", length)
        check_end(max(dates.time(length), 0) if isinstance(length, Date) else _years(dates, first) + length)
        swaps.append((caplet_times if is_caplet else swaption_times)(dates, first, length))
    return DatedSwaps.of(swaps, shape)


def _objects(values: Any) -> np.ndarray:
    is_numpy_date = np.asarray(values).dtype.kind == "M"
    return np.asarray(np.asarray(values, "M8[D]") if is_numpy_date else values, object)


def _period_or_date(name: str, value: Any) -> Any:
    if not isinstance(value, numbers.Real):
        return as_date(value)
    if not 0 <= float(value) <= LATEST_END:
        raise ValueError(f"{name} must be a date or from 0 to {LATEST_END:g} years, but is {value}")
    return float(value)


def _years(dates: Dates, term: float | Date) -> float:
    return dates.time(term) if isinstance(term, Date) else term
