"""Simulated curves, for payoffs of the user's own."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswaption.books.swaps import LATEST_END
from jaxswaption.interfaces import Model, Scheme
from jaxswaption.market.curves import Market
from jaxswaption.numerics import checks
from jaxswaption.numerics.precision import jit
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.timeline import SAME_DATE, Timeline, numbered_keys
from jaxswaption.pricing import check_model
from jaxswaption.simulation import settings
from jaxswaption.simulation.estimates import Estimate, Moments


@pytree
class Paths:
    """Simulated curves. Path i is antithetic to path i + paths / 2.

    Today's value of a payment X on date k is the mean of X / ``numeraire[:, k]``.

    Attributes:
        dates: t, in years; shape (dates,).
        maturities: T, in years; shape (maturities,).
        discounts: P(t, T), which is zero once T has passed; shape (paths, dates, maturities).
        numeraire: N(t), where N(0) = 1; shape (paths, dates).
        basis: the projection curve over the discount curve at each maturity; shape (maturities,).
    """

    dates: Array
    maturities: Array
    discounts: Array
    numeraire: Array
    basis: Array

    @property
    def forward_rates(self) -> Array:
        """The projection curve's simple rates between consecutive maturities, or zero once fixed.

        The shape is (paths, dates, maturities − 1). A rate is still given on the date of its fixing.
        """
        bonds, unfixed = self.discounts * self.basis, self.discounts[..., :-1] > 0
        growth = bonds[..., :-1] / jnp.where(unfixed, bonds[..., 1:], 1.0)
        return jnp.where(unfixed, (growth - 1) / jnp.diff(self.maturities), 0.0)

    def estimate(self, values: Any) -> Estimate:
        """The mean and standard error of values that are already divided by the numeraire.

        The paths are on the first axis of ``values``, and the results have its other axes.
        """
        values, paths = jnp.asarray(values, float), len(self.numeraire)
        if values.shape[:1] != (paths,):
            raise ValueError(f"values must have the {paths} paths on their first axis, but have shape {values.shape}")
        return _estimate(values)


def simulate_paths(
    model: Model,
    market: Market,
    dates: Any,
    maturities: Any,
    *,
    key: Array,
    paths: int,
    steps_per_year: float = settings.STEPS_PER_YEAR,
) -> Paths:
    """Draw the curve and the numeraire on chosen dates, in the model's full dynamics.

    ``jax.grad`` of a payoff's mean, in the model or the market, gives its pathwise Greeks. A Libor
    model follows the rates between all the dates and maturities together, so give it the tenor
    structure that it was fitted on.

    Args:
        model: the dynamics of a whole curve.
        market: today's curves.
        dates: when to observe, in years; increasing, and concrete.
        maturities: of the bonds to observe, in years from today; increasing, and concrete.
        key: such as ``jax.random.key(0)``.
        paths: an even number. All are returned, so for very many, loop over keys.
        steps_per_year: as in ``simulate``.

    Raises:
        ValueError: if the market is outside the model. Under a JAX transformation the paths are NaN instead.
    """
    scheme = check_model(model).scheme()
    if not isinstance(market, Market):
        raise TypeError(f"market must be a Market, such as Market(curve), but is a {type(market).__name__}")
    key, batches = settings.check_key(key), settings.Batches.of(paths)
    if paths % 2:
        raise ValueError(f"paths come in antithetic pairs, so their number must be even, but is {paths}")
    dates, maturities = _times("dates", dates), _times("maturities", maturities)
    timeline = scheme.timeline(dates, maturities, settings.check_steps(steps_per_year))
    result = _draw(model, scheme, market, timeline, maturities, key, batches, int(paths))
    if checks.is_concrete(result) and not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(result)):
        raise ValueError(f"{type(model).__name__} cannot be simulated on this market: {scheme.limits}")
    return result


def _times(name: str, times: Any) -> np.ndarray:
    settings.require_concrete(times)
    times = checks.increasing(name, np.atleast_1d(checks.finite(name, times)))
    if not times.size:
        raise ValueError(f"{name} must hold at least one time")
    checks.require(name, times, lambda x: x <= LATEST_END, f"within {LATEST_END:g} years")
    return times


@partial(jit, static_argnames=("batches", "paths"))
def _draw(
    model: Model,
    scheme: Scheme,
    market: Market,
    timeline: Timeline,
    maturities: Array,
    key: Array,
    batches: settings.Batches,
    paths: int,
) -> Paths:
    dates, curve = timeline.dates, market.curve

    @jax.checkpoint
    def observe(key: Array) -> tuple[Array, Array]:
        bonds = scheme.draw(market, timeline, key, 2 * batches.pairs).bonds
        if bonds is None:
            raise TypeError(f"{type(model).__name__} moves one swap rate and has no curve to draw; use simulate")
        bonds = jnp.moveaxis(bonds, -1, 0) * jnp.where(model.is_valid(), curve.discount(timeline.maturities), jnp.nan)
        numeraire = 1 / bonds[:, jnp.arange(len(dates)), timeline.locate(dates)]
        outstanding = maturities > dates[:, None] - SAME_DATE
        return jnp.where(outstanding, bonds[..., timeline.locate(maturities)] * numeraire[..., None], 0.0), numeraire

    def in_pairs(batched: Array) -> Array:
        halves = [half.reshape(-1, *half.shape[2:])[: paths // 2] for half in jnp.split(batched, 2, axis=1)]
        return jnp.concatenate(halves)

    discounts, numeraire = map(in_pairs, lax.map(observe, numbered_keys(key, batches.number)))
    projection = curve if market.projection is None else market.projection
    basis = jnp.exp(projection.log_discount(maturities) - curve.log_discount(maturities))
    return Paths(dates, maturities, discounts, numeraire, basis)


@jit
def _estimate(values: Array) -> Estimate:
    def estimate(column: Array) -> Estimate:
        return Moments.of(column[None]).estimate(len(column) // 2)

    columns = jax.vmap(estimate, in_axes=1)(values.reshape(len(values), -1))
    return jax.tree.map(lambda leaf: leaf.reshape(values.shape[1:]), columns)
