"""Simulation of the local-stochastic-volatility LMM, with nothing frozen."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswaption.lmm.simulation import Exposures, StochasticLiborScheme, Tenors
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.special import safe_sqrt
from jaxswaption.numerics.timeline import SAME_DATE, Timeline

_MOST_EARLIER_RATES = 32


@pytree
class LocalStochasticScheme(StochasticLiborScheme):
    """The variance is correlated with the rates and given under the spot measure, so all rates from today count."""

    def timeline(self, dates: np.ndarray, maturities: np.ndarray, steps_per_year: float) -> Timeline:
        """Continue the maturities' longest period, or a year if that is shorter, back to today."""
        first = min(dates[0], maturities[0])
        period = max(min(np.diff(maturities).max(initial=0.0) or 1.0, 1.0), first / _MOST_EARLIER_RATES)
        earlier = np.arange(first - period, SAME_DATE, -period)
        return super().timeline(dates, np.concatenate([earlier, maturities]), steps_per_year)

    def local_volatility(self, tenors: Tenors, time: Array, rates: Array) -> Array:
        return self.model.local(time, rates, tenors.today)

    def exposures(self, tenors: Tenors, start: Array, end: Array) -> Exposures:
        model, time = self.model, (start + end) / 2
        deviations = tenors.deviations(model.volatilities, start, end)
        rho = model.variance_correlations(time, tenors.fixings)
        own = (deviations * safe_sqrt(1 - rho**2))[..., None] * model.correlation.loadings(time, tenors.fixings)
        return Exposures(own, deviations * rho)

    def variance_today(self) -> Array:
        return self.model.variance.initial

    def variance_coefficients(self, time: Array) -> Sequence[Array]:
        return self.model.variance.at(time)

    def variance_controls(self, weights: Array, variances: Array, shocks: Array) -> list[Array]:
        """The variance's shocks, weighed as if it reverted at once, and as if it never did."""
        return [jnp.tensordot(each, shocks, axes=2) for each in (weights, lax.cumsum(weights, reverse=True))]
