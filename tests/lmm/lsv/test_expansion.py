"""The expansion of a frozen swap rate, against exact prices and the paper's tables.

The tables are from Shiraya, Takahashi and Yamazaki, "Pricing Swaptions under the LIBOR Market Model
of Interest Rates with Local-Stochastic Volatility Models", CIRJE-F-737, Tables 1 to 7.
"""

import csv
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxswaption.lmm.lsv.expansion import FrozenRate, cumulants, price_form, variance_form
from jaxswaption.lmm.lsv.variance import AffineCoefficients
from jaxswaption.market.formulas import black_deviation
from jaxswaption.numerics.quadrature import TimeSteps
from tests.lmm.lsv.references import affine_call, cev_call

FORWARD, EXPIRY, DISTANCES = 0.05, 5.0, np.linspace(-2, 2, 9)
ONE = np.ones((1, 1))

law_of = jax.jit(cumulants)
FORMS = {"price": jax.jit(price_form), "variance": jax.jit(variance_form)}


def expand(coefficients, state, expiry=EXPIRY, slope=0.0, curvature=0.0, steps=16):
    """The law for coefficients as ``affine_call`` takes them."""
    rows = map(coefficients, expiry * TimeSteps.gauss(steps).points)
    sigma, rho, *process = map(np.array, zip(*rows, strict=True))
    local = np.full(steps, slope), np.full(steps, curvature)
    return law_of(FrozenRate(float(expiry), *local, sigma**2, sigma * rho, AffineCoefficients(*process), state))


def heston(sigma, theta, xi=0.3, rho=-0.5, nu=lambda time: 1.0):
    return lambda time: (sigma * ONE[0], rho * ONE[0], xi * ONE[0], -xi * nu(time) * ONE, theta * ONE, 0 * ONE[0], ONE)


def two_variances(epsilon):
    """Every matrix is full, and σ and Θ move with time."""
    return lambda time: (
        epsilon * np.array([0.005 + 0.0004 * time, 0.004 * np.exp(-0.1 * time)]),
        np.array([-0.5, 0.3]),
        np.array([0.3, 0.7]),
        np.array([[-0.5, 0.2], [0.3, -1.1]]),
        epsilon * (1 - 0.05 * time) * np.array([[0.4, 0.1], [-0.15, 0.5]]),
        np.array([0.2, 0.1]),
        np.array([[0.7, 0.2], [0.1, 0.9]]),
    )


def against_riccati(coefficients, skew, state=(1.0,)):
    state = np.array(state)
    law = expand(coefficients, state, slope=skew)
    strikes = FORWARD + DISTANCES * float(law.deviation)
    return law, strikes, affine_call(FORWARD, strikes, EXPIRY, skew, coefficients, state, reach=24)


def against_cev(epsilon, beta=0.5):
    normal = 0.15 * FORWARD * epsilon
    law = expand(heston(normal, 0.0), ONE[0], slope=beta / FORWARD, curvature=beta * (beta - 1) / FORWARD**2)
    strikes = FORWARD + DISTANCES * float(law.deviation)
    return law, strikes, cev_call(FORWARD, strikes, EXPIRY, normal / FORWARD**beta, beta)


REFERENCES = {
    "heston": lambda epsilon: against_riccati(heston(0.15 * FORWARD * epsilon, 0.4 * epsilon), 1 / FORWARD),
    "normal-heston": lambda epsilon: against_riccati(heston(0.0075 * epsilon, 0.4 * epsilon), 0.0),
    "cev": against_cev,
    "two-variances": lambda epsilon: against_riccati(two_variances(epsilon), 8.0, [1.2, 0.8]),
}


@pytest.mark.parametrize("reference", REFERENCES)
def test_the_error_falls_at_fourth_order(reference):
    """ε scales both volatilities. A wrong term of third order can hide until ε is below 1/8."""
    cases = [REFERENCES[reference](epsilon) for epsilon in (1 / 4, 1 / 8, 1 / 16, 1 / 32)]
    for form in FORMS.values():
        errors = np.array([np.abs(form(law, FORWARD, strikes, 1.0) - exact).max() for law, strikes, exact in cases])
        orders = np.log2(errors[:-1] / errors[1:])
        assert_allclose(orders, 4, atol=0.25)
        assert orders[-1] == pytest.approx(4, abs=0.03)
        assert errors[-1] < 1e-10


