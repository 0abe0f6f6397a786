"""Business days, day counts and schedules: the only use of QuantLib, whose global date is left alone."""

import datetime
import functools
from typing import Any

from jaxswaption.market.conventions import Convention

Date = datetime.date

_LONGEST_ROLL = 4  # days, over a weekend between two holidays
_DATES_KEPT = 65_536
_SERIAL_ZERO = Date(1899, 12, 30).toordinal()


class Calendar:
    """A convention's date arithmetic, on Python's dates."""

    def __init__(self, convention: Convention) -> None:
        ql, self.convention = _quantlib(), convention
        own = ql.BespokeCalendar("own")
        for holiday in convention.holidays:
            own.addHoliday(_day(holiday))
        named = [_named_calendar(name.strip()) for name in convention.calendar.split("+")]
        self._calendar = functools.reduce(ql.JointCalendar, named, own)
        self._roll = getattr(ql, convention.roll.title().replace(" ", ""))
        self._adjusted: dict[Date, Date] = {}

    def adjust(self, date: Date) -> Date:
        """The date, rolled to a business day."""
        if date not in self._adjusted:
            self._adjusted[date] = _date(self._calendar.adjust(_day(date), self._roll))
        return self._adjusted[date]

    def add_business_days(self, date: Date, days: int) -> Date:
        """So many business days after any date. Zero rolls a holiday forwards."""
        return _date(self._calendar.advance(_day(date), days, _quantlib().Days))

    def add_period(self, date: Date, years: float, *, month_ends: bool = True) -> Date:
        """The unadjusted date so many whole months later, or else round(365 × years) days later.

        Fewer than seven days are business days. ``month_ends`` lets the end-of-month rule apply.
        """
        ql, days = _quantlib(), round(365 * years)
        if not _is_whole(12 * years):
            return self.add_business_days(date, days) if 0 < days < 7 else date + datetime.timedelta(days)
        later = _day(date) + ql.Period(round(12 * years), ql.Months)
        return _date(ql.Date.endOfMonth(later) if years and month_ends and self._keeps_to_month_ends(date) else later)

    def advance(self, date: Date, years: float, *, month_ends: bool = True) -> Date:
        """The adjusted date a period later. A period of days or weeks never rolls backwards."""
        later = self.add_period(date, years, month_ends=month_ends)
        if _is_whole(12 * years) or self.adjust(later) >= later:
            return self.adjust(later)
        return self.add_business_days(later, 0)

    def whole_months(self, start: Date, end: Date) -> tuple[Date, float] | None:
        """An unadjusted start, and the whole months in years, that roll to these dates; if there are any."""
        years = round(12 * (end - start).days / 365.25) / 12
        for days in sorted(range(-_LONGEST_ROLL, _LONGEST_ROLL + 1), key=abs):
            origin = start + datetime.timedelta(days)
            if self.adjust(origin) == self.adjust(start) and self.advance(origin, years) == self.adjust(end):
                return origin, years
        return None

    def period_ends(self, start: Date, end: Date, frequency: int) -> list[Date]:
        """A leg's adjusted dates, the start included."""
        ql = _quantlib()
        rule = ql.DateGeneration.Backward if self.convention.stub == "front" else ql.DateGeneration.Forward
        period, month_ends = ql.Period(12 // frequency, ql.Months), self._keeps_to_month_ends(start)
        schedule = ql.Schedule(_day(start), _day(end), period, self._calendar, self._roll, self._roll, rule, month_ends)
        return sorted({self.adjust(start), *map(_date, schedule.dates()[1:-1]), self.adjust(end)})

    def _keeps_to_month_ends(self, start: Date) -> bool:
        return self.convention.end_of_month and self._calendar.isEndOfMonth(_day(start))


@functools.cache
def calendar_of(convention: Convention) -> Calendar:
    """One calendar for each convention."""
    return Calendar(convention)


@functools.lru_cache(maxsize=_DATES_KEPT)
def year_fraction(day_count: str, start: Date, end: Date) -> float:
    """The accrual between two dates."""
    return _day_counters()[day_count].yearFraction(_day(start), _day(end))


@functools.cache
def _day_counters() -> dict[str, Any]:
    ql = _quantlib()
    return {
        "ACT/360": ql.Actual360(),
        "ACT/365F": ql.Actual365Fixed(),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
    }


def _named_calendar(name: str) -> Any:
    ql, (country, _, market) = _quantlib(), name.partition(".")
    try:
        kind = getattr(ql, country)
        if issubclass(kind, ql.Calendar):
            return kind(getattr(kind, market)) if market else kind()
    except (AttributeError, TypeError):
        pass
    raise ValueError(f"{name!r} is not a QuantLib calendar such as TARGET, UnitedKingdom or UnitedStates.SOFR")


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-4


@functools.lru_cache(maxsize=_DATES_KEPT)
def _day(date: Date) -> Any:
    if not 1901 < date.year < 2199:
        raise ValueError(f"{date} is outside the calendars, which cover 1902 to 2198")
    return _quantlib().Date(date.day, date.month, date.year)


def _date(day: Any) -> Date:
    return Date.fromordinal(_SERIAL_ZERO + day.serialNumber())


@functools.cache
def _quantlib() -> Any:
    import QuantLib  # on first use, since plain year fractions need no calendar

    return QuantLib
