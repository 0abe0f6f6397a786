"""Instantaneous correlations between forward rates. Each is valid by construction."""

import abc
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import number
from jaxswaption.numerics.precision import precisely
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.special import safe_sqrt


class Correlation(abc.ABC):
    """The correlation at one time between the rates that fix at ``fixings``, in increasing order."""

    @abc.abstractmethod
    def loadings(self, time: ArrayLike, fixings: Array) -> Array:
        """Each rate's unit vector of exposures to independent factors; shape (rates, factors)."""

    @precisely
    def matrix(self, time: ArrayLike, fixings: Array) -> Array:
        """ρ_ij, shape (rates, rates)."""
        loadings = self.loadings(time, fixings)
        return loadings @ loadings.T

    def correlate(self, time: ArrayLike, fixings: Array, exposures: Array) -> Array:
        """Σ_j ρ_ij e_j for exposures e of shape (rates,), by the cheapest route."""
        return sum((factor * (factor @ exposures) for factor in self.loadings(time, fixings).T), 0 * exposures)

    def is_valid(self) -> Array:
        """The constructor's checks, for traced values."""
        return jnp.asarray(True)


@pytree
class ExponentialCorrelation(Correlation):
    """ρ_ij = ρ∞ + (1 − ρ∞) exp(−β |T_i − T_j|), at every time. It has full rank.

    Args:
        beta: β, per year between two fixing dates; zero is perfect correlation.
        long_run: ρ∞, in [0, 1].
    """

    beta: Array
    long_run: Array

    def __init__(self, beta: Any, long_run: Any = 0.0) -> None:
        assign(self, beta=number("beta", beta, checks.non_negative), long_run=number("long_run", long_run))
        checks.require("long_run", self.long_run, lambda x: (x >= 0) & (x <= 1), "between 0 and 1")

    def loadings(self, time: ArrayLike, fixings: Array) -> Array:
        """A common factor, then one new factor for each rate; shape (rates, rates + 1)."""
        innovations = jnp.pad(-jnp.expm1(-2 * self.beta * jnp.diff(fixings)), (1, 0), constant_values=1.0)
        own = jnp.tril(self._decay(fixings)) * safe_sqrt((1 - self.long_run) * innovations)
        return jnp.column_stack([jnp.full(len(fixings), safe_sqrt(self.long_run)), own])

    def matrix(self, time: ArrayLike, fixings: Array) -> Array:
        return self.long_run + (1 - self.long_run) * self._decay(fixings)

    def correlate(self, time: ArrayLike, fixings: Array, exposures: Array) -> Array:
        return self.matrix(time, fixings) @ exposures

    def is_valid(self) -> Array:
        # The slack lets a finite difference straddle a limit.
        return jnp.minimum(self.beta, jnp.minimum(self.long_run, 1 - self.long_run)) > -1e-3

    def _decay(self, fixings: Array) -> Array:
        return jnp.exp(-self.beta * jnp.abs(fixings[:, None] - fixings))


@pytree
class FactorCorrelation(Correlation):
    """A few factors, whose loadings turn with the time to fixing x by the angles α (1 − e^(−κx)).

    Two factors have the loadings (cos a, sin a), so that ρ_ij = cos(a_i − a_j). Each further angle
    splits the last loading in the same way. With no angles there is one factor.

    Args:
        angle: α in radians; a number, or shape (factors − 1,).
        decay: κ per year, in the same shape.
    """

    angle: Array
    decay: Array

    def __init__(self, angle: Any, decay: Any) -> None:
        angle, decay = checks.finite("angle", angle), checks.non_negative("decay", decay)
        if angle.ndim > 1 or angle.shape != decay.shape:
            raise ValueError(f"angle and decay must both have shape (factors - 1,): got {angle.shape}, {decay.shape}")
        assign(self, angle=checks.on_device(angle.reshape(-1)), decay=checks.on_device(decay.reshape(-1)))

    @property
    def factors(self) -> int:
        return len(self.angle) + 1

    def loadings(self, time: ArrayLike, fixings: Array) -> Array:
        lead = jnp.maximum(fixings - time, 0.0)
        columns, rest = [], jnp.ones_like(lead)
        for angle, decay in zip(self.angle, self.decay, strict=True):
            turn = angle * (1 - jnp.exp(-decay * lead))
            columns.append(rest * jnp.cos(turn))
            rest = rest * jnp.sin(turn)
        return jnp.stack([*columns, rest], axis=-1)


def require_correlation(correlation: Any) -> None:
    """Check a model's argument."""
    if not isinstance(correlation, Correlation):
        raise TypeError(f"correlation must be a structure such as ExponentialCorrelation(0.1), but is {correlation!r}")
