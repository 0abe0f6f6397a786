"""The simple model on a grid of smiles, beside QuantLib's Heston engine tuned to the same accuracy.

QuantLib recalculates prebuilt options on a unit forward. Our time also covers the swaps' forwards and annuities.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import QuantLib as ql

import jaxswaption as js
from benchmarks.measure import finish, report, seconds, side_by_side
from benchmarks.quantlib_heston import adaptive_engine, heston_options

EXPIRIES, TENORS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20, 25, 30]), np.array([1.0, 2, 5, 10, 15, 20, 25, 30])
OFFSETS = np.array([-200, -150, -100, -50, -25, 0, 25, 50, 100, 150, 200])[:, None, None] * 1e-4
SKEWS = 0.385 - 0.02 * EXPIRIES[:, None] + 0.01 * TENORS  # about the range of Piterbarg's Table 1
VOLATILITY, VARIANCE, FORWARD = 0.15, (1.3, 0.15), np.expm1(0.05)

MARKET = js.Market(js.Curve.flat(0.05))
MODEL = js.SmileGrid(VOLATILITY, js.Surface(SKEWS, EXPIRIES, TENORS), *VARIANCE)
BOOK = js.swaptions(EXPIRIES[:, None], TENORS, FORWARD + OFFSETS, payer=OFFSETS >= 0)

Pricer = Callable[[], np.ndarray]


def ours(method: js.SmileGridFourier) -> Pricer:
    return lambda: js.price(MODEL, MARKET, BOOK, method)


def quantlibs(engine: Callable) -> Pricer:
    smiles = [
        heston_options(VOLATILITY, skew, *VARIANCE, EXPIRIES[row], OFFSETS.ravel() / FORWARD, engine)
        for (row, _), skew in np.ndenumerate(SKEWS)
    ]
    options = [option for strike in zip(*smiles, strict=True) for option in strike]
    units = np.asarray(js.annuity(MARKET, BOOK)) * FORWARD / np.abs(SKEWS)
    return lambda: units * np.reshape([option.recalculate() or option.NPV() for option in options], BOOK.shape)


def rules(formula: str, rule: str) -> Iterator[tuple[str, Pricer]]:
    """One of QuantLib's fixed rules, with ever more nodes."""
    for nodes in (16, 20, 24, 28, 32, 36, 40, 48, 56, 64, 80, 96, 128, 160, 192):
        terms = getattr(ql.AnalyticHestonEngine, formula), getattr(ql.FourierIntegration, rule)(nodes)
        yield (
            f"{formula}, {rule}({nodes})",
            quantlibs(lambda model, terms=terms: ql.AnalyticHestonEngine(model, *terms)),
        )


def main() -> None:
    report("The first price, with compilation", seconds(ours(js.SmileGridFourier())), "s")
    reference = quantlibs(adaptive_engine)()
    vols = js.implied_vol(reference, MARKET, BOOK, "black")
    vega = np.asarray(js.price_from_vol(vols + 1e-6, MARKET, BOOK, "black") - reference) / 1e-6

    def first_within(accuracy: float, candidates: Iterator[tuple[str, Pricer]]) -> list[tuple[str, Pricer]]:
        accurate = (it for it in candidates if (np.abs(np.asarray(it[1]()) - reference) < accuracy * vega).all())
        return list(itertools.islice(accurate, 1))

    for accuracy, choices in ((1e-6, (12, 14, 16, 20, 24)), (1e-10, (js.SmileGridFourier().nodes,))):
        ((name, pricer),) = first_within(accuracy, ((f"{n} nodes", ours(js.SmileGridFourier(n))) for n in choices))
        families = itertools.product(("OptimalCV", "AndersenPiterbarg"), ("gaussLegendre", "gaussLaguerre"))
        peers = [peer for family in families for peer in first_within(accuracy, rules(*family))]
        adaptive = (
            (f"adaptive to {it:g}", quantlibs(partial(adaptive_engine, tolerance=it))) for it in 0.1 ** np.arange(2, 14)
        )
        peers += first_within(accuracy, adaptive)
        own, *others = side_by_side(pricer, *(peer for _, peer in peers), rounds=7)
        print(f"{reference.size} options, each within {accuracy:g} of its Black vol:")
        report(f"  Ours, {name}", 1e6 * own / reference.size, "µs an option")
        report(f"  QuantLib's best, {peers[np.argmin(others)][0]}", 1e6 * min(others) / reference.size, "µs an option")
        report("  Speed over QuantLib's", min(others) / own, "times", at_least=5)


if __name__ == "__main__":
    main()
    finish()
