"""Piterbarg's section 9.1: prices under the effective skew, against a PDE.

The rate follows dS = σ (S₀ + β(t) (S − S₀)) dW for 30 years, with σ = 10%. Strikes and prices are in units of S₀.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.stats import norm

import jaxswaption as js
from tests.lmm import papers
from tests.lmm.cases import TWO_FACTORS

SIGMA, EXPIRY, STRIKES = 0.1, 30.0, np.linspace(0.5, 2.5, 21)


def displaced_call(volatility, skew, strike):
    deviation, shifted = volatility * skew * np.sqrt(EXPIRY), 1 + skew * (strike - 1)
    d = deviation / 2 - np.log(shifted) / deviation
    return (norm.cdf(d) - shifted * norm.cdf(d - deviation)) / skew


def black_vols_pct(calls):
    def vol(call, strike):
        return brentq(lambda x: displaced_call(x, 1.0, strike) - call, 0.01, 1.0)

    return 100 * np.vectorize(vol)(calls, STRIKES)


def pde_vols_pct(skew, steps=400):
    """Dupire's equation ∂C/∂t = ½ σ² (1 + β(t) (K − 1))² ∂²C/∂K², by Crank and Nicolson's scheme.

    Nodes crowd at the money, and steps near today, so that the payoff's kink leaves no ripples.
    """
    strikes = 1 + 0.2 * np.sinh(np.linspace(-4, 6, 5 * steps // 2 + 1))
    times, calls = EXPIRY * np.linspace(0, 1, steps + 1) ** 2, np.maximum(1 - strikes, 0)
    below, above = np.diff(strikes)[:-1], np.diff(strikes)[1:]
    for time, length in zip((times[:-1] + times[1:]) / 2, np.diff(times), strict=True):
        weights = length / 2 * (SIGMA * (1 + skew(time) * (strikes[1:-1] - 1))) ** 2 / (below + above)
        down, up = np.pad(weights / below, 1), np.pad(weights / above, 1)  # the ends keep their values
        explicit = calls + down * (np.roll(calls, 1) - calls) + up * (np.roll(calls, -1) - calls)
        calls = solve_banded((1, 1), [-np.roll(up, 1), 1 + down + up, -np.roll(down, -1)], explicit)
    return black_vols_pct(CubicSpline(strikes, calls)(STRIKES))


def rising(time):
    return time / EXPIRY


@pytest.mark.parametrize("skew", [0.05, 2 / 3, 1.0])
def test_the_pde_gives_the_closed_form_of_a_constant_skew(skew):
    exact = black_vols_pct(displaced_call(SIGMA, skew, STRIKES))
    assert_allclose(pde_vols_pct(lambda _: skew), exact, atol=3e-4, rtol=0)


def test_the_pde_has_converged_for_the_rising_skew():
    assert_allclose(pde_vols_pct(rising), pde_vols_pct(rising, steps=800), atol=3e-4, rtol=0)


def test_the_effective_skew_is_within_a_tenth_of_a_point_and_the_plain_average_is_not():
    book, exact = js.swaptions(EXPIRY, 1.0, np.expm1(0.05) * STRIKES), pde_vols_pct(rising)

    def miss(first, last):
        model = js.FLTSS(SIGMA, TWO_FACTORS, js.Surface([[first], [last]], [0, EXPIRY], [0]), 0.0, 0.0)
        return np.abs(papers.black_vols_pct(js.price(model, papers.MARKET, book), book) - exact).max()

    assert miss(0.0, 1.0) == pytest.approx(0.08, abs=0.005)
    assert miss(0.5, 0.5) == pytest.approx(0.65, abs=0.01)
