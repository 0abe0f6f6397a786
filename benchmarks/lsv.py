"""The local-stochastic-volatility LMM: a swaption's price in a batch, and a fit to a whole cube."""

import warnings

import jax
import numpy as np

import calibrate
import jaxswaption as js
from benchmarks.measure import finish, read_snapshot, report, seconds, side_by_side

SWAPS = 256
OFFSETS = np.linspace(-0.01, 0.01, 5)[:, None]


def time_fit(market: js.Market, quotes: calibrate.Quotes) -> calibrate.Fit:
    first = calibrate.fit("cev-heston", market, quotes)
    fit = min((calibrate.fit("cev-heston", market, quotes) for _ in range(3)), key=lambda it: it.seconds)
    report(f"cev-heston on {len(quotes)} quotes: compiling", first.seconds - fit.seconds, "s")
    report(f"cev-heston on {len(quotes)} quotes: compiled fit, {fit.steps} steps", fit.seconds, "s", at_most=3)
    report("  its RMSE", fit.rmse_bp, "bp")
    return fit


def time_prices(fit: calibrate.Fit) -> None:
    """Ten-year swaps with five strikes each, from the fitted surfaces; all the freezing is included."""
    book = js.swaptions(np.linspace(5, 15, SWAPS), 10.0, OFFSETS)
    inputs = fit.model, fit.market, book.with_strike(js.forward_rate(fit.market, book) + OFFSETS)
    price, gradient = jax.jit(js.price), jax.jit(jax.grad(lambda *inputs: js.price(*inputs).sum()))
    report("compiling the price", seconds(lambda: price(*inputs)), "s")
    calls = [lambda function=function: function(*inputs) for function in (price, js.price, gradient)]
    for call in calls:
        seconds(call)
    compiled, reviewed, with_gradient = (1e6 * it / SWAPS for it in side_by_side(*calls))
    report(f"a 10y swap's five strikes, in a batch of {SWAPS}", compiled, "us", at_most=50)
    report("  outside jit, which also checks the range", reviewed, "us", at_most=50)
    report("  with the gradient in the model", with_gradient, "us")


if __name__ == "__main__":
    warnings.simplefilter("ignore", calibrate.FitWarning)
    warnings.simplefilter("ignore", js.ExpansionWarning)
    market, quotes = read_snapshot()
    time_prices(time_fit(market, quotes.select(market, max_offset=0.02)))
    finish()
