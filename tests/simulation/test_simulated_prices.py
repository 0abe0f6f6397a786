"""``simulate`` against exact prices, and how it treats a book."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxswaption as js
from jaxswaption.simulation import prices, settings
from jaxswaption.simulation.groups import stacked_groups
from tests.gaussian.cases import MODEL as GAUSSIAN
from tests.lmm.cases import TSS
from tests.simulation.shared import KEY, MARKET, assert_within_noise

FLAT = js.Market(js.Curve.flat(0.03))
LOGNORMAL = js.LognormalLMM(0.3, js.ExponentialCorrelation(0.1), shift=0.01)
BENT = js.GaussianHJM([0.015, 0.03], [0.0, 0.1], -0.9)
# An expired option, a stub, a lag, unequal legs, both sides and a sold option.
TERMS = {"fixed_frequency": [1, 2, 1, 1, 1], "lag": [0, 0, 0.01, 0, 0], "notional": [1, 1, 1, -2, 1]}
BOOK = js.swaptions([0, 0.25, 2, 10, 10], [5, 3, 4.6, 10, 4], [[0.03], [0.038]], [[False], [True]], **TERMS)


def test_gaussian_prices_are_exact_with_and_without_the_control_variate():
    exact = js.price(GAUSSIAN, MARKET, BOOK, js.GaussianExact())
    plain = js.simulate(GAUSSIAN, MARKET, BOOK, key=KEY, paths=50_000, control_variate=False)
    controlled = js.simulate(GAUSSIAN, MARKET, BOOK, key=KEY, paths=50_000)
    assert_within_noise(plain, exact)
    assert_within_noise(controlled, exact, 1e-8)
    assert (np.abs(controlled.price - exact)[:, 1:] < plain.stderr[:, 1:] / 100).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [BENT, js.Vasicek([0.0, 0.1], 0.0, [0.015, 0.03], 0.0, -0.9)], ids=["gaussian", "vasicek"]
)
def test_the_control_measures_a_gap_above_the_lower_bound_and_cuts_the_noise_a_hundred_times(model):
    """The exercise boundary is so bent that many paths fall between it and the bound's plane."""
    book = js.swaptions(10, 30, [0.035, 0.05])
    exact, bound = js.price(BENT, MARKET, book, js.GaussianExact()), js.price(model, MARKET, book)
    plain = js.simulate(model, MARKET, book, key=KEY, paths=100_000, control_variate=False)
    controlled = js.simulate(model, MARKET, book, key=KEY, paths=100_000)
    assert_within_noise(controlled, exact)
    assert (exact - bound > 8 * controlled.stderr).all()
    assert (plain.stderr > 100 * controlled.stderr).all()


def test_the_standard_error_is_the_spread_over_keys_and_new_keys_compile_nothing(compilations):
    def run(seed):
        return js.simulate(GAUSSIAN, MARKET, BOOK, key=jax.random.key(seed), paths=50_000, control_variate=False)

    first = run(0)
    compilations.clear()
    runs = [run(seed) for seed in range(25)]
    assert not compilations
    assert np.array_equal(runs[0].price, first.price)
    ratios = np.std([it.price for it in runs], axis=0, ddof=1)[:, 2:] / np.asarray(first.stderr)[:, 2:]
    assert 0.75 < ratios.mean() < 1.25


@pytest.mark.slow
def test_a_strike_that_no_path_reaches_is_not_called_measured():
    model, market = js.FLTSS(0.22, js.ExponentialCorrelation(0.1), 0.0, 5.0, 2.0), js.Market(js.Curve.flat(0.04))
    book = js.swaptions(1 / 12, 1, [0.04, 0.06])
    with pytest.warns(js.SimulationWarning, match="1 of 2 trades, such as that struck at 0.06 at index 1"):
        estimate = js.simulate(model, market, book, key=jax.random.key(1), paths=65_536)
    assert abs(estimate.price[1] - 3.503e-9) < estimate.stderr[1] < 1e-7


