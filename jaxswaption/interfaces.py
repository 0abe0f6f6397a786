"""What a model and a pricing method supply. Everything else is written against these two."""

import abc
from typing import Any, ClassVar, Generic, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.market.curves import Market
from jaxswaption.products.schedule import Schedule

Summary = TypeVar("Summary")


class Model(abc.ABC):
    """The dynamics of rates: a pytree whose leaves are the parameters."""

    @abc.abstractmethod
    def default_method(self) -> "Method":
        """The method that ``price`` uses when given none."""

    def is_valid(self) -> Array:
        """False for parameters that have no meaning: the constructor's checks, for traced values."""
        return jnp.asarray(True)


class Method(abc.ABC, Generic[Summary]):
    """A way to price one swaption, in two stages so that the strikes of a swap share the first."""

    limits: ClassVar[str] = "the model's parameters are outside the method's range for this trade"
    """Why a price can be NaN, for the error message."""

    @abc.abstractmethod
    def supports(self, model: Model) -> bool:
        """Whether this method can price in the model."""

    @abc.abstractmethod
    def summarise(self, model: Any, market: Market, schedule: Schedule) -> Summary:
        """Reduce the model and one swap to the pytree that the price needs at any strike."""

    @abc.abstractmethod
    def value(self, summary: Summary, strike: Array, side: Array) -> Array:
        """Today's price per unit notional, or NaN. ``side`` is +1 (payer) or −1 (receiver)."""

    def values(self, summaries: Summary, strikes: Array, sides: Array) -> Array:
        """``value`` over strikes and sides (strikes, swaps); summaries have the swaps last."""
        return jax.vmap(jax.vmap(self.value, in_axes=-1), in_axes=(None, 0, 0))(summaries, strikes, sides)
