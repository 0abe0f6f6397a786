"""From the forward rates' parameters to a price, and the warnings on the way."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from jaxswaption.lmm.lsv.freezing import freeze
from jaxswaption.numerics.pytree import evolve
from jaxswaption.numerics.quadrature import TimeSteps
from tests.lmm.lsv.cases import CEV_HESTON, RHO, TWO_FACTORS, TWO_VARIANCES

MARKET = js.Market(js.Curve([2.0, 8.0, 20.0], [0.02, 0.03, 0.035]))
BOOK = js.swaptions([1.0, 5.0], [3.0, 5.0], np.array([[0.025], [0.032], [0.04]]))
HESTON = js.HestonVariance(0.5, 0.4)
CEV = js.CEV(0.2, 0.06)


def model(local=CEV, variance=HESTON, rho=-0.3, volatility=0.16, shift=0.03):
    return js.LocalStochasticLMM(volatility, TWO_FACTORS, local, variance, rho, shift)


def prices(model, market=MARKET, book=BOOK, method=None):
    """Under ``jit`` there is no review to compile."""
    return np.asarray(jax.jit(js.price)(model, market, book, method))


def vol_gap_bp(left, right, book=BOOK):
    return 1e4 * np.abs(js.implied_vol(left, MARKET, book) - js.implied_vol(right, MARKET, book)).max()


def test_freezing_matches_the_papers_sums_on_a_quarterly_grid():
    """Equations 89 to 92 in NumPy for a 5y into 5y swap, with ∂S/∂L by a complex step."""
    theta, xi, beta, delta = 0.5, 0.4, 0.6, 0.25
    decay, fixings = js.ExponentialCorrelation(0.1), delta * np.arange(40)
    subject = js.LocalStochasticLMM(js.Abcd(0.01, 0.02, 0.5, 0.04), decay, js.CEV(beta), HESTON, RHO, 0.01)
    swap = js.swaptions(5.0, 5.0, 0.03, fixed_frequency=4, float_frequency=4).swaps
    frozen, covered = jax.jit(lambda: freeze(subject, MARKET, swap.schedule(20), 8))()
    log_discounts = np.interp(delta * np.arange(41), [0, 2, 8, 20], [0, -0.04, -0.24, -0.7])
    rates, own = np.expm1(-np.diff(log_discounts)) / delta, fixings >= 5

    def weights(rates):
        discounts = own / np.cumprod(1 + delta * rates)
        return discounts / discounts.sum()

    slopes = np.array([(weights(it) @ it).imag for it in rates + 1e-20j * np.eye(40)]) / 1e-20
    local, expected = (rates + 0.01) ** beta, []
    for time in 5 * TimeSteps.gauss(8).points:
        lead = np.maximum(fixings - time, 0)
        sigma = (0.01 + 0.02 * lead) * np.exp(-0.5 * lead) + 0.04
        rho = np.interp(lead, [1, 8], [0.3 - 0.6 * time / 7, 0.1 - 0.2 * time / 7])
        rest, exposures = np.sqrt(1 - rho**2), slopes * local * sigma
        matrix = np.outer(rho, rho) + np.outer(rest, rest) * np.exp(-0.1 * np.abs(fixings[:, None] - fixings))
        premium = weights(rates) @ np.cumsum((fixings > time) * delta * rho * sigma * local / (1 + delta * rates))
        expected.append([exposures @ matrix @ exposures, exposures @ rho, theta * premium])
    variances, covariances, tilts = np.array(expected).T

    shifted = weights(rates) @ rates + 0.01
    assert covered
    assert_allclose(frozen.variances[:, 0], variances, rtol=1e-10)
    assert_allclose(frozen.covariances[:, 0], covariances, rtol=1e-10)
    assert_allclose(frozen.slopes, beta / shifted, rtol=1e-10)
    assert_allclose(frozen.curvatures, beta * (beta - 1) / shifted**2, rtol=1e-10)
    # The paper's sum drops a rate at each fixing, where the library's falls smoothly.
    assert_allclose(-frozen.process.feedback[:, 0, 0] - xi, tilts, atol=0.03 * np.abs(tilts).max())


def test_without_stochastic_volatility_it_is_the_lognormal_model():
    lognormal = js.price(js.LognormalLMM(0.06, TWO_FACTORS, 0.1), MARKET, BOOK)
    subject = model(js.CEV(1.0), js.HestonVariance(0.0, 0.0), rho=0.0, volatility=0.06, shift=0.1)
    assert vol_gap_bp(prices(subject), lognormal) < 0.01


def test_with_a_linear_local_volatility_it_is_fl_sv():
    fourier = js.price(js.FLTSS(0.16, TWO_FACTORS, 0.3, 0.2, 0.4, 0.03), MARKET, BOOK)
    subject = model(js.Quadratic(0.3, 0.0), js.HestonVariance(0.2, 0.4), rho=0.0)
    assert vol_gap_bp(prices(subject), fourier) < 0.03


def test_a_users_function_is_differentiated_for_them():
    """It is CEV's here, and undefined at the zero rates that pad the shorter swap."""

    def power(time, rate, initial, beta):
        return 0.06 * (rate / 0.06) ** beta

    def own(beta):
        return js.price(model(js.LocalVolatility(power, {"beta": beta}), shift=0.0), MARKET, BOOK)

    values, slopes = jax.jit(lambda beta: jax.jvp(own, (beta,), (1.0,)))(0.5)
    low, middle, high = (prices(model(js.CEV(beta, 0.06), shift=0.0)) for beta in (0.4999, 0.5, 0.5001))
    assert_allclose(values, middle, rtol=1e-12)
    assert_allclose(slopes, (high - low) / 2e-4, rtol=1e-6)


