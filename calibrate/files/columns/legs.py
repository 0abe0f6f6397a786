"""Columns that describe a swap's legs: frequencies, day counts and the floating rate."""

import re
from typing import Any

import numpy as np

import jaxswaption as js
from calibrate.files.tables import cells
from calibrate.files.tables.table import Table
from jaxswaption.market.conventions import FREQUENCIES
from jaxswaption.market.periods import parse_period

TIMES_A_YEAR = {
    1: "annual(?:ly)?|yearly",
    2: "semi(?:-?annual(?:ly)?)?|half-?yearly",
    4: "quarterly",
    12: "monthly",
}
"""Patterns for the keywords of frequencies."""

_INITIALS = {"a": 1, "ann": 1, "pa": 1, "s": 2, "sa": 2, "s-a": 2, "q": 4, "qtr": 4, "m": 12}
_FREQUENCY = "(pay(ment)?_|coupon_|reset_)?freq(uency)?"
_DAY_COUNT = "(day_?count(_convention|_basis|_fraction)?|dcc?|dcf)"
_LEGS = {"fixed": "fix(ed)?_(leg_)?", "float": "(float(ing)?|flt|caplet)_(leg_)?"}
_DAY_COUNTS = {
    "ACT/360": "a(ct|ctual)?360",
    "ACT/365F": "a(ct|ctual)?365(f|fixed)?",
    "ACT/ACT": "act(ual)?act(ual)?(isda)?",
    "30/360": "30u?360(us|bondbasis)?|bondbasis",
    "30E/360": "30e360",
}


def parse_frequency(text: str) -> int:
    """Payments a year, from ``2``, ``6M``, ``Semi-annual`` or ``S``."""
    keyword = cells.keyword(text)
    for count, pattern in TIMES_A_YEAR.items():
        if re.fullmatch(pattern, keyword) or _INITIALS.get(keyword) == count:
            return count
    try:
        times = 1 / parse_period(text) if keyword[-1:].isalpha() else cells.parse_number(text)[0]
    except (ValueError, ZeroDivisionError):
        times = 0
    if round(times, 6) not in FREQUENCIES:
        raise ValueError(f"{text!r} is not a frequency such as 2, 6M or semi-annual")
    return round(times)


def claim_legs(table: Table, main: str) -> Table:
    """Find each leg's frequency and day count. A heading that names no leg describes the ``main`` one."""
    for leg, prefix in _LEGS.items():
        table = table.claim(f"{leg}_frequency", prefix + _FREQUENCY).claim(f"{leg}_day_count", prefix + _DAY_COUNT)
    table = table.claim("float_frequency", "index_tenor").claim(f"{main}_frequency", _FREQUENCY)
    return table.claim(f"{main}_day_count", _DAY_COUNT, lambda texts: all(map(_day_count, texts)))


def swap_frequencies(table: Table, dates: js.Dates | None) -> dict[str, np.ndarray]:
    """The frequencies that a table states, as keywords of a book. With dates they must be the convention's."""
    names = [name for name in ("fixed_frequency", "float_frequency") if name in table]
    if dates is None:
        return {name: table.parse(name, parse_frequency, 1) for name in names}
    for name in names:
        require_frequency(table, name, getattr(dates.convention, name))
    return {}


def require_frequency(table: Table, name: str, expected: Any) -> None:
    """Refuse a frequency that is not the expected one of its row."""
    stated = table.parse(name, parse_frequency, 0)
    table.require(name, (stated == 0) | (stated == expected), "the convention's (annual without one)")


def require_day_count(table: Table, name: str, expected: Any) -> None:
    """Refuse a day count that is not the expected one of its row. ``None`` stands for plain year fractions."""
    stated = table.parse(name, lambda text: _day_count(text) or text, "")
    if expected is None:
        holds = np.isin(stated, list(_DAY_COUNTS.keys() - {"ACT/360"}))
        table.require(name, holds | (stated == ""), "one that accrues 1 a year, unless a convention has another")
    else:
        table.require(name, (stated == "") | (stated == expected), "the convention's")


def require_convention(table: Table, dates: js.Dates | None) -> None:
    """Refuse day counts and floating rates other than those that the rows will be priced on."""
    require_day_count(table, "fixed_day_count", dates and dates.convention.fixed_day_count)
    if dates is None:
        return  # the floating leg is then worth the same whatever its terms
    require_day_count(table, "float_day_count", dates.convention.float_day_count)
    other = "ibor|term" if dates.convention.compounded else "(?<!term )(sofr|str|ester|eonia|sonia|ois)"
    for column in (*table.columns.values(), *table.others):
        if re.search("index|benchmark|float|reference", column.name):
            holds = {text: not re.search(other, text.lower()) for text in set(column.cells)}
            rows = np.array([holds[text] for text in column.cells])
            table.with_column("index", column).require("index", rows, "the convention's floating rate")


def _day_count(text: str) -> str | None:
    letters = "".join(cells.words(text))
    return next((name for name, pattern in _DAY_COUNTS.items() if re.fullmatch(pattern, letters)), None)
