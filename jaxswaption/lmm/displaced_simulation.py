"""Simulation of Piterbarg's models, whose variance is independent of the rates."""

from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.interfaces import Draw, Option, Scheme
from jaxswaption.lmm.proxy import ProxySwap
from jaxswaption.lmm.simulation import LiborScheme, Tenors, displaced_move
from jaxswaption.lmm.surfaces import evaluate
from jaxswaption.market.curves import Market
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.sampling import antithetic_normals, quadratic_exponential, square_root_moments
from jaxswaption.numerics.special import safe_sqrt
from jaxswaption.numerics.timeline import Timeline

_SUBSTEPS = 4  # of the variance in each step of the rates: it reverts faster, and costs less


def advance_variance(model: Any, variance: Array, start: Array, end: Array, key: Array) -> tuple[Array, Array]:
    """z at the end of a step, by quadratic-exponential substeps, and its mean by the trapezoid rule."""
    reversion, length = model.variance_reversion, (end - start) / _SUBSTEPS

    def substep(before: Array, normal: Array) -> tuple[Array, Array]:
        moments = square_root_moments(before, reversion, reversion, model.vol_of_variance, length)
        after = quadratic_exponential(*moments, normal)
        return after, (before + after) / 2

    variance, means = lax.scan(substep, variance, antithetic_normals(key, (_SUBSTEPS, len(variance))))
    return variance, means.mean(0)


@pytree
class SkewScheme(LiborScheme):
    """FL-TSS. Within a step each rate is displaced lognormal, with the skew of the step's middle."""

    limits: ClassVar[str] = f"{LiborScheme.limits} or give a scale"

    def local_volatility(self, tenors: Tenors, time: Array, rates: Array) -> Array:
        today = tenors.today[:, None]
        return self.model.scales(today) + self._skews(tenors, time) * (rates - today)

    def move(self, tenors: Tenors, time: Array, rates: Array, change: Array, variance: Array) -> Array:
        local = self.local_volatility(tenors, time, rates)
        return rates + displaced_move(local, self._skews(tenors, time), change, variance)

    def start_variance(self, paths: int) -> tuple[Array, Array]:
        return jnp.ones(paths), jnp.ones(paths)

    def advance_variance(self, variance: Array, start: Array, end: Array, key: Array) -> tuple[Array, Array]:
        return advance_variance(self.model, variance, start, end, key)

    def variance_controls(self, variances: Array, activities: Array) -> list[Array]:
        return [variances @ (activities - 1)]

    def _skews(self, tenors: Tenors, time: Array) -> Array:
        return evaluate(self.model.skew, time, tenors.fixings)[:, None]


@pytree
class SmileScheme(Scheme):
    """``DisplacedHeston``, under each swap's annuity measure. Given ∫z dt, the rate is sampled exactly.

    The control variate replaces each payoff by its mean given that integral.
    """

    model: Any

    limits: ClassVar[str] = "the forward plus the model's shift must be positive; raise the shift or give a scale"

    def draw(self, market: Market, timeline: Timeline, key: Array, paths: int) -> Draw:
        def step(state: tuple[Array, Array], start: Array, end: Array, key: Array) -> tuple[Array, Array]:
            variance, mean = advance_variance(self.model, state[0], start, end, key)
            return variance, state[1] + (end - start) * mean

        rate_key, variance_key = jax.random.split(key)
        (_, integrals), _ = timeline.walk(step, (jnp.ones(paths), jnp.zeros(paths)), variance_key)
        variance = self.model.volatility**2 * integrals[-1]
        return Draw(None, (safe_sqrt(variance) * antithetic_normals(rate_key, (paths,)), variance))

    def swap_values(self, market: Market, timeline: Timeline, option: Option, draw: Draw) -> Array:
        legs = option.schedule.legs(market)
        scale = self.model.scales(legs.forward)
        move = displaced_move(jnp.where(scale > 0, scale, jnp.nan), self.model.skew, *draw.state)
        return legs.annuity * (legs.forward + move - option.strike)

    def controls(self, market: Market, timeline: Timeline, option: Option) -> Callable[[Draw], list[Array]]:
        legs, model = option.schedule.legs(market), self.model
        scale = model.scales(legs.forward)

        def control(draw: Draw) -> list[Array]:
            shock, variance = draw.state
            proxy = ProxySwap(jnp.ones(()), scale * shock, scale**2 * variance, model.skew / scale)
            payoff, _ = proxy.surprises(option.strike - legs.forward, option.side)
            return [legs.annuity * payoff, variance - model.volatility**2 * timeline.dates[-1]]

        return control
