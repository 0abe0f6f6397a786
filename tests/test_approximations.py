"""The plain functions, mapped over strike, expiry and tenor, against their papers' tables."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_banded

import jaxswaption as js
from jaxswaption import approximations
from jaxswaption.market.formulas import black_deviation
from tests.affine import paper as caldana
from tests.affine.test_affine_tables import table as affine_table
from tests.gaussian.test_choi_shin import LAG, setting
from tests.lmm import papers
from tests.lmm.cases import SKEW, TWO_FACTORS, VOLATILITY
from tests.lmm.lsv.test_expansion import table as shiraya_table


def mapped(function, *columns, rtol=1e-5):
    """The function's values over the columns. Its slope in its first argument, at one, must match a difference."""
    columns = [np.asarray(column, float) for column in columns]
    run = jax.jit(jax.vmap(jax.value_and_grad(function), (None, *[0] * len(columns))))
    (values, slopes), (above, _), (below, _) = (run(size, *columns) for size in (1.0, 1 + 1e-4, 1 - 1e-4))
    assert np.abs(slopes).max() > 0
    assert_allclose(slopes, (above - below) / 2e-4, rtol=rtol, atol=1e-7 * np.abs(slopes).max())
    return np.asarray(values)


def semi_annual(curve, start, tenor, longest):
    """A swap's dates, discount factors and accruals, padded to the longest tenor."""
    times = start + jnp.minimum(np.arange(0, longest + 0.1, 0.5), tenor)
    return times, curve.discount(times), jnp.diff(times)


def payer_coupons(accruals, strike):
    return jnp.append(1.0, -strike * accruals).at[-1].add(-1.0)


def par_rate(discounts, accruals):
    annuity = discounts[1:] @ accruals
    return (discounts[0] - discounts[-1]) / annuity, annuity


@pytest.mark.parametrize(
    "number", [1, pytest.param(2, marks=pytest.mark.slow), pytest.param(3, marks=pytest.mark.slow)]
)
def test_the_hyperplane_price_gives_choi_and_shins_tables(number):
    rows, model, market = setting(number, "hyperplane")

    def price(size, deviations, start, tenor):
        times, discounts, accruals = semi_annual(market.curve, start, tenor, 30)
        state, (forward, annuity) = (
            (model.loadings(start - LAG, times), size * model.covariance(start - LAG)),
            par_rate(discounts, accruals),
        )
        at_the_money = approximations.hyperplane_price(payer_coupons(accruals, forward) * discounts, *state)
        strike = forward + deviations * at_the_money / annuity * np.sqrt(2 * np.pi)
        return approximations.hyperplane_price(payer_coupons(accruals, strike) * discounts, *state)

    prices = mapped(price, rows.moneyness_sd, rows.expiry, rows.tenor)
    assert_allclose(1e4 * prices, rows.price_bp.astype(float), rtol=0, atol=0.0051)


def test_schrager_pelsser_gives_choi_and_shins_table_10():
    rows, model, market = setting(3, "schrager_pelsser")

    def price(size, deviations, expiry, tenor):
        times, discounts, accruals = semi_annual(market.curve, expiry, tenor, 30)
        state, (forward, annuity) = (
            (model.loadings(expiry, times), size * model.covariance(expiry)),
            par_rate(discounts, accruals),
        )
        deviation = (
            approximations.schrager_pelsser_price(discounts, accruals, forward, *state) / annuity * np.sqrt(2 * np.pi)
        )
        strike = forward + deviations * deviation * jnp.sqrt(1 - LAG / expiry)
        return approximations.schrager_pelsser_price(discounts, accruals, strike, *state)

    prices = mapped(price, rows.moneyness_sd, rows.expiry, rows.tenor)
    assert_allclose(1e4 * prices, rows.price_bp.astype(float), rtol=0, atol=0.0051)


@pytest.mark.parametrize(
    "flows", [[1, -0.03, -1.0], [-1, 0.03, 1.0], [0.5, -1, 0.49], [1, 2, 3], [-1, -2, 0], [0, 0, 0], [1, -5, 0]]
)
def test_the_hyperplane_price_is_a_lower_bound_on_any_flows_and_exact_on_one_boundary(flows):
    loadings, deviation, states = np.array([0.0, 1.0, 1.9]), 0.02, np.linspace(-10, 10, 200_001)
    values = np.exp(-np.outer(deviation * states, loadings) - (deviation * loadings) ** 2 / 2) @ flows
    exact = np.maximum(values, 0) @ np.exp(-(states**2) / 2) * 1e-4 / np.sqrt(2 * np.pi)
    assert approximations.hyperplane_price(flows, [loadings], [[deviation**2]]) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(("column", "corrected"), [("price_frozen_pct", False), ("price_shape_pct", True)])
