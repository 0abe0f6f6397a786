"""From periods and dates to the times and accruals of one swap."""

import dataclasses
import datetime
import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from jaxswaption.market.calendars import calendar_of, year_fraction
from jaxswaption.market.conventions import Convention, as_date
from jaxswaption.numerics.pytree import assign

Date = datetime.date


class SwapTimes(NamedTuple):
    """One swap in years from today.

    Attributes:
        expiry: when the option on it expires.
        tenor: its length.
        grid: a column for each date, and the rows of a ``Schedule``: times, accruals, float
            ends, and the starts and ends of the resets.
    """

    expiry: float
    tenor: float
    grid: np.ndarray


@dataclasses.dataclass(frozen=True)
class Dates:
    """Today's date and a market's convention. Pass it as ``dates`` to resolve trades on a calendar.

    Periods are still given in years: a whole number of months counts as months, and anything else
    as round(365 × years) days. Times are days from today over 365.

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


@functools.lru_cache(maxsize=8192)
def swaption_times(dates: Dates, expiry: float | Date, tenor: float | Date) -> SwapTimes:
    """The swap that starts one spot lag after the expiry, and runs for a period or to a date."""
    calendar = calendar_of(dates.convention)
    if isinstance(expiry, Date) and expiry < dates.today:
        raise ValueError(f"the expiry {expiry} is before today, {dates.today}")
    expiry = calendar.adjust(expiry if isinstance(expiry, Date) else calendar.add_period(dates.today, expiry))
    start = calendar.add_business_days(expiry, dates.convention.spot_lag)
    return _swap_times(dates, expiry, start, tenor)


@functools.lru_cache(maxsize=8192)
def caplet_times(dates: Dates, start: float, length: float) -> SwapTimes:
    """One period of a cap that rolls from spot. Its rate fixes one spot lag before it starts."""
    calendar = calendar_of(dates.convention)
    period = [calendar.adjust(calendar.add_period(dates.spot, years)) for years in (start, start + length)]
    expiry = calendar.add_business_days(period[0], -dates.convention.spot_lag)
    return _times(dates, expiry, length, period, period, dates.convention.float_day_count)


def instrument_times(dates: Dates, instrument: str, start: float, tenor: float) -> SwapTimes:
    """A curve instrument that starts so long after spot."""
    if instrument == "OIS":
        dates = Dates(dates.today, dates.convention.overnight or dates.convention)
    calendar = calendar_of(dates.convention)
    first = calendar.adjust(calendar.add_period(dates.spot, start))
    if instrument in ("OIS", "IRS"):
        return _swap_times(dates, dates.today, first, tenor)
    period = [first, calendar.adjust(calendar.add_period(first, tenor))]
    prompt = Dates(dates.today, dataclasses.replace(dates.convention, payment_lag=0))
    return _times(prompt, dates.today, tenor, period, period, dates.convention.float_day_count)


def _swap_times(dates: Dates, expiry: Date, start: Date, tenor: float | Date) -> SwapTimes:
    convention, calendar = dates.convention, calendar_of(dates.convention)
    end = tenor if isinstance(tenor, Date) else calendar.add_period(start, tenor)
    if calendar.adjust(end) <= start:
        raise ValueError(f"a swap that starts on {start} cannot end on {end}")
    fixed, floating = (
        calendar.period_ends(start, end, frequency)
        for frequency in (convention.fixed_frequency, convention.float_frequency)
    )
    years = (end - start).days / 365 if isinstance(tenor, Date) else tenor
    return _times(dates, expiry, years, fixed, floating, convention.fixed_day_count)


def _times(
    dates: Dates, expiry: Date, tenor: float, fixed: list[Date], floating: list[Date], day_count: str
) -> SwapTimes:
    """Put both legs on one grid. The start is lagged like the payments, so that periods keep their length."""
    if fixed[-1] <= fixed[0]:
        raise ValueError(f"a period that starts on {fixed[0]} cannot end on {fixed[-1]}")
    calendar, lag = calendar_of(dates.convention), dates.convention.payment_lag
    grid = sorted({*fixed, *floating})
    accrued = {date: dates.time(date) for date in grid}
    paid = {date: dates.time(calendar.add_business_days(date, lag)) for date in grid} if lag else accrued
    accruals = {end: year_fraction(day_count, start, end) for start, end in itertools.pairwise(fixed)}
    ends = {date: date for date in grid} | dict(itertools.pairwise(floating))
    rows = [(paid[it], accruals.get(it, 0.0), paid[ends[it]], accrued[it], accrued[ends[it]]) for it in grid]
    return SwapTimes(max(dates.time(expiry), 0.0), tenor, np.transpose(rows))
