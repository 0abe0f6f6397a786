"""A grid with an η for each swaption, against ``DisplacedHeston`` swap by swap."""

import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate.fitting import staged

MARKET, EXPIRIES, TENORS = js.Market(js.Curve.flat(0.03)), [1.0, 5.0], [2.0, 10.0]
ETAS = np.array([[1.6, 1.2], [0.9, 0.6]])
GRID = js.SmileGrid(0.2, js.Surface([[0.2, 0.6]], [0], TENORS), js.Surface(ETAS, EXPIRIES, TENORS), 0.15, scale=0.04)
# Two swaps on knots and one between them, with the skew and the η of each.
BOOK = js.swaptions([1.0, 1.0, 2.0], [2.0, 10.0, 6.0], 0.042)
SMILES = [js.DisplacedHeston(0.2, *own, 0.15, scale=0.04) for own in [(0.2, 1.6), (0.6, 1.2), (0.4, 1.2375)]]


def swap_by_swap(function):
    return np.diagonal([function(smile) for smile in SMILES])


def test_each_swap_is_priced_at_its_own_eta():
    assert_allclose(js.price(GRID, MARKET, BOOK), swap_by_swap(lambda it: js.price(it, MARKET, BOOK)), rtol=1e-12)
    assert_allclose(GRID.at(2.0, 6.0), [0.2, 0.4])


def test_a_negative_eta_is_refused():
    with pytest.raises(ValueError, match="vol_of_variance"):
        dataclasses.replace(GRID, vol_of_variance=js.Surface(-ETAS, EXPIRIES, TENORS))


@pytest.mark.slow
def test_the_vega_of_each_knot_is_its_share_of_each_swaps():
    def slopes(smile):
        up, down = (dataclasses.replace(smile, vol_of_variance=smile.vol_of_variance + it) for it in (1e-4, -1e-4))
        return (js.price(up, MARKET, BOOK) - js.price(down, MARKET, BOOK)) / 2e-4

    shares = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]], [[0.375, 0.375], [0.125, 0.125]]])
    vega = js.greeks(GRID, MARKET, BOOK, gamma=False).vega.vol_of_variance.values
    assert_allclose(vega, np.tensordot(swap_by_swap(slopes), shares, 1), rtol=1e-5)


@pytest.mark.slow
def test_each_swap_is_simulated_at_its_own_eta():
    def simulate(model):
        return js.simulate(model, MARKET, BOOK, key=jax.random.key(0), paths=8192)

    estimate = simulate(GRID)
    assert_allclose(estimate.price, swap_by_swap(lambda it: simulate(it).price), rtol=1e-9)
    assert (np.abs(estimate.price - js.price(GRID, MARKET, BOOK)) < 4 * estimate.stderr).all()


@pytest.mark.slow
def test_a_fit_recovers_different_etas_and_has_no_stages(tmp_path):
    expiry, tenor, offset = np.meshgrid(EXPIRIES, TENORS, np.linspace(-0.02, 0.02, 7))
    book = js.swaptions(expiry, tenor, 0.0)
    book = book.with_strike(js.forward_rate(MARKET, book) + offset)
    quotes = calibrate.Quotes(expiry, tenor, js.implied_vol(js.price(GRID, MARKET, book), MARKET, book), offset)
    calibrate.fit("smiles-eta", MARKET, quotes).save(tmp_path / "fit.json")
    fit = calibrate.load(tmp_path / "fit.json")
    assert fit.converged
    assert fit.rmse_bp < 0.01
    assert_allclose(fit.model.vol_of_variance.values, ETAS, rtol=0.005)

    # A variance that reverts faster needs a larger η for the same smile.
    faster = calibrate.fit(dataclasses.replace(fit.model, variance_reversion=0.3), MARKET, quotes).model
    assert faster.variance_reversion == 0.3
    assert (faster.vol_of_variance.values > 1.02 * ETAS).all()
    with pytest.raises(calibrate.InputError, match="one vol of variance"):
        staged.fit_in_stages(fit)
