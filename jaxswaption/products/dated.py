"""Swaps on a calendar."""

import numbers
from collections.abc import Sequence
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.books.columns import padded
from jaxswaption.books.sizes import coarse
from jaxswaption.books.swaps import LATEST_END, Swaps, check_end
from jaxswaption.market.conventions import as_date
from jaxswaption.market.dates import Date, Dates, SwapTimes, Term, caplet_times, swaption_times
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import evolve, pytree, static

_ACCRUALS = 1  # the one row of a grid that holds no times


@pytree
class DatedSwaps(Swaps):
    """Swaps whose every date is listed.

    Attributes:
        count: the number of periods in each swap.
        grids: each swap's ``SwapTimes.grid``, padded to the longest; shape (5, dates, ...).
        may_compound: whether any is a caplet in arrears.
    """

    count: Array
    grids: Array
    may_compound: bool = static(default=False)

    @classmethod
    def of(cls, swaps: Sequence[SwapTimes], chosen: np.ndarray) -> Self:
        """The swaps at the ``chosen`` positions, in the shape of that array."""
        expiry, tenor = np.transpose([swap[:2] for swap in swaps])
        counts = np.array([swap.grid.shape[1] - 1 for swap in swaps])
        size, ends = coarse(counts.max()), np.cumsum(counts + 1)
        grids = np.hstack([swap.grid for swap in swaps])[:, padded(ends - counts - 1, size + 1, ends)]
        grids[_ACCRUALS] *= np.arange(size + 1)[:, None] <= counts
        may_compound = bool((expiry > grids[0, 0]).any())
        expiry, tenor, count, grid = (checks.on_device(it.take(chosen, -1)) for it in (expiry, tenor, counts, grids))
        return cls(((size, chosen.size),), expiry, tenor, count, grid, may_compound)

    @property
    def periods(self) -> Array:
        return self.count

    def in_range(self) -> Array:
        return self.expiry >= 0

    def aged(self, time: Array) -> Self:
        grids = (self.grids - time).at[_ACCRUALS].set(self.grids[_ACCRUALS])
        return evolve(self, expiry=self.expiry - time, grids=grids)

    def schedule(self, periods: int) -> Schedule:
        times, accruals, float_ends, paid, float_paid = jnp.unstack(self.grids[:, : periods + 1])
        return Schedule(self.expiry, times, accruals, float_ends, (paid, float_paid), self.may_compound)


def dated_swaps(dates: Dates, expiry: Any, tenor: Any, lag: Any, caplet: Any) -> DatedSwaps:
    """Resolve and broadcast the terms of swaps; ``swaptions`` documents them. A caplet's lag is its cap's origin."""
    check_dates(dates)
    if not checks.is_concrete(expiry, tenor, lag):
        raise ValueError("dates are settled before tracing, so expiry, tenor and lag cannot be traced")
    shape = checks.broadcast_shape(expiry=expiry, tenor=tenor, lag=lag, caplet=caplet)
    terms = np.broadcast(as_terms("expiry", expiry), as_terms("tenor", tenor), as_terms("lag", lag), caplet)
    different: dict[tuple, int] = {}
    chosen = np.reshape([different.setdefault(each, len(different)) for each in terms], shape)
    ends = [_after(dates, _after(dates, _after(dates, 0.0, first), lag), last) for first, last, lag, _ in different]
    check_end(np.take(ends, chosen))
    swaps = [(caplet_times if is_caplet else swaption_times)(dates, *each) for *each, is_caplet in different]
    return DatedSwaps.of(swaps, chosen)


def check_dates(dates: Any) -> None:
    """Name the mistake when ``dates`` is of the wrong type."""
    if not isinstance(dates, Dates):
        raise TypeError(f"dates must be such as Dates('2024-12-31', 'USD-SOFR'), but is {dates!r}")


def as_terms(name: str, values: Any) -> np.ndarray:
    """An array of objects, each a period in years or a date."""

    def term(value: Any) -> Term:
        if not isinstance(value, numbers.Real):
            return as_date(value)
        if not 0 <= float(value) <= LATEST_END:
            raise ValueError(f"{name} must be a date or from 0 to {LATEST_END:g} years, but is {value}")
        return float(value)

    is_numpy_date = np.asarray(values).dtype.kind == "M"
    objects = np.asarray(np.asarray(values, "M8[D]") if is_numpy_date else values, object)
    return np.array([term(value) for value in objects.flat], object).reshape(objects.shape)


def _after(dates: Dates, years: float, term: Term) -> float:
    return max(dates.time(term), 0.0) if isinstance(term, Date) else years + term
