"""Many fits in one call: independent days or scenarios, and a chain through a history."""

import contextlib
import queue
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax

import jaxswaption as js
from calibrate.errors import FitWarning, InputError
from calibrate.fitting.one_fit import fit
from calibrate.fitting.result import Fit
from calibrate.quotes.quotes import Quotes
from calibrate.recipes import recipe_for
from calibrate.recipes.base import Recipe
from jaxswaption.interfaces import Model

Markets = js.Market | Sequence[js.Market]


def fit_many(
    model: str | Recipe | Model | Sequence[Model],
    markets: Markets,
    quotes: Quotes | Sequence[Quotes],
    *,
    devices: Sequence[Any] | None = None,
    **options: Any,
) -> list[Fit]:
    """Fit each day or scenario on its own. Those of one shape share their compiled code.

    Args:
        model: as in ``fit``.
        markets: one market for all the fits, or one for each.
        quotes: likewise. Two lists are paired, not crossed.
        devices: each runs one fit at a time; by default those of this process.
        options: any others of ``fit``.

    Returns:
        The fits in order, converged or not. Warnings and errors name the position of their fit.
    """
    pairs, idle = _paired(markets, quotes), queue.SimpleQueue[Any]()
    for device in jax.local_devices() if devices is None else devices:
        idle.put(None if device == jax.local_devices()[0] else device)  # naming the default would compile anew
    if idle.empty():
        raise InputError("devices must hold at least one device")

    def fit_one(index: int) -> Fit:
        device = idle.get()
        try:
            with jax.default_device(device), _errors_named(f"fit {index}"):
                return fit(model, *pairs[index], **options)
        finally:
            idle.put(device)

    with warnings.catch_warnings(action="ignore", category=FitWarning), ThreadPoolExecutor(idle.qsize()) as pool:
        fits = list(pool.map(fit_one, range(len(pairs))))
    return _with_warnings_named("fit", fits)


def fit_history(
    model: str | Recipe | Model | Sequence[Model],
    markets: Markets,
    quotes: Quotes | Sequence[Quotes],
    *,
    pull: float = 1.0,
    max_cost_bp: float = 0.1,
    start: Fit | Model | None = None,
    **options: Any,
) -> list[Fit]:
    """Fit day after day, keeping the parameters steady for as long as that costs little.

    Each day has two fits. The steady one starts from the day before and is pulled toward it. The
    free one has no pull, and also tries the fixed starts, so that the chain cannot linger at a
    local minimum that has gone stale. The steady fit is kept unless it fails to converge or
    costs too much. A day that took the free fit has ``settings.pull == 0``.

    Args:
        model: as in ``fit``; it supplies the fixed starts.
        markets: one for each day in order, or one for all.
        quotes: likewise.
        pull: toward the previous day, as in ``fit``. With zero, every day takes the free fit.
        max_cost_bp: how far the steady fit's weighted RMSE may exceed the free one's.
        start: the day before the first, if there is one.
        options: any others of ``fit``.

    Returns:
        The fits in order, converged or not. Warnings and errors name the position of their day.
    """
    if not max_cost_bp >= 0:
        raise InputError(f"max_cost_bp must be zero or positive, but is {max_cost_bp}")
    fits: list[Fit] = []
    for index, day in enumerate(_paired(markets, quotes)):
        with warnings.catch_warnings(action="ignore", category=FitWarning), _errors_named(f"day {index}"):
            best = free = fit(model, *day, start=start, **options)
            if start is not None and pull:
                steady = _steady_fit(free, day, pull, options)
                affordable = steady.weighted_rmse_bp <= free.weighted_rmse_bp + max_cost_bp
                best = steady if affordable and steady.converged >= free.converged else free
        fits.append(best)
        start = best
    return _with_warnings_named("day", fits)


def _steady_fit(free: Fit, day: tuple[js.Market, Quotes], pull: float, options: dict[str, Any]) -> Fit:
    recipe, yesterday = free.settings.recipe, free.settings.start
    if recipe_for(yesterday) != recipe:
        return fit(recipe, *day, start=yesterday, pull=pull, **options)
    # Given a model, fit finds the same recipe but spares its fixed starts.
    return fit(yesterday, *day, pull=pull, **{name: it for name, it in options.items() if name != "factors"})


def _paired(markets: Markets, quotes: Quotes | Sequence[Quotes]) -> list[tuple[js.Market, Quotes]]:
    lists: list[list[Any]] = [[it] if isinstance(it, js.Market | Quotes) else list(it) for it in (markets, quotes)]
    count = max(map(len, lists))
    lists = [
        own * count if isinstance(it, js.Market | Quotes) else own
        for it, own in zip((markets, quotes), lists, strict=True)
    ]
    if {*map(len, lists)} != {count} or not count:
        raise InputError(f"there are {len(lists[0])} markets for {len(lists[1])} sets of quotes; each fit needs both")
    return list(zip(*lists, strict=True))


@contextlib.contextmanager
def _errors_named(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _with_warnings_named(kind: str, fits: list[Fit]) -> list[Fit]:
    for index, each in enumerate(fits):
        for note in each.warnings:
            warnings.warn(f"{kind} {index}: {note}", FitWarning, stacklevel=3)
    return fits
