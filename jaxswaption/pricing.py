"""The price of a book in any model."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.interfaces import Method, Model
from jaxswaption.market.curves import Market
from jaxswaption.numerics import checks
from jaxswaption.products.layout import map_trades
from jaxswaption.products.schedule import Schedule
from jaxswaption.products.swaptions import Swaptions, check_arguments


def price(model: Model, market: Market, book: Swaptions, method: Method | None = None) -> Array:
    """Today's price of each trade, notional included, in the book's shape.

    ``jit``, ``vmap`` and derivatives of any order work in model, market and book. The function
    is compiled once for each structure of its arguments, whatever their values.

    Args:
        model: the dynamics, such as ``GaussianHJM``.
        market: today's curves.
        book: the trades, from ``swaptions``.
        method: how to compute the price; ``None`` takes the model's default.

    Raises:
        ValueError: if the method cannot price a trade. Under a JAX transformation, where nothing
            can be raised, that trade alone is NaN.
    """
    method = resolve_method(model, method)
    check_arguments(market, book)
    prices = _price(model, market, book, method)
    if checks.is_concrete(prices) and not np.isfinite(prices).all():
        index = tuple(np.argwhere(~np.isfinite(prices))[0])
        expiry, tenor, strike = (np.asarray(term)[index] for term in (book.expiry, book.tenor, book.strike))
        raise ValueError(
            f"{type(method).__name__} cannot price the {expiry:g}y into {tenor:g}y swaption struck at {strike:g}"
            f"{checks.position(index)}: the model's parameters are outside the method's range for this trade"
        )
    return prices


def resolve_method(model: Model, method: Method | None) -> Method:
    """The given method or else the model's default, checked against the model."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a model such as GaussianHJM, but is a {type(model).__name__}")
    method = model.default_method() if method is None else method
    if not isinstance(method, Method):
        raise TypeError(f"method must be a method such as Hyperplane(), but is {method!r}")
    if not method.supports(model):
        raise TypeError(f"{type(method).__name__} cannot price in the model {type(model).__name__}")
    return method


@jax.jit
def _price(model: Model, market: Market, book: Swaptions, method: Method) -> Array:
    def price_group(schedules: Schedule, strikes: Array, sides: Array) -> Array:
        summarise = jax.vmap(lambda schedule: method.summarise(model, market, schedule), out_axes=-1)
        return method.values(summarise(schedules), strikes, sides)

    values = map_trades(price_group, book.swaps, book.strike, book.side)
    # A conditional, unlike a select, is not fused and repeated for every trade.
    return jax.lax.cond(model.is_valid(), lambda: 1.0, lambda: jnp.nan) * book.notional * values
