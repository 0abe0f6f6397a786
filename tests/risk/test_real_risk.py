import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from tests.risk.markets import bump_and_refit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*these quotes look like typing errors")]


@pytest.mark.filterwarnings("error:the book depends")
@pytest.mark.parametrize(
    ("snapshot", "recipe", "options"),
    [("eur_finmath_2016-09-30", "gaussian", {"factors": 2}), ("usd_sofr_cube_2024-12-31", "lmm", {})],
)
def test_risk_matches_bump_and_refit_on_real_matrices(market_data, snapshot, recipe, options):
    market = calibrate.read_market(market_data / snapshot / "discount.csv")
    quotes = calibrate.read_quotes(market_data / snapshot / "vols.csv").select(atm=True)
    fit = calibrate.fit(recipe, market, quotes, **options)
    assert fit.settings.smoothness > 0
    assert fit.at_bounds or recipe == "lmm"
    book = js.swaptions([1.5, 5.0, 12.0], [10, 7, 20], [0.01, 0.02, 0.03], [True, False, True], [3e6, -1e6, 2e6])
    risk = calibrate.market_risk(fit, book)
    for kind, values in {"vols": risk.vega, "rates": risk.delta}.items():
        order = np.argsort(-np.abs(values))
        for bumps in [*np.eye(len(values))[order[[0, 1, 7]]], np.ones(len(values))]:
            assert_allclose(values @ bumps, bump_and_refit(fit, book, **{kind: bumps}), rtol=0.01)


def history_figures(folder, recipe):
    """Each day's relative moves of the volatilities, and its RMSE with and without the pull."""
    curves, vols = folder / "discount.csv", folder / "vols.csv"
    dates = np.unique(np.loadtxt(curves, str, delimiter=",", skiprows=1, usecols=0)).tolist()
    markets = [calibrate.read_market(curves, date=date) for date in dates]
    quotes = [calibrate.read_quotes(vols, date=date) for date in dates]
    with warnings.catch_warnings(action="ignore", category=calibrate.FitWarning):
        chains = [calibrate.fit_history(recipe, markets, quotes, pull=pull) for pull in (1.0, 0.0)]
    assert all(fit.converged for fit in chains[0])
    sizes = np.array([[getattr(it.model.volatility, "values", it.model.volatility) for it in fits] for fits in chains])
    return np.abs(sizes[:, 1:] / sizes[:, :-1] - 1), np.array([[fit.rmse_bp for fit in fits] for fits in chains])


@pytest.mark.parametrize("recipe", ["gaussian", "lmm"])
def test_volatilities_are_steady_over_a_real_history(market_data, recipe, monkeypatch):
    # Thousands of steps repay optimised machine code, which takes a process without the suite's flags.
    monkeypatch.delenv("XLA_FLAGS", raising=False)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        moves, rmse_bp = pool.submit(history_figures, market_data / "usd_sofr_history_2024-12", recipe).result()
    for name, move, rmse in zip(("steady", "free"), moves, rmse_bp, strict=True):
        print(f"{recipe}, {name}: median move {np.median(move):.2%}, worst {move.max():.0%}, RMSE {rmse.mean():.3f} bp")
    assert rmse_bp.shape == (2, 20)
    assert np.median(moves[0]) <= 0.01
    assert np.mean(rmse_bp[0] - rmse_bp[1]) <= 0.05
