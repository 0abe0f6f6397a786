"""The flags that say which files hold the market, how to read them, and which quotes to keep."""

import argparse
from typing import Any

import numpy as np

import jaxswaption as js
from calibrate import sample
from calibrate.cli import terminal
from calibrate.errors import InputError
from calibrate.files.cells import RATE_UNITS
from calibrate.files.curves import read_market
from calibrate.files.matrices import ROWS
from calibrate.files.quotes import VOL_TYPES, read_quotes
from calibrate.files.strikes import STRIKES
from calibrate.periods import parse_period
from calibrate.quotes import BP, Quotes
from calibrate.recipes.base import Recipe


def percent(text: str) -> float:
    """A percentage on the command line, as a decimal."""
    return float(text.removesuffix("%")) / 100


# By the keyword that the readers know.
_LAYOUT_FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "unit": {"choices": list(RATE_UNITS), "help": "the unit of its rates or vols"},
    "vol_type": {"choices": VOL_TYPES, "help": "the type of its vols"},
    "shift": {"type": percent, "metavar": "PCT", "help": "the shift of Black vols, in percent"},
    "strikes": {"choices": STRIKES, "help": "what strikes that are bare numbers mean"},
    "spreads": {"action": "store_true", "help": "vols away from the money are spreads over the vol at it"},
    "rows": {"choices": ROWS, "help": "what runs down the side of a matrix"},
}
# By file: its name in the help, the prefix of its flags, and the flags.
_FILES = {
    "vols": ("VOLS", "", tuple(_LAYOUT_FLAGS)),
    "curve": ("--curve", "curve_", ("sheet",)),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    add = parser.add_argument_group("the market").add_argument
    add("vols", nargs="?", metavar="VOLS", help="swaption vols; without any files, a made-up sample market")
    add("--curve", metavar="FILE", help="today's curves")
    add("--date", metavar="2024-12-31", help="today; it picks the day from files that hold several")
    add("--currency", metavar="EUR", help="picks the currency among ORE's lines")
    add("--atm", action="store_true", help="fit only the quotes at the money")
    add("--max-offset", type=float, default=np.inf, metavar="BP", help="fit only the quotes this near the money")
    add("--min-expiry", default="0", metavar="1Y", help="fit only this expiry and later ones")
    for title, prefix, keywords in _FILES.values():
        group = parser.add_argument_group(f"where {title} does not say")
        for keyword in keywords:
            group.add_argument(_flag(prefix + keyword), default=None, **_LAYOUT_FLAGS[keyword])


def read(arguments: argparse.Namespace, recipe: Recipe) -> tuple[js.Market, Quotes]:
    """The market, and the quotes to fit."""
    made_up = arguments.vols is None
    if made_up != (arguments.curve is None):
        raise InputError("give both VOLS and --curve, or neither to use the made-up sample market")
    if not arguments.max_offset >= 0:
        raise InputError(f"--max-offset must be zero or positive, but is {arguments.max_offset}")
    min_expiry = parse_period(arguments.min_expiry)
    layouts = {file: _layout(arguments, file) for file in _FILES}
    if made_up:
        terminal.say("No files given: using the sample market, which is made up.", aside=True)

    today = {"date": arguments.date}
    vols, curve = (sample.VOLS, sample.CURVE) if made_up else (arguments.vols, arguments.curve)
    quotes = read_quotes(vols, currency=arguments.currency, **today, **layouts["vols"])
    market = read_market(curve, **today, **layouts["curve"])
    atm = arguments.atm or (made_up and not recipe.fits_smile)
    return market, quotes.select(market, atm=atm, max_offset=arguments.max_offset * BP, min_expiry=min_expiry)


def _layout(arguments: argparse.Namespace, file: str) -> dict[str, Any]:
    """What the user said about one file, as its reader's keywords."""
    title, prefix, keywords = _FILES[file]
    said = {keyword: value for keyword in keywords if (value := getattr(arguments, prefix + keyword)) is not None}
    if said and getattr(arguments, file) is None:
        raise InputError(f"{_flag(prefix + next(iter(said)))} describes {title}, which is not given")
    return said


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
