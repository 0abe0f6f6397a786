"""The calibrator, on small made-up markets. Most tests share one compiled Hull-White fit."""

import dataclasses

import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import calibrate
import jaxswaption as js
from calibrate import FitWarning, InputError, Quotes
from calibrate.quotes.screening import stray_errors

FLAT = js.Market(js.Curve.flat(0.03))
EXPIRY, TENOR = (axis.ravel() for axis in np.meshgrid([1.0, 2, 5, 10], [1.0, 2, 5, 10]))
BOOK = js.swaptions(EXPIRY, TENOR, np.expm1(0.03))


def vols_in(volatility, reversion):
    return np.asarray(js.implied_vol(js.price(js.GaussianHJM([volatility], [reversion]), FLAT, BOOK), FLAT, BOOK))


def parameters(fit):
    return np.concatenate([fit.model.volatility, fit.model.mean_reversion])


@pytest.fixture(scope="module")
def quotes():
    return Quotes(EXPIRY, TENOR, vols_in(0.01, 0.05) + 2e-4 * np.random.default_rng(1).normal(size=16))


@pytest.fixture(scope="module")
def plain(quotes):
    return calibrate.fit("hull-white", FLAT, quotes)


def scipy_fit(quotes, **options):
    def errors(terms):
        return 1e4 * np.sqrt(quotes.weight) * (vols_in(*terms) - quotes.vol)

    return least_squares(errors, [0.008, 0.01], x_scale=[0.01, 0.1], xtol=1e-12, ftol=1e-14, **options).x


def test_a_fit_agrees_with_scipy_and_reports_its_errors(quotes, plain):
    assert plain.converged
    assert not plain.warnings
    assert_allclose(parameters(plain), scipy_fit(quotes), rtol=1e-4)
    assert_allclose(plain.errors_bp, 1e4 * (vols_in(*parameters(plain)) - quotes.vol), atol=1e-8)
    assert plain.history[-1] == pytest.approx(plain.rmse_bp**2)


def test_weights(quotes, plain, compilations):
    weighted = dataclasses.replace(quotes, weight=np.arange(16.0) ** 2)
    fit = calibrate.fit("hull-white", FLAT, weighted)
    assert not compilations
    assert_allclose(parameters(fit), scipy_fit(weighted), rtol=1e-4)


def test_a_far_start_recovers_the_model():
    quotes = Quotes([1, 5, 10], [5, 5, 10], np.array([89.2014, 81.0968, 65.1617]) * 1e-4)
    fit = calibrate.fit(js.GaussianHJM([0.03], [0.5]), FLAT, quotes)
    assert fit.converged
    assert_allclose(parameters(fit), [0.01, 0.05], rtol=1e-4)


def test_a_frozen_parameter_keeps_its_value():
    fit = calibrate.fit(js.GaussianHJM([0.01], [0.05]), FLAT, Quotes(5, 5, 0.01), frozen=["mean_reversion"])
    assert_allclose(parameters(fit), [0.0123330021, 0.05], atol=1e-10)


@pytest.mark.parametrize(
    "optimizer",
    ["lm", "lbfgs", "adam", pytest.param(optax.chain(optax.clip(1.0), optax.rprop(0.01)), marks=pytest.mark.slow)],
)
def test_every_optimiser_finds_the_minimum_inside_and_on_a_bound(optimizer, quotes, plain):
    fit = calibrate.fit("hull-white", FLAT, quotes, optimizer)
    assert fit.converged
    assert fit.rmse_bp == pytest.approx(plain.rmse_bp, rel=1e-6)

    fit = calibrate.fit("hull-white", FLAT, quotes, optimizer, bounds={"mean_reversion": (None, 0.04)})
    assert (fit.converged, fit.at_bounds) == (True, ("mean_reversion[0]",))
    assert_allclose(parameters(fit), scipy_fit(quotes, bounds=(0, 0.04)), rtol=1e-4)


