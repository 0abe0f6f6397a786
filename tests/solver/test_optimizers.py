"""Optimisers from optax in a fit, and Levenberg-Marquardt on its own."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import calibrate
import jaxswaption as js

FLAT = js.Market(js.Curve.flat(0.03))
QUOTES = calibrate.Quotes([1, 5, 10], [5, 5, 10], np.array([89.2014, 81.0968, 65.1617]) * 1e-4)  # of σ 1% and λ 5%
START = js.GaussianHJM([0.012], [0.08])
ADAM = optax.adam(optax.cosine_decay_schedule(0.03, 2000), b2=0.99)
NUDGE = optax.chain(optax.contrib.normalize(), optax.sgd(1e-6))
LABELS = {"volatility": "moved", "mean_reversion": "held"}


def slow(optimizer):
    return pytest.param(optimizer, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "optimizer",
    [
        optax.lookahead(ADAM, 5, 0.5),
        slow(optax.MultiSteps(ADAM, 2)),
        slow(optax.MultiSteps(calibrate.levenberg_marquardt(), 2)),
        slow(optax.contrib.sophia(optax.cosine_decay_schedule(0.01, 3000), weight_decay=0.0)),
        slow(optax.contrib.sam(ADAM, NUDGE)),
        slow(optax.contrib.sam(ADAM, NUDGE, opaque_mode=True)),
        slow(optax.lookahead(optax.multi_transform({"moved": ADAM, "held": optax.rprop(0.01)}, LABELS), 5, 0.5)),
    ],
)
def test_wrapped_and_second_order_optimisers_recover_the_model(optimizer, caplog):
    fit = calibrate.fit(START, FLAT, QUOTES, optimizer)
    assert fit.converged
    assert_allclose([fit.model.volatility[0], fit.model.mean_reversion[0]], [0.01, 0.05], rtol=1e-3)
    assert not caplog.records


@pytest.mark.filterwarnings("ignore::calibrate.FitWarning")
@pytest.mark.parametrize(
    "labels",
    [LABELS, slow(lambda params: jax.tree.map_with_path(lambda at, _: LABELS.get(at and at[0].key, "moved"), params))],
)
def test_labels_go_by_the_names_of_the_parameters(labels):
    optimizer = optax.multi_transform({"moved": ADAM, "held": optax.set_to_zero()}, labels)
    model = calibrate.fit(START, FLAT, QUOTES, optimizer).model
    assert model.mean_reversion[0] == pytest.approx(0.08, rel=1e-9)
    frozen = calibrate.fit(START, FLAT, QUOTES, frozen=["mean_reversion"]).model
    assert_allclose(model.volatility, frozen.volatility, rtol=1e-5)


def needs_a_batch():
    return optax.GradientTransformationExtraArgs(
        lambda _: (), lambda updates, state, params, *, batch: (updates, state)
    )


@pytest.mark.parametrize(
    ("optimizer", "name"),
    [
        (optax.multi_transform({"a": ADAM}, {"speed": "a"}), "partition"),
        (optax.lookahead(calibrate.levenberg_marquardt(), 2, 0.5), "lookahead"),
        (optax.multi_transform({"moved": calibrate.levenberg_marquardt(), "held": ADAM}, LABELS), "partition"),
        (needs_a_batch(), "needs_a_batch"),
    ],
)
def test_an_optimiser_that_needs_more_is_refused_by_name(optimizer, name):
    with pytest.raises(calibrate.InputError, match=f"cannot drive the optimiser {name}.*volatility.*no keywords but"):
        calibrate.fit(START, FLAT, QUOTES, optimizer)


TIMES = np.linspace(0, 4, 9)


def errors(size, rate):
    return size * jnp.exp(-rate * TIMES) - 1 / (1 + TIMES)


@pytest.mark.parametrize(
    ("params", "read", "upper"),
    [
        (jnp.array([0.5, 0.1]), tuple, np.inf),
        ({"size": 0.5, "rate": jnp.full((1, 1), 0.1)}, lambda it: (it["size"], it["rate"][0, 0]), np.inf),
        ({"size": 0.5, "rate": 0.1}, lambda it: (it["size"], it["rate"]), {"size": np.inf, "rate": 0.3}),
        (js.GaussianHJM([0.5], [0.1]), lambda it: (it.volatility[0], it.mean_reversion[0]), np.inf),
    ],
)
def test_levenberg_marquardt_takes_any_pytree(params, read, upper):
    optimizer = calibrate.levenberg_marquardt()

    def residuals(params):
        return errors(*read(params))

    @jax.jit
    def step(params, state):
        jacobian = jax.jacfwd(residuals)(params)
        change, state = optimizer.update(
            None, state, params, residuals=residuals(params), jacobian=jacobian, upper=upper
        )
        return optax.apply_updates(params, change), state

    state = optimizer.init(params)
    for _ in range(25):
        params, state = step(params, state)
    bounds = -np.inf, read(upper) if isinstance(upper, dict) else upper
    expected = least_squares(lambda x: np.asarray(errors(*x)), [0.5, 0.1], bounds=bounds, ftol=1e-14, xtol=1e-14).x
    assert_allclose(read(params), expected, rtol=1e-5)
