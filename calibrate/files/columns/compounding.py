"""How zero rates compound, as a column, a title or a flag states it."""

import contextlib
import math
import re

import numpy as np

from calibrate.files.columns.legs import TIMES_A_YEAR, parse_frequency
from calibrate.files.tables import cells
from calibrate.files.tables.table import Table, option

COMPOUNDINGS = {"continuous": math.inf, "annual": 1, "semi-annual": 2, "quarterly": 4, "monthly": 12, "simple": 0}
"""Times a year, by name."""

_FLAG = "--curve-compounding"
_WORDS = {
    math.inf: "cont(?:inuous(?:ly)?)?|cc|nacc",
    2: f"{TIMES_A_YEAR[2]}|s-a|nacs|bond-equivalent|bey",  # before the "annual" that it holds
    1: f"{TIMES_A_YEAR[1]}|naca|ann(?=-comp)",
    4: f"{TIMES_A_YEAR[4]}|nacq",
    12: f"{TIMES_A_YEAR[12]}|nacm",
    365: "daily(?=-comp)|(?<=compounded-)daily|(?<=compounding-)daily",
    0: "simple|simply",
}


def continuous_rates(table: Table, rates: np.ndarray, times: np.ndarray, told: str | None) -> np.ndarray:
    """Zero rates, compounded continuously."""
    titled = _titled(table, told)
    usual = COMPOUNDINGS[told] if told else titled
    counts = table.parse("compounding", _parse, math.inf if usual is None and "compounding" not in table else usual)
    if usual is not None and "compounding" in table:
        table.require("compounding", counts == usual, f"as {_FLAG if told else 'the title'} says")
    period = np.where(counts == 0, times, 1 / np.maximum(counts, 1))
    table.require("zero_rate", rates * period > -1, "a rate that gives a positive discount factor")
    return np.where(period > 0, np.log1p(rates * period) / np.where(period > 0, period, 1), rates)


def claim_compounding(table: Table) -> Table:
    """Find the column that states the compounding, by its heading or its words."""
    heading = r"(\w+_)?(compound(ing|ed)?|comp|cmpd|freq(uency)?)(_\w+)?"
    return table.claim("compounding", heading, lambda texts: all(_named(it) and len(it) < 30 for it in texts))


def _parse(text: str) -> float:
    if len(named := _named(f"{text} compounding")) == 1:
        return named.pop()
    with contextlib.suppress(ValueError):
        return parse_frequency(text)
    raise ValueError(f"{text!r} is not one of {', '.join(COMPOUNDINGS)}")


def _named(text: str, followed_by: str = "") -> set[float]:
    keyword, counts = cells.keyword(text), set()
    for count, pattern in _WORDS.items():
        if re.search(rf"\b(?:{pattern})\b{followed_by}", keyword):
            counts.add(count)
        keyword = re.sub(rf"\b(?:{pattern})\b", "x", keyword)
    return counts


def _titled(table: Table, told: str | None) -> float | None:
    """What the titles state. "Quarterly review" and "annual rates" may mean other things, so they need the flag."""
    stated: set[float] = set()
    for title in (*table.titles, *table.notes):
        explicit = "compound" in title.lower()
        clear = _named(title, "" if explicit else r"(?=$|-(comp|act|pct|bp|basis|interest|\d))")
        clear = clear if re.search("comp|zero|rate|yield|nac", title.lower()) else clear & {math.inf}
        unclear = not clear and title in table.titles and (explicit or _named(title) - {math.inf})
        if (unclear or len(clear) > 1) and not told and "compounding" not in table:
            raise table.error(f"is headed {title!r}; say how its rates compound with {option(_FLAG, COMPOUNDINGS)}")
        stated |= clear if len(clear) == 1 else set()
    if len(stated | ({COMPOUNDINGS[told]} if told else set())) > 1:
        raise table.error(f"its titles {f'contradict {option(_FLAG)}' if told else 'disagree'} on how rates compound")
    return stated.pop() if stated else None