@pytest.mark.parametrize("strike", [0.09, -0.03])
@pytest.mark.parametrize("control_variate", [True, False])
def test_an_unmeasured_time_value_is_within_the_standard_error(strike, control_variate):
    book = js.swaptions(
        [0, 0.25, 2, 10, 10], [5, 3, 4.6, 10, 4], [[0.03] * 5, [0.03, 0.03, strike, 0.03, 0.03]], **TERMS
    )
    with pytest.warns(js.SimulationWarning, match=f"1 of 10 trades, such as that struck at {strike} at index 1, 2"):
        estimate = js.simulate(GAUSSIAN, MARKET, book, key=KEY, paths=50_000, control_variate=control_variate)
    assert estimate.stderr[1, 2] > 0
    assert_within_noise(estimate, js.price(GAUSSIAN, MARKET, book, js.GaussianExact()), 1e-8)


def test_cir_beyond_fellers_condition_matches_the_chi_square_price():
    """A one-period payer is a put on a bond, for which Cox, Ingersoll and Ross (1985) give a formula."""
    a, level, sigma, rate, expiry, strikes = 0.2, 0.03, 0.2, 0.03, 3.0, np.array([0.01, 0.03, 0.06])
    h = np.sqrt(a**2 + 2 * sigma**2)

    def bond(time):
        denominator = 2 * h + (a + h) * np.expm1(h * time)
        factor = (2 * h * np.exp((a + h) * time / 2) / denominator) ** (2 * a * level / sigma**2)
        return factor, 2 * np.expm1(h * time) / denominator

    near, far = (bond(time)[0] * np.exp(-bond(time)[1] * rate) for time in (expiry, expiry + 1))
    (factor, duration), rho = bond(1.0), 2 * h / (sigma**2 * np.expm1(h * expiry))

    def exercised(duration_of_numeraire):
        scale, boundary = rho + (a + h) / sigma**2 + duration_of_numeraire, np.log(factor * (1 + strikes)) / duration
        centre = 2 * rho**2 * rate * np.exp(h * expiry) / scale
        return stats.ncx2.sf(2 * boundary * scale, 4 * a * level / sigma**2, centre)

    market, book = js.Market(js.Curve.from_discounts([3, 4], [near, far])), js.swaptions(expiry, 1, strikes)
    estimate = js.simulate(js.CIR(a, level, sigma, rate), market, book, key=KEY, paths=40_000, control_variate=False)
    assert_within_noise(estimate, near * exercised(0) - (1 + strikes) * far * exercised(duration))
    assert (estimate.stderr < 0.02 * estimate.price).all()


