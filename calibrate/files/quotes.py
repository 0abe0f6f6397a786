"""Quote files."""

from typing import Any

import numpy as np

from calibrate.files.table import read_table
from calibrate.quotes import BP, Quotes


def read_quotes(source: Any) -> Quotes:
    """Read swaption quotes from a file, a DataFrame or a mapping of columns.

    The columns are ``expiry,tenor``; ``strike_offset_bp`` or ``strike_pct``; ``normal_vol_bp`` or
    ``black_vol_pct[,shift_pct]``; and optionally ``weight``. A repeated row counts once.
    """
    table = read_table(source)
    vol_column = table.one_of("normal_vol_bp", "black_vol_pct")
    black, vols = vol_column == "black_vol_pct", table.numbers(vol_column)
    table.require(vol_column, vols > 0, "positive")
    absolute = table.one_of("strike_offset_bp", "strike_pct") == "strike_pct"
    quotes = Quotes(
        table.periods("expiry"),
        table.periods("tenor"),
        vols / 100 if black else vols * BP,
        None if absolute else table.numbers("strike_offset_bp") * BP,
        strike=table.numbers("strike_pct") / 100 if absolute else None,
        kind="black" if black else "normal",
        shift=table.numbers("shift_pct", 0.0) / 100,
        weight=table.numbers("weight", 1.0),
        origin=table.places,
    )
    keys = np.column_stack([quotes.swap_terms(), np.fmax(quotes.strike, quotes.strike_offset)])
    return quotes[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
