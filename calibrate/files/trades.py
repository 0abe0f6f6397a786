"""Trade files."""

from typing import Any, NamedTuple

import numpy as np

import jaxswaption as js
from calibrate.files.table import Vocabulary, read_table
from jaxswaption.products.swaps import LATEST_END

_SIDES = {"payer": True, "pay": True, "receiver": False, "receive": False}
_VOCABULARY = Vocabulary(id="", expiry="", tenor="", strike="", side="", notional="")


class Trades(NamedTuple):
    """A book, and the id of each of its trades."""

    ids: list[str]
    book: js.Swaptions


def read_trades(source: Any) -> Trades:
    """Read the columns ``id,expiry,tenor,strike_pct,side,notional`` from a file or a DataFrame."""
    table = read_table(source, _VOCABULARY, None, None, "--sheet")
    expiry, tenor, strike = table.periods("expiry"), table.periods("tenor"), table.rates("strike")
    table.require("expiry", expiry >= 0, "zero or positive")
    table.require("tenor", tenor > 0, "positive")
    table.require("tenor", expiry + tenor <= LATEST_END, f"such that the swap ends within {LATEST_END:g} years")
    table.require("strike", np.abs(strike) < 1, "a percentage between -100 and 100")
    book = js.swaptions(expiry, tenor, strike, table.choices("side", _SIDES), table.numbers("notional", amount=True))
    return Trades(table.parse("id", str).tolist(), book)