def test_a_plain_function_is_wrapped_and_may_depend_on_time():
    assert isinstance(model(lambda time, rate, initial: 0.06).local_volatility, js.LocalVolatility)
    function = model(lambda time, rate, initial: initial + jnp.minimum(0.2 * time, 0.6) * (rate - initial))
    assert_allclose(prices(function), prices(model(js.Quadratic([0.0, 0.6], 0.0, times=[0, 3]))), rtol=1e-12)


def test_two_halves_of_a_heston_variance_add_up_to_it():
    """The sum of two square-root processes is one, here with coefficients that move in time."""
    theta, xi, times = np.array([0.9, 0.3]), np.array([1.0, 0.2]), [0.5, 4.0]
    each = xi[:, None, None] * -np.eye(2), theta[:, None, None] * np.eye(2)
    halves = js.AffineVariance(np.outer(xi, [0.3, 0.7]), *each, state=[0.6, 0.4], times=times)
    whole = js.HestonVariance(theta, xi, times)
    assert_allclose(prices(model(variance=halves)), prices(model(variance=whole)), rtol=1e-12)


def test_the_joint_correlation_is_valid_where_bounding_each_entry_is_not_enough():
    """With this decay between the rates themselves, no common ρ could exceed 0.5 in size."""
    subject = js.LocalStochasticLMM(1.0, js.ExponentialCorrelation(0.3), CEV, HESTON, -0.9)
    (loadings,) = np.asarray(jax.jit(subject.loadings)(0.0, 0.25 * np.arange(80)))
    assert_allclose((loadings**2).sum(1), 1)
    assert_allclose(loadings[:, 0], -0.9)


