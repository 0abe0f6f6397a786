"""The model of Balduzzi, Das, Foresi and Sundaram: a stochastic level and a stochastic variance."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.affine.model import AffineModel
from jaxswaption.affine.riccati import graded_mesh, solve_riccati
from jaxswaption.affine.simulation import BDFSScheme
from jaxswaption.numerics import checks
from jaxswaption.numerics.linalg import dot
from jaxswaption.numerics.parameters import correlations, number, require_count
from jaxswaption.numerics.precision import precisely
from jaxswaption.numerics.pytree import assign, pytree, static
from jaxswaption.numerics.special import mean_decay

_CHECKS = {
    **dict.fromkeys(("mean_reversion", "level_reversion", "level"), checks.finite),
    **dict.fromkeys(("level_volatility", "variance_reversion"), checks.non_negative),
    **dict.fromkeys(("variance_level", "vol_of_variance"), checks.non_negative),
    "correlation": correlations,
}


@pytree
class BDFS(AffineModel):
    """The state is (r, θ, V) (Caldana, Fusai and Gambaro, section 4.4), with

        dr = k (θ − r) dt + √V dW,    dθ = α (β − θ) dt + η dZ,    dV = a (b − V) dt + φ √V dY,

    d⟨W, Y⟩ = ρ dt, and Z independent. With the shift, β, r(0) and θ(0) move only the model's own curve.

    Args:
        mean_reversion: k per year.
        level_reversion: α per year.
        level: β, as a decimal.
        level_volatility: η, absolute (0.01 is 100 bp a year).
        variance_reversion: a per year.
        variance_level: b (1e-4 is a volatility of 100 bp a year).
        vol_of_variance: φ, in the units of √V per √year.
        correlation: ρ.
        state: r(0), θ(0) and V(0).
        steps: the coarsest of the four meshes on which the variance's Riccati equation is solved.
    """

    mean_reversion: Any
    level_reversion: Any
    level: Any
    level_volatility: Any
    variance_reversion: Any
    variance_level: Any
    vol_of_variance: Any
    correlation: Any
    state: Any
    steps: int = static(default=6)

    def __post_init__(self) -> None:
        state = checks.shaped_like("the values of state", self.state, np.zeros(3))
        checks.non_negative("the variance in state", state[2])
        require_count("steps", self.steps, 2)
        numbers = {name: number(name, vars(self)[name], check) for name, check in _CHECKS.items()}
        assign(self, state=checks.on_device(state), **numbers)

    def scheme(self) -> BDFSScheme:
        return BDFSScheme(self)

    def is_valid(self) -> Array:
        # The slack lets a finite difference straddle a perfect correlation.
        drift = self.variance_reversion * self.variance_level
        return (drift >= 0) & (self.state[2] >= 0) & (jnp.abs(self.correlation) <= 1.001)

    @precisely
    def exponents(self, time: Array, u: Array) -> tuple[Array, Array]:
        """B₃′ = B₁² / 2 + (ρφB₁ − a) B₃ + φ²B₃² / 2 and A′ = αβB₂ + η²B₂² / 2 + abB₃."""
        mesh, affine = graded_mesh(self.steps), (u[0], u[1], jnp.ones(()))
        rate_terms, level_terms = self._linear_terms(time * mesh.midpoints)

        def coefficients(terms: Array) -> tuple[Array, Array, Array]:
            rate = terms[0] * u[0] + terms[2]
            linear = self.correlation * self.vol_of_variance * rate - self.variance_reversion
            return rate * rate / 2, linear, self.vol_of_variance**2 / 2

        variance, integral = solve_riccati(coefficients, rate_terms.T, u[2], time, mesh)
        weighted = level_terms * (time * mesh.shares * mesh.widths)
        constant = (
            self.level_reversion * self.level * dot(weighted.sum(1), affine)
            + self.level_volatility**2 / 2 * dot([dot(row, affine) for row in weighted @ level_terms.T], affine)
            + self.variance_reversion * self.variance_level * integral
        )
        return constant, jnp.stack([*(dot(terms, affine) for terms in self._linear_terms(time)), variance])

    def _linear_terms(self, time: Array) -> tuple[Array, Array]:
        """The coefficients of u₁, u₂ and 1, in B₁ and in B₂. These solve B₁′ = −kB₁ − 1 and B₂′ = kB₁ − αB₂."""
        k, alpha = self.mean_reversion, self.level_reversion
        decay = jnp.exp(-k * time)
        rate_span, level_span, gap_span = time * mean_decay(jnp.multiply.outer(jnp.stack([k, alpha, alpha - k]), time))
        return (
            jnp.stack([decay, jnp.zeros_like(time), -rate_span]),
            jnp.stack([k * decay * gap_span, jnp.exp(-alpha * time), decay * gap_span - level_span]),
        )
