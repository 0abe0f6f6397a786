"""A table of twelve swaptions in each of Caldana, Fusai and Gambaro's models, by the default lower bound."""

from functools import partial

import numpy as np

import jaxswaption as js
from benchmarks.measure import finish, report, seconds, side_by_side
from tests.affine.paper import MODELS, own_market, payers

# A label, the target in ms, and the seconds that the paper reports.
TABLES = {
    "gaussian3": ("Gaussian, 3 factors", None, 0.122),
    "cir2": ("CIR, 2 factors", 5, 1.456),
    "gaussian2_jumps": ("Jumps, 2 factors", 5, 2.643),
    "bdfs": ("BDFS", 20, 894),
}


def main():
    for name, (label, target, published) in TABLES.items():
        market = own_market(name)
        book = payers(market, np.array([1, 2, 5])[:, None], [1, 2, 5, 10], strike_ratio=1.0)
        table = partial(js.price, MODELS[name][0], market, book)
        report(f"{label}: first call with compilation", seconds(table), "s")
        (each,) = side_by_side(table, rounds=5)
        report(f"{label}: 12 swaptions (the paper: {published:g} s)", 1e3 * each, "ms", at_most=target)
    finish()


if __name__ == "__main__":
    main()
