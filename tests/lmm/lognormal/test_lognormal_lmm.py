import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import jaxswaption as js
from jaxswaption.books.groups import map_swaps
from jaxswaption.lmm.forwards import swap_forwards
from jaxswaption.numerics.pytree import evolve
from tests.lmm.papers import table

FLAT = js.Market(js.Curve.flat(0.03))
EXPONENTIAL = js.ExponentialCorrelation(0.1)


def forwards_of(market, book):
    unpadded = book.swaps.as_one_group(int(book.swaps.periods.max()))
    return jax.device_get(jax.jit(lambda: map_swaps(lambda schedule: swap_forwards(market, schedule), unpadded))())


def test_frozen_weights_match_table_1():
    """Jäckel and Rebonato, Table 1."""
    rows = table("jaeckel_rebonato_weights")
    market = js.Market(js.Curve.from_discounts(rows["time"], rows["discount"]))
    forwards = forwards_of(market, js.swaptions(2.0, 4.0, 0.0, fixed_frequency=4, float_frequency=4))
    assert_allclose(forwards.frozen_weights, rows["weight"][8:-1], atol=1e-6, rtol=0)
    assert_allclose(100 * forwards.rates, rows["forward_pct"][8:-1], atol=0.004, rtol=0)


def changes_of_zeta_pct(shape):
    """The changes in ζ of Table 1's swap, as its forwards move up and then down by 25 bp times ``shape``."""
    rows = table("jaeckel_rebonato_weights")[8:]
    book = js.swaptions(2.0, 4.0, 0.0, fixed_frequency=4, float_frequency=4)

    def zeta(shock):
        rates = rows["forward_pct"][:-1] / 100 + shock * shape
        discounts = rows["discount"][0] / np.cumprod(np.append(1, 1 + rates / 4))
        weights = _frozen_swap_weights(js.Market(js.Curve.from_discounts(rows["time"], discounts)), book)[:16]
        assert_allclose(weights, discounts[1:] * rates / (discounts[1:] @ rates), rtol=1e-12)  # their equation 6
        return np.outer(weights, weights)

    return 100 * (np.array([zeta(0.0025), zeta(-0.0025)]) / zeta(0.0) - 1)


@jax.jit
def _frozen_swap_weights(market, book):
    model = js.LognormalLMM(0.2, EXPONENTIAL)
    return map_swaps(lambda it: model.swap_weights(swap_forwards(market, it), shape_correction=False)[0], book.swaps)


def test_zeta_barely_moves_with_the_level_of_the_curve_and_on_average_with_its_shape():
    """Jäckel and Rebonato, Figures 2 to 4. The claims are those of their text, which gives no figures."""
    across = np.linspace(-1, 1, 16)
    changes = np.array([changes_of_zeta_pct(shape) for shape in (1.0, across, 2 * across**2 - 1)])
    shift, tilt, bend = np.abs(changes).max((1, 2, 3))
    assert shift < 0.8
    assert 7 < tilt < bend < 10

    shift, tilt, bend = np.abs(changes.mean(1)).max((1, 2))
    assert shift < 0.05 < tilt < bend < 0.32


@pytest.mark.parametrize("curve", ["flat", "gbp"])
def test_prices_and_vegas_match_table_2(curve):
    """Jäckel and Rebonato, Table 2. Its vega is a bump of one point of vol."""
    rows = table("jaeckel_rebonato_prices")
    rows = rows[rows["curve"] == curve]
    market = js.Market(js.Curve.from_discounts(rows["time"], rows["discount"]))
    rows = rows[:-1]
    book = js.swaptions(rows["time"], 20.5 - rows["time"], 0.0, notional=100, fixed_frequency=2, float_frequency=2)
    book = book.with_strike(js.forward_rate(market, book))
    model = js.LognormalLMM(js.Abcd(-0.05, 0.5, 1.5, 0.15), EXPONENTIAL)

    frozen, corrected = js.price(model, market, book, js.JaeckelRebonato(False)), js.price(model, market, book)
    bumped = js.price_from_vol(js.implied_vol(corrected, market, book, "black") + 0.01, market, book, "black")
    assert_allclose(frozen, rows["price_frozen_pct"], atol=6e-4, rtol=0)
    assert_allclose(corrected, rows["price_shape_pct"], atol=6e-4, rtol=0)
    assert_allclose(bumped - corrected, rows["vega_pct"], atol=6e-4, rtol=0)


