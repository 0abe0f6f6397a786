"""The Libor market model with local and stochastic volatility."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswaption.lmm.correlations import Correlation, require_correlation
from jaxswaption.lmm.lsv.dynamics import BySource, LocalStochasticDynamics
from jaxswaption.lmm.lsv.local import LocalFunction, require_local_volatility
from jaxswaption.lmm.lsv.method import AsymptoticExpansion
from jaxswaption.lmm.lsv.simulation import LocalStochasticScheme
from jaxswaption.lmm.lsv.variance import Variance
from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import Check, correlations, number
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.surfaces import Surface, TermStructure, coefficient


@pytree
class LocalStochasticLMM(LocalStochasticDynamics):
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

    volatility: Any
    correlation: Correlation
    local_volatility: LocalFunction
    variance: Variance
    variance_correlation: Any = 0.0
    shift: Any = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.variance, Variance):
            raise TypeError(f"variance must be a process such as HestonVariance(0.5, 0.2), but is {self.variance!r}")
        require_correlation(self.correlation)
        for name, check in (("volatility", checks.non_negative), ("variance_correlation", correlations)):
            assign(self, **{name: _by_source(name, vars(self)[name], self.variance.sources, check)})
        assign(
            self, local_volatility=require_local_volatility(self.local_volatility), shift=number("shift", self.shift)
        )
        if any(isinstance(rho, TermStructure) and not isinstance(rho, Surface) for _, rho in self.by_source()):
            raise ValueError("variance_correlation must be a number or a Surface, whose range can be checked")

    def default_method(self) -> AsymptoticExpansion:
        return AsymptoticExpansion()

    def scheme(self) -> LocalStochasticScheme:
        return LocalStochasticScheme(self)

    def is_valid(self) -> Array:
        rhos: Any = self._each(self.variance_correlation)
        sizes = [jnp.abs(rho.values if isinstance(rho, Surface) else rho).max() for rho in rhos]
        # The slack lets a finite difference straddle a limit.
        return self.correlation.is_valid() & self.variance.is_valid() & jnp.all(jnp.array(sizes) < 1 + 1e-3)


def _by_source(name: str, value: Any, sources: int, check: Check) -> BySource:
    if not isinstance(value, list | tuple):
        return coefficient(name, value, check)
    if len(value) != sources:
        raise ValueError(f"{name} must have one entry for each of the variance's {sources} sources: got {len(value)}")
    return tuple(coefficient(name, entry, check) for entry in value)
