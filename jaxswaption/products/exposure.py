"""A swap's expected exposure and its CVA, as swaptions on what is left of it."""

import datetime
from typing import Any

import jax
import numpy as np

from jaxswaption.books.groups import schedules_of
from jaxswaption.books.swaps import Swaps
from jaxswaption.market.curves import Curve
from jaxswaption.market.dates import Dates
from jaxswaption.numerics import checks
from jaxswaption.products.strips import Strips
from jaxswaption.products.swaptions import Swaptions, build_swaps, side_of


def exposures(
    tenor: Any,
    strike: Any,
    payer: Any = True,
    notional: Any = 1.0,
    fixed_frequency: Any = 1,
    float_frequency: Any = 1,
    *,
    dates: Dates | None = None,
) -> Swaptions:
    """The swaptions whose prices are swaps' discounted expected exposures, E[V(t)⁺ / N(t)].

    The dates t are today, and each later one on which both legs begin a period, just after its
    payments. They lie on a new first axis, and are the result's ``expiry``. A shorter swap is
    padded with its last date, at a notional of zero.

    The arguments broadcast, and describe swaps that start at spot, as in ``swaptions``. ``payer``
    is true if we pay the fixed rate, and a negative notional reverses the swap.
    """
    strike, side, notional, shape = _terms(tenor, strike, payer, notional, fixed_frequency, float_frequency)
    swaps, times = _remainders(tenor, fixed_frequency, float_frequency, dates, len(shape))
    return Swaptions.on(swaps, strike, side, notional * (np.diff(times, axis=0) > 0)).grouped()


def cva(
    tenor: Any,
    strike: Any,
    hazard_rate: Any,
    recovery: Any,
    payer: Any = True,
    notional: Any = 1.0,
    fixed_frequency: Any = 1,
    float_frequency: Any = 1,
    *,
    dates: Dates | None = None,
) -> Strips:
    """The book whose prices are swaps' unilateral CVAs (Caldana, Fusai and Gambaro, footnote 2).

    CVA = (1 − R) Σ (Q(t_i) − Q(t_i+1)) E_i, for the ``exposures`` E_i on the dates t_i. A default
    thus loses the exposure at the start of its period. It is independent of rates, and there is
    neither netting nor collateral. ``price``, ``greeks`` and ``simulate`` take the book like any other.

    Args:
        hazard_rate: the counterparty's, per year; or a ``Curve`` whose discount factors are its
            chances of survival Q. It may be traced, for the sensitivity to credit.
        recovery: R, the share of the exposure that is recovered.

    The other arguments are those of ``exposures``.
    """
    recovery = checks.non_negative("recovery", recovery)
    checks.require("recovery", recovery, lambda x: x <= 1, "a decimal from 0 to 1")
    hazard = 0.0 if isinstance(hazard_rate, Curve) else checks.non_negative("hazard_rate", hazard_rate)
    *terms, shape = _terms(tenor, strike, payer, notional, fixed_frequency, float_frequency)
    shape = checks.broadcast_shape(swaps=np.broadcast_to(0, shape), hazard_rate=hazard, recovery=recovery)
    swaps, times = _remainders(tenor, fixed_frequency, float_frequency, dates, len(shape))
    survival = (
        hazard_rate.discount(times) if isinstance(hazard_rate, Curve) else checks.namespace(hazard).exp(-hazard * times)
    )
    defaults = survival[:-1] - survival[1:]
    checks.require("the chance of default in each period", defaults, lambda x: x > -1e-12, "zero or positive")
    return Strips(
        swaps, checks.on_device((1 - recovery) * defaults), *(checks.broadcast_leaf(it, shape) for it in terms)
    )


def _terms(tenor: Any, strike: Any, payer: Any, notional: Any, fixed: Any, floating: Any) -> tuple[Any, ...]:
    """The strike, side and positive notional of each swap, and the book's shape."""
    strike, notional, side = (
        checks.finite("strike", strike),
        checks.finite("notional", notional),
        side_of("payer", payer),
    )
    shape = checks.broadcast_shape(
        tenor=tenor, strike=strike, payer=side, notional=notional, fixed_frequency=fixed, float_frequency=floating
    )
    return strike, side * (1 - 2 * (notional < 0)), abs(notional), shape


def _remainders(tenor: Any, fixed: Any, floating: Any, dates: Dates | None, axes: int) -> tuple[Swaps, np.ndarray]:
    """What is left of each swap on each date; and those dates, then its end. Both lead ``axes`` further axes."""
    if not checks.is_concrete(tenor):
        raise ValueError("the tenor sets the number of dates, so it cannot be traced")
    whole = build_swaps(0.0, tenor, fixed, floating, 0.0, dates)
    schedules, shape = jax.device_get(schedules_of(whole)), (-1, *[1] * (axes - len(whole.shape)), *whole.shape)
    both_begin = (schedules.float_ends > schedules.times) & (schedules.accruals > 0)
    both_begin[:, 0], ends = True, schedules.times[:, -1:]
    times = np.sort(np.where(both_begin, schedules.times, ends))[:, : both_begin.sum(1).max() + 1].T.reshape(shape)
    starts = np.maximum.accumulate(np.where(times < times[-1], times, 0.0))[:-1]
    expiries, times[0] = np.where(starts > starts[0], starts, 0.0), 0.0
    if dates is None:
        return build_swaps(expiries, times[-1] - starts, fixed, floating, 0.0, None), times
    as_dates = np.vectorize(lambda years: dates.today + datetime.timedelta(round(365 * years)))
    return build_swaps(as_dates(expiries), as_dates(times[-1]), fixed, floating, as_dates(starts), dates), times
