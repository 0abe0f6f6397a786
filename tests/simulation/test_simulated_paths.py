"""Public paths: every model's curves are martingales, and payoffs on them have the right prices and Greeks."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswaption as js
from tests.gaussian.cases import MODEL as GAUSSIAN
from tests.lmm.cases import ABCD, EXPONENTIAL, TSS
from tests.lmm.lsv.cases import CEV_HESTON, TWO_VARIANCES
from tests.simulation.shared import KEY, MARKET, assert_within_noise

DATES, MATURITIES, STRIKE = np.array([0.0, 1.0, 4.0]), np.arange(1.0, 9.0), 0.04
LOGNORMAL = js.LognormalLMM(ABCD, EXPONENTIAL, shift=0.04)
CIR = js.CIR([0.3, 0.02], [0.02, 0.004], [0.06, 0.12], [0.01, 0.008])
JUMPS = js.JumpGaussian(js.Vasicek(0.05, 0.0, 0.004, 0.0), 0.5, 0.008, 0.3, 0.006)

MODELS = [
    pytest.param(GAUSSIAN, id="gaussian"),
    pytest.param(js.Vasicek([0.5, 0.03], 0.01, [0.012, 0.009], 0.02, -0.7), id="vasicek"),
    pytest.param(CIR, id="cir"),
    pytest.param(JUMPS, id="jumps"),
    pytest.param(js.BDFS(0.1, 0.5, 0.03, 0.015, 0.4, 9e-5, 0.01, 0.6, [0.03, 0.02, 8e-5]), id="bdfs"),
    pytest.param(LOGNORMAL, id="lognormal"),
    pytest.param(TSS, id="fl-tss"),
    pytest.param(CEV_HESTON, id="cev-heston"),
    pytest.param(TWO_VARIANCES, id="two-variances", marks=pytest.mark.slow),
]


def draw(model, market=MARKET, paths=16_000):
    return js.simulate_paths(model, market, DATES, MATURITIES, key=KEY, paths=paths)


def deflated_swaps(paths):
    """The payer swap from year 4 to year 8 on each date, built from the projected coupons."""
    coupons = (paths.forward_rates[..., 3:] - STRIKE) * paths.discounts[..., 4:]
    return coupons.sum(-1) / paths.numeraire


def swaption(model, market=MARKET, paths=16_000):
    return jnp.maximum(deflated_swaps(draw(model, market, paths))[:, -1], 0)


@pytest.mark.parametrize("model", MODELS)
def test_simulated_bonds_and_swaps_reprice_the_curve(model):
    paths, book = draw(model), js.swaptions(4.0, 4.0, STRIKE)
    bonds = paths.estimate(paths.discounts / paths.numeraire[..., None])
    assert_within_noise(bonds, np.where(DATES[:, None] <= MATURITIES, MARKET.curve.discount(MATURITIES), 0), 1e-12)
    assert 0 < bonds.stderr[-1, -1] < 6e-4

    swap = js.annuity(MARKET, book) * (js.forward_rate(MARKET, book) - STRIKE)
    assert_within_noise(paths.estimate(deflated_swaps(paths)), swap, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        pytest.param(lambda x: js.GaussianHJM(0.01 * x[:1], 0.05 * x[1:2]), id="gaussian"),
        pytest.param(lambda x: js.CIR(0.1 * x[0], 0.01 * x[1], 0.12 * x[2], 0.008 * x[3]), id="cir-beyond-feller"),
        pytest.param(lambda x: js.JumpGaussian(JUMPS.diffusion, *(x * np.array([0.5, 0.008, 0.3, 0.006]))), id="jumps"),
        pytest.param(
            lambda x: js.LognormalLMM(0.15 * x[0], js.ExponentialCorrelation(0.1 * x[1]), 0.03 * x[2]), id="lmm"
        ),
    ],
)
def test_a_swaption_built_from_paths_has_the_formulas_price_and_greeks(build):
    def value_and_slopes(price):
        def twice(x):
            return (price(build(x[:4]), MARKET.with_inputs(MARKET.inputs * x[4])),) * 2

        slopes, value = jax.jit(jax.jacfwd(twice, has_aux=True))(np.ones(5))
        return np.concatenate([value[..., None], slopes], axis=-1)

    exact = value_and_slopes(lambda model, market: js.price(model, market, js.swaptions(4.0, 4.0, STRIKE)))
    paths = 400_000 if isinstance(build(np.ones(4)), js.CIR) else 16_000  # its pathwise slopes have heavy tails
    estimate = draw(GAUSSIAN, paths=paths).estimate(value_and_slopes(lambda *inputs: swaption(*inputs, paths)))
    assert_within_noise(estimate, exact, 1e-5)
    assert estimate.stderr.max() < 0.03 * np.abs(exact).max()


@pytest.mark.slow
def test_reverse_mode_gives_the_slope_of_the_same_paths():
    def value(eta):
        return swaption(js.FLTSS(0.2, TSS.correlation, 0.5, eta, 0.4, scale=0.05)).mean()

    both = jax.jit(jax.value_and_grad(value))
    (below, _), (_, slope), (above, _) = (map(float, both(1.1 + step)) for step in (-1e-8, 0.0, 1e-8))
    assert slope == pytest.approx((above - below) / 2e-8, rel=1e-3)


def test_paths_come_in_antithetic_pairs_whatever_the_batches():
    paths = draw(GAUSSIAN, paths=1030)
    first, second = np.split(np.log(paths.discounts[:, -1, -1]), 2)
    assert paths.discounts.shape == (1030, 3, 8)
    assert_allclose(first + second, first[0] + second[0], atol=1e-12)
    assert len(np.unique(first)) == 515


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"paths": 101}, ValueError, "must be even"),
        ({"dates": [2.0, 1.0]}, ValueError, "dates must be strictly increasing"),
        ({"maturities": []}, ValueError, "at least one time"),
        ({"maturities": [500.0]}, ValueError, "within 120 years"),
        ({"market": MARKET.curve}, TypeError, "must be a Market"),
        ({"model": js.DisplacedHeston(0.2, 0.5, 1.0, 0.2)}, TypeError, "has no curve"),
        ({"model": js.LognormalLMM(ABCD, EXPONENTIAL, shift=-0.03)}, ValueError, "raise the shift"),
    ],
)
def test_bad_arguments_are_named(changes, error, message):
    usual = {"model": GAUSSIAN, "market": MARKET, "dates": DATES, "maturities": MATURITIES, "paths": 16_000}
    with pytest.raises(error, match=message):
        js.simulate_paths(**usual | changes, key=KEY)
