"""Predictor-corrector steps for the forward rates of Libor market models."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Draw, Option, Scheme, flows_by_maturity
from jaxswaption.lmm.forwards import simple_rates
from jaxswaption.lmm.proxy import ProxySwap
from jaxswaption.lmm.steps import TimeSteps
from jaxswaption.lmm.surfaces import evaluate
from jaxswaption.market.curves import Market
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.sampling import antithetic_normals
from jaxswaption.numerics.special import mean_decay, safe_divide, safe_sqrt
from jaxswaption.numerics.timeline import SAME_DATE, Timeline

_WITHIN_STEP = TimeSteps.gauss(3)
_GROWTH_RANGE = (0.5, 1e4)  # of 1 + τL; only paths that the model sends to infinite bonds or rates reach it


class Tenors(NamedTuple):
    """The periods between a timeline's maturities. Each array has the shape (rates,).

    Attributes:
        fixings: T_i, in years.
        lengths: τ_i, in years; zero for padding.
        today: L_i(0), of the projection curve.
    """

    fixings: Array
    lengths: Array
    today: Array

    @classmethod
    def of(cls, market: Market, timeline: Timeline) -> "Tenors":
        times = timeline.maturities
        return cls(times[:-1], jnp.diff(times), simple_rates(market, times))

    def bonds(self, rates: Array) -> Array:
        """The deflated bonds over today's, shape (maturities, paths), from rates of shape (rates, paths)."""
        lengths, today = self.lengths[:, None], self.today[:, None]
        losses = jnp.log((1 + lengths * today) / (1 + lengths * rates))
        return jnp.exp(jnp.tri(len(rates) + 1, len(rates), -1) @ losses)

    def confine(self, rates: Array) -> Array:
        """Keep each period's growth positive and finite."""
        lengths = jnp.maximum(self.lengths, 1.0)[:, None]
        return jnp.clip(rates, *((growth - 1) / lengths for growth in _GROWTH_RANGE))


class LiborState(NamedTuple):
    """The paths after a step, on the last axis.

    Attributes:
        rates: L_i, which stays at its fixing; shape (rates, paths).
        frozen: the change in each rate if it had no drift and today's local volatility.
        variance: the state of any stochastic variance.
        activity: z̄, that variance's mean over the step; shape (paths,), or (1,) if there is none.
    """

    rates: Array
    frozen: Array
    variance: Any
    activity: Array


