import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswaption as js
from jaxswaption.pricing import price_jacobian

FLAT, HULL_WHITE = js.Market(js.Curve.flat(0.03)), js.GaussianHJM([0.01], [0.05])


def test_forward_and_annuity():
    book = js.swaptions(5, 5, 0.03)
    assert_allclose([js.annuity(FLAT, book), js.forward_rate(FLAT, book)], [3.9366800335, 0.0304545340], atol=1e-10)


def test_a_stub_a_lag_and_unequal_legs_against_their_cash_flows():
    market = js.Market(FLAT.curve, js.Curve.flat(0.04))
    book = js.swaptions(2, 1.2, 0.0, fixed_frequency=2, float_frequency=3, lag=0.1)
    fixed, floating = 2.1 + np.array([0, 0.2, 0.7, 1.2]), 2.1 + np.array([0, 0.2, 1.2 - 2 / 3, 1.2 - 1 / 3, 1.2])
    annuity = np.diff(fixed) @ np.exp(-0.03 * fixed[1:])
    forward = np.expm1(0.04 * np.diff(floating)) @ np.exp(-0.03 * floating[1:]) / annuity
    assert_allclose([js.annuity(market, book), js.forward_rate(market, book)], [annuity, forward], rtol=1e-13)


def test_a_grid_in_groups_equals_the_same_trades_as_a_list():
    terms = np.arange(1.0, 11)[:, None], np.array([30.0, 1, 2, 20, 3, 5]), np.linspace(0, 0.06, 11)[:, None, None]
    grid = js.price(HULL_WHITE, FLAT, js.swaptions(*terms))
    listed = js.swaptions(*map(np.ravel, np.broadcast_arrays(*terms)), max_tenor=30)
    assert grid.shape == (11, 10, 6)
    assert_allclose(np.ravel(grid), js.price(HULL_WHITE, FLAT, listed), rtol=1e-9, atol=1e-16)


def test_traced_terms_and_an_invalid_trade_among_them():
    @jax.jit
    @jax.vmap
    @jax.value_and_grad
    def price(terms):
        return js.price(HULL_WHITE, FLAT, js.swaptions(*terms, max_tenor=10))

    terms = np.array([[5, 5, 0.03], [-1, 5, 0.03], [5, 11, 0.03], [5, 4.5, 0.03], [5, 4.5 + 1e-7, 0.03]])
    prices, slopes = price(terms)
    assert_allclose(prices[:3], [0.0293753600, np.nan, np.nan], atol=1e-10)
    assert_allclose(slopes[3, 1], (prices[4] - prices[3]) / 1e-7, rtol=1e-6)


def test_a_shift_is_used_or_asked_for():
    market = js.Market(js.Curve.flat(np.log(0.99)))
    book = js.swaptions(2, 1, -0.01, notional=0.99**3)
    assert js.price_from_vol(0.15, market, book, "black", 0.02) == pytest.approx(0.000844700266, abs=1e-12)
    with pytest.raises(ValueError, match="forward plus the shift must be positive"):
        js.price_from_vol(0.15, market, book, "black")


def test_black_to_normal_and_impossible_prices():
    market, book = js.Market(js.Curve.flat(np.log(1.03))), js.swaptions(5, 5, 0.03)
    price = js.price_from_vol(0.2, market, book, "black")
    assert js.implied_vol(price, market, book) == pytest.approx(59.5037e-4, abs=1e-8)
    assert js.implied_vol(price, market, book, "black") == pytest.approx(0.2, rel=1e-12)
    with pytest.raises(ValueError, match="at least the intrinsic value"):
        js.implied_vol(-1e-4, market, book)
    with pytest.raises(ValueError, match="infinite volatility"):
        js.implied_vol(1.0, market, book, "black")


def test_settlement():
    market = js.Market(js.Curve.from_discounts([5, 10], np.exp([-0.05, -0.25])))
    book = js.swaptions(5, 5, np.expm1(0.04), settlement=["physical", "collateralised-cash", "par-yield-cash"])
    assert js.price_from_vol(0.01, market, book)[2] == pytest.approx(0.0376903040, abs=1e-10)

    steep = js.Market(js.Curve.from_zero_rates([5, 7, 10], [0.01, 0.01, 0.03]))
    prices, forward = np.asarray(js.price(HULL_WHITE, steep, book)), js.forward_rate(steep, book)[0]
    cash_annuity = np.exp(-0.05) * (1 - (1 + forward) ** -5) / forward
    assert_allclose(prices / prices[0], [1, 1, cash_annuity / js.annuity(steep, book)[0]], rtol=1e-12)
    assert np.ptp(js.implied_vol(prices, steep, book)) < 1e-14

    def inputs(rates):
        return HULL_WHITE, steep.with_inputs(rates)

    by_trade = jax.jit(lambda rates: price_jacobian(inputs, rates, book, js.Hyperplane())[1])(steep.inputs)
    up, down = (js.price(*inputs(steep.inputs + step), book) for step in (1e-6, -1e-6))
    assert_allclose(by_trade.sum(1), (up - down) / 2e-6, rtol=1e-7)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"expiry": -1}, "expiry must be zero or positive"),
        ({"tenor": [5, 0]}, "tenor must be positive, but is 0 at index 1"),
        ({"strike": np.inf}, "strike must be finite"),
        ({"expiry": 100, "tenor": 30}, "within 120 years"),
        ({"expiry": [1, 2], "tenor": [1, 2, 3]}, "do not broadcast"),
        ({"strike": []}, "empty"),
        ({"payer": -1}, "True or False"),
        ({"fixed_frequency": 5}, "payments a year"),
        ({"settlement": "cash"}, "settlement must be one of"),
    ],
)
def test_bad_terms_are_refused_before_anything_compiles(terms, message, compilations):
    with pytest.raises(ValueError, match=message):
        js.swaptions(**{"expiry": 5, "tenor": 5, "strike": 0.03} | terms)
    assert not compilations
