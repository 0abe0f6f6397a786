import jax
import numpy as np
import pytest
import QuantLib as ql

import jaxswaption as js

MARKET = js.Market(js.Curve.from_zero_rates([1, 5, 30], [0.02, 0.03, 0.035]), js.Curve.flat(0.04))
MATURITIES, STRIKES = np.array([[1.0], [5.0], [10.0]]), np.array([0.01, 0.03, 0.04, 0.07])
HULL_WHITE = js.GaussianHJM([0.01], [0.05])


def test_cap_minus_floor_is_the_swap():
    prices = [js.price(HULL_WHITE, MARKET, js.caps(MATURITIES, STRIKES, cap, 100)) for cap in (True, False)]
    times = np.arange(0.5, 10.1, 0.5)
    rate = (np.exp(0.04 * 0.5) - 1) / 0.5
    annuities = np.cumsum(0.5 * MARKET.curve.discount(times[1:]))[[0, 8, 18], None]
    np.testing.assert_allclose(prices[0] - prices[1], 100 * annuities * (rate - STRIKES), atol=1e-12)
    book = js.caps(MATURITIES, STRIKES)
    np.testing.assert_allclose(js.forward_rate(MARKET, book), rate, rtol=1e-12)
    np.testing.assert_allclose(js.annuity(MARKET, book), annuities * np.ones(4), rtol=1e-12)


@pytest.mark.parametrize("cap", [True, False])
def test_hull_white_cap_equals_quantlibs(cap):
    today, count = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, count))
    index = ql.IborIndex(
        "rate", ql.Period("6M"), 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, count, curve
    )
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        leg = ql.IborLeg(
            [1.0], ql.MakeSchedule(today + ql.Period("6M"), today + ql.Period("10Y"), ql.Period("6M")), index
        )
        reference = (ql.Cap if cap else ql.Floor)(leg, [0.035])
        reference.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, 0.05, 0.01), curve))
        expected = reference.NPV()
    assert js.price(HULL_WHITE, js.Market(js.Curve.flat(0.03)), js.caps(10, 0.035, cap)) == pytest.approx(
        expected, abs=1e-12
    )


def test_one_caplet_is_a_one_period_swaption():
    caplet = js.price(HULL_WHITE, MARKET, js.caps(5.25, 0.04, frequency=4, start=5))
    swaption = js.price(HULL_WHITE, MARKET, js.swaptions(5, 0.25, 0.04))
    assert caplet == pytest.approx(float(swaption), rel=1e-12)


@pytest.mark.parametrize(("kind", "levels"), [("normal", [0.002, 0.01, 0.05]), ("black", [0.1, 0.3, 1.5])])
def test_flat_vols_invert(kind, levels):
    book = js.caps(MATURITIES, STRIKES, STRIKES >= 0.04, notional=-5e6)
    for vol in levels:
        prices = js.price_from_vol(vol, MARKET, book, kind, 0.01)
        np.testing.assert_allclose(js.implied_vol(prices, MARKET, book, kind, 0.01), vol, rtol=1e-10)
    slopes = jax.grad(lambda v: js.implied_vol(js.price_from_vol(v, MARKET, book, kind), MARKET, book, kind).mean())
    assert slopes(levels[1]) == pytest.approx(1, rel=1e-9)


def test_in_the_money_flat_vols_and_impossible_prices():
    book = js.caps(MATURITIES, STRIKES, STRIKES < 0.04)
    np.testing.assert_allclose(js.implied_vol(js.price_from_vol(0.015, MARKET, book), MARKET, book), 0.015, rtol=1e-9)
    with pytest.raises(ValueError, match="at least the intrinsic value"):
        js.implied_vol(np.zeros(book.shape), MARKET, book)


def test_with_strike_broadcasts():
    wider = js.caps(MATURITIES[:, 0], 0.0).with_strike(STRIKES[:, None])
    np.testing.assert_allclose(
        js.price(HULL_WHITE, MARKET, wider).T, js.price(HULL_WHITE, MARKET, js.caps(MATURITIES, STRIKES))
    )


@pytest.mark.parametrize(
    ("maturity", "message"), [(0.5, "number of caplets"), (2.3, "whole number"), (150, "120 years")]
)
def test_bad_maturities_are_refused(maturity, message):
    with pytest.raises(ValueError, match=message):
        js.caps(maturity, 0.03)
