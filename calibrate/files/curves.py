"""Curve files."""

import datetime
from typing import Any

import numpy as np

import jaxswaption as js
from calibrate.files.cells import words
from calibrate.files.dating import ConventionSource, Today, resolve_dates
from calibrate.files.mids import mid_rates, sides, with_sides
from calibrate.files.table import Table, Vocabulary, option, pick_sheet, table_in
from jaxswaption.market.periods import parse_period
from jaxswaption.products.swaps import LATEST_END

_WILDEST_RATE, _HIGH_RATE = 1.0, 0.25
_MOST_INSTRUMENTS = 500
_UNIT_FLAG = "--curve-unit"
_PILLARS = ("time", "maturity", "tenor")
_INSTRUMENTS = {
    **dict.fromkeys(["depo", "deposit", "cash", "libor", "euribor"], "DEPO"),
    **{"fra": "FRA", "ois": "OIS", "irs": "IRS", "swap": "IRS"},
}
_VOCABULARY = Vocabulary(
    time="t year_fraction",
    maturity="maturity_date pillar pillar_date end_date",
    tenor="term",
    discount="df discount_factor",
    forward_discount="projection_discount forward_discount_factor",
    zero_rate="zero",
    curve="",
    instrument="product type",
    start="",
    **with_sides(par_rate="swap_rate", rate="quote mid")
    | {"rate_bid": "bid bid_rate", "rate_ask": "ask offer ask_rate"},
)


def read_market(
    source: Any,
    *,
    date: Today = None,
    convention: ConventionSource = None,
    sheet: str | None = None,
    unit: str | None = None,
) -> js.Market:
    """Read today's curves from a text file, a workbook, a DataFrame or a mapping of columns.

    The columns are ``time,discount[,forward_discount]``; or ``time,zero_rate``, continuously
    compounded; or ``[curve,instrument,start,]tenor`` with ``par_rate`` or with ``bid,ask``. Par
    rates are bootstrapped into a ``js.ParMarket``. Rows may come in any order.

    Args:
        source: the path or the table.
        date: today. It picks the day from a ``date`` column, or from sheets that are named by date.
            A ``js.Dates`` stands for both this and the convention.
        convention: a name, a ``js.Convention`` or a JSON file, to bootstrap on real dates.
        sheet: of a workbook in which several have curves.
        unit: ``"bp"``, ``"pct"`` or ``"decimal"``, for rates whose unit is not stated. Without it,
            ``zero_rate`` and ``par_rate`` are decimals.

    Raises:
        InputError: naming the file, the line and the cause, or the argument that would settle it.
    """
    today, dates = resolve_dates(date, convention)
    page = pick_sheet(source, _VOCABULARY.score, sheet, today, "--curve-sheet")
    table = table_in(page, _VOCABULARY, _VOCABULARY.score)
    pillar = next((name for name in _PILLARS if name in table), "date" if "date" in table else "time")
    table = table if _dates_are_pillars(table, pillar) else table.on(today)

    rates = sides(table, "par_rate") or sides(table, "rate")
    if "discount" in table or "zero_rate" in table or not rates:
        names = _curve_names(table)
        table.require("curve", names == names[0], "one curve's name")
        column, times = table.one_of("discount", "zero_rate", "par_rate", first=True), _times(table, pillar, today)
        projection = _curve(table, times, "forward_discount", None) if "forward_discount" in table else None
        return js.Market(_curve(table, times, column, unit), projection)
    if rates == ["rate"] and "instrument" not in table:
        raise table.error(f"does not say what {table.columns['rate'].heading} is; name it par_rate or zero_rate")
    return _bootstrapped(table, _rates(table, rates, unit), dates)


def _dates_are_pillars(table: Table, pillar: str) -> bool:
    """Whether a ``date`` column says when the pillars fall, and not which day of a history they belong to."""
    if pillar == "date" or "date" not in table:
        return pillar == "date"
    return 1 < len(table) == len(set(table.columns["date"].cells)) == len(set(table.columns[pillar].cells))


def _curve_names(table: Table) -> np.ndarray:
    return table.parse("curve", lambda text: "-".join(words(text)).upper(), "")


def _times(table: Table, name: str, today: datetime.date | None) -> np.ndarray:
    """The pillars in years, from periods or from dates."""
    terms = table.terms(name)
    is_period = np.array([isinstance(term, float) for term in terms])
    if today is None:
        table.require(name, is_period, f"a period, unless today is given with {option('--date')}")
    times = np.array([term if isinstance(term, float) else (term - today).days / 365 for term in terms])
    table.require(name, (times >= 0) & (times <= 10 * LATEST_END), f"from today to {10 * LATEST_END:g} years on")
    return times


def _rates(table: Table, names: list[str], unit: str | None) -> np.ndarray:
    rates = mid_rates(table, names, unit, _UNIT_FLAG, None if names[0].startswith("rate") else "decimal")
    hint = f"for percentages give {option(_UNIT_FLAG, ['pct'])}"
    table.require(names[0], np.abs(rates) < _WILDEST_RATE, f"a rate between -100% and 100% ({hint})")
    table.caution(np.abs(rates) > _HIGH_RATE, f"the rate is over {_HIGH_RATE:.0%} in size; {hint}")
    return rates


def _curve(table: Table, times: np.ndarray, column: str, unit: str | None) -> js.Curve:
    values = _rates(table, [column], unit) if column == "zero_rate" else table.numbers(column)
    pillars, firsts, groups = np.unique(times, return_index=True, return_inverse=True)
    table.require(column, values == values[firsts][groups], "the same as on the earlier row for its time")
    if pillars[-1] == 0:
        raise table.error("a curve needs a pillar after time zero")
    if column == "zero_rate":
        return js.Curve.from_zero_rates(pillars, values[firsts])
    table.require(column, values > 0, "positive")
    table.require(column, np.abs(np.log(values)) <= _WILDEST_RATE * times + 1e-10, "a discount factor for its time")
    return js.Curve.from_discounts(pillars, values[firsts])


def _bootstrapped(table: Table, rates: np.ndarray, dates: js.Dates | None) -> js.ParMarket:
    length = table.one_of("tenor", "maturity", "time", first=True)
    tenor = table.periods(length)
    start = table.parse("start", lambda text: 0.0 if text.lower() == "spot" else parse_period(text), 0.0)
    table.require("start", start >= 0, "spot or later")
    table.require(length, (tenor > 0) & (start + tenor <= LATEST_END), f"positive and end within {LATEST_END:g} years")
    standard_swap = "IRS" if dates and dates.convention.overnight else "OIS"
    instrument, curve = table.choices("instrument", _INSTRUMENTS, standard_swap), _curve_names(table)

    terms = np.column_stack([tenor, start, instrument, curve])
    _, firsts, groups = np.unique(terms, axis=0, return_index=True, return_inverse=True)
    table.require(length, rates == rates[firsts][groups], "quoted once, or always at the same rate")
    if len(firsts) > _MOST_INSTRUMENTS:
        raise table.error(f"has {len(firsts)} instruments, over the limit of {_MOST_INSTRUMENTS}")
    keep = np.sort(firsts)
    try:
        return js.bootstrap(tenor[keep], rates[keep], instrument[keep], start[keep], curve[keep], dates=dates)
    except ValueError as error:
        raise table.error(str(error)) from None
