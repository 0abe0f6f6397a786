"""Calibrating a formula's error away, so that the simulated model fits the market."""

import dataclasses
import numbers
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from calibrate.errors import FitWarning, InputError
from calibrate.fitting.one_fit import at_bounds, review
from calibrate.fitting.result import Fit, Refinement
from calibrate.solver.loop import polish
from calibrate.validation.verify import Verification, verify
from jaxswaption.simulation.settings import STEPS_PER_YEAR

PATHS = 16_384
"""The default number of paths for each expiry."""

_NEGLIGIBLE_BP = 0.01  # a change this small is within noise, however small the standard error
_LEAST_PULL = 0.3
_UNSETTLED = "the refinement did not settle"


def refine(
    fit: Fit,
    *,
    paths: int = PATHS,
    seed: int = 0,
    steps_per_year: float = STEPS_PER_YEAR,
    max_rounds: int = 6,
    progress: Callable[[int, float], None] | None = None,
) -> Fit:
    """Move a fit until its simulated vols, rather than its formula's, match the market.

    Each round measures formula minus simulation, adds that to each quote's target, and refits by
    Levenberg-Marquardt with the fit's own bounds and penalties. All rounds share their random
    numbers. They end when the measured errors have changed by less than their standard errors,
    in root mean square. A quote that too few paths reach keeps the market's vol as its target.

    Parameters that the quotes leave open can run off to where the formula is worse. A round that
    does not bring the errors nearer to their corrections is therefore undone, and the next is
    pulled toward the model before it. The result's ``settings`` then hold that pull.

    Args:
        fit: from ``fit`` or ``load``, in any model that can be simulated.
        paths: for each expiry.
        seed: of the random numbers.
        steps_per_year: as in ``js.simulate``.
        max_rounds: the most refits.
        progress: called with the number of refits so far, and the share of the next simulation that is done.

    Returns:
        A fit whose ``model_vols_bp`` and errors are those of the last simulation, and whose
        ``refinement`` records the corrections. New warnings are also issued as ``FitWarning``.
    """
    began = time.perf_counter()
    if not isinstance(max_rounds, numbers.Integral) or max_rounds < 1:
        raise InputError(f"max_rounds must be a whole number of at least 1, but is {max_rounds!r}")

    def measure(fit: Fit, rounds: int) -> Verification:
        report = partial(progress, rounds) if progress else None
        return verify(fit, paths=paths, seed=seed, steps_per_year=steps_per_year, progress=report)

    last = measure(fit, 0)
    # Were a quote to come and go at the edge of the paths' reach, the rounds could not settle.
    corrected, history = last.measured & (fit.weights > 0), [last.rmse_bp]
    corrections = fit.refinement.corrections_bp if fit.refinement else np.zeros(len(fit.quotes))
    settings = fit.settings

    def gaps(check: Verification, corrections: np.ndarray) -> np.ndarray:
        return (check.formula_errors_bp - corrections)[corrected & check.measured]

    def is_settled() -> bool:
        scores = gaps(last, corrections) / (last.stderr_bp[corrected & last.measured] + _NEGLIGIBLE_BP)
        return bool(scores @ scores <= len(scores))

    def record(corrections: np.ndarray) -> Refinement:
        return Refinement(last.paths, last.seed, float(steps_per_year), is_settled(), tuple(history), corrections)

    while not is_settled() and len(history) <= max_rounds:
        aim = np.where(corrected & last.measured, last.formula_errors_bp, corrections)
        trial = measure(_refit(dataclasses.replace(last.fit, settings=settings, refinement=record(aim))), len(history))
        if np.linalg.norm(gaps(trial, aim)) < np.linalg.norm(gaps(last, corrections)):
            last, corrections = trial, aim
        else:
            settings = dataclasses.replace(settings, start=last.fit.model, pull=max(3 * settings.pull, _LEAST_PULL))
        history.append(last.rmse_bp)

    vols = np.where(last.measured, last.simulated_vols_bp, last.formula_vols_bp - corrections)
    refined = dataclasses.replace(last.fit, model_vols_bp=vols, refinement=record(corrections))
    notes = _notes(fit, refined)
    for note in notes:
        if note not in fit.warnings:
            warnings.warn(note, FitWarning, stacklevel=2)
    return dataclasses.replace(refined, warnings=notes, seconds=fit.seconds + time.perf_counter() - began)


def _refit(fit: Fit) -> Fit:
    """The optimum for the fit's corrected targets, sought from its model."""
    objective = fit.settings.objective(fit.basket().targets(fit.market), fit.weights)
    solution = polish(objective, objective.coordinates.point(fit.model))
    return dataclasses.replace(
        fit,
        model=solution.model,
        stop_reason=solution.stop_reason,
        steps=fit.steps + len(solution.history),
        history=solution.history,
        at_bounds=at_bounds(objective.coordinates, solution.point),
    )


def _notes(fit: Fit, refined: Fit) -> tuple[str, ...]:
    """The warnings about the inputs, which stand, and those about the new optimum in place of the old."""
    targets = refined.basket().targets(refined.market)
    outdated = review(fit, targets)
    notes = [note for note in fit.warnings if note not in outdated and not note.startswith(_UNSETTLED)]
    if refined.refinement and not refined.refinement.settled:
        notes.append(f"{_UNSETTLED}: the formula's errors were still changing after {refined.refinement.rounds} refits")
    return (*notes, *review(refined, targets))