@pytest.mark.parametrize("curve", ["flat", "gbp"])
def test_the_jaeckel_rebonato_vol_gives_their_table_2(curve, column, corrected):
    rows = papers.table("jaeckel_rebonato_prices")
    rows = rows[rows["curve"] == curve]
    fixings, discounts = rows["time"][:-1], rows["discount"]
    forwards, correlations = 2 * (discounts[:-1] / discounts[1:] - 1), np.exp(-0.1 * np.abs(fixings[:, None] - fixings))

    def price(size, expiry, discount):
        times, weights = approximations.time_nodes(expiry, 64), np.polynomial.legendre.leggauss(64)[1] * expiry / 2
        vols, accruals = size * js.Abcd(-0.05, 0.5, 1.5, 0.15)(times[:, None], fixings), 0.5 * (fixings >= expiry)
        covariance = (weights * vols.T) @ vols * correlations
        vol = approximations.jaeckel_rebonato_vol(forwards, accruals, covariance, expiry, corrected)
        return (discount - discounts[-1]) * jax.lax.erf(vol * jnp.sqrt(expiry / 8))  # Black's, at the money

    assert_allclose(100 * mapped(price, fixings, discounts[:-1]), rows[column][:-1], rtol=0, atol=6e-4)


def test_the_smile_price_gives_piterbargs_simple_rows():
    rows, forward = papers.VOLS, np.expm1(0.05)
    skews = {(it["expiry"], it["tenor"]): it["skew_pct"] / 100 for it in papers.SKEWS}
    strikes = 2 * np.expm1(0.025) + rows["strike_offset_pct"] / 100

    def price(size, strike, expiry, skew):
        variance = papers.VOL_OF_VARIANCE, papers.REVERSION
        volatility = approximations.effective_volatility(size * papers.VOLATILITY, skew, expiry, *variance)
        return approximations.displaced_heston_price(forward, strike, expiry, volatility, skew, *variance)

    prices = mapped(price, strikes, rows["expiry"], [skews[it["expiry"], it["tenor"]] for it in rows])
    vols = 100 * jax.jit(black_deviation)(prices, forward, strikes, 1.0) / np.sqrt(rows["expiry"])
    # His 15y into 1y smile has a skew of about −1%, where Table 1 prints −0.3%.
    tolerances = np.where((rows["expiry"] == 15) & (rows["tenor"] == 1), 0.025, 0.01)
    assert (np.abs(vols - rows["simple"]) < tolerances).all()


def test_the_effective_skew_gives_piterbargs_example_6_1():
    def skew(size, expiry):
        return approximations.effective_skew(0.1, size * approximations.time_nodes(expiry) / expiry, expiry, 0.0, 0.0)

    assert_allclose(mapped(skew, [1, 10, 30]), 2 / 3, rtol=1e-12)


def test_piterbargs_steps_add_up_to_the_method():
    model, market = js.FLTSS(VOLATILITY, TWO_FACTORS, SKEW, 1.1, 0.4), js.Market(js.Curve([1.0, 20.0], [0.02, 0.04]))
    book = js.swaptions(np.array([[2.0], [7.0]]), [1, 5], 0.04, fixed_frequency=2, float_frequency=2)

    def price(expiry, tenor):
        (times, discounts, accruals), nodes = (
            semi_annual(market.curve, expiry, tenor, 5),
            approximations.time_nodes(expiry),
        )
        vols, skews = (it(nodes[:, None], times[:-1]) for it in (VOLATILITY, SKEW))
        covariances = vols[:, None] * vols[..., None] * jax.vmap(TWO_FACTORS.matrix, (0, None))(nodes, times[:-1])
        dynamics = approximations.swap_rate_dynamics(
            2 * (discounts[:-1] / discounts[1:] - 1), accruals, covariances, skews
        )
        smile = (
            it(*dynamics, expiry, 1.1, 0.4)
            for it in (approximations.effective_volatility, approximations.effective_skew)
        )
        forward, annuity = par_rate(discounts, accruals)
        return annuity * approximations.displaced_heston_price(forward, 0.04, expiry, *smile, 1.1, 0.4)

    assert_allclose(jax.jit(jnp.vectorize(price))(book.expiry, book.tenor), js.price(model, market, book), rtol=1e-10)


