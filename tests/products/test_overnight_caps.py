"""Caps on rates that compound in arrears."""

import dataclasses
import datetime

import jax
import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm

import calibrate
import jaxswaption as js
from calibrate.quotes.basket import Basket
from tests.products.references import overnight_cap

FLAT, SOFR = js.Market(js.Curve.flat(0.04)), js.Dates("2025-06-10", "USD-SOFR")
OVERNIGHT = ["USD-SOFR", "EUR-ESTR", "GBP-SONIA"]
YEARS = [1, 2, 5, 10]


@pytest.mark.parametrize("name", OVERNIGHT)
def test_prices_from_vols_agree_with_quantlibs_compounding_pricer(name):
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today = ql.Date(10, 3, 2025)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
        expected = [overnight_cap(name, curve, years, 0.04, 0.01) for years in YEARS]
    book = js.caps(YEARS, 0.04, dates=js.Dates("2025-03-10", name))
    prices = js.price_from_vol(0.01, FLAT, book)
    print(name, prices / np.array(expected) - 1)
    # QuantLib's variance ends at the last fixing, a business day before the period does.
    assert_allclose(prices, expected, rtol=0.005)
    assert_allclose(js.implied_vol(prices, FLAT, book), 0.01, rtol=1e-10)
    if name == "USD-SOFR":
        assert_allclose(expected, [23.45e-4, 67.35e-4, 255.9e-4, 653.1e-4], rtol=5e-4)


def test_the_first_caplet_counts_and_has_time_value():
    book = js.caps(1, 0.04, start=[0, 0.25], dates=SOFR)
    assert_allclose(js.price(js.GaussianHJM([0.01], [0.0]), FLAT, book), [0.002339, 0.002080], atol=5e-7)
    assert js.caps(1, 0.04, dates=SOFR).options.shape == (4,)


@pytest.mark.parametrize("name", ["USD-SOFR", "GBP-SONIA"])
def test_gaussian_caplets_are_exact_with_strong_reversion_and_a_step_within_the_period(name):
    volatilities, reversions, correlation = np.array([[0.012, 0.008], [0.02, 0.005]]), np.array([0.9, 0.03]), -0.6
    model = js.GaussianHJM(volatilities, reversions, correlation, volatility_times=[0.6])
    caplets = js.caps(1, 0.042, dates=js.Dates("2025-06-10", name)).options
    schedules = caplets.swaps.schedule(1)

    def black(start, end, accrual, paid):
        def variance_rate(time):
            decays = np.exp(-reversions * (max(start, time) - time)) - np.exp(-reversions * (end - time))
            fast, slow = volatilities[int(time > 0.6)] * decays / reversions
            return fast**2 + 2 * correlation * fast * slow + slow**2

        deviation = np.sqrt(quad(variance_rate, 0, end, points=[start, min(0.6, end)], epsabs=1e-16)[0])
        growth, strike = np.exp(0.04 * (end - start)), 1 + 0.042 * accrual
        d = np.log(growth / strike) / deviation + deviation / 2
        return np.exp(-0.04 * paid) * (growth * norm.cdf(d) - strike * norm.cdf(d - deviation))

    terms = np.array([*schedules.times, schedules.accruals[1], schedules.paid[1]]).T
    vols = [js.implied_vol(it, FLAT, caplets) for it in (js.price(model, FLAT, caplets), [black(*it) for it in terms])]
    assert_allclose(*vols, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", OVERNIGHT)
@pytest.mark.parametrize("kind", ["normal", "black"])
def test_a_quoted_vol_converts_on_the_same_caplets(name, kind):
    dates, vol = js.Dates("2025-06-10", name), {"normal": 0.01, "black": 0.25}[kind]
    book = js.caps(YEARS, 0.042, dates=dates)
    quotes = calibrate.Quotes.of_caps(YEARS, vol, strike=0.042, kind=kind, dates=dates)
    targets = Basket.of(quotes).targets(FLAT)
    prices = js.price_from_vol(vol, FLAT, book, kind)
    assert_allclose(targets.vols, js.implied_vol(prices, FLAT, book), rtol=1e-9)
    converted = targets.implied_vols(js.price_from_vol(vol, FLAT, targets.book, kind))
    assert_allclose(converted, targets.vols, rtol=1e-9)


@pytest.mark.parametrize(
    ("convention", "compounded"),
    [
        (js.Convention("TARGET"), True),
        (js.Convention("TARGET", compounded=False), False),
        (js.Convention("TARGET", fixed_frequency=2, float_frequency=4), False),
        (dataclasses.replace(SOFR.convention, payment_lag=0), True),
        (js.Convention.named("EUR-EURIBOR6M"), False),
    ],
)
def test_which_conventions_compound(convention, compounded):
    caplets = js.caps(1, 0.04, frequency=4, dates=js.Dates("2025-06-10", convention)).options
    assert caplets.shape == (3 + compounded,)
    assert ((caplets.expiry > caplets.swaps.schedule(1).times[0]) == compounded).all()


@pytest.mark.parametrize("name", ["USD-SOFR", "EUR-EURIBOR6M"])
def test_caps_by_date_equal_caps_by_period(name):
    dates = js.Dates("2025-06-10", name)
    start, end = datetime.date(2026, 6, 12), datetime.date(2027, 6, 14)  # the 12th is a Saturday
    book = js.caps([2, end, end, 2], 0.04, start=[1, 1, start, start], dates=dates)
    assert np.ptp(js.price_from_vol(0.01, FLAT, book)) == 0


def test_theta_of_a_caplet_that_starts_today():
    # Its variance is σ² (e − t)³ / 3 at the time t, which falls at 3 / e of itself; at the money the price is its root.
    market, book = js.Market(js.Curve.flat(0.0)), js.caps(0.25, 0.0, dates=js.Dates("2025-06-10", "GBP-SONIA"))
    greeks = js.greeks(js.GaussianHJM([0.01], [0.0]), market, book, gamma=False)
    assert greeks.theta / greeks.price == pytest.approx(-1.5 / (92 / 365), rel=1e-5)


def test_the_simulated_swap_keeps_its_value():
    model, key = js.GaussianHJM([0.02], [0.5]), jax.random.key(0)
    book = js.caps(2, 0.035, np.array([True, False]), dates=SOFR)
    cap, floor = js.simulate(model, FLAT, book, key=key, paths=2000).price
    swap = js.annuity(FLAT, book) * (js.forward_rate(FLAT, book) - 0.035)
    assert cap - floor == pytest.approx(float(swap[0]), rel=1e-6)
