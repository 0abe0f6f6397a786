"""Bachelier's and Black's formulas and their inverses, against 50-digit arithmetic."""

import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxswaption.market import formulas

FORWARD = 0.03
DISTANCES = [-30, -20, -8, -2, -0.3, -1e-6, 0, 1e-6, 0.3, 2, 8, 20, 30]  # in standard deviations


@mp.workdps(50)
def bachelier(strike, deviation, side):
    z = side * (mp.mpf(FORWARD) - strike) / deviation
    return float(deviation * (z * mp.ncdf(z) + mp.npdf(z)))


@mp.workdps(50)
def black(strike, deviation, side):
    d = mp.log(mp.mpf(FORWARD) / strike) / deviation + mp.mpf(deviation) / 2
    return float(side * (FORWARD * mp.ncdf(side * d) - strike * mp.ncdf(side * (d - deviation))))


def wings(deviations, strike_at, reference):
    z, deviation = (axis.ravel() for axis in np.meshgrid(DISTANCES, deviations))
    strike, side = strike_at(z * deviation), np.where(z >= 0, 1.0, -1.0)
    return np.array(list(map(reference, strike, deviation, side))), strike, deviation, side


CASES = {
    "normal": (formulas.bachelier, formulas.bachelier_deviation, [1e-5, 1e-3, 0.05], lambda x: FORWARD + x, bachelier),
    "black": (formulas.black, formulas.black_deviation, [1e-3, 0.05, 1.0, 5.0], lambda x: FORWARD * np.exp(x), black),
}


@pytest.mark.parametrize("kind", CASES)
def test_prices_and_implied_vols_far_into_the_wings(kind):
    formula, inverse, *setting = CASES[kind]
    price, strike, deviation, side = wings(*setting)
    assert_allclose(jax.jit(formula)(FORWARD, strike, deviation, side), price, rtol=1e-8)
    assert_allclose(jax.jit(inverse)(price, FORWARD, strike, side), deviation, rtol=1e-10)


@pytest.mark.parametrize("kind", CASES)
def test_an_inverse_undoes_two_derivatives(kind):
    formula, inverse, deviations, *_ = CASES[kind]

    def round_trip(terms):
        strike, deviation = terms
        return inverse(formula(FORWARD, strike, deviation, 1.0), FORWARD, strike, 1.0)

    both = jax.jit(lambda terms: (jax.grad(round_trip)(terms), jax.hessian(round_trip)(terms)))
    for strike in (0.029, FORWARD, 0.032):
        gradient, hessian = both(np.array([strike, deviations[1]]))
        assert_allclose(gradient, [0, 1], atol=1e-10)
        assert_allclose(hessian, 0, atol=1e-7)


@pytest.mark.parametrize("formula", [formulas.bachelier, formulas.black])
def test_no_deviation_gives_the_payoff_and_its_derivatives(formula):
    def value(forward):
        return formula(forward, 0.03, 0.0, 1.0)

    results = jax.jit(lambda x: (value(x), jax.grad(value)(x), jax.hessian(value)(x)))(0.04)
    assert_allclose(results, [0.01, 1, 0], atol=1e-15)