@pytree
class LiborScheme(Scheme):
    """Step dL_i = φ_i σ_i·(√z dW + z Σ_(j ≤ i) σ_j τ_j φ_j / (1 + τ_j L_j) dt), summing over unfixed rates.

    The numeraire rolls from each maturity of the timeline to the next. The drift is the mean of
    its values at the start of a step and at a predicted end. This class has φ = L + shift and
    z = 1, and other models replace ``local_volatility``, ``move`` and the variance.
    """

    model: Any

    limits: ClassVar[str] = "every forward rate, plus the model's shift, must be positive; raise the shift"

    def local_volatility(self, tenors: Tenors, time: Array, rates: Array) -> Array:
        """φ_i(t, L_i), in the shape of ``rates``, which is (rates, paths)."""
        return self.model.scales(rates)

    def move(self, tenors: Tenors, time: Array, rates: Array, change: Array, variance: Array) -> Array:
        """Solve dL = φ dX over a step in which X moves by ``change``, with the quadratic variation ``variance``."""
        return rates + self.model.scales(rates) * (jnp.exp(change - variance / 2) - 1)

    def start_variance(self, paths: int) -> tuple[Any, Array]:
        """Today's ``variance`` and ``activity``."""
        return None, jnp.ones(1)

    def advance_variance(self, variance: Any, start: Array, end: Array, key: Array) -> tuple[Any, Array]:
        """The ``variance`` and ``activity`` after a step."""
        return None, jnp.ones(1)

    def exposures(self, tenors: Tenors, start: Array, end: Array) -> Array:
        """Each rate's deviation over a step, along each factor; shape (rates, factors)."""
        volatilities = evaluate(self.model.volatility, _WITHIN_STEP.between(start, end)[:, None], tenors.fixings)
        sign = jnp.where(_WITHIN_STEP.widths @ volatilities < 0, -1.0, 1.0)
        deviations = sign * safe_sqrt((end - start) * _WITHIN_STEP.widths @ volatilities**2)
        deviations = jnp.where((tenors.fixings > end - 2 * SAME_DATE) & (tenors.lengths > 0), deviations, 0.0)
        return deviations[:, None] * self.model.correlation.loadings((start + end) / 2, tenors.fixings)

    def draw(self, market: Market, timeline: Timeline, key: Array, paths: int) -> Draw:
        tenors = Tenors.of(market, timeline)
        rates = jnp.repeat(tenors.today[:, None], paths, axis=1)
        state = LiborState(rates, jnp.zeros_like(rates), *self.start_variance(paths))
        states, activities = timeline.walk(
            lambda *terms: self._step(tenors, *terms), state, key, record=lambda state: state.activity
        )
        valid = jnp.all((self.model.scales(tenors.today) > 0) | (tenors.lengths == 0))
        bonds = jax.vmap(tenors.bonds)(states.rates) * jnp.where(valid, 1.0, jnp.nan)
        return Draw(bonds, (states.frozen[-1], activities[-1]))

    def controls(self, market: Market, timeline: Timeline, option: Option) -> Callable[[Draw], list[Array]]:
        tenors, legs = Tenors.of(market, timeline), flows_by_maturity(market, timeline, option.schedule)
        # The slopes of S and of ln A in each rate: raising it discounts every later flow.
        flows = jnp.stack([legs.net(legs.forward), legs.fixed])[:, 1:] / legs.annuity
        weights = -tenors.lengths / (1 + tenors.lengths * tenors.today) * jax.lax.cumsum(flows, 1, reverse=True)

        def moments(start: Array, end: Array) -> Array:
            today = tenors.today[:, None]
            local, slope = jax.jvp(
                lambda rates: self.local_volatility(tenors, (start + end) / 2, rates), (today,), (jnp.ones_like(today),)
            )
            exposures = self.exposures(tenors, start, end)
            rate, annuity = weights @ (local * exposures)
            return jnp.stack([rate, annuity, weights[0] @ (slope * exposures)]) @ jnp.stack([rate, annuity]).T

        steps = timeline.steps[-1]
        products = jax.vmap(moments, out_axes=-1)(steps[:-1], steps[1:])
        slope = safe_divide(products[2, 0].sum(), products[0, 0].sum())

        def control(draw: Draw) -> list[Array]:
            frozen, activities = draw.state
            shock, log_annuity = weights @ frozen
            variance, covariance, spread = jnp.stack([products[0, 0], *products[1]]) @ activities
            proxy = ProxySwap(jnp.exp(log_annuity - spread / 2), shock - covariance, variance, slope)
            payoff, swap = proxy.surprises(option.strike - legs.forward, option.side)
            true_swap = self.swap_values(market, timeline, option, draw) - legs.net(option.strike).sum()
            return [legs.annuity * payoff, swap, true_swap, *self.variance_controls(products[0, 0], activities)]

        return control

    def variance_controls(self, variances: Array, activities: Array) -> list[Array]:
        """Controls for the noise of the variance, from the swap rate's variance and z̄ on each step."""
        return []

    def _step(self, tenors: Tenors, state: LiborState, start: Array, end: Array, key: Array) -> LiborState:
        rate_key, variance_key = jax.random.split(key)
        variance, activity = self.advance_variance(state.variance, start, end, variance_key)
        exposures, time = self.exposures(tenors, start, end), (start + end) / 2
        shocks = exposures @ antithetic_normals(rate_key, (exposures.shape[1], state.rates.shape[1]))
        shocks *= safe_sqrt(activity)
        covariance, lengths = exposures @ exposures.T, tenors.lengths[:, None]

        def pull(rates: Array) -> Array:
            return lengths * self.local_volatility(tenors, time, rates) / (1 + lengths * rates)

        def moved(pulls: Array) -> Array:
            change = shocks + activity * (jnp.tril(covariance) @ pulls)
            return tenors.confine(
                self.move(tenors, time, state.rates, change, activity * jnp.diag(covariance)[:, None])
            )

        first = pull(state.rates)
        rates = moved((first + pull(moved(first))) / 2)
        frozen = state.frozen + self.local_volatility(tenors, time, tenors.today[:, None]) * shocks
        return LiborState(rates, frozen, variance, activity)


def displaced_move(local: Array, slope: Array, change: Array, variance: Array) -> Array:
    """The move of dL = φ dX, for a φ that is linear in L with the given value and slope, of any signs."""
    drifted = change - slope * variance / 2
    return local * drifted * mean_decay(-slope * drifted)
