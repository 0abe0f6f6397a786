"""The building blocks of simulation, each against a known law."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from jaxswaption.numerics.sampling import diffusion_step, poisson_gamma, quadratic_exponential
from jaxswaption.numerics.timeline import Timeline
from jaxswaption.simulation.estimates import Moments
from tests.simulation.shared import KEY


def test_the_quadratic_exponential_shock_is_standard_and_keeps_the_variance_positive():
    spreads = np.array([[0.0], [1e-9], [0.5], [-1.2], [1.25], [-3.0], [6.0]])
    normals = np.linspace(-8, 8, 20_001)
    weights = stats.norm.pdf(normals) * (normals[1] - normals[0])
    shocks = np.asarray(jax.jit(quadratic_exponential)(spreads, normals))
    assert_allclose(shocks @ weights, 0, atol=1e-6)
    assert_allclose(shocks**2 @ weights, 1, atol=1e-6)
    assert (1 + spreads * shocks).min() > -1e-14
    assert (shocks * normals @ weights > 0).all()


def test_a_square_root_diffusion_has_its_moments_and_refuses_a_step_that_is_too_long():
    reversion, eta, start, length, paths = 2.0, 3.0, 0.4, 0.25, 100_000
    coefficients = [np.array(it) for it in ([reversion], [[-reversion]], [[eta]], [0.0], [[1.0]])]
    step = jax.jit(lambda length: diffusion_step(coefficients, jnp.full((1, paths), start), length, KEY).state[0])
    ends, decay = np.asarray(step(length)), np.exp(-reversion * length)
    variance = eta**2 * (1 - decay) / reversion * (start * decay + (1 - decay) / 2)
    assert ends.mean() == pytest.approx(1 + (start - 1) * decay, abs=4 * np.sqrt(variance / paths))
    assert ends.var() == pytest.approx(variance, rel=0.04)
    assert ends.min() > -1e-14
    assert np.isnan(step(4.1)).all()


def test_poisson_gamma_is_half_a_noncentral_chi_square():
    shapes, counts = np.array([[0.1], [0.1], [3.0]]), np.array([[0.7], [4e4], [2.0]])
    samples = np.asarray(jax.jit(poisson_gamma)(KEY, shapes, np.repeat(counts, 8000, axis=1)))
    for sample, shape, count in zip(samples[:, :4000], shapes, counts, strict=True):
        assert stats.kstest(2 * sample, stats.ncx2(2 * shape[0], 2 * count[0]).cdf).pvalue > 0.01


def test_steps_end_on_every_date_and_earlier_maturity_and_are_finer_near_today():
    timeline = Timeline.through(np.array([0.5, 3.0]), np.array([1.1, 3.0 + 1e-9, 7.0]), steps_per_year=4)
    first, second = (np.unique(row) for row in timeline.steps)
    assert_allclose(first, np.linspace(0, 0.5, 9))
    assert {0.5, 1.1, 3.0} <= set(second)
    assert np.diff(second).max() <= 0.25
    assert timeline.maturities.tolist() == [0.5, 1.1, 3.0, 7.0]


def test_batches_of_moments_give_the_least_squares_estimate_of_all_their_samples():
    rng = np.random.default_rng(1)
    controls = rng.normal(size=(2, 3, 1000))
    values = np.stack([5 + 2 * controls[0] - controls[1] + 0.1 * rng.normal(size=(3, 1000)), *controls], axis=1)

    @jax.jit
    def estimate(values):
        first, second, third = map(Moments.of, values)
        return first.joined(second, 1, 500).joined(third, 2, 500).estimate(1500)

    price, stderr = map(float, estimate(values))
    samples = np.hstack((values[..., :500] + values[..., 500:]) / 2)
    fitted, (squares,), *_ = np.linalg.lstsq(np.column_stack([np.ones(1500), *samples[1:]]), samples[0])
    assert stderr == pytest.approx(np.sqrt(squares / 1497 / 1500), rel=0.01)
    assert price == pytest.approx(fitted[0], abs=0.1 * stderr)
