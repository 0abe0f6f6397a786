"""Fits of the local-stochastic-volatility model."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate.quotes.basket import Basket
from calibrate.recipes import lsv, recipe_for
from jaxswaption.numerics.pytree import evolve
from tests.lmm.lsv.cases import CEV_HESTON, TWO_FACTORS, TWO_VARIANCES

pytestmark = pytest.mark.filterwarnings("ignore::calibrate.FitWarning")

USD, EUR = "usd_sofr_cube_2024-12-31", "eur_ore_cube_2025-02-10"
MARKET = js.Market(js.Curve([2.0, 8.0], [0.02, 0.03]))
QUOTES = calibrate.Quotes([1.0, 3.0, 6.0], [2.0, 4.0, 1.0], 0.01, np.linspace(-0.01, 0.01, 5)[:, None])


def diagnostics(fit):
    return js.expansion_diagnostics(fit.model, fit.market, fit.basket().targets(fit.market).book)


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def test_every_start_finds_a_recipe_that_holds_its_kurtosis():
    quadratic = evolve(CEV_HESTON, local_volatility=js.Quadratic(0.2, 0.1))
    names = [recipe_for(model).name for model in (CEV_HESTON, quadratic, TWO_VARIANCES)]
    assert names == ["cev-heston", "quadratic-heston", "lsv"]


def test_a_general_model_keeps_its_shift_and_the_signs_of_its_variance():
    local = js.LocalVolatility(lambda time, rate, initial, slope: initial + slope * (rate - initial), {"slope": 0.2})
    variance = js.AffineVariance([0.3, 1.0], [[-0.5, 0.2], [0.0, -1.0]], np.diag([0.4, 0.7]))
    model = js.LocalStochasticLMM([0.1, 0.1], TWO_FACTORS, local, variance, -0.2, 0.03)
    parameters = recipe_for(model).parameters(model)
    assert set(parameters) == {
        *("volatility.0", "volatility.1", "local_volatility.parameters.slope", "variance_correlation"),
        *("variance.drift", "variance.feedback", "variance.loadings"),
    }
    assert parameters["variance.feedback"].lower.tolist() == [[-np.inf, 0], [0, -np.inf]]
    assert parameters["variance.feedback"].upper.tolist() == [[0, np.inf], [0, 0]]


def test_the_barriers_derivative_in_model_and_curve_matches_differences():
    targets, recipe = Basket.of(QUOTES).targets(MARKET), lsv.RECIPES[0]

    @jax.jit
    def barrier(step):
        def at(step):
            model = evolve(CEV_HESTON, variance=js.HestonVariance(0.8 + step, 0.2))
            return recipe.penalties(model, evolve(targets, market=MARKET.with_inputs(MARKET.inputs + step)))

        return jax.jvp(at, (step,), (1.0,))

    (values, slopes), (above, _), (below, _) = map(barrier, (0.0, 1e-6, -1e-6))
    assert values[0] < 1e-3 < 1 < values[2]
    assert_allclose(slopes, (above - below) / 2e-6, rtol=1e-6, atol=1e-9)


@pytest.mark.slow
def test_a_general_model_is_fitted_saved_and_held_inside_the_range(tmp_path):
    targets = Basket.of(QUOTES).targets(MARKET)

    def fit_to(multiple, **settings):
        variance = evolve(TWO_VARIANCES.variance, loadings=multiple * TWO_VARIANCES.variance.loadings)
        prices = jax.jit(js.price)(evolve(TWO_VARIANCES, variance=variance), MARKET, targets.book)
        vols = jax.jit(type(targets).implied_vols)(targets, prices)
        quotes = calibrate.Quotes(QUOTES.expiry, QUOTES.tenor, vols, QUOTES.strike_offset)
        return calibrate.fit(TWO_VARIANCES, MARKET, quotes, smoothness=0, **settings)

    mild, wild = fit_to(1.2), fit_to(4.0)
    assert mild.rmse_bp < 0.01 < wild.rmse_bp
    assert 0.9 < diagnostics(wild).kurtosis.max() < 1

    mild.save(tmp_path / "fit.json")
    loaded = calibrate.load(tmp_path / "fit.json").model
    assert jax.tree.all(jax.tree.map(np.array_equal, loaded, mild.model))

    outside = evolve(TWO_VARIANCES, variance=evolve(mild.model.variance, loadings=4 * mild.model.variance.loadings))
    assert "kurtosis exceeds 1" in mild.settings.recipe.warnings(outside, QUOTES, targets)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "count", "target"), [(USD, 2632, 3.15), (EUR, 1750, 1.85)])
def test_cev_heston_fits_real_cubes_inside_the_range(market_data, folder, count, target):
    market = calibrate.read_market(market_data / folder / "discount.csv")
    quotes = calibrate.read_quotes(market_data / folder / "vols.csv").select(market, max_offset=0.02)
    fit = calibrate.fit("cev-heston", market, quotes)
    assert fit.converged
    assert len(fit.errors_bp) == count
    assert fit.rmse_bp <= target
    assert diagnostics(fit).kurtosis.max() <= 1
    assert any("too far from the money" in note for note in fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "most"), [("cev-heston", 6.7), ("quadratic-heston", 5.8)])
def test_both_recipes_fit_real_caps_at_all_strikes(market_data, recipe, most):
    market = calibrate.read_market(market_data / EUR / "discount.csv")
    fit = calibrate.fit(recipe, market, calibrate.read_quotes(market_data / EUR / "cap_vols.csv"))
    assert fit.converged
    assert len(fit.errors_bp) == 195
    assert fit.rmse_bp <= most
    assert diagnostics(fit).kurtosis.max() < 1.02


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["cev-heston", "quadratic-heston"])
def test_both_recipes_fit_caps_and_swaptions_together(market_data, recipe):
    market = calibrate.read_market(market_data / EUR / "discount.csv")
    caps, swaptions = (calibrate.read_quotes(market_data / EUR / name) for name in ("cap_vols.csv", "vols.csv"))
    fit = calibrate.fit(recipe, market, (caps + swaptions).select(market, max_offset=0.02))
    assert fit.converged
    assert rms(fit.errors_bp[fit.quotes.cap]) <= 2.4
    assert rms(fit.errors_bp[~fit.quotes.cap]) <= 1.85
    assert diagnostics(fit).kurtosis.max() <= 1
