"""The asymptotic expansion as a pricing method."""

from typing import ClassVar, Literal, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.lmm.lsv.diagnostics import ExpansionDiagnostics, ExpansionWarning, diagnose, range_warnings
from jaxswaption.lmm.lsv.expansion import Cumulants, price_form, variance_form
from jaxswaption.lmm.lsv.freezing import STEPS, swap_law
from jaxswaption.lmm.lsv.model import LocalStochasticLMM
from jaxswaption.lmm.parameters import require_count
from jaxswaption.market.curves import Market
from jaxswaption.numerics.pytree import pytree, static
from jaxswaption.products.schedule import Schedule
from jaxswaption.products.swaptions import Swaptions

_FORMS = {"variance": variance_form, "price": price_form}


class ExpandedRate(NamedTuple):
    """One swap's annuity, forward rate and law at expiry. The law is NaN outside the model."""

    annuity: Array
    forward: Array
    law: Cumulants


@pytree
class AsymptoticExpansion(Method[ExpandedRate]):
    """Freeze the swap rate's weights, and expand its law around the normal one.

    ``price`` issues an ``ExpansionWarning`` for options that ``expansion_diagnostics`` finds out of range.

    Attributes:
        form: ``"variance"`` expands the implied normal variance. ``"price"`` is the paper's form,
            which is of the same order but admits arbitrage nearer the money.
        steps: the nodes in time, up to each expiry.
    """

    form: Literal["variance", "price"] = static(default="variance")
    steps: int = static(default=STEPS)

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
        legs = schedule.legs(market)
        return ExpandedRate(legs.annuity, legs.forward, swap_law(model, market, schedule, self.steps))

    def value(self, summary: ExpandedRate, strike: Array, side: Array) -> Array:
        annuity, forward, law = summary
        # Arithmetic on NaN would reach the gradients of other trades.
        covered = jnp.isfinite(law.deviation)
        value = _FORMS[self.form](law.only_if(covered, 0.0), forward, strike, side)
        priced = covered & jnp.isfinite(value)
        return jnp.where(priced, annuity * jnp.where(priced, value, 0.0), jnp.nan)

    def diagnose(self, summary: ExpandedRate, strike: Array) -> ExpansionDiagnostics:
        return diagnose(summary.law, summary.forward, strike)

    def review(self, diagnostics: ExpansionDiagnostics, options: Swaptions) -> list[Warning]:
        return [ExpansionWarning(note) for note in range_warnings(diagnostics, options)]
