"""The control variate of Libor models: a swap with frozen weights, driven by the paths' own noise."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxswaption.market.formulas import black
from jaxswaption.numerics.special import safe_sqrt

_LEAST_SLOPE = 0.5  # Black's formula divides by it; over a move of 5% it bends the rate by a hundredth


class ProxySwap(NamedTuple):
    """A displaced lognormal swap rate and a lognormal annuity, whose option has Black's price.

    Given the path of any stochastic variance, X and Y are normal with mean zero. The annuity is
    A = A₀ exp(Y − Var Y / 2), and the rate is S = S₀ + (exp(κ (X − Cov(X, Y)) − κ² Var X / 2) − 1) / κ,
    which has no drift in the measure of that annuity. Arrays have the shape (paths,), or broadcast to it.

    Attributes:
        annuity: A / A₀.
        shock: X − Cov(X, Y), in units of rate.
        variance: Var X.
        slope: κ, the growth of the rate's volatility per unit of rate.
    """

    annuity: Array
    shock: Array
    variance: Array
    slope: Array

    def surprises(self, offset: Array, side: Array) -> tuple[Array, Array]:
        """The option's payoff and the swap's, each minus its mean, per unit of A₀ and at the strike S₀ + ``offset``."""
        mirror = jnp.where(self.slope < 0, -1.0, 1.0)
        level = 1 / jnp.maximum(jnp.abs(self.slope), _LEAST_SLOPE)
        deviation, strike = safe_sqrt(self.variance) / level, jnp.maximum(level + mirror * offset, 1e-6 * level)
        swap = self.annuity * (level * jnp.exp(mirror * self.shock / level - deviation**2 / 2) - strike)
        option = jnp.maximum(mirror * side * swap, 0.0)
        return option - black(level, strike, deviation, mirror * side), swap - (level - strike)
