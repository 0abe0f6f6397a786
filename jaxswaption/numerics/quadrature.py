"""Quadrature rules, as constants for compiled code."""

import itertools

import numpy as np


def gauss_hermite(nodes: int, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """A product rule for the standard normal law: points (n, dimensions) and weights (n,)."""
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    index = np.array(list(itertools.product(range(nodes), repeat=dimensions)))
    return points[index], (weights / weights.sum())[index].prod(axis=1)


def gauss_legendre(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """A rule for the mean over [0, 1]: points and weights, each of shape (nodes,)."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2
