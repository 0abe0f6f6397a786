import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less

import calibrate
import jaxswaption as js
from calibrate.fitting import staged
from tests.lmm import papers
from tests.lmm.cases import SKEW, TWO_FACTORS
from tests.simulation.shared import KEY

BOOK = js.swaptions(papers.SKEWS["expiry"], papers.SKEWS["tenor"], 0.05, float_frequency=2, max_tenor=30)
SKEWS = papers.SKEWS["skew_pct"] / 100
START = js.FLTSS(
    js.Surface(np.full((5, 6), 0.15), [0, 5, 10, 20, 30], [0, 2, 5, 10, 20, 40]),
    TWO_FACTORS,
    js.Surface(np.full((7, 6), 0.2), [0.5, 4.5, 9.5, 14.5, 19.5, 24.5, 29.5], [1, 5, 10, 15, 20, 30]),
    papers.VOL_OF_VARIANCE,
    papers.REVERSION,
)


@pytest.fixture(scope="module")
def one_skew():
    """Piterbarg's FL-SV model: a skew of 20% everywhere, and volatilities fitted to 15%."""
    return staged.fit_volatilities(START, papers.MARKET, BOOK, papers.VOLATILITY, smoothness=0.02)


@pytest.fixture(scope="module")
def term_structure(one_skew):
    return staged.fit_skews(one_skew, papers.MARKET, BOOK, SKEWS, homogeneity=1e-5)


def effective(model):
    return js.effective_parameters(model, papers.MARKET, BOOK)


def test_table_1_is_refitted(term_structure):
    """Piterbarg, Table 1."""
    refitted = staged.fit_volatilities(term_structure, papers.MARKET, BOOK, papers.VOLATILITY, smoothness=0.02)
    for model in (term_structure, refitted):
        assert_allclose(effective(model).skew, SKEWS, atol=0.0015, rtol=0)
        assert_allclose(effective(model).volatility, papers.VOLATILITY, atol=1e-4, rtol=0)


@pytest.mark.parametrize(("homogeneity", "points"), [(1e-5, 0.12), (1e-3, 0.24), (0.01, 1.4)])
def test_what_homogeneity_costs_on_table_1(one_skew, homogeneity, points):
    model = staged.fit_skews(one_skew, papers.MARKET, BOOK, SKEWS, homogeneity=homogeneity)
    assert 100 * np.abs(effective(model).skew - SKEWS).max() == pytest.approx(points, rel=0.05)


@pytest.mark.parametrize(
    ("model", "column", "tolerance"), [("term_structure", "tss_approx", 0.10), ("one_skew", "sv_approx", 0.08)]
)
def test_approximate_rows_of_tables_3_to_7(request, model, column, tolerance):
    """Piterbarg, Tables 3 to 7, in points of Black vol."""
    book = papers.piterbarg_book()
    prices = js.price(request.getfixturevalue(model), papers.MARKET, book)
    assert_allclose(papers.black_vols_pct(prices, book), papers.VOLS[column], atol=tolerance, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "at_lowest_strike", "elsewhere"),
    [("term_structure", "tss", 0.4, 0.2), ("one_skew", "sv", 0.1, 0.1)],
)
def test_monte_carlo_rows_of_tables_3_to_7(request, model, name, at_lowest_strike, elsewhere):
    """Piterbarg, Tables 3 to 7, in points of Black vol. His formulas miss these rows by up to 0.7.

    Beyond a year the limits are those of the noise. His standard errors are 0.02 to 0.11; ours reach 0.02 in
    FL-SV, and 0.10 at the lowest strike in FL-TSS.
    His one-year rows carry the bias of his time steps (section 9.3.1), so ours must lie nearer his formulas.
    """
    book, rows = papers.piterbarg_book(), papers.VOLS
    price, stderr = js.simulate(request.getfixturevalue(model), papers.MARKET, book, key=KEY, paths=16_384)
    vols, short = papers.black_vols_pct(price, book), rows["expiry"] == 1
    assert (papers.black_vols_pct(price + stderr, book) - vols).max() < at_lowest_strike / 3

    tolerances = np.select([short, rows["strike_offset_pct"] == -2], [0.35, at_lowest_strike], elsewhere)
    assert_array_less(np.abs(vols - rows[f"{name}_mc"]), tolerances)
    assert_allclose(vols[short], rows[f"{name}_approx"][short], atol=0.1, rtol=0)


