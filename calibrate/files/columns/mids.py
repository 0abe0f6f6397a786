"""Rates that are quoted as one number, or as a bid and an ask."""

import re

import numpy as np

from calibrate.files.tables.cells import RATE_UNITS, parse_number, split_heading
from calibrate.files.tables.table import Table, option, warn


def with_sides(**synonyms: str) -> dict[str, str]:
    """Add to a vocabulary's columns their bids and asks, such as ``bid_vol`` and ``vol_offer``."""
    columns = dict(synonyms)
    for name, others in synonyms.items():
        for side, side_words in {"bid": ["bid"], "ask": ["ask", "offer"]}.items():
            pairs = [(each, word) for each in (name, *others.split()) for word in side_words]
            columns[f"{name}_{side}"] = " ".join(f"{each}_{word} {word}_{each}" for each, word in pairs)
        columns[name] += f" {name}_mid mid_{name}"
    return columns


def sides(table: Table, name: str) -> list[str]:
    """The column of this name, or else its bid and ask, or else nothing."""
    if name in table:
        return [name]
    pair = [f"{name}_bid", f"{name}_ask"]
    return [table.one_of(side) for side in pair] if any(side in table for side in pair) else []


def titled_unit(table: Table, subject: str) -> str | None:
    """The unit that a title such as ``Normal vols (bp)`` gives to its subject, if it leaves no doubt."""
    titles = [title.lower() for title in table.titles if re.search(f"{subject}|unit", title.lower())]
    # A number's own unit, as in "ATM+100bp", says nothing of the table's.
    titles = [re.sub(r"\d ?(%|bps?)", "", title) for title in titles if not re.search(r"strike|shift\b|offset", title)]
    stated = {split_heading(title)[1] for title in titles}.intersection(RATE_UNITS)
    return stated.pop() if len(stated) == 1 else None


def with_unit_column(table: Table, names: list[str]) -> Table:
    """Move what a ``unit`` column says into the headings of the columns that it describes."""
    if "unit" not in (table := table.claim("unit", "((vol|rate|quote)_)?units?")):
        return table
    units = table.parse("unit", lambda text: split_heading(text)[1] or "")
    table.require("unit", np.isin(units, list(RATE_UNITS)), f"one of {', '.join(RATE_UNITS)}")
    for name in names:
        unit = table.columns[name].unit or str(units[0])
        table.require("unit", units == unit, f"{unit} on every row")
        table = table.with_column(name, table.columns[name]._replace(unit=unit))
    return table


def mid_rates(table: Table, names: list[str], unit: str | None, flag: str, usual: str | None = None) -> np.ndarray:
    """The mean of ``sides``, as decimals. ``unit`` is the user's word, and ``usual`` the column's default."""
    if unit not in (None, *RATE_UNITS):
        raise table.error(f"{flag} must be one of {', '.join(RATE_UNITS)}, but is {unit!r}")
    for column in (table.columns[name] for name in names):
        if unit and column.unit and unit != column.unit:
            raise table.error(f"the column {column.heading} is in {column.unit}, but {flag} says {unit}")
    rates = [table.rates(name, unit or usual, f"give {option(flag, RATE_UNITS)}") for name in names]
    texts = (text for name in names for text in table.columns[name].cells)
    if unit and not any(parse_number(text, table.decimal_mark)[1] in (None, unit) for text in texts):
        warn(f"{table.sheet.source}: {option(flag)} has no effect, since every cell states another unit")
    table.caution(rates[0] > rates[-1], "the bid is above the ask; their mean is used all the same")
    return np.mean(rates, axis=0)
