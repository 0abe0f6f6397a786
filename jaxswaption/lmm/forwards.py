"""The forward rates of one swap's schedule, and the swap rate's dependence on them."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.market.curves import Market
from jaxswaption.market.schedule import Legs, Schedule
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

    @classmethod
    def of(cls, fixings: Array, lengths: Array, rates: Array, discounts: Array, legs: Legs) -> "Forwards":
        """The rates of a swap with these legs, and these discount factors on its dates.

        Raising L_i discounts every later flow c_k of the swap struck at the money, so that
        ∂S/∂L_i = −τ_i / (1 + τ_i L_i) Σ_(k > i) c_k / A. With one curve and equal legs this is
        equation 15 of Jäckel and Rebonato.
        """
        later_flows = jax.lax.cumsum(legs.net(legs.forward)[1:], reverse=True)
        sensitivities = -lengths / (1 + lengths * rates) * later_flows / legs.annuity
        frozen_weights = lengths * discounts[1:] / legs.annuity
        return cls(fixings, lengths, rates, frozen_weights, sensitivities, legs.forward, legs.annuity)

    def weights(self, scale: Callable[[Array], Array], shape_correction: bool = True) -> tuple[Array, Array]:
        """The weights q_i = (∂S/∂L_i) scale(L_i) / scale(S), shape (periods,), and scale(S).

        Without the shape correction the frozen weights stand for ∂S/∂L_i. If any rate's scale is
        not positive, the swap is outside the model and both results are zero.
        """
        scales, swap_scale = scale(self.rates), scale(self.swap_rate)
        swap_scale = jnp.where(jnp.all((scales > 0) | (self.lengths == 0)) & (swap_scale > 0), swap_scale, 0.0)
        slopes = self.sensitivities if shape_correction else self.frozen_weights
        return safe_divide(slopes * scales, swap_scale), swap_scale


def simple_rates(market: Market, times: Array) -> Array:
    """L_i(0) of the projection curve between consecutive times, or zero where two coincide."""
    curve = market.curve if market.projection is None else market.projection
    return safe_divide(jnp.expm1(-jnp.diff(curve.log_discount(times))), jnp.diff(times))


def swap_forwards(market: Market, schedule: Schedule) -> Forwards:
    """The forwards of one swap."""
    times, discounts = schedule.times, market.curve.discount(schedule.paid)
    return Forwards.of(times[:-1], jnp.diff(times), simple_rates(market, times), discounts, schedule.legs(market))
