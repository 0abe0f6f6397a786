"""Simulation of affine models, with the lower bound as the control variate."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.affine.lower_bound import LowerBound
from jaxswaption.interfaces import Draw, Option, Scheme
from jaxswaption.market.curves import Market
from jaxswaption.numerics.linalg import semidefinite_cholesky
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.sampling import TOO_STIFF, antithetic_normals, diffusion_step, poisson_gamma
from jaxswaption.numerics.special import mean_decay, safe_divide, safe_sqrt
from jaxswaption.numerics.timeline import Timeline

_MOST_JUMPS = 1024  # of one factor in one direction, between two dates
_TINY = 1e-12  # stands for a CIR factor's variance or degrees of freedom where they vanish


@pytree
class AffineScheme(Scheme):
    """The bonds and the control variate of any affine model, given a way to advance its state.

    The control is the swap on the paths where the lower bound exercises, so that only the gap
    between bound and price is simulated (Caldana, Fusai and Gambaro).
    """

    model: Any

    exact: ClassVar[bool] = True
    """Whether ``advance`` is exact over any length of time."""
    limits: ClassVar[str] = LowerBound.limits

    @abc.abstractmethod
    def advance(self, state: Array, length: Array, key: Array) -> tuple[Array, Array]:
        """X after ``length`` years, shape (factors, paths), and the growth in ln N before any shift, (paths,)."""

    def draw(self, market: Market, timeline: Timeline, key: Array, paths: int) -> Draw:
        model = self.model

        def step(before: tuple[Array, Array], start: Array, end: Array, key: Array) -> tuple[Array, Array]:
            state, growth = self.advance(before[0], end - start, key)
            return state, before[1] + growth

        def bonds(time: Array, state: Array, log_numeraire: Array) -> Array:
            loadings = model.loadings(time, jnp.maximum(timeline.maturities, time))
            norms = model.log_transform(time, loadings)[:, None]
            return jnp.exp(loadings @ state - log_numeraire - jnp.where(jnp.isinf(norms), jnp.nan, norms))

        today = jnp.repeat(model.state[:, None], paths, axis=1), jnp.zeros(paths)
        (states, log_numeraires), _ = (timeline.leaps if self.exact else timeline).walk(step, today, key)
        return Draw(jax.vmap(bonds)(timeline.dates, states, log_numeraires), states[-1])

    def controls(self, market: Market, timeline: Timeline, option: Option) -> Callable[[Draw], list[Array]]:
        method = LowerBound()
        rule = method.exercise(method.summarise(self.model, market, option.schedule), option.strike, option.side)

        def control(draw: Draw) -> list[Array]:
            exercised = option.side * (rule.normal @ draw.state - rule.threshold) > 0
            swap = option.side * self.swap_values(market, timeline, option, draw)
            return [jnp.where(exercised, swap, 0.0) - rule.value]

        return control


def _bond_yield(model: Any, state: Array, length: Array) -> Array:
    """−ln P(t, t + length) before any shift: the growth of a numeraire that holds that bond."""
    constant, slopes = model.exponents(length, jnp.zeros(len(state)))
    return -constant - slopes @ state


@pytree
class NormalScheme(AffineScheme):
    """Leap to each date under its forward measure, where the transform's derivatives give the normal law."""

    def advance(self, state: Array, length: Array, key: Array) -> tuple[Array, Array]:
        slopes = jax.jacfwd(lambda u: self.model.exponents(length, u))
        origin = jnp.zeros(len(state))
        (covariance, _), (drift, decay) = jax.jacfwd(lambda u: (slopes(u),) * 2, has_aux=True)(origin)
        noise = semidefinite_cholesky(covariance) @ antithetic_normals(key, state.shape)
        return drift[:, None] + decay.T @ state + noise, _bond_yield(self.model, state, length)


