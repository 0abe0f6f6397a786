"""Trades that are weighted sums of swaptions."""

from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.books.swaps import Swaps
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import pytree
from jaxswaption.products.swaptions import Book, Swaptions


@pytree
class Strips(Book):
    """A book in which each trade is a strip of swaptions with one strike and one side.

    Attributes:
        periods: the swaptions' swaps, with the strip on a leading axis.
        live: each swaption's weight, which is 0 where a short strip is padded; likewise.
        strike: as a decimal, in the book's shape.
        side: +1 for payers, as in a cap, and −1 for receivers, in the book's shape.
        notional: negative for a sold option, in the book's shape.
    """

    periods: Swaps
    live: Array
    strike: Array
    side: Array
    notional: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return jnp.shape(self.strike)

    @property
    def options(self) -> Swaptions:
        xp = checks.namespace(self.notional, self.live)
        return Swaptions.on(self.periods, self.strike, self.side, xp.multiply(self.notional, self.live))

    def collect(self, values: Array) -> Array:
        return values.sum(0)

    def count(self, values: Array) -> Array:
        return (self.live * values).sum(0)

    def with_strike(self, strike: Any) -> Self:
        """The same trades at other strikes, which broadcast against the book."""
        strike = checks.finite("strike", strike)
        shape = checks.broadcast_shape(book=self.strike, strike=strike)

        def widen(term: Array) -> Array:
            at = term.ndim - len(self.shape)
            return jnp.expand_dims(term, range(at, at + len(shape) - len(self.shape)))

        periods, live = jax.tree.map(widen, (self.periods, self.live))
        return type(self)(
            periods, live, *(checks.broadcast_leaf(it, shape) for it in (strike, self.side, self.notional))
        )
