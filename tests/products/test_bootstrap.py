import datetime

import jax
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxswaption as js
from jaxswaption.market.periods import parse_period

TWO_CURVES = {
    "tenor": [10, 0.25, 1, 5, 0.5, 0.5, 2, 10],
    "par_rate": [0.025, -0.002, 0.005, 0.02, 0.002, 0.006, 0.015, 0.028],
    "instrument": ["OIS"] * 4 + ["DEPO", "FRA", "IRS", "IRS"],
    "start": [0, 0, 0, 0, 0, 0.25, 0, 0],
    "curve": ["ESTR"] * 4 + ["6M"] * 4,
}
EURIBOR = js.Convention.named("EUR-EURIBOR6M")
SNAPSHOTS = {
    "usd_sofr_cube_2024-12-31": "USD-SOFR",
    "usd_sofr_caps_2025-03-10": "USD-SOFR",
    "eur_ore_cube_2025-02-10": EURIBOR,
    "eur_strata_cube_2016-02-29": EURIBOR,
    "eur_black_cube_2012-11-14": EURIBOR,
    "eur_finmath_2016-09-30": js.Convention(**vars(EURIBOR) | {"fixed_day_count": "30E/360"}),
}


def test_flat_par_rates_give_a_flat_curve():
    market = js.bootstrap([1, 2, 5, 30], 0.03)
    np.testing.assert_allclose(market.curve.zero_rates, np.log(1.03), rtol=1e-13)
    assert market.input_names() == ["OIS 1Y", "OIS 2Y", "OIS 5Y", "OIS 30Y"]


def test_two_curves_reprice_and_differentiate():
    dates = js.Dates(datetime.date(2025, 2, 10), EURIBOR)
    market = js.bootstrap(**TWO_CURVES, dates=dates)
    np.testing.assert_allclose(market.repriced(), TWO_CURVES["par_rate"], atol=1e-13)
    assert js.forward_rate(market, js.swaptions(0, 10, 0.0, dates=dates)) == pytest.approx(0.028, abs=1e-13)

    def value(rates):
        return market.with_inputs(rates).projection.discount(7.0)

    step, rates = 1e-6 * np.eye(8), np.asarray(market.inputs)
    slope = jax.jit(jax.grad(value))
    np.testing.assert_allclose(slope(rates), [(value(rates + h) - value(rates - h)) / 2e-6 for h in step], atol=1e-8)
    bend = jax.jit(lambda rates: jax.jvp(slope, (rates,), (step[7] * 1e6,))[1])(rates)
    np.testing.assert_allclose(bend, (slope(rates + step[7]) - slope(rates - step[7])) / 2e-6, atol=1e-6)


@pytest.mark.parametrize("today", ["2025-05-28", "2025-05-30", "2025-12-24"])
def test_deposits_of_one_day_are_dated_as_in_quantlib(today):
    dates, rates = js.Dates(today, "USD-SOFR"), [0.04, 0.045, 0.05]
    market = js.bootstrap(1 / 365, rates, ["ON", "TN", "DEPO"], dates=dates)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day = ql.DateParser.parseISO(today)
        terms = (ql.Sofr().fixingCalendar(), ql.Following, False, ql.Actual360())
        helpers = [ql.DepositRateHelper(rate, ql.Period("1D"), lag, *terms) for lag, rate in enumerate(rates)]
        _, *nodes = ql.PiecewiseLogLinearDiscount(day, helpers, ql.Actual365Fixed()).nodes()
    np.testing.assert_allclose(market.curve.times, [dates.time(end.ISO()) for end, _ in nodes], rtol=1e-14)
    np.testing.assert_allclose(market.curve.discount(market.curve.times), [value for _, value in nodes], rtol=1e-11)
    assert market.input_names() == ["ON", "TN", "DEPO 1D"]


def test_par_rates_may_be_traced():
    slope = jax.jit(jax.grad(lambda rate: js.bootstrap([1, 2, 5, 30], rate).curve.discount(5.0)))(0.03)
    assert slope == pytest.approx(-5 / 1.03**6, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 1], 0.03), "OIS 1Y and OIS 1Y end together"),
        (([1, 2], 3.0), "a decimal"),
        (([1, 2], 0.03, "ON"), "the tenor of ON or TN must be one day"),
        (([1, 2], 0.03, "FUTURE"), "instrument must be"),
        (([1, 2], 0.03, "IRS", 0, ["a", "b"]), "only one has OIS"),
        (([1, 2, 5, 30], [0.01, 0.01, 0.01, 0.9]), "no curve reprices.*OIS 30Y"),
    ],
)
def test_bad_instruments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        js.bootstrap(*arguments)


@pytest.mark.slow
@pytest.mark.parametrize("name", SNAPSHOTS)
def test_real_curves_match_quantlibs(market_data, name):
    quotes, expected = (pd.read_csv(market_data / name / file) for file in ("curve.csv", "discount.csv"))
    tenor, start = (quotes[column].replace("spot", "0").map(parse_period) for column in ("tenor", "start"))
    dates = js.Dates(name[-10:], SNAPSHOTS[name])
    market = js.bootstrap(tenor, quotes.par_rate, quotes.instrument, start, quotes.curve, dates=dates)
    np.testing.assert_allclose(market.repriced(), quotes.par_rate, rtol=0, atol=1e-10)
    for curve, column in ((market.curve, "discount"), (market.projection, "forward_discount")):
        assert (curve is not None) == (column in expected)
        if curve is not None:
            np.testing.assert_allclose(curve.discount(expected.time.values), expected[column], rtol=0, atol=1e-6)
