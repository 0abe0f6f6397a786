"""The affine recipes, and the manual's example of a model of one's own."""

import re
from pathlib import Path

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate.quotes.basket import Basket
from calibrate.recipes import recipe_for, recipe_named
from calibrate.solver.coordinates import Coordinates
from tests.affine import cases

MARKET = js.Market(js.Curve.flat(0.03))


def absorbed(model):
    """The parameters that move only the model's own curve."""
    if isinstance(model, js.BDFS):
        return np.append(model.level, model.state[:2])
    return np.append(model.diffusion.level, model.diffusion.state)


@pytest.mark.parametrize(("name", "model"), [("cir", cases.CIR), ("jump-gaussian", cases.JUMPS), ("bdfs", cases.BDFS)])
def test_coordinates_rebuild_the_model_and_leave_what_the_shift_absorbs(name, model):
    assert recipe_for(model).name == name
    coordinates = Coordinates.around(recipe_named(name), model, {}, {})
    point, build = coordinates.point(model), jax.jit(coordinates.model)
    jax.tree.map(assert_allclose, build(point), model)
    if name != "cir":
        assert_allclose(absorbed(build(point + 0.1)), absorbed(model))


def test_the_cir_drift_survives_a_mean_reversion_of_zero():
    values = {"mean_reversion": np.zeros(2), "drift": np.array([1e-3, 2e-3])}
    model = recipe_named("cir").build(cases.CIR, values)
    assert_allclose(model.mean_reversion * model.level, values["drift"])


@pytest.mark.slow
def test_a_finer_rule_that_disagrees_is_a_warning():
    quotes = calibrate.Quotes(30, 20, 0.01, strike=0.01)
    targets = Basket.of(quotes).targets(MARKET)
    near_explosion = js.BDFS(0.214, 1.9, 0.0, 0.016, 0.093, 1.2e-4, 0.0195, -0.65, [0.0, 0.0, 6e-5])
    (warning,) = recipe_named("bdfs").warnings(near_explosion, quotes, targets)
    assert "a finer quadrature moves" in warning
    assert not recipe_named("bdfs").warnings(cases.BDFS, quotes, targets)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::calibrate.FitWarning")
@pytest.mark.parametrize(("name", "rmse_bp"), [("cir", 3.17), ("jump-gaussian", 4.17), ("bdfs", 3.05)])
def test_the_usd_matrix_at_the_money_is_fitted_as_the_manual_says(market_data, tmp_path, name, rmse_bp):
    folder = market_data / "usd_sofr_cube_2024-12-31"
    market = calibrate.read_market(folder / "discount.csv")
    quotes = calibrate.read_quotes(folder / "vols.csv").select(atm=True)
    fit = calibrate.fit(name, market, quotes)
    assert fit.converged
    assert fit.rmse_bp == pytest.approx(rmse_bp, abs=0.01)
    assert not any("quadrature" in warning for warning in fit.warnings)
    fit.save(tmp_path / "fit.json")
    jax.tree.map(assert_allclose, calibrate.load(tmp_path / "fit.json").model, fit.model)


@pytest.mark.slow
def test_the_manuals_model_has_prices_greeks_and_a_fit():
    page = (Path(__file__).parents[2] / "docs" / "affine.md").read_text(encoding="utf-8")
    names = {"__name__": __name__}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    own, smile = names["JumpHoLee"], names["smile"]

    def prices(*parameters):
        return np.asarray(js.price(own(*parameters), MARKET, smile))

    assert_allclose(prices(0.008, 0.0, 0.01), js.price(js.GaussianHJM(0.008, 0.0), MARKET, smile), rtol=0, atol=1e-10)
    vega = (prices(0.008, 0.501, 0.01) - prices(0.008, 0.499, 0.01)) / 0.002
    assert_allclose(np.sum(names["greeks"].vega.intensity), vega.sum(), rtol=1e-5)
    assert_allclose(jax.tree.leaves(names["fit"].model), [0.008, 0.5, 0.01], rtol=1e-3)
