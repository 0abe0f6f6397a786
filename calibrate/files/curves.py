"""Curve files."""

import datetime
from typing import Any

import numpy as np

import jaxswaption as js
from calibrate.errors import InputError
from calibrate.files.columns import leftovers, legs
from calibrate.files.columns.compounding import COMPOUNDINGS, claim_compounding, continuous_rates
from calibrate.files.columns.currencies import in_one_currency
from calibrate.files.columns.mids import mid_rates, sides, titled_unit, with_sides, with_unit_column
from calibrate.files.dating import ConventionSource, Today, resolve_dates
from calibrate.files.picking import pick_sheets
from calibrate.files.tables.cells import keyword
from calibrate.files.tables.table import DATE_HEADINGS, Table, Vocabulary, option, table_in
from jaxswaption.books.swaps import LATEST_END
from jaxswaption.market.periods import parse_period

_WILDEST_RATE, _HIGH_RATE = 1.0, 0.25
_MOST_INSTRUMENTS = 500
_UNIT_FLAG = "--curve-unit"
_PILLARS = ("time", "maturity", "tenor")
_DAY = 1 / 365
_ONE_DAY = {
    **dict.fromkeys(["on", "o-n", "overnight"], "ON"),
    **dict.fromkeys(["tn", "t-n", "tom-next"], "TN"),
    **dict.fromkeys(["sn", "s-n", "spot-next"], "SN"),
}
_INSTRUMENTS = {
    **{"depo": "DEPO", "fra": "FRA", "ois": "OIS", "irs": "IRS", "swap": "IRS", "swaps": "IRS"},
    **dict.fromkeys(["deposit", "deposits", "dep", "cash", "mm", "money-market", "libor", "euribor"], "DEPO"),
    **_ONE_DAY,
}
_INSTRUMENT_HEADINGS = "(instrument|inst|instr|product|security|sec)_?(type|kind|class)"
_UNREAD_TERMS = "spread|convexity|cvx|adj|adjustment|shift|bump|lag|scale"
_OTHER_KINDS = "futures?|fut|basis|xccy|fx|bond|bill|inflation|cds"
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
    compounding: str | None = None,
    currency: str | None = None,
) -> js.Market:
    """Read today's curves from a text file, a workbook, a DataFrame or a mapping of columns.

    The columns are ``time,discount[,forward_discount]``; or ``time,zero_rate[,compounding]``; or
    ``[curve,instrument,start,]tenor`` with ``par_rate`` or with ``bid,ask``. Par rates are
    bootstrapped into a ``js.ParMarket``. Rows may come in any order.

    Args:
        source: the path or the table.
        date: today. It picks the day from a ``date`` column, or from sheets that are named by date.
            A ``js.Dates`` stands for both this and the convention.
        convention: a name, a ``js.Convention`` or a JSON file, to bootstrap on real dates.
        sheet: of a workbook in which several have curves.
        unit: ``"bp"``, ``"pct"`` or ``"decimal"``, for rates whose unit is not stated. Without it,
            ``zero_rate`` and ``par_rate`` are decimals.
        compounding: of zero rates: ``"continuous"`` (the default, unless the file states another),
            ``"annual"``, ``"semi-annual"``, ``"quarterly"``, ``"monthly"`` or ``"simple"``.
        currency: in a file that has several.

    Raises:
        InputError: naming the file, the line and the cause, or the argument that would settle it.

    Warns:
        FitWarning: of columns that are not used, and arguments that have no effect.
    """
    if compounding not in (None, *COMPOUNDINGS):
        raise InputError(f"compounding must be one of {', '.join(COMPOUNDINGS)}, but is {compounding!r}")
    today, dates = resolve_dates(date, convention)
    (page,) = pick_sheets(source, _VOCABULARY.score, sheet, today, "--curve-sheet", currency)
    table = table_in(page, _VOCABULARY, _VOCABULARY.score).claim("date", DATE_HEADINGS)
    table = table.claim("curve", "curve_(name|id)").claim("start", "(start|effective)(_date)?|(forward|fwd)_start")
    table, code = in_one_currency(table, dates, currency)
    pillar = next((name for name in _PILLARS if name in table), "date" if "date" in table else "time")
    table = table if _dates_are_pillars(table, pillar) else table.on(today)

    rates = sides(table, "par_rate") or sides(table, "rate")
    if "discount" in table or "zero_rate" in table or not rates:
        table, market = _interpolated(table, pillar, today, unit, compounding)
    else:
        table, market = _bootstrapped(table, rates, unit, dates)
    if pillar != "date":
        leftovers.query_titled_date(table, today)
    idle = {
        _UNIT_FLAG: unit and "discount" in table.used,
        "--curve-compounding": compounding and "zero_rate" not in table.used,
        "--currency": currency and not code,
    }
    leftovers.name_unused(page.source, [table], filter(idle.get, idle))
    return market


