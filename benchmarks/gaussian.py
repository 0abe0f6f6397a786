"""The two-factor Gaussian price and its gradient, beside QuantLib's G2 engine."""

import jax
import numpy as np
import QuantLib as ql

import jaxswaption as js
from benchmarks import quantlib
from benchmarks.measure import finish, report, seconds, side_by_side

EXPIRIES = np.array([1.0, 2, 3, 4, 5, 7, 10, 15, 20, 30])
TENORS = np.array([1.0, 2, 3, 4, 5, 7, 10, 15, 20, 30])


def main() -> None:
    model, market = js.GaussianHJM([0.012, 0.008], [0.5, 0.03], -0.7), js.Market(js.Curve.flat(0.03))
    book = js.swaptions(EXPIRIES[:, None, None], TENORS[:, None], 0.0)
    deviations = 0.006 * np.sqrt(book.expiry)
    book = book.with_strike(js.forward_rate(market, book) + np.linspace(-2.5, 2.5, 11) * deviations)

    curve = quantlib.flat_curve(0.03)
    engine = ql.G2SwaptionEngine(ql.G2(curve, 0.5, 0.012, 0.03, 0.008, -0.7), 6, 16)
    terms = zip(*(np.ravel(term).tolist() for term in (book.expiry, book.tenor, book.strike)), strict=True)
    options = [quantlib.swaption(curve, engine, *each) for each in terms]

    def peer() -> None:
        for option in options:
            option.recalculate()

    price = jax.jit(js.price)
    gradient = jax.jit(jax.value_and_grad(lambda *inputs: js.price(*inputs).sum()))
    report("Compiling the price", seconds(lambda: price(model, market, book)), "s")
    report("Compiling value and gradient", seconds(lambda: gradient(model, market, book)), "s")

    exact = np.asarray(js.price(model, market, book, js.GaussianExact()))
    report("Largest error", 1e4 * np.abs(price(model, market, book) - exact).max(), "bp", at_most=0.001)
    report("QuantLib's largest error", 1e4 * np.abs([it.NPV() for it in options] - exact.ravel()).max(), "bp")

    ours, slopes, theirs = side_by_side(lambda: price(model, market, book), lambda: gradient(model, market, book), peer)
    report(f"Price, each of {len(options):,} swaptions", 1e6 * ours / len(options), "µs")
    report("QuantLib's G2SwaptionEngine(6, 16), each", 1e6 * theirs / len(options), "µs")
    report("Speed over QuantLib's", theirs / ours, "times", at_least=150)
    report("Value and gradient, over the price", slopes / ours, "times", at_most=2)
    finish()


if __name__ == "__main__":
    main()
