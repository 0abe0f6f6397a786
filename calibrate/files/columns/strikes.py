"""Strikes as people write them: ``ATM``, ``-50bps``, ``ATM+25``, ``3.5%``."""

import re

import numpy as np

from calibrate.files.tables import cells
from calibrate.files.tables.table import Table, option

STRIKES = ("offset-bp", "offset-pct", "offset-decimal", "pct", "decimal")

_ATM = re.compile(r"atmf?(?: ?vol)? ?(?:([-+]) ?(.+))?")
_NO_RATE = 25  # as a percentage or a decimal, so a number this large is in bp


def is_strike(text: str) -> bool:
    """Whether a heading can be read as a strike."""
    try:
        _parse(text, None)
    except ValueError:
        return False
    return True


def claim_strikes(table: Table) -> Table:
    """Find the strikes under their rarer headings, or by cells such as ``ATM+50``."""

    def from_the_money(texts: set[str]) -> bool:
        return all(map(is_strike, texts)) and any(_ATM.fullmatch(cells.plain(text)) for text in texts)

    if not has_strikes(table):
        table = table.claim("strike_offset", "(atm|strike|k)_offsets?|offsets|(offset|spread)_(from|to|vs)_atmf?")
    return table if has_strikes(table) else table.claim("strike", "k|strikes|strike_(k|rate|level)", from_the_money)


def has_strikes(table: Table) -> bool:
    """Whether a table has a column of strikes."""
    return "strike" in table or "strike_offset" in table


def read_strikes(table: Table, cap: bool, told: str | None, flag: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's offset from the forward and its absolute strike, as decimals; one of the two is NaN."""
    if told not in (None, *STRIKES):
        raise table.error(f"{flag} must be one of {', '.join(STRIKES)}, but is {told!r}")
    name = table.one_of("strike_offset_bp", "strike_pct")
    if name == "strike_offset" and told and not told.startswith("offset"):
        raise table.error(f"the column {table.columns[name].heading} holds offsets, but {flag} says {told}")
    parsed = table.parse(name, lambda text: np.array(_parse(text, table.decimal_mark), object))
    values, written, from_atm = parsed[:, 0].astype(float), parsed[:, 1], parsed[:, 2].astype(bool)
    heading = table.columns[name].unit

    units = {heading, told and told.removeprefix("offset-"), *written} - {None}
    if not units and values.min() < 0 and np.abs(values).max() >= _NO_RATE:
        units = {"bp"}
    unit = units.pop() if len(units) == 1 else "bp" if not values.any() and not units else None
    signed = from_atm.all() or (not heading and any(text.startswith("+") for text in table.columns[name].cells))
    if told:
        relative = told.startswith("offset")
    elif name == "strike_offset" or signed or (unit == "bp" and (from_atm.any() or values.min() <= 0)):
        relative = True
    elif unit != "bp" and (cap or heading or values.min() >= 0):
        relative = False
    else:
        unit = None
    if unit not in cells.RATE_UNITS:
        raise table.error(
            "it is not clear whether the strikes are absolute or offsets from the forward, and in which unit; "
            f"name the column strike_pct or strike_offset_bp, or give {option(flag, STRIKES)}"
        )
    values, offset = values / cells.RATE_UNITS[unit], from_atm | relative
    return np.where(offset, values, np.nan), np.where(offset, np.nan, values)


def _parse(text: str, mark: str | None) -> tuple[float, str | None, bool]:
    """The number, its unit, and whether it is written as a distance from the money."""
    if atm := _ATM.fullmatch(cells.plain(text)):
        return *cells.parse_number(atm[1] + atm[2] if atm[1] else "0", mark), True
    return *cells.parse_number(text, mark), False