def _interpolated(
    table: Table, pillar: str, today: datetime.date | None, unit: str | None, compounding: str | None
) -> tuple[Table, js.Market]:
    """The table with the further columns that were read, and the market through its discounts or zero rates."""
    names = _curve_names(table)
    table.require("curve", names == names[0], "one curve's name")
    column, times = table.one_of("discount", "zero_rate", "par_rate", first=True), _times(table, pillar, today)
    if column == "zero_rate":
        table = legs.claim_legs(claim_compounding(with_unit_column(table, [column])), "fixed")
        legs.require_day_count(table, "fixed_day_count", None)
        values = continuous_rates(table, _rates(table, [column], unit), times, compounding)
        leftovers.refuse_terms(table, "spread|shift|bump" + "|start|effective" * (pillar == "tenor"))
        leftovers.refuse_kinds(table, "forward|fwd|par", "a zero rate")
    else:
        values = table.numbers(column)
    curves = [_curve(table, times, column, values)]
    if "forward_discount" in table:
        curves.append(_curve(table, times, "forward_discount", table.numbers("forward_discount")))
    return table, js.Market(*curves)


def _dates_are_pillars(table: Table, pillar: str) -> bool:
    """Whether a ``date`` column says when the pillars fall, and not which day of a history they belong to."""
    if pillar == "date" or "date" not in table:
        return pillar == "date"
    return 1 < len(table) == len(set(table.columns["date"].cells)) == len(set(table.columns[pillar].cells))


def _curve_names(table: Table) -> np.ndarray:
    return table.parse("curve", lambda text: keyword(text).upper(), "")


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
    usual = titled_unit(table, "rate|curve|yield|^\\W*(in )?(%|percent|bp)")
    rates = mid_rates(table, names, unit, _UNIT_FLAG, usual or (None if names[0].startswith("rate") else "decimal"))
    hint = f"for percentages give {option(_UNIT_FLAG, ['pct'])}"
    table.require(names[0], np.abs(rates) < _WILDEST_RATE, f"a rate between -100% and 100% ({hint})")
    table.caution(np.abs(rates) > _HIGH_RATE, f"the rate is over {_HIGH_RATE:.0%} in size; {hint}")
    return rates


def _curve(table: Table, times: np.ndarray, column: str, values: np.ndarray) -> js.Curve:
    pillars, firsts, groups = np.unique(times, return_index=True, return_inverse=True)
    table.require(column, values == values[firsts][groups], "the same as on the earlier row for its time")
    if pillars[-1] == 0:
        raise table.error("a curve needs a pillar after time zero")
    if column == "zero_rate":
        return js.Curve.from_zero_rates(pillars, values[firsts])
    table.require(column, values > 0, "positive")
    table.require(column, np.abs(np.log(values)) <= _WILDEST_RATE * times + 1e-10, "a discount factor for its time")
    return js.Curve.from_discounts(pillars, values[firsts])


