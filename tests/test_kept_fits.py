"""Fits that users have stored must open in every later release.

The files in ``kept_fits`` are fits to the made-up sample market. Add to them, and never rewrite one.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate.recipes import all_recipes

PATHS = sorted(Path(__file__).with_name("kept_fits").glob("*.json"))
each_file = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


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
    assert_holds(json.loads((tmp_path / "again.json").read_text()), json.loads(path.read_text()))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxswaption.ExpansionWarning")
@each_file
def test_a_kept_fit_reprices_its_quotes(path):
    fit = calibrate.load(path)
    targets = fit.basket().targets(fit.market)
    vols_bp = 1e4 * np.asarray(targets.implied_vols(js.price(fit.model, fit.market, targets.book, fit.settings.method)))
    if fit.refinement:  # its vols are simulated, and the corrections are the formula's errors to within noise
        assert_allclose(vols_bp - fit.refinement.corrections_bp, fit.model_vols_bp, rtol=0, atol=0.1)
    else:
        assert_allclose(vols_bp, fit.model_vols_bp, rtol=0, atol=1e-6)
