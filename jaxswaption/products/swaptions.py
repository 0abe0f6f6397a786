"""European swaptions, as grids or lists."""

import abc
from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.market.curves import Market
from jaxswaption.numerics import checks
from jaxswaption.numerics.pytree import pytree
from jaxswaption.products.layout import map_swaps
from jaxswaption.products.schedule import Legs
from jaxswaption.products.swaps import Swaps, regular_swaps


class Book(abc.ABC):
    """An array of trades, each of which is a swaption or a sum of them."""

    @property
    @abc.abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of the trades' prices."""

    @property
    @abc.abstractmethod
    def options(self) -> "Swaptions":
        """The swaptions to price. Their shape is the book's, after any axis that ``collect`` sums."""

    def collect(self, values: Array) -> Array:
        """Sum values of ``options`` into values of the trades. Further axes must come last."""
        return values


@pytree
class Swaptions(Book):
    """A book of physically settled European swaptions. Build it with ``swaptions``.

    Attributes:
        swaps: the underlying swaps. Their shape broadcasts to the book's, so that the strikes of
            one smile share one swap.
        strike: the fixed rate, as a decimal, in the book's shape.
        side: +1 for a payer and −1 for a receiver, in the book's shape.
        notional: negative for a sold option, in the book's shape.
    """

    swaps: Swaps
    strike: Array
    side: Array
    notional: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return jnp.shape(self.strike)

    @property
    def options(self) -> Self:
        return self

    @property
    def expiry(self) -> Array:
        """Years to expiry, in the book's shape."""
        return checks.broadcast_leaf(self.swaps.expiry, self.shape)

    @property
    def tenor(self) -> Array:
        """The swaps' lengths in years, in the book's shape."""
        return checks.broadcast_leaf(self.swaps.tenor, self.shape)

    def scale(self, market: Market) -> Array:
        """Each trade's value over that of the physically settled option on a notional of one."""
        return self.notional

    def with_strike(self, strike: Any) -> Self:
        """The same trades at other strikes, which broadcast against the book."""
        return self.on(self.swaps, checks.finite("strike", strike), self.side, self.notional)

    @classmethod
    def on(cls, swaps: Swaps, strike: Array, side: Array, notional: Array) -> Self:
        """Options on the given swaps, with all terms broadcast to one shape."""
        shape = checks.broadcast_shape(swaps=swaps.expiry, strike=strike, payer=side, notional=notional)
        return cls(swaps, *(checks.broadcast_leaf(term, shape) for term in (strike, side, notional)))


def swaptions(
    expiry: Any,
    tenor: Any,
    strike: Any,
    payer: Any = True,
    notional: Any = 1.0,
    fixed_frequency: Any = 1,
    float_frequency: Any = 1,
    lag: Any = 0.0,
    *,
    max_tenor: float | None = None,
) -> Swaptions:
    """Build a book. The arguments broadcast: equal shapes give a list, crossed axes a grid.

    Args:
        expiry: years until the option expires.
        tenor: the swap's length in years. If it is not a whole number of periods, the first
            period is short.
        strike: the fixed rate, as a decimal.
        payer: true for the right to pay the fixed rate, false to receive it.
        notional: scales the price; negative for a sold option.
        fixed_frequency: fixed payments a year: 1, 2, 3, 4, 6 or 12.
        float_frequency: floating payments a year; it matters only with a projection curve.
        lag: years from the expiry to the start of the swap.
        max_tenor: a static bound on the tenor, needed when the tenor is traced. Books of one
            shape and one ``max_tenor`` share their compiled code whatever their tenors.

    Raises:
        ValueError: for a concrete value out of range. A traced one prices as NaN.
    """
    swaps = regular_swaps(expiry, tenor, lag, fixed_frequency, float_frequency, max_tenor)
    payer = checks.finite("payer", payer)
    checks.require("payer", payer, lambda x: np.isin(x, (0, 1)), "True or False")
    return Swaptions.on(swaps, checks.finite("strike", strike), 2 * payer - 1, checks.finite("notional", notional))


def check_arguments(market: Market, book: Book) -> None:
    """Name the mistake when a market or a book is of the wrong type."""
    if not isinstance(market, Market):
        raise TypeError(f"market must be a Market, such as Market(curve), but is a {type(market).__name__}")
    if not isinstance(book, Book):
        raise TypeError(f"book must come from swaptions() or caps(), but is a {type(book).__name__}")


@jax.jit
def forward_rate(market: Market, book: Swaptions) -> Array:
    """The forward swap rates, as decimals, in the book's shape."""
    return _of_legs(lambda legs: legs.forward, market, book)


@jax.jit
def annuity(market: Market, book: Swaptions) -> Array:
    """Today's value of a fixed leg that pays a rate of 1, per unit notional, in the book's shape."""
    return _of_legs(lambda legs: legs.annuity, market, book)


def _of_legs(measure: Callable[[Legs], Array], market: Market, book: Swaptions) -> Array:
    check_arguments(market, book)
    return jnp.broadcast_to(map_swaps(lambda schedule: measure(schedule.legs(market)), book.swaps), book.shape)
