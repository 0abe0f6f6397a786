"""The time grid on which a swap rate's coefficients are read."""

from typing import NamedTuple

import numpy as np
from jax import Array

from jaxswaption.numerics.quadrature import gauss_legendre


class TimeSteps(NamedTuple):
    """Consecutive steps of the interval [0, 1], each with a point at which to read coefficients.

    Attributes:
        points: one inside each step, shape (steps,).
        widths: they sum to one; shape (steps,).
    """

    points: np.ndarray
    widths: np.ndarray

    @classmethod
    def gauss(cls, steps: int) -> "TimeSteps":
        """Gauss-Legendre nodes and weights. Each node lies in the step that its weight spans.

        One grid therefore serves as a quadrature rule and as pieces of constant coefficients.
        """
        return cls(*gauss_legendre(steps))

    @property
    def starts(self) -> np.ndarray:
        """Where each step begins."""
        return np.cumsum(self.widths) - self.widths

    def between(self, start: Array | float, end: Array) -> Array:
        """The points as times in [start, end]."""
        return start + (end - start) * self.points
