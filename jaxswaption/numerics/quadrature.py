"""Quadrature rules, as constants for compiled code."""

import itertools
from typing import NamedTuple

import numpy as np
from jax import Array


def gauss_hermite(nodes: int, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """A product rule for the standard normal law: points (n, dimensions) and weights (n,)."""
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    index = np.array(list(itertools.product(range(nodes), repeat=dimensions)))
    return points[index], (weights / weights.sum())[index].prod(axis=1)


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
        points, weights = np.polynomial.legendre.leggauss(steps)
        return cls((points + 1) / 2, weights / 2)

    @property
    def starts(self) -> np.ndarray:
        """Where each step begins."""
        return np.cumsum(self.widths) - self.widths

    def between(self, start: Array | float, end: Array) -> Array:
        """The points as times in [start, end]."""
        return start + (end - start) * self.points