def test_a_pull_holds_the_fit_near_its_start(quotes, plain):
    start = js.GaussianHJM([0.0105], [0.06])
    fits = [calibrate.fit("hull-white", FLAT, quotes, start=start, pull=pull) for pull in (0, 30, 1e5)]
    assert_allclose(parameters(fits[0]), parameters(plain), rtol=1e-4)
    assert plain.model.volatility[0] + 1e-5 < fits[1].model.volatility[0] < 0.0105 - 1e-5
    assert_allclose(parameters(fits[2]), [0.0105, 0.06], rtol=1e-4)


def test_smoothness_trades_error_for_flat_volatility(quotes, plain):
    rough, flat = (calibrate.fit("gaussian", FLAT, quotes, factors=1, smoothness=weight) for weight in (0, 1e4))
    assert rough.rmse_bp < 0.99 * plain.rmse_bp
    assert_allclose(flat.model.volatility, plain.model.volatility[0], rtol=1e-3)


def test_a_typing_error_is_named_and_does_not_bend_the_fit(quotes, plain):
    mistyped = dataclasses.replace(quotes, vol=quotes.vol * np.where(np.arange(16) == 6, 10, 1))
    with pytest.warns(FitWarning, match="typing errors.*no weight: 5Yx2Y ATM"):
        fit = calibrate.fit("hull-white", FLAT, mistyped)
    assert fit.suspects == (6,)
    assert_allclose(parameters(fit), parameters(plain), rtol=0.05)


def test_a_smaller_typing_error_is_named_after_the_fit():
    vols, errors = np.full(16, 0.01), 1e-4 * np.random.default_rng(0).normal(size=16)
    errors[[0, 1, 10]] = 0.004, 0.0035, -0.004  # the first two are neighbours
    assert np.flatnonzero(stray_errors(Quotes(EXPIRY, TENOR, vols), vols, errors)).tolist() == [10]


def test_a_fit_cut_short_says_so(quotes):
    with pytest.warns(FitWarning) as caught:
        fit = calibrate.fit("hull-white", FLAT, quotes, max_steps=1)
    assert (fit.converged, fit.stop_reason) == (False, "step_limit")
    assert "did not converge" in str(caught[0].message)


@pytest.mark.slow
def test_an_optimiser_that_stops_moving_has_not_converged(quotes):
    with pytest.warns(FitWarning) as caught:
        fit = calibrate.fit("hull-white", FLAT, quotes, optax.set_to_zero())
    assert (fit.converged, fit.stop_reason) == (False, "stalled")
    assert "stalled" in str(caught[0].message)


def test_a_saved_fit_comes_back_whole(plain, tmp_path):
    plain.save(tmp_path / "fit.json")
    loaded = calibrate.load(tmp_path / "fit.json")
    assert loaded.summary() == plain.summary()
    assert_allclose(js.price(loaded.model, loaded.market, BOOK), js.price(plain.model, FLAT, BOOK), rtol=0)
    loaded.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (tmp_path / "fit.json").read_text()


@pytest.mark.parametrize("scale", [1e-2 * 0.2, 20])
def test_a_confused_unit_is_refused_before_anything_compiles(scale, compilations):
    with pytest.raises(InputError, match="check the unit and type"):
        calibrate.fit("hull-white", FLAT, Quotes(5, 5, 0.01 * scale))
    assert not compilations


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "g3"}, "g3"),
        ({"optimizer": "newton"}, "no optimizer"),
        ({"factors": 2}, "number of factors"),
        ({"bounds": {"speed": (0, 1)}}, "no parameter 'speed'"),
        ({"bounds": {"volatility": (0.02, 0.01)}}, "admit no value"),
        ({"frozen": ["volatility", "mean_reversion"]}, "nothing to fit"),
        ({"pull": -1}, "pull must be"),
    ],
)
def test_bad_settings_are_refused(quotes, options, message):
    with pytest.raises(InputError, match=message):
        calibrate.fit(**{"model": "hull-white", "market": FLAT, "quotes": quotes} | options)


def test_two_different_quotes_for_one_swaption_are_refused():
    with pytest.raises(InputError, match="two different quotes for one swaption: 5Yx5Y"):
        Quotes([5, 1, 5], 5, [0.01, 0.01, 0.011])