def _bootstrapped(
    table: Table, names: list[str], unit: str | None, dates: js.Dates | None
) -> tuple[Table, js.ParMarket]:
    """The table with the further columns that were read, and the market on which its instruments are at par."""
    table = legs.claim_legs(with_unit_column(_claim_instruments(table), names), "fixed")
    if names == ["rate"] and "instrument" not in table:
        raise table.error(f"does not say what {table.columns['rate'].heading} is; name it par_rate or zero_rate")
    rates, curve = _rates(table, names, unit), _curve_names(table)
    length = table.one_of("tenor", "maturity", "time", first=True)
    instrument, start, tenor = _instruments(table, length, dates)
    _require_convention(table, instrument, dates)
    leftovers.refuse_terms(table, _UNREAD_TERMS)
    leftovers.refuse_kinds(table, f"{_OTHER_KINDS}|zero|forward", "the par rate of a deposit, an FRA or a swap")
    leftovers.refuse_titles(table, r"^(?!.*(par|swap|ois)).*\b(zero|forward) (rate|curve|coupon)", "reads as par rates")

    terms = np.column_stack([tenor, start, instrument, curve])
    _, firsts, groups = np.unique(terms, axis=0, return_index=True, return_inverse=True)
    table.require(length, rates == rates[firsts][groups], "quoted once, or always at the same rate")
    if len(firsts) > _MOST_INSTRUMENTS:
        raise table.error(f"has {len(firsts)} instruments, over the limit of {_MOST_INSTRUMENTS}")
    keep = np.sort(firsts)
    try:
        return table, js.bootstrap(tenor[keep], rates[keep], instrument[keep], start[keep], curve[keep], dates=dates)
    except ValueError as error:
        raise table.error(str(error)) from None


def _claim_instruments(table: Table) -> Table:
    def are_instruments(texts: set[str]) -> bool:
        # A rate's name, or ON, is as likely to describe a swap's floating leg.
        return bool(set(map(keyword, texts)) & (_INSTRUMENTS.keys() - {"libor", "euribor", *_ONE_DAY}))

    return table.claim("instrument", _INSTRUMENT_HEADINGS, are_instruments)


def _instruments(table: Table, length: str, dates: js.Dates | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's instrument, start and tenor. ON, TN and SN are deposits whatever else their rows say."""
    standard_swap = "IRS" if dates and dates.convention.overnight else "OIS"
    labels = np.array([_ONE_DAY.get(keyword(text), "") for text in table.columns[length].cells])
    instrument = np.where(labels != "", labels, table.choices("instrument", _INSTRUMENTS, standard_swap))
    unit = table.columns[length].unit
    tenor = table.parse(length, lambda text: _DAY if keyword(text) in _ONE_DAY else parse_period(text, unit))
    early = np.isin(instrument, ("ON", "TN"))

    starts = np.where(early, 0.0, table.terms("start", 0.0, spot=0.0, today=np.nan, tom=np.nan))
    days = [it for it in starts if isinstance(it, datetime.date)]
    spot = dates.spot if dates else min(days, default=None)
    start = np.array([(0.0 if it == spot else np.nan) if it in days else it for it in starts], float)
    table.require("start", start >= 0, "spot, or a period after it")
    table.require(length, (tenor > 0) & (start + tenor <= LATEST_END), f"positive and end within {LATEST_END:g} years")
    if dates is None:  # spot is today, so SN must be put after the deposits that come before it
        start[instrument == "SN"] = 2 * _DAY if "TN" in instrument else _DAY * ("ON" in instrument)
    return np.where(instrument == "SN", "DEPO", instrument), start, tenor


def _require_convention(table: Table, instrument: np.ndarray, dates: js.Dates | None) -> None:
    """Refuse frequencies and day counts other than those that the bootstrap will use."""
    for kind in sorted(set(instrument)):
        rows, is_swap = table.where(instrument == kind), kind in ("OIS", "IRS")
        terms = dates and ((kind == "OIS" and dates.convention.overnight) or dates.convention)
        day_count = terms and (terms.fixed_day_count if is_swap else terms.float_day_count)
        legs.require_day_count(rows, "fixed_day_count", day_count)
        if is_swap:
            legs.require_frequency(rows, "fixed_frequency", terms.fixed_frequency if terms else 1)
        if kind == "IRS" and terms and not terms.compounded:
            legs.require_frequency(rows, "float_frequency", terms.float_frequency)
