"""Fits to caplet vols, whose references come from ``js.caps``."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from calibrate import Quotes
from calibrate.cli import main
from calibrate.quotes.basket import Basket

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot fit a smile")

TRUTH, MARKET = js.GaussianHJM([0.009], [0.04]), js.Market(js.Curve([1.0, 25.0], [0.025, 0.032]))
SOFR = js.Dates("2024-12-31", "USD-SOFR")
STRIKES = np.array([0.025, 0.035])


def vols_of(book, *quoting, model=TRUTH):
    return np.asarray(js.implied_vol(js.price(model, MARKET, book), MARKET, book, *quoting))


def test_a_model_is_recovered_from_its_caplets_alone(tmp_path):
    starts = np.array([[0.1], [1.0], [5.0]])
    vols = vols_of(js.caps(starts + 0.5, STRIKES, start=starts), "black", 0.01)
    quotes = Quotes.of_caplets(starts, vols, strike=STRIKES, kind="black", shift=0.01)
    calibrate.fit("hull-white", MARKET, quotes).save(tmp_path / "fit.json")
    fit = calibrate.load(tmp_path / "fit.json")
    assert_allclose([fit.model.volatility, fit.model.mean_reversion], [[0.009], [0.04]], rtol=1e-5)
    assert fit.residuals()["product"] == ["caplet"] * 6


@pytest.fixture(scope="module")
def sofr():
    """Six caplets, the first of which starts at spot; a swaption of one's expiry and tenor; a cap that ends with it."""
    starts = np.array([[0.0], [1.0], [5.0]])
    caplets = js.caps(starts + 0.25, STRIKES, start=starts, dates=SOFR)
    quotes = (
        Quotes.of_caplets(starts, vols_of(caplets), strike=STRIKES, dates=SOFR)
        + Quotes(1, 0.25, vols_of(js.swaptions(1, 0.25, 0.025, dates=SOFR)), strike=0.025, dates=SOFR)
        + Quotes.of_caps(1.25, vols_of(js.caps(1.25, 0.025, dates=SOFR)), strike=0.025, dates=SOFR)
    )
    return calibrate.fit("hull-white", MARKET, quotes), caplets


@pytest.mark.slow
def test_a_model_is_recovered_from_caplets_in_arrears_beside_a_swaption_and_a_cap(sofr):
    fit, caplets = sofr
    assert fit.max_error_bp < 1e-5
    assert_allclose([fit.model.volatility, fit.model.mean_reversion], [[0.009], [0.04]], rtol=1e-5)
    assert fit.residuals()["product"] == ["caplet"] * 6 + ["swaption", "cap"]
    assert_allclose(fit.strike_offsets_bp[:6], 1e4 * (STRIKES - js.forward_rate(MARKET, caplets)).ravel())

    # A Black vol converts with the caplet's own expiry, which is inside its period.
    black = dataclasses.replace(fit.quotes[:6], vol=vols_of(caplets, "black").ravel(), kind="black")
    assert_allclose(Basket.of(black).targets(MARKET).vols, fit.quotes.vol[:6], rtol=1e-9)


