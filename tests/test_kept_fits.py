"""Fits that users have stored must open in every later release.

The files in ``kept_fits`` are fits to the made-up sample market. Add to them, and never rewrite one.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate.recipes import all_recipes

pytestmark = pytest.mark.filterwarnings("ignore:.*fit it again")

PATHS = sorted(Path(__file__).with_name("kept_fits").glob("*.json"))
each_file = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
# Fits in format 1 whose quotes have had their prices corrected since.
STALE = {"hull-white-sofr": "payment lags were", "g2-sofr-with-caps": "payment lags and caps on overnight rates"}


def assert_holds(new, old):
    """Later releases may add keys, but lose nothing."""
    if isinstance(old, dict):
        for key in old.keys() - {"format_version"}:
            assert_holds(new[key], old[key])
    else:
        assert new == old


def test_every_recipe_has_a_kept_fit():
    assert {json.loads(path.read_text())["settings"]["recipe"] for path in PATHS} >= set(all_recipes())


@each_file
def test_a_kept_fit_opens_whole(path, tmp_path):
    calibrate.load(path).save(tmp_path / "again.json")
    new, old = (json.loads(it.read_text()) for it in (tmp_path / "again.json", path))
    if old["format_version"] == 1 and (schedules := new["market"].get("schedules")):  # the same dates, by other names
        accrued = [schedules["times"], schedules["float_ends"]]
        schedules["resets"] = schedules["payments"] and accrued
        schedules["times"], schedules["float_ends"] = schedules["payments"] or accrued
    assert_holds(new, old)


@pytest.mark.parametrize("path", [it for it in PATHS if "ParMarket" in it.read_text()], ids=lambda path: path.stem)
def test_a_kept_curve_bootstraps_again_to_itself(path):
    market = calibrate.load(path).market
    assert_allclose(market.repriced(), market.par_rates, rtol=0, atol=1e-14)
    assert_allclose(market.with_inputs(market.inputs).curve.zero_rates, market.curve.zero_rates, rtol=0, atol=1e-14)


@each_file
def test_only_a_fit_whose_prices_were_corrected_asks_to_be_run_again(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        calibrate.load(path)
    assert len(caught) == (path.stem in STALE)
    assert all(STALE[path.stem] in str(warning.message) for warning in caught)


@pytest.mark.parametrize("today", ["2025-02-28", "2025-05-31"])
def test_a_format_1_fit_from_a_months_end_or_a_weekend_asks_to_be_run_again(today, tmp_path):
    document = json.loads(PATHS[0].with_name("hull-white-sofr.json").read_text())
    document["quotes"]["dates"]["today"], document["quotes"]["dates"]["convention"]["payment_lag"] = today, 0
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.warns(calibrate.FitWarning, match="before some expiry and spot dates were corrected"):
        calibrate.load(tmp_path / "fit.json")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxswaption.ExpansionWarning")
@each_file
def test_a_kept_fit_reprices_its_quotes(path):
    fit = calibrate.load(path)
    targets = fit.basket().targets(fit.market)
    vols_bp = 1e4 * np.asarray(targets.implied_vols(js.price(fit.model, fit.market, targets.book, fit.settings.method)))
    if fit.refinement:  # its vols are simulated, and the corrections are the formula's errors to within noise
        assert_allclose(vols_bp - fit.refinement.corrections_bp, fit.model_vols_bp, rtol=0, atol=0.1)
    elif path.stem in STALE:  # by the corrections alone, which are under 1 bp for these quotes
        assert 0.1 < np.abs(vols_bp - fit.model_vols_bp).max() < 1
    else:
        assert_allclose(vols_bp, fit.model_vols_bp, rtol=0, atol=1e-6)
