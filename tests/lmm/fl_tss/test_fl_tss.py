import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import jaxswaption as js
from tests.lmm import papers
from tests.lmm.cases import SKEW, TWO_FACTORS, VOLATILITY

MARKET = js.Market(js.Curve([1.0, 20.0], [0.02, 0.04]))
GRID = js.swaptions(np.array([1 / 12, 1, 10, 30])[:, None], [1, 5.5, 20], 0.03)
RISING = js.Surface([[0.1], [0.2]], [0, 10], [0])


def in_time(start, end, horizon):
    return js.Surface([[start], [end]], [0, horizon], [0])


def caplet_parameters(volatility, skew, eta, theta, expiry, start=0.0):
    """A one-period swap rate is a forward rate, so it inherits the model's coefficients."""
    model = js.FLTSS(volatility, TWO_FACTORS, skew, eta, theta)
    return js.effective_parameters(model, MARKET, js.swaptions(expiry, 1.0, 0.03), start)


def log_laplace(mu, sigma, eta, theta, expiry):
    """ln E exp(−μ ∫ σ² z dt), by integrating the Riccati equations."""

    def slopes(t, state):
        _, b = np.split(state, 2)
        return np.append(-theta * b, theta * b + eta**2 * b**2 / 2 - mu * sigma(t) ** 2)

    a, b = np.split(solve_ivp(slopes, (expiry, 0), np.zeros(2 * np.size(mu)), rtol=1e-9, atol=1e-12).y[:, -1], 2)
    return -a - b


def test_a_flat_skew_is_every_swaps_effective_skew():
    flat = dataclasses.replace(SKEW, values=np.full((2, 2), 0.4))
    model = js.FLTSS(VOLATILITY, TWO_FACTORS, flat, 1.3, 0.15)
    assert_allclose(js.effective_parameters(model, MARKET, GRID).skew, 0.4, rtol=1e-13)


@pytest.mark.parametrize(("eta", "theta", "expected"), [(0.0, 0.0, 2 / 3), (0.0, 0.15, 2 / 3), (1.3, 0.15, 0.640)])
def test_example_6_1(eta, theta, expected):
    """Piterbarg's skew that rises from 0 to 1 over 30 years. His section 9.1 rounds 2/3 to 68%."""
    volatility, skew = caplet_parameters(in_time(0.1, 0.1, 30), in_time(0, 1, 30), eta, theta, 30.0)
    assert skew == pytest.approx(expected, abs=5e-4 if eta else 1e-12)
    assert volatility == pytest.approx(0.1, rel=1e-10)


@pytest.mark.parametrize(("eta", "theta"), [(1.3, 0.15), (3.0, 3.5), (1.0, 1e-8)])
def test_the_averages_match_quadrature_and_an_ode_solver(eta, theta):
    def sigma(t):
        return 0.1 + 0.01 * t

    def weight(t):
        moments = quad(lambda s: sigma(s) ** 2 * (1 + eta**2 * np.exp(-theta * t) * np.sinh(theta * s) / theta), 0, t)
        return sigma(t) ** 2 * moments[0]

    skew = quad(lambda t: (1 - 0.15 * t) * weight(t), 0, 10)[0] / quad(weight, 0, 10)[0]
    mu = 1 / (2 * quad(lambda t: sigma(t) ** 2, 0, 10)[0]) + skew**2 / 8
    target = log_laplace(mu, sigma, eta, theta, 10)
    volatility = brentq(lambda x: (log_laplace(mu, lambda _: x, eta, theta, 10) - target)[0], 0.1, 0.2)

    result = caplet_parameters(RISING, in_time(1, -0.5, 10), eta, theta, 10.0)
    assert result.skew == pytest.approx(skew, abs=5e-4)
    assert result.volatility == pytest.approx(volatility, abs=1e-4)


def test_forward_parameters_average_only_what_follows_the_start():
    later = caplet_parameters(RISING, in_time(0, 1, 10), 1.3, 0.15, 10.0, start=4.0)
    assert_allclose(later, caplet_parameters(in_time(0.14, 0.2, 6), in_time(0.4, 1, 6), 1.3, 0.15, 6.0), rtol=1e-10)
    with pytest.raises(ValueError, match="expiry must be no earlier than start"):
        caplet_parameters(RISING, in_time(0, 1, 10), 1.3, 0.15, 10.0, start=11.0)


