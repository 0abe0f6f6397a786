"""The expansion against a simulation of every forward rate (Shiraya, Takahashi and Yamazaki, section 6.2).

The paper gives neither its curve nor each rate's parameters. Here the curve is flat at its swap rate, and every
six-month rate takes that swap rate's σ and ρ. Differences are in points of Black vol.
"""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswaption as js
from tests.lmm.lsv.cases import TWO_FACTORS
from tests.lmm.papers import table
from tests.simulation.shared import KEY

pytestmark = pytest.mark.slow

SEMIANNUAL = {"fixed_frequency": 2, "float_frequency": 2}


def errors(name, expiry):
    """The printed rows; and the price form and the variance form, each less the simulation."""
    (given,), printed = (
        rows[(rows["model"] == name) & (rows["expiry"] == expiry)]
        for rows in map(table, ("shiraya_parameters", "shiraya_prices"))
    )
    local = js.CEV(given["beta"]) if name == "cev_heston" else js.Quadratic(given["b"], given["c"])
    variance = js.HestonVariance(given["theta"], given["xi"])
    model = js.LocalStochasticLMM(given["sigma"], TWO_FACTORS, local, variance, given["rho"])
    market, strikes = js.Market(js.Curve.flat(2 * np.log1p(given["forward"] / 2))), printed["strike_pct"] / 100
    book = js.swaptions(expiry, given["tenor"], strikes, strikes > given["forward"], **SEMIANNUAL)

    def vols(prices):
        return 100 * np.asarray(js.implied_vol(prices, market, book, "black"))

    price, stderr = js.simulate(model, market, book, key=KEY, paths=8192)
    assert (vols(price + stderr) - vols(price)).max() < 0.04
    methods = js.AsymptoticExpansion("price"), js.AsymptoticExpansion()
    return printed, *(vols(jax.jit(js.price)(model, market, book, method)) - vols(price) for method in methods)


@pytest.mark.parametrize("expiry", [5, 10])
def test_cev_heston_has_the_papers_error_of_expansion_and_little_from_freezing(expiry):
    """Rows (c) less (b) of Tables 4 and 5 are the expansion's own error, which reaches 0.23 at the lowest strike."""
    printed, price_form, variance_form = errors("cev_heston", expiry)
    assert_allclose(price_form, printed["expansion_vol"] - printed["frozen_mc_vol"], atol=0.05, rtol=0)
    assert (np.abs(variance_form) < [0.35, 0.06, 0.06, 0.06, 0.06]).all()


@pytest.mark.parametrize("expiry", [5, 10])
def test_quadratic_heston_is_nearer_than_the_papers_one_point(expiry):
    """Rows (c) of Tables 6 and 7 have half the curvature, so their errors are no guide to ours."""
    _, *forms = errors("quadratic_heston", expiry)
    assert_allclose(forms, 0, atol=0.15)
