import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import jaxswaption as js
from benchmarks.quantlib_heston import heston_options
from tests.lmm import papers

FORWARD = 0.03
MARKET = js.Market(js.Curve.flat(np.log1p(FORWARD)))
OFFSETS = np.array([-0.02, -0.01, 0.0, 0.01, 0.02])


def smile(model, expiry, offsets=OFFSETS, market=MARKET, forward=FORWARD):
    """Out-of-the-money prices for an annuity of one."""
    book = js.swaptions(expiry, 1.0, forward + offsets, offsets >= 0, (1 + forward) ** (expiry + 1))
    return js.price(model, market, book)


@jax.jit
def _slopes(model, book):
    return jax.jacrev(js.price)(model, MARKET, book)


def slopes(model, expiry):
    return _slopes(model, js.swaptions(expiry, 1.0, FORWARD + OFFSETS, OFFSETS >= 0, (1 + FORWARD) ** (expiry + 1)))


def test_simple_rows_of_tables_3_to_7():
    """Piterbarg, Tables 3 to 7, at the skews of his Table 1. His 15y1y wings imply a skew of −1%, not −0.3%."""
    skews = {(expiry, tenor): skew / 100 for expiry, tenor, skew in papers.SKEWS}
    book, cells = papers.piterbarg_book(), papers.VOLS[["expiry", "tenor"]].tolist()
    models = [
        js.DisplacedHeston(papers.VOLATILITY, skews[it], papers.VOL_OF_VARIANCE, papers.REVERSION) for it in cells
    ]
    prices = np.diagonal([js.price(model, papers.MARKET, book) for model in models])
    errors = np.abs(papers.black_vols_pct(prices, book) - papers.VOLS["simple"])
    assert (errors < [0.025 if cell == (15, 1) else 0.01 for cell in cells]).all()


@pytest.mark.parametrize("expiry", [1, 5, 30])
@pytest.mark.parametrize(
    "parameters", [(0.15, 0.4, 1.3, 0.15), (0.2, -0.5, 1.3, 0.15), (0.25, 0.02, 3.0, 3.5), (0.3, 1.0, 0.4, 0.02)]
)
def test_vols_match_quantlibs_adaptive_heston_engine(parameters, expiry):
    options = heston_options(*parameters, expiry, OFFSETS / FORWARD)
    expected = np.array([option.NPV() for option in options]) * FORWARD / abs(parameters[1])
    deviation = parameters[0] * FORWARD * np.sqrt(expiry)
    vega = FORWARD * np.sqrt(expiry) * norm.pdf(OFFSETS / deviation)
    assert_allclose((smile(js.DisplacedHeston(*parameters), expiry) - expected) / vega, 0, atol=1e-10)


def real_axis_price(volatility, skew, eta, theta, expiry, offset):
    """Lewis's integral along the real axis with the textbook transform, in as many digits as mpmath is set to."""
    size, k = mp.mpf(volatility) * skew, 1 + mp.mpf(skew) * offset / FORWARD

    def integrand(u):
        s = u * u + 0.25
        gamma = mp.sqrt(theta**2 + (eta * size) ** 2 * s)
        decay = mp.exp(-gamma * expiry)
        denominator = (theta + gamma) * (1 - decay) + 2 * gamma * decay
        a = 2 * theta / eta**2 * (mp.log(2 * gamma / denominator) + (theta - gamma) * expiry / 2)
        return mp.cos(u * mp.log(k)) * mp.exp(a - size**2 * s * (1 - decay) / denominator) / s

    # The integrand is even and analytic within 1/2 of the axis, so the midpoint rule converges geometrically.
    step, total, n = mp.mpf(1) / 20, 0, 0
    while abs(term := integrand(step * (n + 0.5))) > 1e-30 or n < 100:
        total, n = total + term, n + 1
    return float((min(1, k) - mp.sqrt(k) * step * total / mp.pi) * FORWARD / abs(skew))


@pytest.mark.slow
@pytest.mark.parametrize(("skew", "index"), [(1.0, 4), (-1.0, 0)])
def test_one_month_wings_keep_their_relative_accuracy(skew, index):
    with mp.workdps(40):
        expected = real_axis_price(0.2, skew, mp.mpf(1.3), mp.mpf(0.15), mp.mpf(1) / 12, OFFSETS[index])
    assert expected < 1e-12
    assert smile(js.DisplacedHeston(0.2, skew, 1.3, 0.15), 1 / 12)[index] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(("expiry", "expected"), [(7 / 365, 0.000330880645), (30, 0.0115224339)])
def test_very_short_and_very_long_expiries(expiry, expected):
    assert smile(js.DisplacedHeston(0.2, 1.0, 1.5, 0.3), expiry)[2] == pytest.approx(expected, rel=5e-9)