@pytest.mark.parametrize(("rho", "theta", "xi"), [(1.0, 0.3, 0.4), (-1.0, 0.3, 0.0), (-1.0, 0.0, 0.0)])
def test_derivatives_are_right_at_the_limits(rho, theta, xi):
    def at(point):
        variance = evolve(HESTON, vol_of_variance=point[1], variance_reversion=point[2])
        return evolve(model(), variance_correlation=point[0], variance=variance)

    point = jnp.array([rho, theta, xi])
    slopes = _gradient(at(point), MARKET, jnp.ones(2))[0]
    found = [slopes.variance_correlation, slopes.variance.vol_of_variance, slopes.variance.variance_reversion]
    differences = [(prices(at(point + step)) - prices(at(point - step))).sum() / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_allclose(found, differences, rtol=1e-6, atol=1e-10)


@jax.jit
def _gradient(model, market, chosen):
    return jax.grad(lambda *it: jnp.where(chosen, js.price(*it, BOOK), 0).sum(), (0, 1))(model, market)


def test_no_volatility_gives_the_payoff_and_finite_derivatives():
    swaps = js.annuity(MARKET, BOOK) * (js.forward_rate(MARKET, BOOK) - BOOK.strike)
    assert_allclose(prices(model(volatility=0.0)), np.maximum(swaps, 0), atol=1e-15)
    assert all(np.isfinite(it).all() for it in jax.tree.leaves(_gradient(model(volatility=0.0), MARKET, jnp.ones(2))))


def test_a_rate_below_the_floor_is_refused_and_spoils_no_other_trade():
    market = js.Market(js.Curve([2.0, 8.0, 20.0], [0.02, 0.03, -0.02]))
    with pytest.raises(ValueError, match=r"5y into 5y.*raise the shift"):
        js.price(model(), market, BOOK)
    assert_allclose(prices(model(), market)[:, 0], prices(model())[:, 0])
    assert all(np.isfinite(it).all() for it in jax.tree.leaves(_gradient(model(), market, jnp.array([1.0, 0.0]))))


def test_a_variance_that_turns_negative_is_refused():
    each = np.tile(np.eye(2), (2, 1, 1))
    sinking = js.AffineVariance([[-0.5, 0.0]] * 2, 0 * each, 0.1 * each, times=[0.5, 4.0])
    assert np.isnan(prices(model(variance=sinking))).tolist() == [[False, True]] * 3


def test_traced_parameters_out_of_range_give_nan():
    assert np.isnan(prices(evolve(model(), variance_correlation=jnp.asarray(-1.2, float)))).all()


def test_the_diagnostics_have_their_closed_forms_in_the_normal_heston_model():
    subject = model(js.CEV(0.0, 0.06), js.HestonVariance(0.5, 0.0), rho=1.0, volatility=1e-6)
    found = js.expansion_diagnostics(subject, MARKET, BOOK)
    assert_allclose(found.skewness, 1.5 * 0.5 * np.sqrt(BOOK.expiry), rtol=1e-5)
    assert_allclose(found.kurtosis, 3 * 0.5**2 * BOOK.expiry, rtol=1e-5)
    assert (np.sign(found.distance) == np.sign(BOOK.strike - js.forward_rate(MARKET, BOOK))).all()


def test_a_price_warns_exactly_when_it_leaves_the_range():
    with warnings.catch_warnings(action="error"):
        js.price(model(), MARKET, BOOK)
    assert js.expansion_diagnostics(model(), MARKET, BOOK).in_range.all()

    wild = model(variance=js.HestonVariance(0.8, 0.1))
    with pytest.warns(js.ExpansionWarning, match=r"kurtosis exceeds 1, and reaches 2\.\d+ for the 5y into 5y") as seen:
        js.price(wild, MARKET, BOOK)
    assert [it.filename for it in seen] == [__file__]
    assert js.expansion_diagnostics(wild, MARKET, BOOK).in_range.tolist() == [[True, False]] * 3

    with pytest.warns(js.ExpansionWarning, match=r"too far from the money.*1y into 3y option struck at 0.1"):
        js.price(model(), MARKET, BOOK.with_strike(np.array([[0.03], [0.04], [0.1]])))


@pytest.mark.slow
def test_batches_greeks_and_market_risk_warn_as_prices_do():
    wild = model(variance=js.HestonVariance(0.8, 0.1))
    with pytest.warns(js.ExpansionWarning, match="in scenario 1, .*5y into 5y") as seen:
        js.price_batch([model(), wild, wild], MARKET, BOOK, chunk_size=4)
    assert len(seen) == 1
    with pytest.warns(js.ExpansionWarning, match="5y into 5y"):
        js.greeks(wild, MARKET, BOOK, gamma=False)

    others = ["local_volatility.elasticity", "variance.vol_of_variance", "variance.variance_reversion"]
    fit = calibrate.fit(wild, MARKET, calibrate.Quotes(1, 3, 0.01), frozen=[*others, "variance_correlation"])
    with pytest.warns(js.ExpansionWarning, match="5y into 5y"):
        calibrate.market_risk(fit, BOOK)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: model(rho=-1.1), ValueError, "variance_correlation must be between -1 and 1"),
        (lambda: model(rho=js.Surface([[2.0]], [0], [0])), ValueError, "between -1 and 1"),
        (lambda: model(rho=js.Abcd(0, 0, 0, 2)), ValueError, "a number or a Surface"),
        (lambda: model(volatility=[0.1, 0.1]), ValueError, "one entry for each of the variance's 1 sources"),
        (lambda: model(local=0.5), TypeError, "local_volatility must be"),
        (lambda: model(local=lambda rate: rate), TypeError, r"function of \(time, rate, initial\)"),
        (lambda: model(local=lambda t, x, x0: np.sqrt(x)), TypeError, "must be a JAX function"),
        (lambda: model(local=lambda t, x, x0: jnp.stack([x, x])), ValueError, "a single number"),
        (lambda: model(variance=0.5), TypeError, "variance must be a process"),
        (lambda: js.HestonVariance(-0.1, 1.0), ValueError, "vol_of_variance must be zero or positive"),
        (lambda: js.HestonVariance([0.1, 0.2], 1.0), ValueError, "times, which are not given"),
        (lambda: js.CEV([0.1, 0.2], times=[0, 1, 2]), ValueError, "each of the 3 times"),
        (lambda: js.AffineVariance([1], [[-1]], [0.5]), ValueError, r"shape \(states, sources\)"),
        (lambda: js.AffineVariance([1], [[-1]], [[0.5, 0.1]]), ValueError, "weights must be given"),
        (lambda: js.AffineVariance([1], [[-1]], [[0.5]], offsets=[-2]), ValueError, "today's variance"),
        (lambda: js.AsymptoticExpansion("vol"), ValueError, "form must be"),
        (lambda: js.AsymptoticExpansion(steps=1), ValueError, "steps must be"),
        (lambda: js.expansion_diagnostics(js.GaussianHJM([0.01], [0.0]), MARKET, BOOK), TypeError, "need a Local"),
        (lambda: js.expansion_diagnostics(model(), MARKET, BOOK, js.Hyperplane()), TypeError, "an AsymptoticExp"),
    ],
)
def test_bad_input_is_named(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.slow
@pytest.mark.parametrize("subject", [CEV_HESTON, TWO_VARIANCES], ids=["cev-heston", "two-variances"])
def test_the_default_steps_are_enough(subject):
    book = js.swaptions([1.0, 10.0], [3.0, 5.0], BOOK.strike)
    coarse, fine = (prices(subject, book=book, method=js.AsymptoticExpansion(steps=steps)) for steps in (16, 64))
    assert vol_gap_bp(coarse, fine, book) < 0.03
