"""From each earlier format of ``fit.json`` to the current one."""

from typing import Any

import jaxswaption as js
from calibrate.quotes.quotes import Quotes
from jaxswaption.market.calendars import calendar_of

FORMAT_VERSION = 2


def migrated(document: dict[str, Any]) -> dict[str, Any]:
    """A parsed file in the current format."""
    version = document["format_version"]
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"its format version is {version!r}, and this release reads 1 to {FORMAT_VERSION}; upgrade jaxswaption"
        )
    if version == 1 and "schedules" in document["market"]:
        market = document["market"] | {"schedules": _on_accrual_dates(document["market"]["schedules"])}
        return document | {"market": market}
    return document


def staleness(version: int, quotes: Quotes) -> str | None:
    """Why a fit in this format no longer matches its quotes, if it may not."""
    if version > 1 or quotes.dates is None:
        return None
    convention, causes = quotes.dates.convention, []
    if convention.payment_lag:
        causes.append("payment lags")
    if convention.compounded and quotes.cap.any():
        causes.append("caps on overnight rates")
    if _dates_moved(quotes.dates, quotes):
        causes.append("some expiry and spot dates")
    return f"it was fitted before {' and '.join(causes)} were corrected; fit it again" if causes else None


def _on_accrual_dates(schedules: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had the payment dates as the times, and the dates of accrual as ``resets``."""
    schedules = dict(schedules)
    if resets := schedules.pop("resets"):
        schedules["payments"] = [schedules["times"], schedules["float_ends"]]
        schedules["times"], schedules["float_ends"] = resets
    return schedules


def _dates_moved(dates: js.Dates, quotes: Quotes) -> bool:
    """In format 1 spot was late after a holiday, and expiries were calendar days or rolled as swaps do."""
    calendar, today = calendar_of(dates.convention), dates.today

    def moved(years: float) -> bool:
        before = calendar.adjust(calendar.add_period(today, years))
        return years < 7 / 365 or calendar.advance(today, years, month_ends=False) != before

    return calendar.add_business_days(today, 0) != today or any(map(moved, set(quotes.expiry[~quotes.cap].tolist())))
