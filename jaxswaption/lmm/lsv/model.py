"""The Libor market model with local and stochastic volatility."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.lmm.correlations import Correlation, require_correlation
from jaxswaption.lmm.lsv.local import LocalFunction, require_local_volatility
from jaxswaption.lmm.lsv.simulation import LocalStochasticScheme
from jaxswaption.lmm.lsv.variance import Variance
from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import Check, number
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.special import safe_sqrt
from jaxswaption.numerics.surfaces import Coefficient, Surface, TermStructure, coefficient, evaluate

BySource = Coefficient | tuple[Coefficient, ...]
"""One coefficient that all sources of risk share, or one for each."""


@pytree
class LocalStochasticLMM(Model):
    """The model of Shiraya, Takahashi and Yamazaki (equations 4 and 5).

    Under its own forward measure, and with x_i = L_i + shift, each rate follows

        dL_i = φ(t, x_i, x_i(0)) Σ_d σ_d(t, T_i) √v_d (ρ_d(t, T_i) dZ_d + √(1 − ρ_d²) dW_id).

    The sum runs over the independent sources of risk of the variance, whose Brownian motions are
    the Z_d. The W_id are independent of them, so the joint correlation is valid for any ρ in [−1, 1].

    Args:
        volatility: σ: a number, an ``Abcd`` or a ``Surface``; or a list with one for each source.
        correlation: of the W_id across rates: an ``ExponentialCorrelation`` or a ``FactorCorrelation``.
            With C for it, two rates have the correlation ρ_i ρ_j + √(1 − ρ_i²) √(1 − ρ_j²) C_ij.
        local_volatility: φ: a ``CEV``, a ``Quadratic``, a ``LocalVolatility``, or any JAX function
            of ``(time, rate, initial)``.
        variance: v: a ``HestonVariance`` or an ``AffineVariance``.
        variance_correlation: ρ: a number or a ``Surface``; or a list with one for each source.
        shift: as a decimal.
    """

    volatility: BySource
    correlation: Correlation
    local_volatility: LocalFunction
    variance: Variance
    variance_correlation: BySource
    shift: Array

    def __init__(
        self,
        volatility: Any,
        correlation: Correlation,
        local_volatility: LocalFunction,
        variance: Variance,
        variance_correlation: Any = 0.0,
        shift: Any = 0.0,
    ) -> None:
        if not isinstance(variance, Variance):
            raise TypeError(f"variance must be a process such as HestonVariance(0.5, 0.2), but is {variance!r}")
        assign(
            self,
            volatility=_by_source("volatility", volatility, variance.sources, checks.non_negative),
            correlation=require_correlation(correlation),
            local_volatility=require_local_volatility(local_volatility),
            variance=variance,
            variance_correlation=_by_source("variance_correlation", variance_correlation, variance.sources, _unit),
            shift=number("shift", shift),
        )
        if any(isinstance(rho, TermStructure) and not isinstance(rho, Surface) for _, rho in self.by_source()):
            raise ValueError("variance_correlation must be a number or a Surface, whose range can be checked")

    def default_method(self) -> Method:
        from jaxswaption.lmm.lsv.method import AsymptoticExpansion

        return AsymptoticExpansion()

    def scheme(self) -> LocalStochasticScheme:
        return LocalStochasticScheme(self)

    def is_valid(self) -> Array:
        rhos: Any = self._each(self.variance_correlation)
        sizes = [jnp.abs(rho.values if isinstance(rho, Surface) else rho).max() for rho in rhos]
        # The slack lets a finite difference straddle a limit.
        return self.correlation.is_valid() & self.variance.is_valid() & jnp.all(jnp.array(sizes) < 1 + 1e-3)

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


def _by_source(name: str, value: Any, sources: int, check: Check) -> BySource:
    if not isinstance(value, list | tuple):
        return coefficient(name, value, check)
    if len(value) != sources:
        raise ValueError(f"{name} must have one entry for each of the variance's {sources} sources: got {len(value)}")
    return tuple(coefficient(name, entry, check) for entry in value)


def _unit(name: str, values: Any) -> Any:
    array = checks.finite(name, values)
    checks.require(name, array, lambda x: np.abs(x) <= 1, "between -1 and 1")
    return array