@pytree
class CIRScheme(AffineScheme):
    """Leap to each date under its forward measure, where each factor is noncentral chi-square.

    With h² = a² + 2σ², G = (1 − e^(−ht)) / h and q = 1 + (a − h) G / 2, the factor is c Gamma(2aθ / σ² + N),
    where c = σ²G / 2q and N is Poisson with the mean X e^(−ht) / (q² c).
    """

    def advance(self, state: Array, length: Array, key: Array) -> tuple[Array, Array]:
        reversion, level = self.model.mean_reversion[:, None], self.model.level[:, None]
        variance = self.model.volatility[:, None] ** 2 + _TINY
        rate = jnp.sqrt(reversion**2 + 2 * variance)
        duration = length * mean_decay(rate * length)
        q = 1 + (reversion - rate) * duration / 2
        scale, shape = variance * duration / (2 * q), 2 * reversion * level / variance + _TINY
        mean_count = state * jnp.exp(-rate * length) / (q**2 * scale)
        return scale * poisson_gamma(key, shape, mean_count), _bond_yield(self.model, state, length)


@pytree
class JumpScheme(AffineScheme):
    """Leap as the diffusion does, and add each jump, decayed, to the state and its integral to ln N."""

    limits: ClassVar[str] = f"{AffineScheme.limits}, or a factor jumps over {_MOST_JUMPS} times between two dates"

    def advance(self, state: Array, length: Array, key: Array) -> tuple[Array, Array]:
        model, (diffusion_key, jump_key) = self.model, jax.random.split(key)
        state, growth = NormalScheme(model.diffusion).advance(state, length, diffusion_key)
        intensities = jnp.stack([model.up_intensity, model.down_intensity])[..., None]
        sizes = jnp.stack([model.up_size, -model.down_size])[..., None]
        reversion, fixed = model.diffusion.mean_reversion[:, None], lax.stop_gradient(intensities)

        @jax.checkpoint
        def jump(clock: Array, state: Array, growth: Array, count: Array) -> tuple[Array, Array, Array]:
            wait, size = jax.random.exponential(jax.random.fold_in(jump_key, count), (2, *clock.shape), jnp.float32)
            clock -= wait
            age, jumps = safe_divide(jnp.maximum(clock, 0.0), fixed), jnp.where(clock > 0, sizes * size, 0.0)
            # The number of jumps has no pathwise derivative, so the numeraire carries its likelihood ratio.
            score = jnp.where(clock > 0, safe_divide(intensities - fixed, fixed), 0.0)
            growth += (jumps * age * mean_decay(reversion * age) - score).sum((0, 1))
            return clock, state + (jumps * jnp.exp(-reversion * age)).sum(0), growth

        def next_jump(carry: Any, count: Array) -> tuple[Any, None]:
            return lax.cond(jnp.any(carry[0] > 0), jump, lambda *same: same[:3], *carry, count), None

        start = (
            jnp.broadcast_to(fixed * length, (2, *state.shape)),
            state,
            growth + (intensities - fixed).sum() * length,
        )
        (clock, state, growth), _ = lax.scan(next_jump, start, jnp.arange(_MOST_JUMPS))
        return state, jnp.where(jnp.any(clock > 0), jnp.nan, growth)


@pytree
class BDFSScheme(AffineScheme):
    """Quadratic-exponential steps, with the bank account as the numeraire."""

    exact: ClassVar[bool] = False
    limits: ClassVar[str] = f"{AffineScheme.limits}, or {TOO_STIFF}"

    def advance(self, state: Array, length: Array, key: Array) -> tuple[Array, Array]:
        model = self.model
        k, alpha, a, rho = model.mean_reversion, model.level_reversion, model.variance_reversion, model.correlation
        # The sources of risk are Y, the rest of W, and Z.
        coefficients = (
            [0, alpha * model.level, a * model.variance_level],
            [[-k, k, 0], [0, -alpha, 0], [0, 0, -a]],
            [[rho, safe_sqrt(1 - rho**2), 0], [0, 0, model.level_volatility], [model.vol_of_variance, 0, 0]],
            [0, 0, 1],
            [[0, 0, 1], [0, 0, 1], [0, 0, 0]],
        )
        step = diffusion_step([jnp.array(each, float) for each in coefficients], state, length, key)
        return step.state, length * step.mean_state[0]
