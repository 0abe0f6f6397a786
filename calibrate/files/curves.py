"""Curve files."""

from typing import Any

import numpy as np

import jaxswaption as js
from calibrate.files.table import Day, Table, Vocabulary, read_table

_WILDEST_RATE = 1.0
_VOCABULARY = Vocabulary(
    time="t tenor term maturity",
    discount="df discount_factor",
    forward_discount="projection_discount forward_discount_factor",
    zero_rate="zero",
)


def read_market(source: Any, *, date: Day = None, sheet: str | None = None) -> js.Market:
    """Read today's curves from a file, a DataFrame or a mapping of columns.

    The columns are ``time,discount[,forward_discount]`` or ``time,zero_rate``, with times in years
    and continuously compounded rates as decimals. Rows may come in any order.
    """
    table = read_table(source, _VOCABULARY, sheet, date, "--curve-sheet").on(date)
    projection = _curve(table, "forward_discount") if "forward_discount" in table else None
    return js.Market(_curve(table, table.one_of("discount", "zero_rate")), projection)


def _curve(table: Table, column: str) -> js.Curve:
    times, values = table.periods("time"), table.rates(column, "decimal")
    table.require("time", times >= 0, "zero or positive")
    pillars, firsts, groups = np.unique(times, return_index=True, return_inverse=True)
    table.require(column, values == values[firsts][groups], "the same as on the earlier row for its time")
    if pillars[-1] == 0:
        raise table.error("a curve needs a pillar after time zero")
    if column == "zero_rate":
        table.require(column, np.abs(values) < _WILDEST_RATE, "a decimal (0.03 for 3%)")
        return js.Curve.from_zero_rates(pillars, values[firsts])
    table.require(column, values > 0, "positive")
    table.require(column, np.abs(np.log(values)) <= _WILDEST_RATE * times + 1e-10, "a discount factor for its time")
    return js.Curve.from_discounts(pillars, values[firsts])
