"""Trade files."""

import bisect
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import jaxswaption as js
from calibrate.errors import InputError
from calibrate.files.dating import ConventionSource, Today, resolve_dates
from calibrate.files.table import Table, Vocabulary, pick_sheet, table_in
from jaxswaption.products.swaptions import SETTLEMENTS, Book

_SIDES = {"payer": True, "pay": True, "receiver": False, "receive": False, "rec": False, "cap": True, "floor": False}
_IS_CAP = {side: side in ("cap", "floor") for side in _SIDES}
_POSITIONS = {"buy": 1, "long": 1, "sell": -1, "short": -1}
_SETTLEMENTS = {name: name for name in SETTLEMENTS} | {"collateralized-cash": "collateralised-cash"}
_VOCABULARY = Vocabulary(
    id="trade_id trade",
    expiry="option_expiry expiry_date",
    tenor="swap_tenor end_date",
    maturity="",
    strike="",
    side="pay_receive payer_receiver",
    notional="nominal",
    position="buy_sell long_short",
    settlement="settlement_type",
    frequency="",
)


class Trades(NamedTuple):
    """The id of each trade, and their book."""

    ids: list[str]
    book: Book


def read_trades(
    source: Any, *, date: Today = None, convention: ConventionSource = None, sheet: str | None = None
) -> Trades:
    """Read swaptions, or caps and floors, from a text file, a workbook, a DataFrame or a mapping of columns.

    Swaptions have the columns ``id,expiry,tenor,strike_pct,side,notional[,settlement]``, with a
    side of payer or receiver. Caps have ``id,maturity,strike_pct,side,notional[,frequency]``, with
    a side of cap or floor, or else an expiry and a tenor for their start and their length. A sold
    option has a negative notional, or else a ``position`` of sell.

    Args:
        source: the path or the table.
        date: today. To match a fit, pass ``fit.quotes.dates``, which includes the convention.
        convention: a name, a ``js.Convention`` or a JSON file. With it, a swaption's expiry may be
            a date, and so may its tenor, for the end of the swap.
        sheet: of a workbook in which several have trades.

    Raises:
        InputError: naming the file, the line and the cause.
    """
    today, dates = resolve_dates(date, convention)
    table = table_in(pick_sheet(source, _VOCABULARY.score, sheet, today, "--sheet"), _VOCABULARY, _VOCABULARY.score)
    ids = table.parse("id", str).tolist()
    if table.sheet.guessed_encoding:
        table.caution(np.array([not it.isascii() for it in ids]), "the id may be misread; save the file as UTF-8")

    is_cap = table.choices("side", _IS_CAP)
    table.require("side", is_cap == is_cap[0], "of the first trade's kind, since caps need a file of their own")
    table.one_of("strike_pct")
    strike = table.rates("strike")
    table.require("strike", np.abs(strike) < 1, "between -100% and 100%")
    notional = table.numbers("notional", amount=True)
    if "position" in table:
        table.require("notional", notional >= 0, "unsigned, since the position gives the sign")
        notional = notional * table.choices("position", _POSITIONS)
    terms = {"strike": strike, "notional": notional}
    build: Callable[..., Book] = js.caps if is_cap[0] else js.swaptions
    terms |= _cap_terms(table) if is_cap[0] else _swaption_terms(table, dates)
    return Trades(ids, _built(table, functools.partial(build, dates=dates), terms))


def _swaption_terms(table: Table, dates: js.Dates | None) -> dict[str, np.ndarray]:
    terms = {}
    for name, column in {"expiry": "expiry", "tenor": table.one_of("tenor", "maturity", first=True)}.items():
        terms[name] = table.terms(column)
        if dates is None:
            is_period = np.array([isinstance(term, float) for term in terms[name]])
            table.require(column, is_period, "a period, since dates need a fit with --date and --convention")
    settlement = table.choices("settlement", _SETTLEMENTS, "physical")
    return terms | {"payer": table.choices("side", _SIDES), "settlement": settlement}


def _cap_terms(table: Table) -> dict[str, np.ndarray]:
    terms = {"cap": table.choices("side", _SIDES)}
    if "frequency" in table:
        terms["frequency"] = table.numbers("frequency")
    if "expiry" in table or "maturity" not in table:
        terms["start"] = table.periods("expiry")
    maturity = table.periods("maturity") if "maturity" in table else terms["start"] + table.periods("tenor")
    return terms | {"maturity": maturity}


def _built(table: Table, build: Callable[..., Book], terms: dict[str, np.ndarray]) -> Book:
    """The book. If it is refused, halve the rows until the first trade at fault is found."""

    def fault(rows: slice) -> str:
        try:
            build(**{name: values[rows] for name, values in terms.items()})
        except ValueError as error:
            return str(error)
        return ""

    try:
        return build(**terms)
    except ValueError:
        row = bisect.bisect_left(range(len(table) - 1), True, key=lambda last: bool(fault(slice(last + 1))))
    raise InputError(f"{table.places[row]}: {fault(slice(row, row + 1)) or fault(slice(row + 1))}")
