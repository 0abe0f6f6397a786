"""The forward rates of one swap's schedule, and the swap rate's dependence on them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.market.curves import Market
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics.special import safe_divide


class Forwards(NamedTuple):
    """One forward rate for each period of a schedule. Padding has zero length, rate and weights.

    The rates are those of the projection curve. The basis is deterministic, so that a move in
    1 + τ_i L_i moves the discount curve's growth over period i in proportion.

    Attributes:
        fixings: T_i, the start of each period, in years; shape (periods,).
        lengths: τ_i, in years; shape (periods,).
        rates: L_i(0), simply compounded; shape (periods,).
        frozen_weights: τ_i P(T_i+1) / A, with which the rates sum to the swap rate.
        sensitivities: ∂S/∂L_i, which also counts how the weights move with the rates.
        swap_rate: S(0), shape ().
        annuity: A, shape ().
    """

    fixings: Array
    lengths: Array
    rates: Array
    frozen_weights: Array
    sensitivities: Array
    swap_rate: Array
    annuity: Array


def simple_rates(market: Market, times: Array) -> Array:
    """L_i(0) of the projection curve between consecutive times, or zero where two coincide."""
    curve = market.curve if market.projection is None else market.projection
    return safe_divide(jnp.expm1(-jnp.diff(curve.log_discount(times))), jnp.diff(times))


def swap_forwards(market: Market, schedule: Schedule) -> Forwards:
    """The forwards of one swap.

    Raising L_i discounts every later flow c_k of the swap struck at the money, so that
    ∂S/∂L_i = −τ_i / (1 + τ_i L_i) Σ_(k > i) c_k / A. With one curve and equal legs this is
    equation 15 of Jäckel and Rebonato.
    """
    legs, lengths, rates = schedule.legs(market), jnp.diff(schedule.times), simple_rates(market, schedule.times)
    later_flows = jax.lax.cumsum(legs.net(legs.forward)[1:], reverse=True)
    return Forwards(
        fixings=schedule.times[:-1],
        lengths=lengths,
        rates=rates,
        frozen_weights=lengths * market.curve.discount(schedule.paid[1:]) / legs.annuity,
        sensitivities=-lengths / (1 + lengths * rates) * later_flows / legs.annuity,
        swap_rate=legs.forward,
        annuity=legs.annuity,
    )