@pytest.mark.parametrize("reversion", [0.0, 0.3])
@pytest.mark.parametrize("expiry", [1 / 12, 5])
def test_no_vol_of_variance_gives_black_and_bachelier(expiry, reversion):
    deviation, side, strikes = 0.2 * np.sqrt(expiry), np.where(OFFSETS >= 0, 1, -1), FORWARD + OFFSETS
    d = np.log(FORWARD / strikes) / deviation + deviation / 2
    black = side * (FORWARD * norm.cdf(side * d) - strikes * norm.cdf(side * (d - deviation)))
    assert_allclose(smile(js.DisplacedHeston(0.2, 1.0, 0.0, reversion), expiry), black, rtol=1e-8)

    z = np.abs(OFFSETS) / (FORWARD * deviation)
    normal = js.DisplacedHeston(0.2, 0.0, 0.0, reversion)
    assert_allclose(smile(normal, expiry), FORWARD * deviation * (norm.pdf(z) - z * norm.sf(z)), rtol=1e-8)
    gradient = slopes(normal, expiry)
    assert_allclose(gradient.volatility, FORWARD * np.sqrt(expiry) * norm.pdf(z), rtol=1e-8)
    assert_allclose(gradient.skew / norm.pdf(z), deviation * OFFSETS / 2, atol=1e-9)
    assert_allclose(gradient.vol_of_variance, 0)


@pytest.mark.parametrize("expiry", [1 / 12, 10])
@pytest.mark.parametrize(("skew", "eta"), [(-0.6, 1.3), (0.0, 1.3), (1e-8, 1.3), (-1e-5, 1.3), (0.5, 0.01)])
def test_gradients_match_differences(skew, eta, expiry):
    parameters = np.array([0.2, skew, eta, 0.15])

    def log_prices(change):
        return np.log(smile(js.DisplacedHeston(*parameters + change), expiry))

    steps = np.array([1e-5, 1e-4, 1e-4, 1e-4])
    differences = [(log_prices(it) - log_prices(-it)) / (2 * it.sum()) for it in np.diag(steps)]
    gradient = np.array(jax.tree.leaves(slopes(js.DisplacedHeston(*parameters), expiry))[:4])
    assert_allclose(gradient / np.exp(log_prices(0)), differences, rtol=1e-5, atol=1e-7)


def test_a_strike_that_the_rate_cannot_reach_has_no_time_value():
    model = js.DisplacedHeston(0.2, 2.0, 1.3, 0.15)
    assert (np.asarray(smile(model, 5)) > 0).tolist() == [False, True, True, True, True]
    assert np.isfinite(jax.tree.leaves(slopes(model, 5))).all()


def test_negative_forwards_need_a_shift_or_a_scale():
    negative = {"market": js.Market(js.Curve.flat(np.log(0.99))), "forward": -0.01}
    expected = smile(js.DisplacedHeston(0.2, 0.5, 1.3, 0.15), 2)
    assert_allclose(smile(js.DisplacedHeston(0.2, 0.5, 1.3, 0.15, shift=0.04), 2, **negative), expected, rtol=1e-11)
    assert_allclose(smile(js.DisplacedHeston(0.1, 1.0, 1.3, 0.15, scale=0.06), 2, **negative), expected, rtol=1e-11)
    with pytest.raises(ValueError, match="raise the shift or give a scale"):
        smile(js.DisplacedHeston(0.2, 0.5, 1.3, 0.15), 2, **negative)


def test_a_thousand_random_smiles_are_positive_and_match_a_finer_rule():
    draws = np.random.default_rng(1).uniform([0.08, -1, 0, 0, np.log(1 / 12)], [0.5, 1.2, 4, 4, np.log(30)], (1000, 5))
    parameters, expiries = draws[:, :4], np.exp(draws[:, 4])

    def book(expiry):
        return js.swaptions(expiry, 1.0, FORWARD + OFFSETS, OFFSETS >= 0)

    def prices(method):
        def one(parameters, expiry):
            return js.price(js.DisplacedHeston(*parameters), MARKET, book(expiry), method)

        return np.asarray(jax.jit(jax.vmap(one))(parameters, expiries))

    def vols_bp(prices):
        return 1e4 * np.asarray(js.implied_vol(prices, MARKET, book(expiries[:, None])))

    fine, default = prices(js.DisplacedFourier(200)), prices(None)
    assert (fine > 0).all()
    assert_allclose(default, fine, rtol=1e-6)
    assert np.abs(vols_bp(default) - vols_bp(fine)).max() < 1e-5
    for nodes, most_bp in [(24, 2e-4), (16, 0.05)]:
        assert np.abs(vols_bp(prices(js.DisplacedFourier(nodes))) - vols_bp(fine)).max() < most_bp


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: js.DisplacedHeston(-0.2, 0, 1, 1), "volatility must be zero or positive"),
        (lambda: js.DisplacedHeston(0.2, [0, 1], 1, 1), "skew must be a single number"),
        (lambda: js.DisplacedHeston(0.2, 0, -1, 1), "vol_of_variance must be zero or positive"),
        (lambda: js.DisplacedHeston(0.2, 0, 1, 1, shift=0.01, scale=0.04), "zero when a constant scale"),
        (lambda: js.DisplacedFourier(2), "nodes must be a whole number of at least 8"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
