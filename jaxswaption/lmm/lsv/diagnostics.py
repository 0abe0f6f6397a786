"""Whether the expansion can be trusted for a trade."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.lmm.lsv.expansion import Cumulants
from jaxswaption.lmm.lsv.freezing import swap_law
from jaxswaption.lmm.lsv.model import LocalStochasticLMM
from jaxswaption.market.curves import Market
from jaxswaption.products.layout import map_swaps
from jaxswaption.products.swaptions import Book, Swaptions, check_arguments

MOST_KURTOSIS = 1.0
"""The expansion's range is |κ| up to this, and |κ| z² up to ``MOST_REACH``."""

MOST_REACH = 4.0


class ExpansionWarning(UserWarning):
    """A price lies outside the range in which the asymptotic expansion is accurate."""


class ExpansionDiagnostics(NamedTuple):
    """How far each option is from the normal law around which its price is expanded.

    Attributes:
        kurtosis: κ, the swap rate's excess kurtosis at expiry, to leading order.
        skewness: γ, likewise.
        distance: z, the strike minus the forward, in standard deviations.
    """

    kurtosis: Array
    skewness: Array
    distance: Array

    @property
    def reach(self) -> Array:
        """|κ| z². The kurtosis moves the implied variance by about a twelfth of this."""
        return abs(self.kurtosis) * self.distance**2

    @property
    def in_range(self) -> Array:
        """Whether |κ| ≤ 1 and |κ| z² ≤ 4."""
        return (abs(self.kurtosis) <= MOST_KURTOSIS) & (self.reach <= MOST_REACH)


def expansion_diagnostics(model: LocalStochasticLMM, market: Market, book: Book) -> ExpansionDiagnostics:
    """The kurtosis, skewness and distance from the money of each option, in the book's shape.

    Caps have a further first axis, for their caplets. An option that the model does not cover has
    NaN, and is not in range. ``jit`` and derivatives work in all arguments.
    """
    if not isinstance(model, LocalStochasticLMM):
        raise TypeError(f"the diagnostics need a LocalStochasticLMM, but got a {type(model).__name__}")
    check_arguments(market, book)
    return _diagnose_book(model, market, book.options)


def diagnose(law: Cumulants, forward: Array, strike: Array) -> ExpansionDiagnostics:
    """The diagnostics of options on a swap rate with this law; the arguments broadcast."""
    return ExpansionDiagnostics(*jnp.broadcast_arrays(law.kurtosis, law.skewness, law.distance(forward, strike)))


def range_warnings(diagnostics: ExpansionDiagnostics, options: Swaptions) -> list[str]:
    """A sentence for each way in which concrete options leave the range, which names the worst."""
    found = jax.device_get(diagnostics)
    held = np.asarray(options.notional) != 0
    kurtosis = np.where(held, np.abs(found.kurtosis), 0.0)
    reach = np.where(held & (kurtosis <= MOST_KURTOSIS), found.reach, 0.0)

    def worst(measure: np.ndarray) -> tuple[tuple, str]:
        at = np.unravel_index(np.nanargmax(measure), measure.shape)
        expiry, tenor, strike = (np.asarray(it)[at] for it in (options.expiry, options.tenor, options.strike))
        return at, f"the {expiry:.3g}y into {tenor:.3g}y option struck at {strike:.4g}"

    notes = []
    if (kurtosis > MOST_KURTOSIS).any():
        at, name = worst(kurtosis)
        notes.append(
            f"the expansion is outside its range: the kurtosis exceeds {MOST_KURTOSIS:g}, and reaches "
            f"{found.kurtosis[at]:.3g} for {name}; above 2, trust only simulated prices"
        )
    if (reach > MOST_REACH).any():
        at, name = worst(reach)
        notes.append(
            f"some strikes are too far from the money for the expansion, whose vols there may be off by several "
            f"percent or more; the worst is {name}, {abs(found.distance[at]):.1f} standard deviations out"
        )
    return notes


@jax.jit
def _diagnose_book(model: LocalStochasticLMM, market: Market, options: Swaptions) -> ExpansionDiagnostics:
    forward, law = map_swaps(lambda it: (it.legs(market).forward, swap_law(model, market, it)), options.swaps)
    return diagnose(law.only_if(model.is_valid()), forward, options.strike)
