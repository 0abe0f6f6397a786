"""One swap as times and accruals, and what today's curves say about it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswaption.market.curves import Market
from jaxswaption.numerics.pytree import pytree


class Legs(NamedTuple):
    """A swap's discounted cash flows on the dates of its schedule, per unit notional.

    ``fixed`` is the fixed leg at a rate of 1.
    """

    floating: Array
    fixed: Array

    @property
    def annuity(self) -> Array:
        """A = Σ Δ_k P(T_k)."""
        return self.fixed.sum(0)

    @property
    def forward(self) -> Array:
        """The forward swap rate: the floating leg's value over the annuity."""
        return self.floating.sum(0) / self.annuity

    def net(self, strike: Array) -> Array:
        """The discounted cash flows c_k of the payer swap."""
        return self.floating - strike * self.fixed


@pytree
class Schedule:
    """The dates of one swap, both legs on one grid. Padding repeats the last date.

    Attributes:
        expiry: when the option on the swap expires, shape ().
        times: the start, then every date on which a period of either leg ends, shape (dates,).
        accruals: the year fraction of the fixed coupon paid on each date, or zero.
        float_ends: the end of the floating period that starts on each date, or the date itself.
        resets: the starts and ends of the spans over which those periods' rates compound, if a
            payment lag sets them apart from ``times`` and ``float_ends``.
    """

    expiry: Array
    times: Array
    accruals: Array
    float_ends: Array
    resets: tuple[Array, Array] | None = None

    def legs(self, market: Market) -> Legs:
        """Discount both legs.

        A floating coupon over [s, e] is worth β P(s) − P(e), where β is the growth of the
        projection curve over its reset, divided by that of the discount curve over [s, e]. The leg
        is therefore the notional at the start, minus the notional at the end, plus β − 1 at the
        start of every period. This holds for term rates and for compounded overnight rates.
        """
        log_discounts = market.curve.log_discount(self.times)
        date = jnp.arange(len(self.times))
        floating = jnp.where(date == 0, 1.0, jnp.where(date == len(date) - 1, -1.0, 0.0))
        if market.projection is not None or self.resets is not None:
            projection, resets = market.projection or market.curve, self.resets or (self.times, self.float_ends)
            start = projection.log_discount(resets[0]) - log_discounts
            end = projection.log_discount(resets[1]) - market.curve.log_discount(self.float_ends)
            floating += jnp.where(self.float_ends > self.times, jnp.expm1(start - end), 0.0)
        discounts = jnp.exp(log_discounts)
        return Legs(floating * discounts, self.accruals * discounts)

    def par_yield_ratio(self, market: Market) -> Array:
        """The cash annuity P(T_0) Σ_k Δ_k / Π_(j ≤ k) (1 + Δ_j F) at the forward F, over the annuity."""
        legs = self.legs(market)
        cash = self.accruals @ jnp.exp(-jnp.cumsum(jnp.log1p(self.accruals * legs.forward)))
        return market.curve.discount(self.times[0]) * cash / legs.annuity
