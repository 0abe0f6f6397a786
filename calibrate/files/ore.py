"""The market data lines of the Open Source Risk Engine: ``date,KEY,value``, without a header."""

import re
from collections.abc import Iterator

from calibrate.errors import InputError
from calibrate.files.sheets import HEADER_REACH, Sheet
from calibrate.files.table import Column, Day, Table, listed, option

_ANY_KEY = re.compile(r"[A-Z_]+/[A-Z_]+/\S+")
_START = r"/(?P<type>RATE_NVOL|RATE_LNVOL|RATE_SLNVOL)/(?P<currency>\w+)/(?:(?P<index>[^/\d][^/]*)/)?"
_SWAPTION = re.compile(rf"SWAPTION{_START}(?P<expiry>\w+)/(?P<tenor>\w+)/(?:ATM|SMILE/(?P<strike>[^/]+))(?:/[PR])?")
_CAP = re.compile(
    rf"CAPFLOOR{_START}(?P<maturity>\w+)/(?P<period>[1-6]M|12M|1Y)/(?P<atm>[01])/(?P<relative>[01])/(?P<strike>[^/]+)(?:/[CF])?"
)


def ore_score(row: list[str]) -> int:
    """The score of a row that is one of ORE's lines."""
    return 3 if len(row) >= 3 and _ANY_KEY.fullmatch(row[1].upper()) else 0


def is_ore(sheet: Sheet) -> bool:
    """Whether a sheet holds ORE's lines."""
    return any(ore_score(row.cells) for row in sheet.rows[:HEADER_REACH])


def ore_table(sheet: Sheet, cap: bool, date: Day, currency: str | None, vol_type: str | None, flag: str) -> Table:
    """The swaption or cap vols of one day, currency and type, in long form."""
    records = list(_records(sheet, cap))
    if not records:
        raise InputError(f"{sheet.source}: has no {'CAPFLOOR' if cap else 'SWAPTION'} lines with vols")
    units = {"vol": "decimal", "shift": "decimal", "strike": "decimal"}
    columns = {name: Column(name, units.get(name), [it[name] for it in records]) for name in records[0]}
    table = Table(sheet, [], columns, [], columns["place"].cells).on(date)
    table = _choose(table, "currency", currency, option("--currency"))
    table = _choose(table, "vol_type", vol_type, option(flag))
    if table.columns["vol_type"].cells[0] == "BLACK":
        table.require("vol", table.filled("shift"), "accompanied by a SHIFT line, since it is shifted")
    return table


def _records(sheet: Sheet, cap: bool) -> Iterator[dict[str, str]]:
    product, pattern = ("CAPFLOOR", _CAP) if cap else ("SWAPTION", _SWAPTION)
    lines = [(row, row.cells[1].upper()) for row in sheet.rows if len(row.cells) > 1 and row.cells[0][:1] != "#"]
    shifts = {(row.cells[0], key): row.cells[2] for row, key in lines if "/SHIFT/" in key and len(row.cells) > 2}
    for row, key in lines:
        if not key.startswith(f"{product}/RATE_"):
            continue
        if not (match := pattern.fullmatch(key)) or len(row.cells) < 3 or any(row.cells[3:]):
            raise InputError(f"{sheet.place(row)}: is not a date, a {product} key and a vol")
        terms = match.groupdict("")
        family = "/".join(filter(None, (terms["currency"], terms["index"])))
        shift_key = f"{product}/SHIFT/{family}/{terms['period' if cap else 'tenor']}"
        strike = terms["strike"] or "0"
        if not cap or terms["relative"] == "1" or terms["atm"] == "1":
            strike = "ATM" + (strike if strike.startswith(("-", "+")) else f"+{strike}")
        yield {name: terms[name] for name in (("maturity", "period") if cap else ("expiry", "tenor"))} | {
            "place": sheet.place(row),
            "date": row.cells[0],
            "currency": family,
            "vol_type": "NORMAL" if terms["type"] == "RATE_NVOL" else "BLACK",
            "strike": strike,
            "shift": shifts.get((row.cells[0], shift_key), "") if terms["type"] == "RATE_SLNVOL" else "0",
            "vol": row.cells[2],
        }


def _choose(table: Table, name: str, choice: str | None, setting: str) -> Table:
    values = table.columns[name].cells
    present = sorted(set(values))
    if (choice is None and len(present) > 1) or (choice is not None and choice.upper() not in present):
        raise table.error(f"has vols for {listed(present)}; choose one with {setting}")
    return table.where(value == (choice or present[0]).upper() for value in values)
