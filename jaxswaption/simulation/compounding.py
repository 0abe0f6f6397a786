"""Caplets on a rate that compounds in arrears, in any scheme."""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.interfaces import Draw, Option, Scheme
from jaxswaption.market.curves import Market
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.timeline import Timeline

_ROLLS = 8
# About a half. It solves Σ_(k < n) (k + w)² = n³ / 3, so that a constant volatility gives the exact variance.
_SOLD = (math.sqrt((_ROLLS - 1) ** 2 + 2 * _ROLLS - 2 / 3) - (_ROLLS - 1)) / 2


def accrual_timeline(scheme: Scheme, period: np.ndarray, steps_per_year: float) -> Timeline:
    """The timeline that follows a concrete period, given by its start and end, to that end."""
    if scheme.compounds:
        return scheme.timeline(period[1:], period, steps_per_year)._replace(accrual=period)
    maturities = period[0] + np.ptp(period) * np.arange(_ROLLS + 2) / _ROLLS
    return scheme.timeline(maturities[:-1], maturities, steps_per_year)._replace(accrual=period)


@pytree
class RolledAccount(Scheme):
    """Compound the overnight rate from another scheme's bonds, on an ``accrual_timeline``.

    The account holds 1 + w of the bond that matures on the next date, and sells w of the one after.
    That has no duration on average, as an overnight account has none. It is also self-financing,
    so the swap keeps its value exactly, whatever the scheme's numeraire.
    """

    scheme: Scheme

    def draw(self, market: Market, timeline: Timeline, key: Array, paths: int) -> Draw:
        return self.scheme.draw(market, timeline, key, paths)

    def swap_values(self, market: Market, timeline: Timeline, option: Option, draw: Draw) -> Array:
        assert draw.bonds is not None
        bonds, dates, rolls = draw.bonds, timeline.dates, np.arange(_ROLLS)
        held, sold = timeline.locate(jnp.stack([dates[1:], dates[1:] + jnp.diff(dates)]))
        held_growth, sold_growth = (bonds[rolls + 1, at] / bonds[rolls, at] for at in (held, sold))
        account = bonds[0, timeline.locate(dates[0])] * ((1 + _SOLD) * held_growth - _SOLD * sold_growth).prod(0)
        at_start, at_end = option.schedule.legs(market).net(option.strike)
        return at_start * account + at_end * bonds[-1, held[-1]]

    def controls(self, market: Market, timeline: Timeline, option: Option) -> Callable[[Draw], list[Array]]:
        swap = option.schedule.legs(market).net(option.strike).sum()
        return lambda draw: [jnp.zeros(()), self.swap_values(market, timeline, option, draw) - swap]