def test_a_cev_exponent_that_rises_is_averaged_as_a_pde_finds():
    """Theorem 6.1 for f = x^(t / T), which is not linear in x. The plain mean over time does far worse."""
    expiry, volatility, levels, at = 10.0, 0.08, np.linspace(0, 4, 801), [120, 160, 200, 260, 320]

    def vols(local):
        """Dupire's equation for the calls, by implicit steps. Its own error is common to all three."""
        calls = np.maximum(1 - levels, 0)
        for time in (np.arange(1000) + 0.5) * expiry / 1000:
            rate = np.pad(expiry / 1000 * (volatility * local(time)[1:-1] / 0.005) ** 2 / 2, 1)
            calls = solve_banded((1, 1), [np.roll(-rate, 1), 1 + 2 * rate, np.roll(-rate, -1)], calls)
        return 100 * np.asarray(jax.jit(black_deviation)(calls[at], 1.0, levels[at], 1.0)) / np.sqrt(expiry)

    local = levels ** np.asarray(approximations.time_nodes(1.0))[:, None]
    averaged = np.asarray(approximations.effective_local_volatility(volatility, local, expiry, 0.0, 0.0))
    exact = vols(lambda time: levels ** (time / expiry))
    errors = [np.abs(vols(lambda _, it=it: it) - exact).max() for it in (averaged, levels**0.5)]
    assert errors[0] < 0.005 < 0.32 < errors[1]


@pytest.mark.parametrize(("model", "tolerance"), [("cev_heston", 0.06), ("quadratic_heston", 0.01)])
def test_the_expansion_gives_shirayas_rows_c(model, tolerance):
    """Those of the quadratic model follow from half the printed curvature."""
    columns, printed = [], []
    for expiry in (5, 10):
        given = {name: it[0] for name, it in shiraya_table("parameters", model, expiry).items()}
        tilts, prices = shiraya_table("nu", model, expiry), shiraya_table("prices", model, expiry)
        forward, beta = given["forward"], given["beta"]
        cev = forward**beta, beta, beta * (beta - 1)
        level, slope, curvature = cev if model == "cev_heston" else (forward, given["b"], given["c"] / 2)
        tilt = tilts["nu"][np.searchsorted(tilts["t"], approximations.time_nodes(expiry, 64))]
        terms = (
            level * given["sigma"],
            slope / forward,
            curvature / forward**2,
            given["rho"],
            given["theta"],
            given["xi"],
        )
        columns += [(forward, strike / 100, expiry, *terms, tilt) for strike in prices["strike_pct"]]
        printed += list(prices["expansion_vol"])

    def vol(size, forward, strike, expiry, volatility, *terms):
        price = approximations.expansion_price(forward, strike, expiry, size * volatility, *terms, form="price")
        return 100 * black_deviation(price, forward, strike, 1.0) / jnp.sqrt(expiry)

    assert_allclose(mapped(vol, *zip(*columns, strict=True)), printed, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", [pytest.param("gaussian3", marks=pytest.mark.slow), "cir2"])
def test_the_lower_bound_gives_caldana_fusai_and_gambaros_tables(name):
    rows, model, curve = affine_table("lower_bound", name), caldana.MODELS[name][0], caldana.own_market(name).curve

    def bound(size, strike_ratio, expiry, tenor):
        times, discounts, accruals = semi_annual(curve, expiry, tenor, 10)
        coupons = payer_coupons(accruals, strike_ratio * par_rate(discounts, accruals)[0])

        def log_transform(u):
            return model.log_transform(expiry, size * u)

        loadings = model.loadings(expiry, times).T
        return approximations.affine_lower_bound(log_transform, coupons, discounts, loadings, "geometric")

    bounds = mapped(bound, rows["strike_ratio"], rows["expiry"], rows["tenor"], rtol=1e-3)
    assert_allclose(1e4 * bounds, rows["lower_bound_bp"], rtol=0, atol=6e-4)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        ("hyperplane_price", ([1, -1], [[0, 1, 2]], [[1e-4]]), r"flows \(2,\), loadings \(1, 3\)"),
        ("hyperplane_price", ([1, 0, -1], [[0, 1, 2]], [[-1e-4]]), "semi-definite"),
        ("jaeckel_rebonato_vol", ([0.03, -0.01], [1, 1], np.eye(2), 1), "forwards must be positive"),
        ("jaeckel_rebonato_vol", ([0.03, 0.03], [1, 1], np.ones(2), 1), "not those of one swaption"),
        ("effective_skew", (np.ones(3), np.ones(4), 1, 1, 1), "one shape"),
        ("effective_skew", (0.1, 0.5, -1, 1, 1), "must not be negative"),
    ],
)
def test_bad_inputs_are_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(approximations, function)(*arguments)
