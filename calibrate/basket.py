"""Quotes as compiled code sees them: a grid of options, and the way from its prices to vols."""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswaption as js
from calibrate.quotes import Quotes
from jaxswaption.market import formulas
from jaxswaption.numerics.pytree import pytree, static
from jaxswaption.products.swaps import Swaps


@pytree
class Targets:
    """What a model must match on one market.

    Attributes:
        market: today's curves.
        book: out-of-the-money options, shape (strikes, swaps), padded with strikes at the money.
        cells: each quote's position in the flattened book, shape (quotes,).
        forwards: shape (quotes,).
        annuities: shape (quotes,).
        vols: the market's normal volatilities, as decimals; shape (quotes,).
    """

    market: js.Market
    book: js.Swaptions
    cells: Array
    forwards: Array
    annuities: Array
    vols: Array

    def implied_vols(self, prices: Array) -> Array:
        """Each quote's normal volatility, from the prices of ``book``."""
        price, strike, side, expiry = (
            grid.ravel()[self.cells] for grid in (prices, self.book.strike, self.book.side, self.book.expiry)
        )
        return formulas.bachelier_deviation(price / self.annuities, self.forwards, strike, side) / jnp.sqrt(expiry)


@pytree
class Basket:
    """Quotes apart from any curve, so that targets can be differentiated in quotes and curves alike.

    Attributes:
        swaps: the distinct underlying swaps.
        cells: each quote's position in a flattened grid of shape (``depth``, swaps).
        strikes: each quote's strike, or its offset where ``relative``.
        vols: as quoted; Black volatilities with ``shifts`` where ``black``.
    """

    depth: int = static()
    swaps: Swaps
    cells: Array
    strikes: Array
    relative: Array
    vols: Array
    black: Array | None
    shifts: Array

    @classmethod
    def of(cls, quotes: Quotes) -> Self:
        """Arrange quotes so that the strikes of one smile share their swap."""
        _, firsts, columns = np.unique(quotes.swap_terms(), axis=0, return_index=True, return_inverse=True)
        order = np.argsort(columns, kind="stable")
        rows = np.empty_like(order)
        rows[order] = np.arange(len(order)) - np.searchsorted(columns[order], columns[order])
        black = quotes.kind == "black"
        arrays = (
            rows * len(firsts) + columns,
            np.fmax(quotes.strike, quotes.strike_offset),
            np.isnan(quotes.strike),
            quotes.vol,
            black if black.any() else None,
            quotes.shift,
        )
        return cls(int(rows.max()) + 1, quotes[firsts].underlyings().swaps, *jax.device_put(arrays))

    @jax.jit
    def targets(self, market: js.Market) -> Targets:
        """Fix the strikes and convert the vols. A Black quote that has no price gives NaN."""
        ones = jnp.ones((self.depth, *self.swaps.shape))
        book = js.Swaptions(self.swaps, ones, ones, ones)
        money = js.forward_rate(market, book).ravel()
        forwards, annuities = money[self.cells], js.annuity(market, book).ravel()[self.cells]
        strikes = self.strikes + jnp.where(self.relative, forwards, 0.0)
        sides = jnp.where(strikes >= forwards, 1.0, -1.0)

        vols = self.vols
        if self.black is not None:
            root_time = jnp.sqrt(book.expiry.ravel()[self.cells])
            shifts = jnp.where(self.black, self.shifts, 1.0)
            prices = formulas.black(forwards + shifts, strikes + shifts, vols * root_time, sides)
            normal = formulas.bachelier_deviation(prices, forwards, strikes, sides) / root_time
            vols = jnp.where(self.black, normal, vols)

        def spread(values: Array, padding: Array) -> Array:
            return padding.ravel().at[self.cells].set(values).reshape(ones.shape)

        book = js.Swaptions(self.swaps, spread(strikes, money), spread(sides, ones), ones)
        return Targets(market, book, self.cells, forwards, annuities, vols)
