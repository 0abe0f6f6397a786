"""The three steps of Piterbarg's approximation, for every swaption of a book."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.books.groups import map_swaps
from jaxswaption.lmm.fl_tss.averaging import RateDynamics, average_skew, average_volatility
from jaxswaption.lmm.fl_tss.model import FLTSS, STEPS, rate_dynamics
from jaxswaption.lmm.forwards import swap_forwards
from jaxswaption.lmm.model import POSITIVE_RATES
from jaxswaption.market.curves import Market
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import number, require_count
from jaxswaption.numerics.precision import jit
from jaxswaption.products.swaptions import Swaptions, check_arguments


class EffectiveParameters(NamedTuple):
    """The volatility λ and skew b of the ``DisplacedHeston`` model that stands for each swap rate."""

    volatility: Array
    skew: Array


def swap_rate_dynamics(
    model: FLTSS, market: Market, book: Swaptions, start: Any = 0.0, steps: int = STEPS
) -> RateDynamics:
    """Each swap rate's volatility σ(t) and skew β(t) until its expiry (Piterbarg, theorem 5.1).

    Args:
        model: the dynamics of the forward rates.
        market: today's curves.
        book: the swaptions; their strikes do not matter.
        start: a date in years, no later than any expiry. The dynamics are then those seen on that
            date, if z and the forward rates are as today.
        steps: in time, up to each expiry.

    Returns:
        Arrays whose shapes begin with the book's, such as ``times``, ``volatility`` and ``skew``.
    """
    if not isinstance(model, FLTSS):
        raise TypeError(f"model must be an FLTSS, but is a {type(model).__name__}")
    check_arguments(market, book)
    if not isinstance(book, Swaptions):
        raise TypeError("a cap has no one swap rate: pass its caplets, which are its .options")
    require_count("steps", steps)
    start = number("start", start, checks.non_negative)
    if checks.is_concrete(start):
        checks.require("expiry", book.expiry, lambda x: x >= float(start), "no earlier than start")
    dynamics = _dynamics(model, market, book, start, steps)
    checks.require("the swap rate's variance", dynamics.variances, lambda x: x == x, f"a number ({POSITIVE_RATES})")
    return dynamics


@jit
def effective_skew(dynamics: RateDynamics) -> Array:
    """The constant skew b that stands for β(t), in the book's shape (Piterbarg, corollary 6.3)."""
    return _each_rate(average_skew, dynamics)


@jit
def effective_volatility(dynamics: RateDynamics, skew: Any) -> Array:
    """The constant volatility λ that stands for σ(t), given the effective skew (Piterbarg, theorem 6.4)."""
    return _each_rate(average_volatility, dynamics, jnp.broadcast_to(skew, dynamics.expiry.shape))


def effective_parameters(
    model: FLTSS, market: Market, book: Swaptions, start: Any = 0.0, steps: int = STEPS
) -> EffectiveParameters:
    """Each swaption's effective volatility and skew, in the book's shape.

    The arguments are those of ``swap_rate_dynamics``. A ``start`` after today gives the forward
    volatilities and skews.
    """
    dynamics = swap_rate_dynamics(model, market, book, start, steps)
    skew = effective_skew(dynamics)
    return EffectiveParameters(effective_volatility(dynamics, skew), skew)


@partial(jit, static_argnames="steps")
def _dynamics(model: FLTSS, market: Market, book: Swaptions, start: Array, steps: int) -> RateDynamics:
    def of_swap(schedule: Schedule) -> RateDynamics:
        forwards = swap_forwards(market, schedule)
        dynamics = rate_dynamics(model, forwards, jnp.maximum(schedule.expiry, start), steps, start)
        valid = model.is_valid() & (model.swap_weights(forwards)[1] > 0) & (schedule.expiry >= start)
        return jax.tree.map(lambda term: jnp.where(valid, term, jnp.nan), dynamics)

    def for_each_strike(term: Array) -> Array:
        return jnp.broadcast_to(term, book.shape + term.shape[len(book.swaps.shape) :])

    return jax.tree.map(for_each_strike, map_swaps(of_swap, book.swaps))


def _each_rate(function: Callable[..., Array], dynamics: RateDynamics, *others: Array) -> Array:
    for _ in dynamics.expiry.shape:
        function = jax.vmap(function)
    return function(dynamics, *others)