@pytest.mark.parametrize(("fixed", "floating"), [(1, 4), (4, 2)])
def test_sensitivities_match_bumps_of_the_swap_rate_on_two_curves(fixed, floating):
    book = js.swaptions(1.3, 2.6, 0.0, fixed_frequency=fixed, float_frequency=floating, lag=0.01)
    times = np.append(1.31, 3.91 - np.arange(10, -1, -1) / 4)

    def market(bumps):
        curves = (js.Curve.from_discounts(times, np.exp(-rate * times**1.2 - bumps)) for rate in (0.02, 0.03))
        return js.Market(*curves)

    forwards, step = forwards_of(market(0), book), 1e-5
    bumps = step * np.tri(len(times), k=-1).T[:-1]
    slopes = [(js.forward_rate(market(it), book) - js.forward_rate(market(-it), book)) / (2 * step) for it in bumps]
    assert_allclose(forwards.sensitivities, slopes / (1 / forwards.lengths + forwards.rates), rtol=1e-7)


@pytest.mark.parametrize("c", [-0.1, 0.0, 1e-6, 0.01, 0.49, 0.51, 1.5, 5.0])
def test_abcd_covariance_matches_quadrature_for_every_decay(c):
    def sigma(t, fixing, k):
        return k * ((-0.05 + 0.5 * (fixing - t)) * np.exp(-c * (fixing - t)) + 0.15)

    volatility = js.Abcd(-0.05, 0.5, c, 0.15, k=[1.2, 0.8], k_times=[3.0, 7.0])
    products = jax.jit(js.Abcd.mean_products)(volatility, 0.0, 2.0, np.array([3.0, 5.0]))
    assert products[0, 1] == pytest.approx(quad(lambda t: sigma(t, 3, 1.2) * sigma(t, 5, 1.0), 0, 2)[0] / 2, rel=1e-13)


def test_a_surface_is_bilinear_in_time_and_time_to_fixing_and_flat_beyond():
    values, times, leads = np.random.default_rng(0).uniform(size=(3, 4)), [0.5, 1.0, 4.0], [0.0, 1.0, 2.5, 9.0]
    time, lead = (it.ravel() for it in np.meshgrid([0, 0.5, 0.7, 1, 3.9, 4, 5, 30], [0, 0.2, 1, 8, 9, 10, 40]))
    expected = [
        np.interp(t, times, [np.interp(x, leads, row) for row in values]) for t, x in zip(time, lead, strict=True)
    ]
    assert_allclose(jax.jit(js.Surface.__call__)(js.Surface(values, times, leads), time, time + lead), expected)


def test_correlations_have_their_formulas_and_unit_loadings():
    fixings = np.array([1.0, 1.5, 4.0, 4.0, 20.0])
    angles = 0.8 * (1 - np.exp(-0.1 * (fixings - 0.5)))
    formulas = [
        (js.ExponentialCorrelation(0.2, 0.3), 0.3 + 0.7 * np.exp(-0.2 * np.abs(fixings[:, None] - fixings))),
        (js.FactorCorrelation(0.8, 0.1), np.cos(angles[:, None] - angles)),
        (js.FactorCorrelation([0.8, 0.0], [0.1, 0.3]), np.cos(angles[:, None] - angles)),
        (js.FactorCorrelation([], []), np.ones((5, 5))),
    ]

    @jax.jit
    def three_ways(it):
        loadings = it.loadings(0.5, fixings)
        return it.matrix(0.5, fixings), loadings @ loadings.T, it.correlate(0.5, fixings, fixings)

    for correlation, expected in formulas:
        for result, wanted in zip(three_ways(correlation), (expected, expected, expected @ fixings), strict=True):
            assert_allclose(result, wanted, atol=1e-13)