def test_homogeneity_trades_the_fit_for_skews_that_stay(one_skew):
    models = [staged.fit_skews(one_skew, papers.MARKET, BOOK, SKEWS, homogeneity=it) for it in (0, 0.01, 1, 1e8)]
    errors = [np.linalg.norm(effective(model).skew - SKEWS) for model in models]
    drifts = [np.linalg.norm(np.diff(model.skew.values, axis=0)) for model in models]
    assert (np.diff(errors) > 0).all()
    assert (np.diff(drifts) < 0).all()
    assert drifts[-1] < 1e-6


def test_a_swaption_without_weight_has_no_say(one_skew):
    weights = np.arange(len(SKEWS)) != 9
    first, second = (staged.fit_skews(one_skew, papers.MARKET, BOOK, SKEWS + it * ~weights, weights) for it in (0, 5))
    assert_allclose(first.skew.values, second.skew.values, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"skews": [0.1, 0.2]}, "must broadcast to the shape of the swaps"),
        ({"skews": np.nan}, "skews must be finite"),
        ({"weights": 0}, "no swaption has a positive weight"),
        ({"homogeneity": -1}, "homogeneity must be zero or positive"),
        ({"model": js.LognormalLMM(0.2, TWO_FACTORS)}, "must be an FLTSS"),
        ({"market": js.Market(js.Curve.flat(-0.01))}, "raise the shift"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        staged.fit_skews(**{"model": START, "market": papers.MARKET, "book": BOOK, "skews": SKEWS} | arguments)


@pytest.fixture(scope="module")
def smiles():
    """A cube priced in a known model, on negative rates, in which one swaption is quoted only at the money."""
    market = js.Market(js.Curve([1.0, 10.0], [-0.005, 0.005]))
    truth = js.FLTSS(js.Surface([[0.2, 0.17]], [0], [0, 10]), TWO_FACTORS, SKEW, 1.1, 0.4, scale=0.04)
    grid = np.meshgrid([1.0, 2.0, 5.0], [1.0, 2.0, 5.0], [-0.01, -0.005, 0.0, 0.005, 0.01])
    quotes = calibrate.Quotes(grid[0], grid[1], 0.01, grid[2])
    book = quotes.underlyings()
    book = book.with_strike(js.forward_rate(market, book) + quotes.strike_offset)
    quotes = dataclasses.replace(quotes, vol=js.implied_vol(js.price(truth, market, book), market, book))
    kept = (quotes.expiry != 2) | (quotes.tenor != 2) | (quotes.strike_offset == 0)
    return calibrate.fit("smiles", market, quotes[kept]), truth


@pytest.mark.slow
def test_smiles_give_back_the_effective_parameters(smiles, tmp_path):
    fit, truth = smiles
    expected = js.effective_parameters(truth, fit.market, fit.quotes.underlyings())
    fit.save(tmp_path / "fit.json")
    grid = calibrate.load(tmp_path / "fit.json").model
    volatility, skew = grid.at(fit.quotes.expiry, fit.quotes.tenor)
    assert fit.converged
    assert_allclose([grid.vol_of_variance, grid.variance_reversion], [1.1, 0.4], rtol=1e-3)
    has_smile = (fit.quotes.expiry != 2) | (fit.quotes.tenor != 2)
    assert_allclose(volatility[has_smile], expected.volatility[has_smile], atol=2e-5)
    assert_allclose(skew[has_smile], expected.skew[has_smile], atol=1e-3)
    assert_allclose(skew[~has_smile], expected.skew[~has_smile], atol=0.05)


@pytest.mark.slow
def test_the_stages_reprice_the_cube_and_report_forward_skews(smiles):
    fit, truth = smiles
    result = staged.fit_in_stages(fit, homogeneity=1e-3)
    assert result.rmse_bp < 0.05
    assert np.abs(result.skew_errors).max() < 0.03

    table = staged.forward_skews(dataclasses.replace(fit, model=truth), dates=[0, 7, 12], expiries=1, tenors=[1, 5])
    assert table["date"].tolist() == [0, 0, 7, 7, 12, 12]
    # From year 7 the true skew of a rate within a year of its fixing is −0.2.
    assert_allclose(table["skew"][[2, 4]], -0.2)
    assert_allclose(staged.forward_skews(result, 0, 1, [1, 5])["skew"], table["skew"][:2], atol=0.01)


@pytest.mark.slow
def test_a_grid_is_simulated_at_each_swaps_own_smile():
    grid, market = js.SmileGrid(js.Surface([[0.1, 0.3]], [0], [1, 5]), SKEW, 1.1, 0.4, scale=0.04), papers.MARKET
    book = js.swaptions(2.0, [1.0, 5.0], 0.06)
    result = js.simulate(grid, market, book, key=jax.random.key(0), paths=20_000)
    assert (np.abs(result.price - js.price(grid, market, book)) < 4 * result.stderr).all()
