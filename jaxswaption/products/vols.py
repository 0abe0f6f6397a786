"""Prices as the market quotes them: normal and shifted Black volatilities."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.market import formulas
from jaxswaption.market.curves import Market
from jaxswaption.numerics import checks
from jaxswaption.numerics.precision import jit
from jaxswaption.numerics.special import safe_divide, safe_sqrt
from jaxswaption.products.swaptions import Book, Swaptions, annuity, check_arguments, forward_rate

VolKind = Literal["normal", "black"]


def price_from_vol(vols: Any, market: Market, book: Book, kind: VolKind = "normal", shift: Any = 0.0) -> Array:
    """Notional × annuity × the Bachelier or shifted Black formula.

    Args:
        vols: annualised, as decimals (0.01 is 100 bp normal); they broadcast against the book.
        market: today's curves.
        book: the trades. A cap takes one flat volatility for all its caplets.
        kind: ``"normal"`` or ``"black"``.
        shift: added to forward and strike in Black's formula, as a decimal.
    """
    vols, shift = checks.non_negative("vols", vols), _check_quoting(kind, shift, market, book)
    _check_shapes(book, vols=vols, shift=shift)
    return _price_from_vol(vols, market, book, kind, shift)


def implied_vol(prices: Any, market: Market, book: Book, kind: VolKind = "normal", shift: Any = 0.0) -> Array:
    """The annualised volatilities, as decimals, at which ``price_from_vol`` gives these prices.

    A price at its intrinsic value gives zero. Far in the money, rounding swamps the time value:
    pass the out-of-the-money side, which inverts to 1e-10 until its price underflows.

    Raises:
        ValueError: if a concrete price has no volatility. A traced one gives NaN.
    """
    prices, shift = checks.finite("prices", prices), _check_quoting(kind, shift, market, book)
    _check_shapes(book, prices=prices, shift=shift)
    checks.require("the notional", book.notional, lambda x: x != 0, "non-zero to imply a volatility")
    vols = _implied_vol(prices, market, book, kind, shift)
    if checks.is_concrete(vols):
        ceiling = " and below its value at infinite volatility" if kind == "black" else ""
        expectation = f"at least the intrinsic value{ceiling} (and no more, once expired)"
        checks.require("a price", np.broadcast_to(prices, vols.shape), lambda _: np.isfinite(vols), expectation)
    return vols


def _check_quoting(kind: str, shift: Any, market: Market, book: Book) -> Any:
    check_arguments(market, book)
    shift = checks.finite("shift", shift)
    if kind not in ("normal", "black"):
        raise ValueError(f"kind must be 'normal' or 'black', but is {kind!r}")
    if kind == "black":
        for name, rates in (("forward", forward_rate(market, book.options)), ("strike", book.options.strike)):
            expectation = "positive for a Black volatility (raise the shift, or use normal volatilities)"
            checks.require(f"the {name} plus the shift", rates + shift, lambda x: x > 0, expectation)
    return shift


def _check_shapes(book: Book, **arrays: Any) -> None:
    shape = checks.broadcast_shape(book=np.broadcast_to(0, book.shape), **arrays)
    if book.options is not book and shape != book.shape:
        raise ValueError(f"{' and '.join(arrays)} must broadcast to the caps' shape {book.shape}, but give {shape}")


def _terms(market: Market, book: Swaptions, shift: Array, kind: VolKind) -> tuple[Array, Array, Array, Array]:
    """Forward, strike, the value of a unit rate, and the square root of the expiry."""
    shift = shift if kind == "black" else jnp.zeros_like(shift)
    forward, level = forward_rate(market, book), book.scale(market) * annuity(market, book)
    return forward + shift, book.strike + shift, level, safe_sqrt(book.expiry)


@partial(jit, static_argnames="kind")
def _price_from_vol(vols: Array, market: Market, book: Book, kind: VolKind, shift: Array) -> Array:
    forward, strike, level, root_time = _terms(market, book.options, shift, kind)
    formula: Callable[..., Array] = formulas.black if kind == "black" else formulas.bachelier
    return book.collect(level * formula(forward, strike, vols * root_time, book.options.side))


@partial(jit, static_argnames="kind")
def _implied_vol(prices: Array, market: Market, book: Book, kind: VolKind, shift: Array) -> Array:
    forward, strike, level, root_time = _terms(market, book.options, shift, kind)
    if not isinstance(book, Swaptions):
        size = book.notional
        return formulas.flat_vol(
            prices / size, level / size, forward, strike, root_time, book.options.side, kind == "black"
        )
    inverse: Callable[..., Array] = formulas.black_deviation if kind == "black" else formulas.bachelier_deviation
    deviation = inverse(prices / level, forward, strike, book.side)
    time_value = prices / level - formulas.intrinsic(forward, strike, book.side)
    impossible = jnp.isnan(deviation) | ((root_time == 0) & (time_value > formulas.rounding(time_value)))
    return jnp.where(impossible, jnp.nan, safe_divide(deviation, root_time))
