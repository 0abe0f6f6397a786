"""From the forward rates' dynamics to one swap rate's, with all weights held at today's curve."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.lmm.forwards import swap_forwards
from jaxswaption.lmm.lsv.dynamics import LocalStochasticDynamics
from jaxswaption.lmm.lsv.expansion import Cumulants, FrozenRate, cumulants
from jaxswaption.market.curves import Market
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics.quadrature import TimeSteps
from jaxswaption.numerics.special import safe_divide, safe_sqrt
from jaxswaption.numerics.surfaces import Coefficient, TermStructure, evaluate

STEPS = 16
"""The default number of nodes in time."""

_EARLIER_SPANS = 4  # the rates that fix before the swap starts are taken in this many groups


def freeze(model: LocalStochasticDynamics, market: Market, schedule: Schedule, steps: int) -> tuple[FrozenRate, Array]:
    """The swap rate under its annuity measure (equations 20 to 29), and whether the model covers it.

    The rate's exposure to L_i is (∂S/∂L_i) φ(t, L_i(0)) σ_i. The change from the spot measure tilts
    the variance by μ = Σ_i a_i τ_i φ(t, L_i(0)) σ_i ρ_i / (1 + τ_i L_i(0)), where a_i is the share of
    the annuity paid after rate i fixes, and i runs over all rates yet to fix, the swap's or not.
    The model covers the swap if φ is positive at all these rates.
    """
    forwards = swap_forwards(market, schedule)
    period, edges = forwards.lengths.max(), schedule.times[0] * np.linspace(0, 1, _EARLIER_SPANS + 1)
    rates = jnp.concatenate([_mean_rates(market, edges, period), forwards.rates])
    # Padding has no weight, but must be a rate at which φ is defined.
    rates = jnp.where(jnp.concatenate([jnp.diff(edges), forwards.lengths]) > 0, rates, forwards.swap_rate)
    growths = 1 + rates * jnp.pad(forwards.lengths, (_EARLIER_SPANS, 0), constant_values=period)
    sensitivities = jnp.pad(forwards.sensitivities, (_EARLIER_SPANS, 0))
    shares = jax.lax.cumsum(schedule.legs(market).fixed[1:], reverse=True) / forwards.annuity

    def at(time: Array) -> tuple[tuple, Array]:
        # On average the next rate to fix is half a period away.
        live = jnp.maximum(edges, time + period / 2)
        fixings = jnp.concatenate([(live[:-1] + live[1:] - period) / 2, forwards.fixings])
        tilts = jnp.concatenate([jnp.diff(live), shares * forwards.lengths]) / growths
        levels = model.local(time, rates, rates)

        def of_source(volatility: Coefficient, variance_correlation: Coefficient) -> Array:
            normal, rho = levels * evaluate(volatility, time, fixings), evaluate(variance_correlation, time, fixings)
            covariance, premium = sensitivities @ (normal * rho), tilts @ (normal * rho)
            if isinstance(variance_correlation, TermStructure):
                exposures, share = sensitivities * normal * safe_sqrt(1 - rho**2), jnp.ones(())
            else:  # a common ρ needs no square root, and so keeps its derivatives at ±1
                exposures, share = sensitivities * normal, 1 - variance_correlation**2
            rest = share * (exposures @ model.correlation.correlate(time, fixings, exposures))
            return jnp.stack([covariance**2 + rest, covariance, premium])

        variances, covariances, premiums = jnp.stack([of_source(*pair) for pair in model.by_source()], axis=1)
        process = model.variance.at(time).tilted(premiums)
        level, slope, curvature = taylor(model, time, forwards.swap_rate)
        coefficients = safe_divide(slope, level), safe_divide(curvature, level), variances, covariances, process
        return coefficients, jnp.all(levels > 0) & (level > 0)

    times = TimeSteps.gauss(steps).between(0.0, schedule.expiry)
    (slopes, curvatures, variances, covariances, process), covered = jax.vmap(at)(times)
    rate = FrozenRate(schedule.expiry, slopes, curvatures, variances, covariances, process, model.variance.initial)
    return rate, covered.all()


def swap_law(model: LocalStochasticDynamics, market: Market, schedule: Schedule, steps: int = STEPS) -> Cumulants:
    """The law of one swap rate at expiry, or NaN if the model does not cover the swap."""
    rate, covered = freeze(model, market, schedule, steps)
    return cumulants(rate).only_if(covered)


def _mean_rates(market: Market, edges: Array, period: Array) -> Array:
    """The typical rate of the given period between consecutive edges."""
    curve = market.curve if market.projection is None else market.projection
    return jnp.expm1(period * safe_divide(-jnp.diff(curve.log_discount(edges)), jnp.diff(edges))) / period


def taylor(model: LocalStochasticDynamics, time: Array, initial: Array) -> tuple[Array, Array, Array]:
    """φ, φ' and φ'' at a rate's initial value."""
    one = jnp.ones_like(initial)

    def first_order(rate: Array) -> tuple[Array, Array]:
        return jax.jvp(lambda rate: model.local(time, rate, initial), (rate,), (one,))

    (level, slope), (_, curvature) = jax.jvp(first_order, (initial,), (one,))
    return level, slope, curvature
