"""The asymptotic expansion as a pricing method."""

from typing import ClassVar, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.lmm.lsv.expansion import Cumulants, cumulants, price_form, variance_form
from jaxswaption.lmm.lsv.freezing import freeze
from jaxswaption.lmm.lsv.model import LocalStochasticLMM
from jaxswaption.lmm.parameters import require_count
from jaxswaption.market.curves import Market
from jaxswaption.numerics.pytree import pytree, static
from jaxswaption.products.schedule import Schedule

_FORMS = {"variance": variance_form, "price": price_form}


class ExpandedRate(NamedTuple):
    """One swap's annuity, forward rate and law at expiry. The law is NaN outside the model."""

    annuity: Array
    forward: Array
    law: Cumulants


@pytree
class AsymptoticExpansion(Method[ExpandedRate]):
    """Freeze the swap rate's weights, and expand its law around the normal one.

    Attributes:
        form: ``"variance"`` expands the implied normal variance. ``"price"`` is the paper's form,
            which is of the same order but admits arbitrage nearer the money.
        steps: the nodes in time, up to each expiry.
    """

    form: Literal["variance", "price"] = static(default="variance")
    steps: int = static(default=16)

    limits: ClassVar[str] = (
        "either the local volatility is not positive at a forward rate up to the swap's end (raise the shift), "
        "a variance has a negative mean, or the strike is so far out that the expansion leaves it no time value"
    )

    def __post_init__(self) -> None:
        if self.form not in _FORMS:
            raise ValueError(f"form must be 'variance' or 'price', but is {self.form!r}")
        require_count("steps", self.steps, 2)

    def supports(self, model: Model) -> bool:
        return isinstance(model, LocalStochasticLMM)

    def summarise(self, model: LocalStochasticLMM, market: Market, schedule: Schedule) -> ExpandedRate:
        legs, (rate, covered) = schedule.legs(market), freeze(model, market, schedule, self.steps)
        return ExpandedRate(legs.annuity, legs.forward, cumulants(rate).only_if(covered))

    def value(self, summary: ExpandedRate, strike: Array, side: Array) -> Array:
        annuity, forward, law = summary
        value = _FORMS[self.form](law, forward, strike, side)
        # A NaN factor would reach the gradients of other trades.
        return jnp.where(jnp.isnan(value), jnp.nan, annuity * jnp.where(jnp.isnan(value), 0.0, value))
