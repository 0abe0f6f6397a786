"""The Gaussian recipes, with default settings, on real matrices at the money."""

import pytest

import calibrate

pytestmark = pytest.mark.slow

# The largest RMSE in bp of g2, and of the piecewise model with two and with three factors.
TARGETS = {
    "usd_sofr_cube_2024-12-31": (4.2, 1.45, 1.0),
    "eur_finmath_2016-09-30": (3.75, 1.25, 1.15),
    "eur_ore_cube_2025-02-10": (2.1, 1.2, 0.65),
}


@pytest.mark.parametrize(("column", "recipe", "factors"), [(0, "g2", 2), (1, "gaussian", 2), (2, "gaussian", 3)])
@pytest.mark.parametrize("name", TARGETS)
def test_rmse(market_data, name, column, recipe, factors):
    market = calibrate.read_market(market_data / name / "discount.csv")
    quotes = calibrate.read_quotes(market_data / name / "vols.csv").select(market, atm=True)
    fit = calibrate.fit(recipe, market, quotes, factors=factors)
    assert fit.converged
    assert fit.rmse_bp <= TARGETS[name][column]
    assert recipe == "g2" or fit.model.volatility.max() <= 0.025


def test_hull_white_on_real_dates_and_par_rates_comes_near_quantlibs_fit(market_data):
    folder, today = market_data / "usd_sofr_cube_2024-12-31", {"date": "2024-12-31", "convention": "USD-SOFR"}
    market = calibrate.read_market(folder / "curve.csv", **today)
    quotes = calibrate.read_quotes(folder / "vols.csv", **today).select(atm=True)
    assert calibrate.fit("hull-white", market, quotes).rmse_bp == pytest.approx(4.43, abs=0.05)
