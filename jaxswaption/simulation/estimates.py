"""From samples to a mean and its standard error, a batch at a time."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxswaption.numerics.special import safe_rsqrt, safe_sqrt

_FEWEST_TO_REGRESS = 100  # pairs; with fewer, fitted coefficients add more noise than they remove


class Estimate(NamedTuple):
    """A Monte Carlo price and its standard error, which measures the noise but not the bias of time steps."""

    price: Array
    stderr: Array


class Moments(NamedTuple):
    """What is kept of the samples of several variables. One sample is the mean of an antithetic pair.

    Attributes:
        means: shape (variables,).
        scatter: the sums of products of deviations from the means; shape (variables, variables).
    """

    means: Array
    scatter: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        """The moments of values of shape (variables, paths)."""
        first, second = jnp.split(values, 2, axis=1)
        samples = (first + second) / 2
        means = samples.mean(1)
        deviations = samples - means[:, None]
        return cls(means, jnp.matmul(deviations, deviations.T, precision="highest"))

    def joined(self, batch: Self, batches: Array, pairs: int) -> Self:
        """These moments, of ``batches`` batches of ``pairs`` pairs, with one batch more."""
        gap, share = batch.means - self.means, 1 / (batches + 1)
        between = pairs * batches * share * jnp.outer(gap, gap)
        return type(self)(self.means + share * gap, self.scatter + batch.scatter + between)

    def estimate(self, pairs: int) -> Estimate:
        """The mean of the first variable, regressed on the others, whose true means are zero."""
        controls = len(self.means) - 1
        if not controls or pairs < _FEWEST_TO_REGRESS:
            return Estimate(self.means[0], safe_sqrt(self.scatter[0, 0] / (pairs * (pairs - 1))))
        # Products about the true means silence a control whose mass the paths have missed,
        # and the ridge one that repeats another.
        products = self.scatter[1:, 1:] + pairs * jnp.outer(self.means[1:], self.means[1:])
        scales = safe_rsqrt(jnp.diagonal(products))
        system = products * jnp.outer(scales, scales) + float(jnp.finfo(scales.dtype).eps) ** 0.6 * jnp.eye(controls)
        combination = jnp.append(1.0, -scales * jnp.linalg.solve(system, scales * self.scatter[1:, 0]))
        variance = combination @ self.scatter @ combination / (pairs - 1 - controls)
        return Estimate(combination @ self.means, safe_sqrt(variance / pairs))