@pytest.mark.parametrize("controlled", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_cap_in_the_lognormal_lmm_is_a_sum_of_black_caplets(controlled):
    book = js.caps([3.0, 6.0], [[0.025], [0.045]], frequency=1)
    caplets = js.price_from_vol(0.3, MARKET, book.options, "black", shift=0.01)
    estimate = js.simulate(LOGNORMAL, MARKET, book, key=KEY, paths=40_000, control_variate=controlled)
    assert_within_noise(estimate, np.sum(caplets, axis=0))
    assert (estimate.stderr < (2e-4 if controlled else 2e-2) * estimate.price).all()


@pytest.mark.parametrize("controlled", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_displaced_heston_matches_its_fourier_price_and_reprices_the_swap(controlled):
    model, strikes = js.DisplacedHeston(0.2, 1.0, 1.5, 0.3), np.array([0.0, 0.02, 0.03, 0.05])
    book = js.swaptions(3.0, 2.0, strikes)
    estimate = js.simulate(model, FLAT, book, key=KEY, paths=40_000, control_variate=controlled)
    exact = np.array(js.price(model, FLAT, book))
    exact[0] = np.exp(-0.09) - np.exp(-0.15)
    assert_within_noise(estimate, exact, 1e-7)


@pytest.mark.slow
def test_a_libor_price_keeps_parity_and_does_not_depend_on_the_rest_of_the_book():
    book = js.swaptions(5, [6, 6, 10, 6], 0.04, [True, False, True, True], fixed_frequency=[1, 1, 1, 2])
    together = js.simulate(TSS, MARKET, book, key=KEY, paths=4000)
    alone = js.simulate(TSS, MARKET, js.swaptions(5, 6, 0.04), key=KEY, paths=4000)
    swap = (js.annuity(MARKET, book) * (js.forward_rate(MARKET, book) - 0.04))[0]
    assert together.price[0] == pytest.approx(float(alone.price), rel=1e-7)
    assert together.price[0] - together.price[1] == pytest.approx(float(swap), abs=float(alone.stderr))
    assert_within_noise(together, js.price(TSS, MARKET, book), 1e-4)


def test_options_share_paths_when_they_share_an_expiry_and_their_dates():
    book = js.swaptions([5, 5, 5, 5, 2], [10, 6, 6, 6, 6], 0.03, fixed_frequency=[1, 1, 1, 2, 1])
    (stack,) = stacked_groups(LOGNORMAL.scheme(), book, 4)
    assert [set(members) for members in stack.members.tolist()] == [{0, 1, 2}, {3}, {4}]
    assert stack.stream[0] == stack.stream[1] != stack.stream[2]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_number_of_paths():
    book = js.swaptions(5, 5, 0.03)
    group = jax.tree.map(lambda leaf: leaf[0], stacked_groups(LOGNORMAL.scheme(), book, 4)[0])

    def memory(paths):
        arguments = LOGNORMAL.scheme(), FLAT, book.strike, book.side, KEY, settings.Batches.of(paths), False, group
        return prices._simulate_group.lower(*arguments).compile().memory_analysis().temp_size_in_bytes

    assert memory(2**22) < 1.2 * memory(2**12)


@pytest.mark.slow
def test_jit_and_grad_work_in_model_curve_and_strike():
    def total(x, price):
        model, market = js.GaussianHJM(x[:2] / 100, [0.5, 0.03], -0.7), MARKET.with_inputs(MARKET.inputs * x[2])
        return price(model, market, js.swaptions([1.0, 5.0], 10.0, 0.035 * x[3])).sum()

    def slopes(price):
        return jax.jit(jax.grad(lambda x: total(x, price)))(np.ones(4))

    simulated = slopes(lambda *inputs: js.simulate(*inputs, key=KEY, paths=4000).price)
    assert_allclose(simulated, slopes(js.price), rtol=2e-3)


def test_progress_rises_to_one_and_an_old_style_key_is_the_same_key():
    shares, terms = [], {"paths": 50_000, "control_variate": False}
    estimate = js.simulate(GAUSSIAN, MARKET, BOOK, key=jax.random.PRNGKey(2024), progress=shares.append, **terms)
    assert np.array_equal(estimate.price, js.simulate(GAUSSIAN, MARKET, BOOK, key=KEY, **terms).price)
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (4, 1.0)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"key": 0}, TypeError, "one random key"),
        ({"paths": 1e4}, ValueError, "paths must be a whole number"),
        ({"paths": 2}, ValueError, "at least 4"),
        ({"steps_per_year": 0}, ValueError, "steps_per_year must be"),
        ({"model": "g2"}, TypeError, "model must be a model"),
        ({"market": FLAT.curve}, TypeError, "must be a Market"),
    ],
)
def test_bad_arguments_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        js.simulate(**{"model": GAUSSIAN, "market": FLAT, "book": BOOK, "key": KEY, "paths": 100} | changes)


def test_rates_below_the_floor_and_traced_dates_are_refused():
    sunken, book = (
        js.LognormalLMM(0.3, LOGNORMAL.correlation, -0.05),
        js.caps([3.0, 6.0], [[0.025], [0.045]], frequency=1),
    )
    with pytest.raises(ValueError, match=r"1y into 1y .* raise the shift"):
        js.simulate(sunken, MARKET, book, key=KEY, paths=40_000, control_variate=False)
    with pytest.raises(ValueError, match="close over the book"):
        jax.jit(lambda book: js.simulate(GAUSSIAN, FLAT, book, key=KEY, paths=100))(BOOK)