def test_swap_rate_dynamics_match_the_local_volatility_of_two_forwards():
    """The skew is the slope of the swap rate's log volatility when all forwards move together."""
    model = js.FLTSS(VOLATILITY, TWO_FACTORS, SKEW, 1.3, 0.15, scale=0.05)
    dynamics = js.swap_rate_dynamics(model, MARKET, js.swaptions(3.0, 2.0, 0.03))
    rates = np.expm1(-np.diff(np.log(MARKET.curve.discount(np.array([3.0, 4.0, 5.0])))))

    def swap_rate(rates):
        discounts = np.cumprod(1 / (1 + rates))
        return (1 - discounts[-1]) / discounts.sum()

    slopes = np.array([swap_rate(rates + 1e-20j * it).imag / 1e-20 for it in np.eye(2)])
    times, fixings = np.asarray(dynamics.times)[:, None], np.array([3.0, 4.0])
    sigmas, betas = jax.device_get(jax.jit(lambda: (VOLATILITY(times, fixings), SKEW(times, fixings)))())
    vectors = slopes * sigmas * np.exp(0.8j * (1 - np.exp(-0.1 * (fixings - times))))
    assert_allclose(dynamics.volatility, np.abs(vectors.sum(1)), rtol=1e-12)

    step = 1e-6
    volatility_at = [np.abs((vectors * (1 + betas * move)).sum(1)) for move in (-step, step)]
    assert_allclose(dynamics.skew, np.diff(np.log(volatility_at), axis=0)[0] / (2 * step), atol=1e-8)


def test_the_time_dependent_transform_matches_an_ode_solver():
    """Lewis's integral along the real axis. Averaging the volatility misses the wings by far more."""
    forward, skew, offsets = np.expm1(0.05), 0.3, np.array([-0.02, 0.0, 0.02])
    book = js.swaptions(10.0, 1.0, forward + offsets, notional=np.exp(0.55))
    nodes, weights = np.polynomial.legendre.leggauss(200)
    u, du = np.sinh(4 * (nodes + 1)) / 2, 2 * weights * np.cosh(4 * (nodes + 1))
    transform = np.exp(log_laplace(skew**2 * (u**2 + 0.25) / 2, lambda t: 0.1 + 0.01 * t, 1.3, 0.15, 10))
    k = 1 + skew * offsets / forward
    integral = np.cos(np.outer(np.log(k), u)) @ (du * transform / (u**2 + 0.25))
    expected = papers.black_vols_pct(forward / skew * (1 - np.sqrt(k) * integral / np.pi), book)

    model = js.FLTSS(RISING, TWO_FACTORS, skew, 1.3, 0.15)
    exact = papers.black_vols_pct(js.price(model, papers.MARKET, book, js.TimeDependentTransform()), book)
    averaged = papers.black_vols_pct(js.price(model, papers.MARKET, book), book)
    assert_allclose(exact, expected, atol=0.01)
    assert_allclose(averaged - expected, [-0.51, -0.10, -0.33], atol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("method", [js.ParameterAveraging(), js.TimeDependentTransform()], ids=["averaged", "exact"])
def test_limits_have_prices_and_finite_gradients(method):
    book, market = js.swaptions(5.0, 1.0, 0.03), js.Market(js.Curve.flat(0.03))
    evaluate = jax.jit(jax.value_and_grad(lambda model: js.price(model, market, book, method)))
    for volatility, expected in [(0.2, 0.0046595997), (0.0, np.exp(-0.18) * (np.expm1(0.03) - 0.03))]:
        price, slopes = evaluate(js.FLTSS(volatility, TWO_FACTORS, 1.0, 0.0, 0.0))
        assert price == pytest.approx(expected, abs=1e-10)
        assert all(np.isfinite(slope).all() for slope in jax.tree.leaves(slopes))


def test_negative_forwards_need_a_shift_or_a_scale():
    market, model = js.Market(js.Curve.flat(-0.01)), js.FLTSS(VOLATILITY, TWO_FACTORS, SKEW, 1.3, 0.15)
    with pytest.raises(ValueError, match="raise the shift"):
        js.effective_parameters(model, market, GRID)
    assert (js.effective_parameters(dataclasses.replace(model, shift=0.03), market, GRID).volatility > 0.1).all()