@pytest.mark.parametrize(("xi", "tolerance"), [(0.05, 1e-10), (0.5, 1e-8), (5.0, 1e-3), (50.0, 1e-3)])
def test_the_kurtosis_is_right_at_any_mean_reversion(xi, tolerance):
    """Without skew it is three times the variance of the mean of V. Here ξT reaches 1,500."""
    x = 30 * xi
    exact = 3 * 0.4**2 / xi * (x + 2 * np.expm1(-x) - np.expm1(-2 * x) / 2) / x**2
    assert expand(heston(0.01, 0.4, xi, rho=0.0), ONE[0], expiry=30).kurtosis == pytest.approx(exact, rel=tolerance)


def table(name, model, expiry):
    with (Path(__file__).parents[2] / "tables" / f"shiraya_{name}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row.pop("model"), row["expiry"]) == (model, str(expiry))]
    return {column: np.array([float(row[column] or "nan") for row in rows]) for column in rows[0]}


def papers_law(model, expiry, sigma=None, share_of_c=1.0):
    given, nu = {name: it[0] for name, it in table("parameters", model, expiry).items()}, table("nu", model, expiry)
    forward, beta = given["forward"], given["beta"]
    cev = forward**beta, beta, beta * (beta - 1)
    level, slope, curvature = cev if model == "cev_heston" else (forward, given["b"], share_of_c * given["c"])
    terms = level * (sigma or given["sigma"]), given["theta"], given["xi"], given["rho"]
    coefficients = heston(*terms, nu=lambda time: nu["nu"][np.searchsorted(nu["t"], time)])
    return given, expand(coefficients, ONE[0], expiry, slope / forward, curvature / forward**2, steps=128)


def misses(model, expiry, **changes):
    """The largest differences from row (c), in points of Black vol and in bp of price."""
    (given, law), printed = papers_law(model, expiry, **changes), table("prices", model, expiry)
    strikes = printed["strike_pct"] / 100
    prices = FORMS["price"](law, given["forward"], strikes, 1.0)
    vols = 100 * jax.jit(black_deviation)(prices, given["forward"], strikes, 1.0) / np.sqrt(expiry)
    price_misses = 1e4 * np.abs(given["annuity"] * prices - printed["expansion"])
    return np.array([np.abs(vols - printed["expansion_vol"]).max(), price_misses.max()])


@pytest.mark.parametrize(("expiry", "unrounded"), [(10, 0.004775), (5, 0.006784)])
def test_tables_4_and_5(expiry, unrounded):
    """σ is printed to two digits, which is worth up to 0.12 points. A σ that rounds to it does better."""
    assert round(unrounded, 4) == table("parameters", "cev_heston", expiry)["sigma"]
    assert (misses("cev_heston", expiry) < [0.06, 3.0]).all()
    assert (misses("cev_heston", expiry, sigma=unrounded) < [0.01, 0.6]).all()


@pytest.mark.parametrize("expiry", [10, 5])
def test_tables_6_and_7_match_half_the_printed_curvature(expiry):
    """Rows (c) follow from c/2, as if the authors' h₄₁ had one factor of 1/2 too many.

    The library keeps φ'' = c / S₀, as in equation 107. The paper's own simulation of the 10y into 10y
    swaption supports that, and the order against CEV would fall to three with half the curvature.
    """
    assert (misses("quadratic_heston", expiry, share_of_c=0.5) < [0.01, 0.6]).all()
    assert misses("quadratic_heston", expiry)[0] > 0.2


@pytest.mark.parametrize(
    ("model", "expiry", "expected"),
    [
        ("cev_heston", 10, [2.1743004e-4, -1.2326394e-7, 2.0700071e-9, -8.6687357e-8]),
        ("cev_heston", 5, [2.1724113e-4, -8.8948264e-8, 1.4026199e-9, -8.2441787e-8]),
        ("quadratic_heston", 10, [2.3630946e-4, -2.7403774e-7, 2.4376710e-9, 2.8372654e-6]),
        ("quadratic_heston", 5, [2.4271417e-4, -1.8891334e-7, 1.8916007e-9, 4.6090294e-6]),
    ],
)
def test_the_constants_match_a_runge_kutta_solution(model, expiry, expected):
    """Σ, C, A and B from the forward equations, with a step for each quarter in which ν is constant."""
    s, b, gamma, kappa = map(float, papers_law(model, expiry)[1])
    assert_allclose([s**2, gamma * s**3 / 6, kappa * s**4 / 24, b * s**2 / 2], expected, rtol=5e-5)


def test_the_variance_form_is_free_of_arbitrage_where_the_price_form_is_not():
    law = expand(heston(0.008, 0.4, xi=0.1), ONE[0], expiry=10)
    strikes = FORWARD + np.linspace(-3, 3, 61) * float(law.deviation)
    least = {name: np.diff(form(law, FORWARD, strikes, 1.0), 2).min() for name, form in FORMS.items()}
    assert least["price"] < 0 < least["variance"]
