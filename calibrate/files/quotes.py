"""Quote files."""

import functools
import re
from typing import Any

import numpy as np

from calibrate.errors import InputError
from calibrate.files import cells, matrices, ore
from calibrate.files.dating import ConventionSource, Today, resolve_dates
from calibrate.files.mids import mid_rates, sides, with_sides
from calibrate.files.strikes import read_strikes
from calibrate.files.table import Table, Vocabulary, option, pick_sheet, table_in
from calibrate.quotes import Quotes

VOL_TYPES = ("normal", "black")

_TYPE_WORDS = {"normal": "normal", "bachelier": "normal", "black": "black", "lognormal": "black"}
_VOCABULARY = Vocabulary(
    expiry="expiries option_expiry option_tenor option_term option_maturity expiration",
    tenor="swap_tenor swap_term swap_length swap_maturity underlying underlying_tenor tail",
    maturity="cap_maturity cap_tenor term",
    strike_offset="offset strike_spread relative_strike",
    strike="absolute_strike",
    shift="displacement",
    weight="",
    vol_type="volatility_type",
    **with_sides(
        normal_vol="normal_volatility bachelier_vol nvol normal",
        black_vol="black_volatility lognormal_vol lognormal_volatility black",
        vol="volatility implied_vol implied_volatility atm_vol quote mid",
    )
    | {"vol_bid": "bid bid_vol", "vol_ask": "ask offer ask_vol"},
)
_SPREAD_SHARE = 0.3  # of the vol at the money; a typical vol on a smile is never below it


def read_quotes(
    source: Any,
    *,
    date: Today = None,
    convention: ConventionSource = None,
    cap: bool = False,
    frequency: Any = None,
    sheet: str | None = None,
    unit: str | None = None,
    vol_type: str | None = None,
    shift: float | None = None,
    strikes: str | None = None,
    spreads: bool = False,
    rows: str | None = None,
    currency: str | None = None,
) -> Quotes:
    """Read vols from a text file, a workbook, a DataFrame or a mapping of columns.

    The plain form has the columns ``expiry,tenor``; ``strike_offset_bp`` or ``strike_pct``;
    ``normal_vol_bp`` or ``black_vol_pct[,shift_pct]``; and optionally ``weight``. Matrices, smile
    tables and ORE's lines are read too. A repeated quote counts once.

    Args:
        source: the path or the table.
        date: today. It picks the day from a ``date`` column, or from sheets that are named by date.
            A ``js.Dates`` stands for both this and the convention.
        convention: a name, a ``js.Convention`` or a JSON file, to put the quotes on real dates.
        cap: whether the vols are flat cap vols. A ``maturity`` column without a tenor implies it.
        frequency: caplets a year; by default the convention's, or else 2.
        sheet: of a workbook in which several have quotes.
        unit: ``"bp"``, ``"pct"`` or ``"decimal"``, for vols whose unit is not stated.
        vol_type: ``"normal"`` or ``"black"``, if it is not stated or the file has both.
        shift: of Black vols, as a decimal, if the file has none.
        strikes: for strikes that are bare numbers: ``"offset-bp"``, ``"offset-pct"`` or
            ``"offset-decimal"`` from the forward, or absolute ``"pct"`` or ``"decimal"``.
        spreads: whether vols away from the money are spreads over the vol at the money.
        rows: ``"expiry"`` or ``"tenor"``: what runs down the side of a matrix.
        currency: among ORE's lines.

    Raises:
        InputError: naming the file, the line and the cause, or the argument that would settle it.
    """
    for name, value, choices in (("vol_type", vol_type, VOL_TYPES), ("rows", rows, matrices.ROWS)):
        if value not in (None, *choices):
            raise InputError(f"{name} must be one of {', '.join(choices)}, but is {value!r}")
    flag = "--caps-" if cap else "--"
    today, dates = resolve_dates(date, convention)
    page = pick_sheet(source, _score, sheet, today, f"{flag}sheet")
    if ore.is_ore(page):
        table = ore.ore_table(page, cap, today, currency, vol_type, f"{flag}vol-type")
    else:
        table = table_in(page, _VOCABULARY, _score).on(today)
        if matrices.is_matrix(table):
            table = matrices.flatten(table, cap, rows)
    periods = [name for name in ("maturity", "expiry", "tenor") if name in table]
    if cap and len(periods) > 1:
        raise table.error(f"has both {periods[0]} and {periods[1]}, like swaption vols; caps have only a maturity")
    cap = cap or periods == ["maturity"]

    table, vols, kinds = _vols(table, unit, vol_type, flag)
    first = table.one_of(*(("maturity", "expiry", "tenor") if cap else ("expiry", "maturity")), first=True)
    terms = [table.periods(name) for name in ([first] if cap else [first, "tenor"])]
    offset, strike = read_strikes(table, cap, strikes, f"{flag}strikes")
    vols = _full_vols(table, vols, np.column_stack(terms), offset == 0, spreads, f"{flag}spreads")
    if "period" in table:
        frequency = frequency or np.round(1 / table.periods("period"))
    build: Any = functools.partial(Quotes.of_caps, frequency=frequency) if cap else Quotes
    quotes = build(
        *terms,
        vols,
        strike_offset=offset,
        strike=strike,
        kind=kinds,
        shift=_shifts(table, kinds, shift, f"{flag}shift"),
        weight=table.numbers("weight", 1.0),
        origin=table.places,
        dates=dates,
    )
    keys = np.column_stack([quotes.swap_terms(), np.fmax(strike, offset), np.isnan(strike)])
    return quotes[np.sort(np.unique(keys, axis=0, return_index=True)[1])]


