import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate.fitting import staged
from calibrate.quotes.basket import Basket
from calibrate.recipes import recipe_for, recipe_named
from calibrate.recipes.lmm import safe_shift
from tests.lmm.cases import ABCD, EXPONENTIAL, TSS, VOLATILITY

USD, FINMATH = "usd_sofr_cube_2024-12-31", "eur_finmath_2016-09-30"
EUR, STRATA = "eur_ore_cube_2025-02-10", "eur_strata_cube_2016-02-29"


def snapshot(folder, **selection):
    market = calibrate.read_market(folder / "discount.csv")
    return market, calibrate.read_quotes(folder / "vols.csv").select(market, **selection)


def converged_fit(*arguments):
    fit = calibrate.fit(*arguments)
    assert fit.converged
    return fit


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (js.LognormalLMM(ABCD, EXPONENTIAL), "lmm-abcd"),
        (js.LognormalLMM(VOLATILITY, EXPONENTIAL), "lmm"),
        (js.LognormalLMM(0.2, EXPONENTIAL), "lmm"),
        (TSS, "fl-tss"),
        (dataclasses.replace(TSS, skew=0.3), "fl-sv"),
        (js.SmileGrid(0.2, 0.3, 1.0, 0.1), "smiles"),
        (js.SmileGrid(0.2, 0.3, VOLATILITY, 0.1), "smiles-eta"),
    ],
)
def test_a_starting_model_finds_its_recipe(model, name):
    assert recipe_for(model).name == name


@pytest.mark.slow
def test_an_eta_for_each_swaption_fits_a_real_cube(market_data):
    assert converged_fit("smiles-eta", *snapshot(market_data / USD, max_offset=0.02)).rmse_bp <= 1.23


def test_the_shift_clears_the_lowest_forward_of_a_long_swap():
    market = js.Market(js.Curve([2.0, 11.0], [-0.036, 0.02]))
    assert safe_shift(Basket.of(calibrate.Quotes(1.0, 10.0, 0.01)).targets(market)) == 0.06


@pytest.mark.parametrize(("offsets", "warned"), [(0.0, True), ([0.0, 0.01], False)])
def test_quotes_without_a_smile_draw_a_warning(offsets, warned):
    quotes = calibrate.Quotes(1.0, 10.0, 0.01, offsets)
    targets = Basket.of(quotes).targets(js.Market(js.Curve.flat(0.03)))
    assert any("no smile" in it for it in recipe_named("fl-tss").warnings(TSS, quotes, targets)) == warned


def test_abcd_reprices_its_own_vols_on_deeply_negative_rates(tmp_path):
    market = js.Market(js.Curve([1.0, 10.0], [-0.035, -0.02]))
    expiry, tenor = (it.ravel() for it in np.meshgrid([0.5, 1, 2, 3, 5, 7], [1, 2, 3, 5]))
    book = js.swaptions(expiry, tenor, 0.0)
    book = book.with_strike(js.forward_rate(market, book))
    truth = js.LognormalLMM(js.Abcd(-0.05, 0.2, 0.7, 0.15), js.ExponentialCorrelation(0.05, 0.3), shift=0.05)
    quotes = calibrate.Quotes(expiry, tenor, js.implied_vol(js.price(truth, market, book), market, book))
    converged_fit("lmm-abcd", market, quotes).save(tmp_path / "fit.json")

    fit = calibrate.load(tmp_path / "fit.json")
    volatility = fit.model.volatility
    assert fit.model.shift == 0.05
    assert fit.rmse_bp < 1e-3
    assert_allclose([volatility.a, volatility.b, volatility.c, volatility.d], [-0.05, 0.2, 0.7, 0.15], atol=1e-3)
    assert_allclose(volatility.k, 1, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", [USD, FINMATH, EUR])
def test_the_surface_fits_atm_quotes_and_those_it_has_not_seen(market_data, name):
    market, quotes = snapshot(market_data / name, atm=True)
    assert converged_fit("lmm", market, quotes).rmse_bp <= 0.6
    squares = sum(np.unique(axis, return_inverse=True)[1] for axis in (quotes.expiry, quotes.tenor)) % 2
    for colour in (0, 1):
        half = converged_fit("lmm", market, dataclasses.replace(quotes, weight=squares == colour))
        assert np.sqrt(np.mean(half.errors_bp[squares != colour] ** 2)) <= 0.7


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [(USD, 1.3), (FINMATH, 1.5), (EUR, 1.4)])
def test_abcd_fits_atm_quotes(market_data, name, most):
    assert converged_fit("lmm-abcd", *snapshot(market_data / name, atm=True)).rmse_bp <= most


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [(USD, 2.25), (EUR, 1.8), (STRATA, 2.45)])
def test_a_term_structure_of_skew_fits_a_cube_better_than_one_skew(market_data, name, most):
    cube = snapshot(market_data / name, max_offset=0.02)
    rmse = converged_fit("fl-tss", *cube).rmse_bp
    assert rmse <= most
    assert rmse < converged_fit("fl-sv", *cube).rmse_bp


@pytest.mark.slow
def test_the_stages_come_near_the_direct_fit_of_a_cube(market_data):
    smiles = converged_fit("smiles", *snapshot(market_data / STRATA, max_offset=0.02))
    assert smiles.rmse_bp < staged.fit_in_stages(smiles).rmse_bp <= 2.45


@pytest.mark.slow
def test_black_quotes_at_negative_strikes_are_left_out_by_name(market_data):
    market, quotes = snapshot(market_data / "eur_black_cube_2012-11-14")
    negative = np.flatnonzero(js.forward_rate(market, quotes.underlyings()) + quotes.strike_offset <= 0)
    with pytest.warns(calibrate.FitWarning) as warnings:
        fit = converged_fit("fl-tss", market, quotes)
    assert len(negative) == len(quotes) - len(fit.quotes) == 10
    assert all(quotes.name(index) in str(warnings[0].message) for index in negative)
    assert fit.rmse_bp < 0.1 * np.median(fit.market_vols_bp)
