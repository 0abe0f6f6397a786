"""A swap as the Gaussian state sees it: the common ground of the Gaussian methods."""

import abc
from typing import NamedTuple

from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.market.curves import Market
from jaxswaption.products.schedule import Legs, Schedule


class GaussianModel(Model):
    """A model whose bonds are P(t, T) = P(0, T) / P(0, t) · exp(−gᵀx − gᵀΠg / 2).

    The state x is normal with mean zero and covariance Π under the t-forward measure
    (Choi and Shin, equation 2.15).
    """

    @abc.abstractmethod
    def loadings(self, time: Array, maturities: Array) -> Array:
        """g(t, T), shape (factors, maturities)."""

    @abc.abstractmethod
    def covariance(self, time: Array) -> Array:
        """Π(t), shape (factors, factors)."""


class GaussianFlows(NamedTuple):
    """All that a Gaussian swaption price depends on, besides the strike.

    Attributes:
        legs: the discounted cash flows, each of shape (dates,).
        loadings: g_k = g(expiry, T_k), shape (factors, dates).
        covariance: Π(expiry), shape (factors, factors).
    """

    legs: Legs
    loadings: Array
    covariance: Array


class GaussianMethod(Method[GaussianFlows]):
    """A method that prices from ``GaussianFlows``."""

    def supports(self, model: Model) -> bool:
        return isinstance(model, GaussianModel)

    def summarise(self, model: GaussianModel, market: Market, schedule: Schedule) -> GaussianFlows:
        loadings = model.loadings(schedule.expiry, schedule.times)
        return GaussianFlows(schedule.legs(market), loadings, model.covariance(schedule.expiry))