def _score(row: list[str]) -> int:
    return ore.ore_score(row) or _VOCABULARY.score(row) + matrices.matrix_score(row)


def _vol_names(table: Table) -> list[str]:
    return [name for name in ("normal_vol", "black_vol", "vol") if sides(table, name)]


def _vols(table: Table, unit: str | None, vol_type: str | None, flag: str) -> tuple[Table, np.ndarray, np.ndarray]:
    """The rows that have a vol, their vols as decimals, and their types."""
    names = _vol_names(table) or [table.one_of("normal_vol_bp", "black_vol_pct")]
    name = f"{vol_type}_vol" if f"{vol_type}_vol" in names else names[0]
    if {"normal_vol", "black_vol"} <= set(names) and not vol_type:
        raise table.error(f"has both normal and Black vols; choose with {option(f'{flag}vol-type', VOL_TYPES)}")
    columns = sides(table, name)
    quoted = np.all([table.filled(column) for column in columns], axis=0)
    if not quoted.any():
        raise table.error("has no vols")
    table.caution(~quoted, "left out, because the vol is blank")
    table = table.where(quoted)

    titled_type, titled_unit = _stated_in_titles(table)
    kind = name.removesuffix("_vol") if name != "vol" else vol_type or titled_type or ""
    kinds = table.choices("vol_type", _TYPE_WORDS, kind)
    if (kinds == "").any():
        needs = [option(f"{flag}vol-type", VOL_TYPES)]
        if not (unit or titled_unit or table.columns[columns[0]].unit or "%" in table.columns[columns[0]].cells[0]):
            needs.append(option(f"{flag}unit", cells.RATE_UNITS))
        raise table.error(f"does not say what kind of vols it holds; give {' and '.join(needs)}")
    if vol_type and (kinds != vol_type).any():
        raise table.error(f"holds {kinds[kinds != vol_type][0]} vols, but {flag}vol-type says {vol_type}")
    return table, mid_rates(table, columns, unit, f"{flag}unit", titled_unit), kinds


def _stated_in_titles(table: Table) -> tuple[str | None, str | None]:
    """The type and the unit of the vols, if titles such as ``Normal vols (bp)`` leave no doubt."""
    titles = [re.sub(r"log\W?normal", "lognormal", cells.plain(title)) for title in table.titles]
    types = {_TYPE_WORDS[word] for title in titles for word in cells.words(title) if word in _TYPE_WORDS}
    about_vols = [title for title in titles if re.search("vol|unit", title)]
    units = {cells.split_heading(it)[1] for it in about_vols if not re.search(r"strike|shift\b|offset|\d ?(%|bp)", it)}
    stated = units.intersection(cells.RATE_UNITS)
    return types.pop() if len(types) == 1 else None, stated.pop() if len(stated) == 1 else None


def _full_vols(
    table: Table, vols: np.ndarray, swaps: np.ndarray, at_money: np.ndarray, spreads: bool, flag: str
) -> np.ndarray:
    """Add spreads to their vols at the money, and refuse what look like spreads that were not declared."""
    name = next(name for name in table.columns if "vol" in name and name != "vol_type")
    smiles = np.unique(swaps, axis=0, return_inverse=True)[1]
    level = np.full(len(vols), np.nan)
    level[smiles[at_money]] = vols[at_money]
    level = level[smiles]
    if spreads:
        table.require(name, np.isfinite(level), "accompanied by a vol at the money, since it is a spread")
        vols = np.where(at_money, vols, level + vols)
    elif (wings := ~at_money & (level > 0)).sum() > 1 and np.median(vols[wings] / level[wings]) < _SPREAD_SHARE:
        raise InputError(
            f"{table.places[wings.argmax()]}: the vols away from the money are too small to be vols; "
            f"if they are spreads over the vol at the money, give {option(flag)}"
        )
    table.require(name, vols > 0, "positive")
    return vols


def _shifts(table: Table, kinds: np.ndarray, shift: float | None, flag: str) -> np.ndarray:
    if shift is not None and ("shift" in table or (kinds == "normal").all()):
        raise table.error(f"{flag} is for Black vols in a file that has no shifts of its own")
    shifted = re.search("shift|displac", " ".join(table.titles), re.IGNORECASE) and (kinds == "black").any()
    if shifted and shift is None and "shift" not in table:
        raise table.error(f"its title speaks of a shift; state it with {option(flag)}")
    return table.rates("shift", default=shift or 0.0)
