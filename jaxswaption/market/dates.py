"""From periods and dates to the times and accruals of one swap."""

import dataclasses
import datetime
import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxswaption.market.calendars import calendar_of, year_fraction
from jaxswaption.market.conventions import Convention, as_date
from jaxswaption.numerics.pytree import assign

Date = datetime.date
Term = float | Date
"""A period in years, or the date on which it ends."""

OVERNIGHT = {"ON": 0.0, "TN": 1 / 365}
"""The deposits of one day that come before spot, and when they start."""


class SwapTimes(NamedTuple):
    """One swap in years from today.

    Attributes:
        expiry: of the option on it, as in a ``Schedule``.
        tenor: its length.
        grid: a column for each date, and the rows of a ``Schedule``: times, accruals, float
            ends, and the payment dates of the times and of the float ends.
    """

    expiry: float
    tenor: float
    grid: np.ndarray


@dataclasses.dataclass(frozen=True)
class Dates:
    """Today's date and a market's convention. Pass it as ``dates`` to resolve trades on a calendar.

    Periods are still given in years: a whole number of months counts as months, and anything else
    as round(365 × years) days, which are business days if under a week. Times are days from today over 365.

    Attributes:
        today: the valuation date, as a date or ISO text.
        convention: a ``Convention`` or its name.
    """

    today: Date
    convention: Convention

    def __init__(self, today: Any, convention: str | Convention) -> None:
        assign(self, today=as_date(today), convention=Convention.named(convention))

    @property
    def spot(self) -> Date:
        """The start of a swap traded today."""
        return calendar_of(self.convention).add_business_days(self.today, self.convention.spot_lag)

    def time(self, date: Any) -> float:
        """Years from today, on the ACT/365F basis of every curve and model."""
        return (as_date(date) - self.today).days / 365


def swaption_times(dates: Dates, expiry: Term, tenor: Term, lag: Term = 0.0) -> SwapTimes:
    """The swap that starts on a date or ``lag`` after the expiry's spot date, and runs for a period or to a date."""
    calendar = calendar_of(dates.convention)
    if isinstance(expiry, Date):
        if expiry < dates.today:
            raise ValueError(f"the expiry {expiry} is before today, {dates.today}")
        expiry = max(calendar.adjust(expiry), dates.today)
    else:
        expiry = calendar.advance(dates.today, expiry, month_ends=False) if expiry else dates.today
    spot = calendar.add_business_days(expiry, dates.convention.spot_lag)
    start = calendar.adjust(lag) if isinstance(lag, Date) else calendar.advance(spot, lag)
    if start < expiry:
        raise ValueError(f"the swap cannot start on {start}, before the expiry on {expiry}")
    return _swap_times(dates, dates.time(expiry), start, tenor)


def caplet_times(dates: Dates, start: float, length: float, origin: Term = 0.0) -> SwapTimes:
    """The period that begins ``start`` after a cap's ``origin``, which is spot unless it is a date.

    A term rate fixes one spot lag before its period. A compounded one goes on fixing through it.
    """
    convention, calendar = dates.convention, calendar_of(dates.convention)
    origin = origin if isinstance(origin, Date) else dates.spot
    period = [calendar.advance(origin, years) for years in (start, start + length)]
    if period[0] < (dates.today if convention.compounded else dates.spot):
        raise ValueError(f"the caplet that starts on {period[0]} has fixed, wholly or in part, before {dates.today}")
    if convention.compounded:
        expiry = (2 * dates.time(period[0]) + dates.time(period[1])) / 3
    else:
        expiry = max(dates.time(calendar.add_business_days(period[0], -convention.spot_lag)), 0.0)
    return _times(dates, expiry, length, period, period, convention.float_day_count)


def instrument_times(dates: Dates, instrument: str, start: float, tenor: float) -> SwapTimes:
    """A curve instrument that starts so long after spot; or ON, from today, or TN, from the next business day."""
    if instrument == "OIS":
        dates = Dates(dates.today, dates.convention.overnight or dates.convention)
    calendar = calendar_of(dates.convention)
    first = calendar.advance(
        calendar.add_business_days(dates.today, 0) if instrument in OVERNIGHT else dates.spot, start
    )
    if instrument in ("OIS", "IRS"):
        return _swap_times(dates, 0.0, first, tenor)
    period = [first, calendar.advance(first, tenor)]
    prompt = Dates(dates.today, dataclasses.replace(dates.convention, payment_lag=0))
    return _times(prompt, 0.0, tenor, period, period, dates.convention.float_day_count)


def _swap_times(dates: Dates, expiry: float, start: Date, tenor: Term) -> SwapTimes:
    convention, calendar = dates.convention, calendar_of(dates.convention)
    if isinstance(tenor, Date) and tenor > start:  # a date that was rolled off a holiday makes no stub
        start, tenor = calendar.whole_months(start, tenor) or (start, tenor)
    end = tenor if isinstance(tenor, Date) else calendar.add_period(start, tenor)
    if calendar.adjust(end) <= calendar.adjust(start):
        raise ValueError(f"a swap that starts on {start} cannot end on {end}")
    fixed = floating = calendar.period_ends(start, end, convention.fixed_frequency)
    if convention.float_frequency != convention.fixed_frequency:
        floating = calendar.period_ends(start, end, convention.float_frequency)
    years = (end - start).days / 365 if isinstance(tenor, Date) else tenor
    return _times(dates, expiry, years, fixed, floating, convention.fixed_day_count)


def _times(
    dates: Dates, expiry: float, tenor: float, fixed: list[Date], floating: list[Date], day_count: str
) -> SwapTimes:
    """Put both legs on one grid."""
    if fixed[-1] <= fixed[0]:
        raise ValueError(f"a period that starts on {fixed[0]} cannot end on {fixed[-1]}")
    grid, ends = sorted({*fixed, *floating}), dict(itertools.pairwise(floating))
    accruals = {end: year_fraction(day_count, start, end) for start, end in itertools.pairwise(fixed)}
    in_years = _accrued_and_paid(dates)
    times, paid = zip(*map(in_years, grid), strict=True)
    float_ends, float_paid = zip(*(in_years(ends.get(it, it)) for it in grid), strict=True)
    rows = [times, [accruals.get(it, 0.0) for it in grid], float_ends, paid, float_paid]
    return SwapTimes(expiry, tenor, np.array(rows))


@functools.lru_cache(maxsize=8)
def _accrued_and_paid(dates: Dates) -> Callable[[Date], tuple[float, float]]:
    """The times of a period's end and of its payment. A book's swaps share most of their dates."""
    calendar, lag = calendar_of(dates.convention), dates.convention.payment_lag
    return functools.cache(
        lambda end: (dates.time(end), dates.time(calendar.add_business_days(end, lag) if lag else end))
    )
