"""Trade files."""

from typing import Any, NamedTuple

import numpy as np

import jaxswaption as js
from calibrate.files.table import read_table
from jaxswaption.products.swaps import LATEST_END

_SIDES = {"payer": True, "pay": True, "receiver": False, "receive": False}


class Trades(NamedTuple):
    """A book, and the id of each of its trades."""

    ids: list[str]
    book: js.Swaptions


def read_trades(source: Any) -> Trades:
    """Read the columns ``id,expiry,tenor,strike_pct,side,notional`` from a file or a DataFrame."""
    table = read_table(source)
    expiry, tenor, strike = table.periods("expiry"), table.periods("tenor"), table.numbers("strike_pct")
    table.require("expiry", expiry >= 0, "zero or positive")
    table.require("tenor", tenor > 0, "positive")
    table.require("tenor", expiry + tenor <= LATEST_END, f"such that the swap ends within {LATEST_END:g} years")
    table.require("strike_pct", np.abs(strike) < 100, "a percentage between -100 and 100")
    book = js.swaptions(expiry, tenor, strike / 100, table.parse("side", _is_payer), table.numbers("notional"))
    return Trades(table.parse("id", str).tolist(), book)


def _is_payer(side: str) -> bool:
    if side.lower() not in _SIDES:
        raise ValueError(f"{side!r} is neither payer nor receiver")
    return _SIDES[side.lower()]
