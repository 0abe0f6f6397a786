"""The shifted-lognormal Libor market model, and the swaption formula of Jäckel and Rebonato."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.lmm.abcd import Abcd
from jaxswaption.lmm.correlations import Correlation, ExponentialCorrelation, require_correlation
from jaxswaption.lmm.forwards import swap_forwards
from jaxswaption.lmm.model import POSITIVE_RATES, LiborModel
from jaxswaption.lmm.simulation import LiborScheme
from jaxswaption.market.curves import Market
from jaxswaption.market.formulas import black, intrinsic
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import number, require_count
from jaxswaption.numerics.pytree import assign, pytree, static
from jaxswaption.numerics.quadrature import TimeSteps
from jaxswaption.numerics.special import safe_sqrt
from jaxswaption.numerics.surfaces import coefficient


@pytree
class LognormalLMM(LiborModel):
    """dL_i = σ(t, T_i) (L_i + shift) dW_i under each rate's own forward measure.

    Args:
        volatility: σ, as a decimal (0.2 is 20%): a number, an ``Abcd`` or a ``Surface``.
        correlation: of the W_i: an ``ExponentialCorrelation`` or a ``FactorCorrelation``.
        shift: as a decimal. Rates stay above minus the shift.
    """

    volatility: Any
    correlation: Correlation
    shift: Any = 0.0

    def __post_init__(self) -> None:
        require_correlation(self.correlation)
        assign(self, volatility=coefficient("volatility", self.volatility, checks.non_negative))
        assign(self, shift=number("shift", self.shift))

    def default_method(self) -> "JaeckelRebonato":
        return JaeckelRebonato()

    def scheme(self) -> LiborScheme:
        return LiborScheme(self)


class LognormalRate(NamedTuple):
    """A swap rate whose sum with the shift starts at ``scale`` and has the log-deviation ``deviation``."""

    annuity: Array
    forward: Array
    scale: Array
    deviation: Array


def swap_variance(model: LognormalLMM, weights: Array, fixings: Array, expiry: Array, steps: int = 32) -> Array:
    """Σ q_i q_j ∫_0^T ρ_ij σ_i σ_j dt: the Black variance to expiry (Jäckel and Rebonato, 4).

    The integral is in closed form for an ``Abcd`` volatility with exponential correlation, and is
    otherwise by a Gauss rule of ``steps`` nodes.
    """
    volatility, correlation = model.volatility, model.correlation
    if isinstance(volatility, Abcd) and isinstance(correlation, ExponentialCorrelation):
        # A caplet in arrears expires after its rate's fixing date, from which the volatility is flat.
        humped, flat = jnp.where(expiry > fixings[0], fixings[0], expiry), volatility(fixings, fixings)
        products = humped * volatility.mean_products(0.0, humped, fixings) + (expiry - humped) * jnp.outer(flat, flat)
        return weights @ (products * correlation.matrix(0.0, fixings)) @ weights
    grid = TimeSteps.gauss(steps)
    return expiry * (model.variance_shares(weights, fixings, grid.between(0.0, expiry)).sum(1) @ grid.widths)


@pytree
class JaeckelRebonato(Method[LognormalRate]):
    """Treat the swap rate as shifted lognormal, with its weights held at today's curve.

    Attributes:
        shape_correction: whether the weights are the swap rate's exact sensitivities (equation 15)
            or the frozen weights (equation 6), which ignore the slope of the curve.
        steps: the nodes of the integral in time, where it has no closed form.
    """

    shape_correction: bool = static(default=True)
    steps: int = static(default=32)

    limits: ClassVar[str] = POSITIVE_RATES

    def __post_init__(self) -> None:
        if not isinstance(self.shape_correction, bool):
            raise ValueError(f"shape_correction must be True or False, but is {self.shape_correction!r}")
        require_count("steps", self.steps)

    def supports(self, model: Model) -> bool:
        return isinstance(model, LognormalLMM)

    def summarise(self, model: LognormalLMM, market: Market, schedule: Schedule) -> LognormalRate:
        forwards = swap_forwards(market, schedule)
        weights, scale = model.swap_weights(forwards, self.shape_correction)
        variance = swap_variance(model, weights, forwards.fixings, schedule.expiry, self.steps)
        return LognormalRate(forwards.annuity, forwards.swap_rate, scale, safe_sqrt(variance))

    def value(self, summary: LognormalRate, strike: Array, side: Array) -> Array:
        annuity, forward, scale, deviation = summary
        shifted_strike = scale + strike - forward
        value = jnp.where(
            shifted_strike > 0, black(scale, shifted_strike, deviation, side), intrinsic(forward, strike, side)
        )
        return jnp.where(scale > 0, annuity * jnp.where(scale > 0, value, 0.0), jnp.nan)
