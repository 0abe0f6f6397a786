"""The one strike of a whole table, from a flag, a title, a sheet's name or the file's name."""

import re
from pathlib import PurePath
from typing import NamedTuple

from calibrate.files.tables import cells
from calibrate.files.tables.table import Table, option, warn


class Strike(NamedTuple):
    """A decimal, which is an offset from the forward or else an absolute strike."""

    level: float
    relative: bool = True


_AT_THE_MONEY = Strike(0.0)
_MONEY = r"(?:atmf?|at.the.money|forward|fwd)"
_NUMBER = r"(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>bps?|%|pct)?(?![a-z\d]|[-/.,:]\d| (?:years?|yrs?|months?)\b)"
_LABEL = r"(?: ?\(?(?:in )?(?P<labelled>bps?|%|pct)\)?)? ?[:=]? ?"
_OFFSETS = [
    re.compile(pattern)
    for pattern in (
        rf"\b{_MONEY}(?: vols?)? ?\(?(?P<sign>[-+]) ?{_NUMBER}",
        rf"\b(?:offset|moneyness|(?:strike|atm) spread|relative strike){_LABEL}(?P<sign>[-+]?){_NUMBER}",
        rf"\b(?:strike|k){_LABEL}(?P<sign>[-+])(?=[\d.,]+(?![\d.,]| ?%| ?pct)){_NUMBER}",
        rf"(?:(?P<sign>\+|(?<![a-z\d])-)(?=[\d.,]+ ?(?:bp|%|pct|\)?$))){_NUMBER}",
    )
]
_ABSOLUTE = re.compile(rf"\b(?:strike|k){_LABEL}(?P<sign>-?){_NUMBER}")
_HINT = re.compile(
    r"\d ?bps?\b|\b(?:otm|itm)\b|\b(?:strike|offset|k|delta)\b\W{0,3}\d|\batmf? ?[-+] ?\d[\d.,]*(?![\w.,/-])"
    r"|(?:^|(?<!\d)[-+]|\b(?:atmf?|[pm]|up|down|dn) ?)(?:[1-4]?(?:25|50|75)|[1-4]00)(?![\w.,/:-])"
)
_LEAST_BP, _MOST_BP = 5, 1000  # for a number without a unit


def table_strike(table: Table, path: str, offset: float | None, flag: str) -> Strike:
    """The strike of a table that has no strikes of its own: at the money, unless something says otherwise."""
    captions = [*table.titles, *table.notes]
    stated = {strike: caption for caption in captions for strike in stated_strikes(caption)}
    setting = option(flag, ["BP"])
    if len(stated) > 1 and offset is None:
        raise table.error(f"states more than one strike, in {' and '.join(set(stated.values()))}; give {setting}")
    if offset is not None:
        if stated and Strike(round(offset, 12)) not in stated:
            raise table.error(f"is headed {next(iter(stated.values()))!r}, but {flag} says {1e4 * offset:+g} bp")
        return Strike(offset)
    if stated:
        return next(iter(stated))
    for caption in table.titles:
        if _HINT.search(_cleaned(caption)):
            raise table.error(f"is headed {caption!r}, which may be a strike; give its offset, or 0, with {setting}")

    # A file's name is weaker evidence than its contents, so the user is told what was made of it.
    name = PurePath(path).stem
    named = stated_strikes(name)
    if len(named) == 1 and (strike := named.pop()) != _AT_THE_MONEY and strike.relative:
        warn(f"{path}: is read at {1e4 * strike.level:+g} bp from the money, as its name says; confirm with {setting}")
        return strike
    if _HINT.search(_cleaned(name)):
        warn(f"{path}: is read at the money, though its name suggests a strike; give its offset, or 0, with {setting}")
    return _AT_THE_MONEY


def stated_strikes(caption: str, loosely: bool = False) -> set[Strike]:
    """The strikes that a title or a name states beyond doubt. ``loosely``, any mention of the money is one."""
    text, strikes = _cleaned(caption), set()
    for pattern in (*_OFFSETS[:-1], _ABSOLUTE, _OFFSETS[-1]):
        for match in pattern.finditer(text):
            number = float(match["sign"] + match["number"].replace(",", "."))
            written = match["unit"] or match.groupdict().get("labelled")
            unit = cells.split_heading(written)[1] if written else None
            if pattern is _ABSOLUTE:
                strikes |= {Strike(round(number / 100, 12), relative=False)} if unit == "pct" else set()
            elif unit or not number or _LEAST_BP <= abs(number) <= _MOST_BP:
                strikes.add(Strike(round(number / cells.RATE_UNITS[unit or "bp"], 12)))
        text = pattern.sub(" ", text)
    at_the_money = r"\batmf?\b" if loosely else r"^atmf?$|\bstrike\W+atmf?$"
    is_zero = re.search(rf"{at_the_money}|^0 ?(bps?)?$", _cleaned(caption)) and not _HINT.search(text.lstrip("0"))
    return strikes or ({_AT_THE_MONEY} if is_zero else set())


def _cleaned(caption: str) -> str:
    """A caption with its signs as symbols, and without the numbers that are dates or shifts."""
    text = cells.plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", caption))
    for date in cells.dates_in(text):
        text = text.replace(date, " ")
    text = re.sub(r"basis.points?", "bp", text.replace("_", " "))
    text = re.sub(r"(shift|displace)[a-z]*(?: by| of)?\W{0,3}[\d.,]+ ?(bps?|%)?|[\d.,]+ ?(bps?|%) shift", " ", text)
    text = re.sub(rf"([\d.,]+ ?(?:bps?|%)) (above|below) (?:the )?{_MONEY}", r"atm \2 \1", text)
    for sign, names in {"+": "plus|above|(?<=atm)p|(?<=atm )p", "-": "minus|below|(?<=atm)m|(?<=atm )m"}.items():
        text = re.sub(rf"-?(?:{names})[ -]?(?=\d)", f" {sign}", text)
    return " ".join(text.split())
