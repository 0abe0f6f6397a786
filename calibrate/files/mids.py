"""Rates that are quoted as one number, or as a bid and an ask."""

import numpy as np

from calibrate.files.cells import RATE_UNITS
from calibrate.files.table import Table, option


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


def mid_rates(table: Table, names: list[str], unit: str | None, flag: str, usual: str | None = None) -> np.ndarray:
    """The mean of ``sides``, as decimals. ``unit`` is the user's word, and ``usual`` the column's default."""
    if unit not in (None, *RATE_UNITS):
        raise table.error(f"{flag} must be one of {', '.join(RATE_UNITS)}, but is {unit!r}")
    for column in (table.columns[name] for name in names):
        if unit and column.unit and unit != column.unit:
            raise table.error(f"the column {column.heading} is in {column.unit}, but {flag} says {unit}")
    rates = [table.rates(name, unit or usual, f"give {option(flag, RATE_UNITS)}") for name in names]
    table.caution(rates[0] > rates[-1], "the bid is above the ask; their mean is used all the same")
    return np.mean(rates, axis=0)
