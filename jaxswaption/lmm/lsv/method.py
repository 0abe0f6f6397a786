"""The asymptotic expansion as a pricing method."""

from collections.abc import Callable
from typing import ClassVar, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.lmm.lsv.diagnostics import ExpansionDiagnostics, ExpansionWarning, Omissions, range_warnings
from jaxswaption.lmm.lsv.dynamics import LocalStochasticDynamics
from jaxswaption.lmm.lsv.expansion import Cumulants, expand, price_form, variance_form
from jaxswaption.lmm.lsv.freezing import STEPS, freeze
from jaxswaption.market.curves import Market
from jaxswaption.market.formulas import bachelier_deviation
from jaxswaption.market.schedule import Schedule
from jaxswaption.numerics.parameters import require_count
from jaxswaption.numerics.pytree import pytree, static
from jaxswaption.numerics.special import safe_rsqrt, safe_sqrt
from jaxswaption.products.swaptions import Swaptions

_FORMS = {"variance": variance_form, "price": price_form}


class ExpandedRate(NamedTuple):
    """One swap's annuity, forward rate, and law at expiry (NaN outside the model), and what judges that law."""

    annuity: Array
    forward: Array
    law: Cumulants
    expiry: Array
    omissions: Omissions


@pytree
class AsymptoticExpansion(Method[ExpandedRate]):
    """Freeze the swap rate's weights, and expand its law around the normal one.

    ``price`` issues an ``ExpansionWarning`` for options that ``expansion_diagnostics`` finds out of range.
    Among them are strikes so far out that the expansion leaves no time value, which get their intrinsic value.

    Attributes:
        form: ``"variance"`` expands the implied normal variance. ``"price"`` is the paper's form,
            which is of the same order but admits arbitrage nearer the money.
        steps: the nodes in time, up to each expiry.
    """

    form: Literal["variance", "price"] = static(default="variance")
    steps: int = static(default=STEPS)

    limits: ClassVar[str] = (
        "either the local volatility is not positive at a forward rate up to the swap's end (raise the shift), "
        "or a variance has a negative mean"
    )

    def __post_init__(self) -> None:
        if self.form not in _FORMS:
            raise ValueError(f"form must be 'variance' or 'price', but is {self.form!r}")
        require_count("steps", self.steps, 2)

    @property
    def formula(self) -> Callable[[Cumulants, Array, Array, Array], Array]:
        """The price per unit of annuity, from the law, the forward, the strike and the side."""
        return _FORMS[self.form]

    def supports(self, model: Model) -> bool:
        return isinstance(model, LocalStochasticDynamics)

    def summarise(self, model: LocalStochasticDynamics, market: Market, schedule: Schedule) -> ExpandedRate:
        legs = schedule.legs(market)
        rate, covered = freeze(model, market, schedule, self.steps)
        law, departures = expand(rate)
        omissions = Omissions.of(*jax.lax.stop_gradient((model, schedule.expiry, legs.forward, law, departures)))
        return ExpandedRate(legs.annuity, legs.forward, law.only_if(covered), schedule.expiry, omissions)

    def value(self, summary: ExpandedRate, strike: Array, side: Array) -> Array:
        annuity, forward, law, *_ = summary
        # Arithmetic on NaN would reach the gradients of other trades.
        covered = jnp.isfinite(law.deviation)
        value = self.formula(law.only_if(covered, 0.0), forward, strike, side)
        priced = covered & jnp.isfinite(value)
        return jnp.where(priced, annuity * jnp.where(priced, value, 0.0), jnp.nan)

    def diagnose(self, summary: ExpandedRate, strike: Array) -> ExpansionDiagnostics:
        (_, forward, law, expiry, omissions), fixed_strike = jax.lax.stop_gradient((summary, strike))
        z = law.distance(forward, fixed_strike)
        deviation = implied = law.deviation * safe_sqrt(law.variance_ratio(z))
        if self.form == "price":  # its error is at most the other form's plus the gap between them
            outward = jnp.where(z < 0, -1.0, 1.0)
            value = price_form(law, forward, fixed_strike, outward)
            implied = bachelier_deviation(value, forward, fixed_strike, outward)
        error = (law.deviation * omissions.relative_error(law, z) + abs(implied - deviation)) * safe_rsqrt(expiry)
        error = jnp.where((implied == 0) & (law.deviation > 0), jnp.inf, error)
        measures = summary.law.kurtosis, summary.law.skewness, summary.law.distance(summary.forward, strike)
        return ExpansionDiagnostics(*jnp.broadcast_arrays(*measures, error))

    def review(self, diagnostics: ExpansionDiagnostics, options: Swaptions) -> list[Warning]:
        return [ExpansionWarning(note) for note in range_warnings(diagnostics, options)]
