"""Affine variance processes, under the spot measure."""

import abc
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.sampling import square_root_process
from jaxswaption.numerics.surfaces import at_time, optional_knots, varying


class AffineCoefficients(NamedTuple):
    """dV = (α + H V) dt + Θ (√v dZ), with v = β₁ + β₂ V, at one time.

    V has one entry for each state. The variances v and the independent Brownian motions Z have
    one for each source of risk.

    Attributes:
        drift: α, shape (states,).
        feedback: H, shape (states, states).
        loadings: Θ, shape (states, sources).
        offsets: β₁, shape (sources,).
        weights: β₂, shape (sources, states).
    """

    drift: Array
    feedback: Array
    loadings: Array
    offsets: Array
    weights: Array

    def variances(self, state: Array) -> Array:
        """v, shape (sources,), for V of shape (states,). Any leading axes broadcast."""
        return self.offsets + (self.weights * state[..., None, :]).sum(-1)

    def tilted(self, premium: Array) -> "AffineCoefficients":
        """The coefficients under the measure in which dZ + μ √v dt is Brownian; μ has shape (sources,)."""
        pull = self.loadings * premium
        return self._replace(
            drift=self.drift - (pull * self.offsets).sum(-1),
            feedback=self.feedback - (pull[..., None] * self.weights).sum(-2),
        )


class Variance(abc.ABC):
    """The stochastic variance of a ``LocalStochasticLMM``."""

    @property
    @abc.abstractmethod
    def sources(self) -> int:
        """How many variances v there are."""

    @property
    @abc.abstractmethod
    def initial(self) -> Array:
        """V(0), shape (states,)."""

    @abc.abstractmethod
    def at(self, time: ArrayLike) -> AffineCoefficients:
        """The coefficients at one time, in years."""

    def is_valid(self) -> Array:
        """The constructor's checks, for traced values."""
        return jnp.asarray(True)


@pytree
class HestonVariance(Variance):
    """dV = ξ (1 − V) dt + θ √V dZ, with V(0) = 1 and v = V.

    Args:
        vol_of_variance: θ, as a decimal: a number, or one for each of ``times``.
        variance_reversion: ξ per year, likewise.
        times: knots in years, between which θ and ξ are linear.
    """

    vol_of_variance: Array
    variance_reversion: Array
    times: Array | None

    def __init__(self, vol_of_variance: Any, variance_reversion: Any, times: Any = None) -> None:
        times = optional_knots(times)
        assign(
            self,
            vol_of_variance=varying("vol_of_variance", vol_of_variance, times, check=checks.non_negative),
            variance_reversion=varying("variance_reversion", variance_reversion, times, check=checks.non_negative),
            times=times,
        )

    @property
    def sources(self) -> int:
        return 1

    @property
    def initial(self) -> Array:
        return jnp.ones(1)

    def at(self, time: ArrayLike) -> AffineCoefficients:
        theta, xi = (at_time(values, self.times, time) for values in (self.vol_of_variance, self.variance_reversion))
        return AffineCoefficients(*square_root_process(theta, xi))

    def is_valid(self) -> Array:
        # The slack lets a finite difference straddle zero.
        return jnp.minimum(jnp.min(self.vol_of_variance), jnp.min(self.variance_reversion)) > -1e-3


@pytree
class AffineVariance(Variance):
    """dV = (α + H V) dt + Θ (√v dZ), with v = β₁ + β₂ V (Shiraya, Takahashi and Yamazaki, equation 5).

    Each source of risk has its own variance v and its own independent Brownian motion Z. Choose
    coefficients under which v cannot turn negative. All but ``state`` may have a further first axis
    along ``times``.

    Args:
        drift: α per year, shape (states,).
        feedback: H per year, shape (states, states). Mean reversion is a negative diagonal.
        loadings: Θ, shape (states, sources).
        offsets: β₁, shape (sources,); zero by default.
        weights: β₂, shape (sources, states); the identity by default.
        state: V(0), shape (states,); ones by default.
        times: knots in years, between which the coefficients are linear.
    """

    drift: Array
    feedback: Array
    loadings: Array
    offsets: Array
    weights: Array
    state: Array
    times: Array | None

    def __init__(
        self,
        drift: Any,
        feedback: Any,
        loadings: Any,
        offsets: Any = None,
        weights: Any = None,
        state: Any = None,
        times: Any = None,
    ) -> None:
        times, shape = optional_knots(times), checks.finite("loadings", loadings).shape
        if len(shape) < 2 or 0 in shape:
            raise ValueError(f"loadings must have shape (states, sources), but has {shape}")
        states, sources = shape[-2:]
        if weights is None and states != sources:
            raise ValueError(f"weights must be given, since loadings has {states} states and {sources} sources")
        assign(
            self,
            drift=varying("drift", drift, times, (states,)),
            feedback=varying("feedback", feedback, times, (states, states)),
            loadings=varying("loadings", loadings, times, (states, sources)),
            offsets=varying("offsets", np.zeros(sources) if offsets is None else offsets, times, (sources,)),
            weights=varying("weights", np.eye(states) if weights is None else weights, times, (sources, states)),
            state=varying("state", np.ones(states) if state is None else state, None, (states,)),
            times=times,
        )
        if checks.is_concrete(self):
            offsets, weights, state = map(np.asarray, (self.offsets, self.weights, self.state))
            today = offsets.reshape(-1, sources)[0] + weights.reshape(-1, sources, states)[0] @ state
            checks.non_negative("today's variance, offsets + weights @ state,", today)

    @property
    def sources(self) -> int:
        return self.loadings.shape[-1]

    @property
    def initial(self) -> Array:
        return self.state

    def at(self, time: ArrayLike) -> AffineCoefficients:
        ranked = (self.drift, 1), (self.feedback, 2), (self.loadings, 2), (self.offsets, 1), (self.weights, 2)
        return AffineCoefficients(*(at_time(values, self.times, time, rank) for values, rank in ranked))
