"""The flags that say which files hold the market, how to read them, and which quotes to keep."""

import argparse
import warnings
from typing import Any

import numpy as np

import jaxswaption as js
from calibrate import sample
from calibrate.cli import terminal
from calibrate.errors import FitWarning, InputError
from calibrate.files.columns.compounding import COMPOUNDINGS
from calibrate.files.columns.strikes import STRIKES
from calibrate.files.columns.vols import VOL_TYPES
from calibrate.files.curves import read_market
from calibrate.files.dating import resolve_dates
from calibrate.files.matrices import ROWS
from calibrate.files.quotes import read_quotes
from calibrate.files.tables.cells import RATE_UNITS
from calibrate.quotes.quotes import BP, Quotes
from calibrate.recipes.base import Recipe
from jaxswaption.market.conventions import CONVENTIONS, FREQUENCIES
from jaxswaption.market.periods import parse_period


def percent(text: str) -> float:
    """A percentage on the command line, as a decimal."""
    return float(text.removesuffix("%")) / 100


def basis_points(text: str) -> float:
    """Basis points on the command line, as a decimal."""
    return float(text.lower().removesuffix("bp")) / RATE_UNITS["bp"]


# By the keyword that the readers know.
_LAYOUT_FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "unit": {"choices": list(RATE_UNITS), "help": "the unit of its rates or vols"},
    "vol_type": {"choices": VOL_TYPES, "help": "the type of its vols"},
    "shift": {"type": percent, "metavar": "PCT", "help": "the shift of Black vols, in percent"},
    "strikes": {"choices": STRIKES, "help": "what strikes that are bare numbers mean"},
    "spreads": {"action": "store_true", "help": "vols away from the money are spreads over the vol at it"},
    "rows": {"choices": ROWS, "help": "what runs down the side of a matrix"},
    "offset": {
        "type": basis_points,
        "nargs": "+",
        "action": "extend",
        "metavar": "BP",
        "help": "the strike less the forward of each file that has no strikes, in order",
    },
    "compounding": {"choices": list(COMPOUNDINGS), "help": "of its zero rates (default: continuous)"},
    "frequency": {"type": int, "choices": FREQUENCIES, "help": "caplets a year (default: the convention's, or 2)"},
}
_VOL_FLAGS = ("sheet", "unit", "vol_type", "shift", "strikes", "spreads", "offset")
# By file: its name in the help, the prefix of its flags, and the flags.
_FILES = {
    "vols": ("VOLS", "", (*_VOL_FLAGS, "rows")),
    "caps": ("--caps", "caps_", (*_VOL_FLAGS, "frequency")),
    "caplets": ("--caplets", "caplets_", (*_VOL_FLAGS, "frequency")),
    "curve": ("--curve", "curve_", ("sheet", "unit", "compounding")),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument_group("the market").add_argument
    add("vols", nargs="*", metavar="VOLS", help="swaption vols, in one file or several; without any, a made-up market")
    add("--caps", metavar="FILE", help="flat cap vols, alone or beside VOLS")
    add("--caplets", metavar="FILE", help="caplet vols by the start of their period, alone or beside the others")
    add("--curve", metavar="FILE", help="today's curves: discount factors, zero rates or par rates")
    add("--date", metavar="2024-12-31", help="today; it picks the day from files that hold several")
    add("--convention", metavar="NAME", help=f"real dates from --date: {', '.join(CONVENTIONS)} or a JSON file")
    add("--currency", metavar="EUR", help="picks the currency from files that hold several")
    add("--atm", action="store_true", help="fit only the quotes at the money")
    add("--max-offset", type=float, default=np.inf, metavar="BP", help="fit only the quotes this near the money")
    add("--min-expiry", default="0", metavar="1Y", help="fit only this expiry and later ones")
    add("--max-maturity", metavar="10Y", help="fit only the swaps, caps and caplets that end by then")
    for title, prefix, keywords in _FILES.values():
        group = parser.add_argument_group(f"where {title} does not say")
        for keyword in keywords:
            group.add_argument(_flag(prefix + keyword), default=None, **_LAYOUT_FLAGS[keyword])


def read(arguments: argparse.Namespace, recipe: Recipe) -> tuple[js.Market, Quotes]:
    """The market, and the quotes to fit."""
    made_up = not arguments.vols and arguments.caps is None and arguments.caplets is None
    if made_up != (arguments.curve is None):
        raise InputError(
            "give --curve with any of VOLS, --caps and --caplets; or no file, to use the made-up sample market"
        )
    if not arguments.max_offset >= 0:
        raise InputError(f"--max-offset must be zero or positive, but is {arguments.max_offset}")
    layouts = {file: _layout(arguments, file) for file in _FILES}
    today, dates = resolve_dates(arguments.date, arguments.convention)
    if made_up:
        terminal.say("No files given: using the sample market, which is made up.", aside=True)

    files = {"vols": sample.VOLS if made_up else arguments.vols, "caps": arguments.caps, "caplets": arguments.caplets}
    shared: dict[str, Any] = {"date": dates or today, "currency": arguments.currency}
    parts = [
        read_quotes(path, cap=file == "caps", caplet=file == "caplets", **shared, **layouts[file])
        for file, path in files.items()
        if path
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".*: --currency \S+ in Python\) has no effect")  # the vols answer for it
        curve = sample.CURVE if made_up else arguments.curve
        market = read_market(curve, **shared, **layouts["curve"])
    if arguments.atm and arguments.max_offset < np.inf:
        warnings.warn("--max-offset has no effect beside --atm", FitWarning, stacklevel=2)
    if today and not dates:
        terminal.say("Without --convention, times are plain year fractions and --date only picks the day.", aside=True)
    quotes = _chosen(arguments, market, sum(parts[1:], parts[0]), arguments.atm or (made_up and not recipe.fits_smile))
    return market, quotes


def describe(arguments: argparse.Namespace) -> str:
    """Where the market came from, for the report."""
    given = {name: getattr(arguments, name) for name in (*_FILES, "date", "convention")}
    given["vols"] = ", ".join(arguments.vols) or None
    words = [f"{name}: {value}" for name, value in given.items() if value is not None]
    return "; ".join(words if arguments.curve else ["The sample market, which is made up", *words])


def _chosen(arguments: argparse.Namespace, market: js.Market, quotes: Quotes, atm: bool) -> Quotes:
    if arguments.max_maturity is not None:
        if not (within := quotes.maturity <= parse_period(arguments.max_maturity) + 1e-9).any():
            raise InputError(f"none of the {len(quotes)} quotes ends within {arguments.max_maturity}")
        quotes = quotes[within]
    min_expiry = parse_period(arguments.min_expiry)
    return quotes.select(market, atm=atm, max_offset=arguments.max_offset * BP, min_expiry=min_expiry)


def _layout(arguments: argparse.Namespace, file: str) -> dict[str, Any]:
    """What the user said about one file, as its reader's keywords."""
    title, prefix, keywords = _FILES[file]
    said = {keyword: value for keyword in keywords if (value := getattr(arguments, prefix + keyword)) is not None}
    if said and not getattr(arguments, file):
        raise InputError(f"{_flag(prefix + next(iter(said)))} describes {title}, which is not given")
    return said


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
