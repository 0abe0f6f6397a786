"""The coefficients of the local-stochastic model, as its methods read them."""

import jax.numpy as jnp
from jax import Array

from jaxswaption.interfaces import Model
from jaxswaption.lmm.correlations import Correlation
from jaxswaption.lmm.lsv.local import LocalFunction
from jaxswaption.lmm.lsv.variance import Variance
from jaxswaption.numerics.special import safe_sqrt
from jaxswaption.numerics.surfaces import Coefficient, evaluate

BySource = Coefficient | tuple[Coefficient, ...]
"""One coefficient that all sources of risk share, or one for each."""


class LocalStochasticDynamics(Model):
    """The base of ``LocalStochasticLMM``, which documents the attributes."""

    volatility: BySource
    correlation: Correlation
    local_volatility: LocalFunction
    variance: Variance
    variance_correlation: BySource
    shift: Array

    def local(self, time: Array, rates: Array, initial: Array) -> Array:
        """φ at one time, for rates and their values today, which broadcast and are not yet shifted."""
        function = jnp.vectorize(lambda rate, start: self.local_volatility(time, rate, start))
        return function(rates + self.shift, initial + self.shift)

    def by_source(self) -> list[tuple[Coefficient, Coefficient]]:
        """The pairs (σ_d, ρ_d)."""
        return list(zip(self._each(self.volatility), self._each(self.variance_correlation), strict=True))

    def volatilities(self, time: Array, fixings: Array) -> Array:
        """σ_d(t, T_i) at one time, shape (sources, rates)."""
        return jnp.stack([evaluate(it, time, fixings) for it in self._each(self.volatility)])

    def variance_correlations(self, time: Array, fixings: Array) -> Array:
        """ρ_d(t, T_i) at one time, shape (sources, rates)."""
        return jnp.stack([evaluate(it, time, fixings) for it in self._each(self.variance_correlation)])

    def loadings(self, time: Array, fixings: Array) -> Array:
        """Each rate's exposures to independent Brownian motions, per unit of φ √v_d.

        The shape is (sources, rates, 1 + factors). The first of a source's motions is its Z_d.
        """
        rho = self.variance_correlations(time, fixings)[..., None]
        directions = jnp.concatenate([rho, safe_sqrt(1 - rho**2) * self.correlation.loadings(time, fixings)], axis=-1)
        return self.volatilities(time, fixings)[..., None] * directions

    def _each(self, coefficients: BySource) -> tuple[Coefficient, ...]:
        return coefficients if isinstance(coefficients, tuple) else (coefficients,) * self.variance.sources