def test_a_surface_with_two_factors_matches_adaptive_quadrature():
    market = js.Market(js.Curve([1.0, 10.0], [-0.01, 0.02]))
    book = js.swaptions(3.0, 4.0, 0.03)
    model = js.LognormalLMM(js.Surface([[0.3, 0.2], [0.1, 0.15]], [0, 5], [0, 8]), js.FactorCorrelation(0.8, 0.1), 0.02)
    forwards = forwards_of(market, book)
    weights = forwards.sensitivities * (forwards.rates + 0.02) / (forwards.swap_rate + 0.02)

    def variance(t):
        lead = np.arange(3, 7) - t
        sigma = (1 - t / 5) * (0.3 - 0.1 * lead / 8) + t / 5 * (0.1 + 0.05 * lead / 8)
        return abs(weights * sigma @ np.exp(0.8j * (1 - np.exp(-0.1 * lead)))) ** 2

    vol = js.implied_vol(js.price(model, market, book), market, book, "black", 0.02)
    assert vol == pytest.approx(np.sqrt(quad(variance, 0, 3)[0] / 3), rel=1e-10)


def caplet(model, market=FLAT, expiry=5.0, tenor=1.0, strike=0.03):
    return float(js.price(model, market, js.swaptions(expiry, tenor, strike, max_tenor=2)))


def test_one_period_is_a_black_caplet_and_a_day_barely_moves_it():
    model = js.LognormalLMM(0.2, EXPONENTIAL)
    assert caplet(model) == pytest.approx(0.0046595997, abs=1e-10)
    assert caplet(model, expiry=5 + 1 / 365) == pytest.approx(0.0046595997, rel=5e-4)
    assert caplet(model, tenor=1 + 1 / 365) == pytest.approx(0.0046595997, rel=5e-3)


def test_negative_rates_need_a_shift():
    market = js.Market(js.Curve.flat(np.log(0.99)))
    price = caplet(js.LognormalLMM(0.15, EXPONENTIAL, 0.02), market, 2.0, strike=-0.01)
    assert price * 0.99**3 == pytest.approx(0.000844700266, abs=1e-12)
    with pytest.raises(ValueError, match=r"2y into 1y .* raise the shift"):
        caplet(js.LognormalLMM(0.15, EXPONENTIAL), market, 2.0, strike=-0.01)


@pytest.mark.parametrize(("volatility", "strike"), [(0.0, 0.02), (0.2, -0.01)])
def test_zero_volatility_or_a_strike_below_the_floor_gives_the_swap(volatility, strike):
    model, book = js.LognormalLMM(volatility, EXPONENTIAL), js.swaptions(5.0, 1.0, strike, max_tenor=2)
    price, slopes = jax.value_and_grad(js.price)(model, FLAT, book)
    assert price == pytest.approx(np.exp(-0.18) * (np.expm1(0.03) - strike), rel=1e-12)
    assert_allclose(jax.tree.leaves(slopes), 0)


def test_a_negative_volatility_that_escapes_the_constructor_has_no_price():
    with pytest.raises(ValueError, match="cannot price"):
        caplet(evolve(js.LognormalLMM(0.2, EXPONENTIAL), volatility=np.array(-0.2)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: js.LognormalLMM(-0.2, EXPONENTIAL), "volatility must be zero or positive"),
        (lambda: js.LognormalLMM([0.2, 0.1], EXPONENTIAL), "a number or a term structure"),
        (lambda: js.LognormalLMM(js.Surface([[-0.1]], [0], [0]), EXPONENTIAL), "volatility must be zero or positive"),
        (lambda: js.LognormalLMM(0.2, 0.5), "correlation must be a structure"),
        (lambda: js.Abcd(0, 0, np.nan, 0.1), "c must be finite"),
        (lambda: js.Abcd(0, 0, 1, 0.1, k=[1.0]), "given together"),
        (lambda: js.Abcd(0, 0, 1, 0.1, [1.0], [1.0, 2.0]), "one value for each"),
        (lambda: js.Surface([[0.1, 0.1]], [0, 1], [0]), "must have shape"),
        (lambda: js.Surface([[0.1, 0.1]], [0], [1, 1]), "lead_times must be strictly increasing"),
        (lambda: js.ExponentialCorrelation(0.1, 1.2), "between 0 and 1"),
        (lambda: js.FactorCorrelation([0.8, 0.4], 0.1), "must both have shape"),
        (lambda: js.JaeckelRebonato(steps=0), "steps must be a whole number"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
