"""Whether the expansion can be trusted for a trade."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxswaption.books.groups import map_swaps
from jaxswaption.interfaces import Method
from jaxswaption.lmm.lsv.dynamics import LocalStochasticDynamics
from jaxswaption.lmm.lsv.expansion import Cumulants, Departures
from jaxswaption.lmm.lsv.freezing import taylor
from jaxswaption.market.curves import Market
from jaxswaption.numerics.precision import jit
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.special import mills_ratio, safe_divide
from jaxswaption.products.swaptions import Book, Swaptions, check_arguments

MOST_KURTOSIS = 1.0
"""The expansion's range is |κ| up to this, and an estimated error in normal vol up to ``MOST_ERROR``."""

MOST_ERROR = 3e-4

_PROBES = np.linspace(-8, 8, 48)  # where φ is read, in standard deviations from the forward
_TAILS = 1.25  # a rate reaches far probes as often as a normal one with this much more volatility


class ExpansionWarning(UserWarning):
    """A price lies outside the range in which the asymptotic expansion is accurate."""


class Omissions(NamedTuple):
    """The size of what the expansion of one swap rate leaves out.

    Attributes:
        departures: ℓ = s |φ'|, c = s² |φ''| and the dispersion ν².
        remainders: φ minus its Taylor parabola at each probe, over φ(S₀). Only these show a floor.
    """

    departures: Departures
    remainders: Array

    @classmethod
    def of(
        cls, model: LocalStochasticDynamics, expiry: Array, forward: Array, law: Cumulants, departures: Departures
    ) -> "Omissions":
        """Probe the local volatility halfway to the expiry. Where it is undefined, it counts as zero."""
        (level, slope, curvature), moves = taylor(model, expiry / 2, forward), law.deviation * _PROBES
        local = jnp.nan_to_num(model.local(expiry / 2, forward + moves, forward), posinf=0.0, neginf=0.0)
        return cls(departures, safe_divide(local - level - moves * (slope + moves * curvature / 2), level))

    def relative_error(self, law: Cumulants, z: Array) -> Array:
        """A generous estimate of the error in the variance form's deviation, over s.

        With g = |γ| + 2ℓ and m = ν² + ℓ²/3 + c/2 for the sizes of the first and second orders, the
        next two orders of the implied variance are of the sizes g m and m², times polynomials in z.
        To them are added the means of φ's remainder and of its square, over a Brownian bridge to the strike.

        The constants are fitted: they cover exact errors in 8,000 random models with a margin.
        """
        slope, curvature, dispersion = self.departures
        first, second = abs(law.skewness) + 2 * slope, dispersion + slope**2 / 3 + curvature / 2
        orders = first * second * (0.06 + 0.05 * abs(z) + 0.015 * z**4) + second**2 * (0.5 + z**4) / 16

        end, probes = z[..., None] / _TAILS, _PROBES / _TAILS
        detours = abs(probes) + abs(probes - end)
        shares = mills_ratio(detours) * jnp.exp((end - detours) * (end + detours) / 2) * (probes[1] - probes[0])
        remainder = 1.25 * abs((shares * self.remainders).sum(-1)) + 3.5 * (shares * self.remainders**2).sum(-1)
        return orders * jax.lax.rsqrt(jnp.maximum(law.variance_ratio(z), 1e-6)) + remainder


@pytree
class ExpansionDiagnostics:
    """How far each option is from the normal law around which its price is expanded.

    It unpacks into the first three attributes.

    Attributes:
        kurtosis: κ, the swap rate's excess kurtosis at expiry, to leading order.
        skewness: γ, likewise.
        distance: z, the strike minus the forward, in standard deviations.
        error: a generous estimate of the expansion's error in normal vol, as a decimal, from the first
            terms that it leaves out. It is infinite where no time value is left, and has no derivatives.
    """

    kurtosis: Array
    skewness: Array
    distance: Array
    error: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.kurtosis, self.skewness, self.distance))

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __len__(self) -> int:
        return 3

    @property
    def reach(self) -> Array:
        """|κ| z². The kurtosis moves the implied variance by about a twelfth of this."""
        return abs(self.kurtosis) * self.distance**2

    @property
    def in_range(self) -> Array:
        """Whether |κ| ≤ 1 and ``error`` is at most 3 bp."""
        return (abs(self.kurtosis) <= MOST_KURTOSIS) & (self.error <= MOST_ERROR)


def expansion_diagnostics(
    model: LocalStochasticDynamics, market: Market, book: Book, method: Method | None = None
) -> ExpansionDiagnostics:
    """The kurtosis, skewness, distance from the money and estimated error of each option, in the book's shape.

    Caps have a further first axis, for their caplets. An option that the model does not cover has
    NaN, and is not in range. ``jit`` and derivatives work in all arguments.

    Args:
        model: the dynamics.
        market: today's curves.
        book: the trades.
        method: the ``AsymptoticExpansion`` whose error is wanted, if not the default.
    """
    if not isinstance(model, LocalStochasticDynamics):
        raise TypeError(f"the diagnostics need a LocalStochasticLMM, but got a {type(model).__name__}")
    default = model.default_method()
    if not isinstance(method, type(default) | None):
        raise TypeError(f"method must be an AsymptoticExpansion, but is {method!r}")
    check_arguments(market, book)
    return _diagnose_book(model, market, book.options, method or default)


def range_warnings(diagnostics: ExpansionDiagnostics, options: Swaptions) -> list[str]:
    """A sentence for each way in which concrete options leave the range, which names the worst."""
    found = jax.device_get(diagnostics)
    held = np.asarray(options.notional) != 0
    kurtosis = np.where(held, np.abs(found.kurtosis), 0.0)
    bare = held & np.isinf(found.error)
    error = np.where(held & ~bare & (kurtosis <= MOST_KURTOSIS), found.error, 0.0)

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
    if (error > MOST_ERROR).any():
        at, name = worst(error)
        notes.append(
            f"the expansion may be off by more than {1e4 * MOST_ERROR:g} bp of normal vol where a strike is too far "
            f"from the money, or a rate too far from normal; the worst is {name}, "
            f"{abs(found.distance[at]):.1f} standard deviations out"
        )
    if bare.any():
        at, name = worst(np.where(bare, -np.abs(found.distance), -np.inf))  # the nearest loses most
        notes.append(
            "the expansion leaves no time value at strikes too far from the money, which get their intrinsic value "
            f"and no vega; the worst is {name}, {abs(found.distance[at]):.1f} standard deviations out"
        )
    return notes


@jit
def _diagnose_book(model: LocalStochasticDynamics, market: Market, options: Swaptions, method: Method) -> Any:
    summary = map_swaps(lambda schedule: method.summarise(model, market, schedule), options.swaps)
    return method.diagnose(summary._replace(law=summary.law.only_if(model.is_valid())), options.strike)