@pytest.mark.slow
def test_the_commands_keep_the_three_products_apart(sofr, write, tmp_path, capsys):
    quotes = sofr[0].quotes

    def table(name, rows, **periods):
        columns = {key: years[rows] for key, years in periods.items()}
        columns |= {"strike_decimal": quotes.strike[rows], "normal_vol_decimal": quotes.vol[rows]}
        return str(write(pd.DataFrame(columns).to_csv(index=False), name))

    def shows_each_product(*command):
        assert main(list(map(str, command))) == 0
        shown = capsys.readouterr().out
        return all(f"by {axis} (down)" in shown for axis in ("expiry", "cap maturity", "caplet start"))

    assert shows_each_product(
        *("calibrate", table("vols.csv", quotes.product == "swaption", expiry=quotes.expiry, tenor=quotes.tenor)),
        *("--caps", table("caps.csv", quotes.cap, maturity=quotes.maturity)),
        *("--caplets", table("caplets.csv", quotes.caplet, expiry=quotes.expiry), "--caplets-frequency", 4),
        *("--curve", write("time,zero_rate\n1,0.025\n25,0.032\n", "curve.csv")),
        *("--date", "2024-12-31", "--convention", "USD-SOFR", "--model", "hull-white", "--out", tmp_path),
    )
    trades = write("id,expiry,tenor,strike_pct,side,notional\na,5Y,3M,3,cap,1e6\n", "trades.csv")
    assert shows_each_product("risk", tmp_path / "fit.json", trades, "--out", tmp_path)
    assert shows_each_product("verify", tmp_path / "fit.json", "--paths", 4096, "--out", tmp_path / "verified.csv")
    agrees = pd.read_csv(tmp_path / "verified.csv").eval("abs(error_bp) < 0.01 + 5 * stderr_bp")
    assert np.flatnonzero(~agrees).tolist() == [3]  # no path takes the caplet from spot to its higher strike

    def value(bump):
        book = js.caps([5.25], 0.03, notional=1e6, start=5, dates=SOFR)
        bumped = dataclasses.replace(quotes, vol=quotes.vol + bump * quotes.caplet * (quotes.expiry == 5))
        return js.price(calibrate.fit("hull-white", MARKET, bumped).model, MARKET, book).item()

    vega = pd.read_csv(tmp_path / "vega.csv").query("product == 'caplet' and expiry == '5Y'").vega_per_bp
    assert vega.sum() == pytest.approx(5 * (value(1e-5) - value(-1e-5)), rel=1e-3)


@pytest.mark.slow
def test_the_expansion_fits_caplet_smiles_at_the_papers_expiries():
    """Shiraya, Takahashi and Yamazaki, section 6.1, on vols that a known model makes."""
    starts, strikes = np.array([[1.0], [2], [3], [5], [7], [10], [15], [20]]), np.linspace(0.02, 0.045, 6)
    local, variance = js.CEV(0.5, 0.06), js.HestonVariance(0.5, 0.6)
    truth = js.LocalStochasticLMM(0.1, js.FactorCorrelation(0.8, 0.1), local, variance, -0.2, 0.03)
    vols = vols_of(js.caps(starts + 0.5, strikes, start=starts), "black", model=truth)
    fit = calibrate.fit("cev-heston", MARKET, Quotes.of_caplets(starts, vols, strike=strikes, kind="black"))
    assert (fit.converged, fit.warnings) == (True, ())
    assert fit.max_error_bp < 1e-5
    assert_allclose([fit.model.local_volatility.elasticity, fit.model.variance.vol_of_variance], 0.5, atol=1e-4)


def test_a_caplet_is_neither_the_swaption_nor_the_cap_of_its_dates():
    legs = {"fixed_frequency": 2, "float_frequency": 2, "strike": 0.03}
    quotes = Quotes(1, 0.5, 0.01, **legs) + Quotes.of_caplets(1, 0.011, strike=0.03)
    quotes += Quotes.of_caps(1.5, 0.012, strike=0.03)
    assert [quotes.name(index).partition(" at")[0] for index in range(3)] == ["1Yx6M", "1Yx6M caplet", "18M cap"]
    assert Basket.of(quotes).owners.shape == (1, 3)  # the cap's two caplets, one of them shared, and the swaption


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"expiry": 0}, "a term rate that starts now has fixed"),
        ({"expiry": -1, "dates": SOFR}, "expiry must be positive"),
        ({"tenor": 2}, "one period"),
        ({"lag": 1}, "lag must be zero"),
        ({"cap": True}, "false for a cap"),
    ],
)
def test_what_is_no_caplet_is_refused(changes, message):
    with pytest.raises(calibrate.InputError, match=message):
        dataclasses.replace(Quotes.of_caplets(1, 0.01), **changes)
