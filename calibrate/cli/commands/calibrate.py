"""Fit a model to swaption vols."""

import argparse
import json
from pathlib import Path

import numpy as np
from rich.text import Text

from calibrate.cli import inputs, terminal
from calibrate.errors import InputError
from calibrate.files.disk import check_writable, csv_text, write_texts
from calibrate.files.fit_json import fit_text, load
from calibrate.fitting import Progress, fit
from calibrate.optimizers import OPTIMIZER_NAMES
from calibrate.recipes import all_recipes, recipe_named
from calibrate.result import Fit

NOT_CONVERGED = 3

_OUTPUTS = {"fit.json": fit_text, "residuals.csv": lambda result: csv_text(result.residuals())}
_MOST_SHOWN = 12  # entries of one parameter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--model", metavar="NAME", help=f"{', '.join(all_recipes())} (default: gaussian, or that of --start)")
    add("--factors", type=int, metavar="N", help="for a model that offers a choice")
    add("--optimizer", choices=OPTIMIZER_NAMES, default="lm", help="(default: lm, Levenberg-Marquardt)")
    add("--max-steps", type=int, metavar="N", help="the step limit for each start")
    add("--start", metavar="FIT", help="an earlier fit.json, tried before the model's own starts")
    add("--pull", type=float, default=0.0, metavar="MU", help="how hard to pull toward --start; try 1")
    add("--smoothness", type=float, metavar="ALPHA", help="the penalty on steps in parameters")
    add("--keep-outliers", action="store_true", help="fit even quotes that look like typing errors")
    add("--out", type=Path, metavar="DIR", help=f"the folder for {', '.join(_OUTPUTS)}")
    add("--json", action="store_true", help="print one JSON object instead of tables")
    inputs.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Read, fit, write and show."""
    if arguments.pull and not arguments.start:
        raise InputError("--pull needs --start, the fit to pull toward")
    start = load(arguments.start) if arguments.start else None
    recipe = start.settings.recipe if start and not arguments.model else recipe_named(arguments.model or "gaussian")
    if arguments.out:
        check_writable(*(arguments.out / name for name in _OUTPUTS))
    market, quotes = inputs.read(arguments, recipe)

    with terminal.status(f"Fitting {recipe.name} to {len(quotes)} quotes") as update:

        def show_progress(now: Progress) -> None:
            update(f"Start {now.start} of {now.starts}, step {now.steps}: {now.root_objective_bp:.3f} bp")

        options = ("factors", "pull", "smoothness", "max_steps", "keep_outliers", "optimizer")
        settings = {name: getattr(arguments, name) for name in options}
        result = fit(recipe, market, quotes, start=start, progress=show_progress, **settings)

    if arguments.out:
        write_texts({arguments.out / name: text(result) for name, text in _OUTPUTS.items()})
    if arguments.json:
        print(json.dumps(result.summary()))
    else:
        _show(result)
    if arguments.out:
        terminal.say(f"Wrote {', '.join(_OUTPUTS)} in {arguments.out}", aside=True)
    return 0 if result.converged else NOT_CONVERGED


def _show(result: Fit) -> None:
    def worst(mask: np.ndarray) -> Text:
        error = max(result.errors_bp[mask], key=abs)
        return Text(f"{error:.1f}", "red" if abs(error) > max(3 * result.weighted_rmse_bp, 0.5) else "")

    title = "Model minus market in bp of normal vol, by expiry (down) and tenor (across)"
    smile = "; each smile's largest" if np.ptp(result.strike_offsets_bp) else ""
    terminal.show_grid(title + smile, result.quotes.expiry, result.quotes.tenor, worst)

    terminal.say("")
    for name, parameter in result.settings.recipe.parameters(result.model).items():
        values = np.ravel(np.asarray(parameter.value))
        if len(values) > _MOST_SHOWN:
            terminal.say(f"{name}: {len(values)} values from {values.min():.4g} to {values.max():.4g}")
        elif len(values):
            terminal.say(f"{name}: {', '.join(f'{value:.4g}' for value in values)}")
    if result.at_bounds:
        terminal.say(f"At a bound: {', '.join(result.at_bounds)}")

    weighted = f" ({result.weighted_rmse_bp:.2f} weighted)" if np.ptp(result.weights) else ""
    verdict = "converged" if result.converged else f"NOT converged ({result.stop_reason})"
    terminal.say(
        f"\n{result.settings.recipe.name} on {len(result.quotes)} quotes: "
        f"RMSE {result.rmse_bp:.2f} bp{weighted}, largest error {result.max_error_bp:.2f} bp; "
        f"{verdict} after {result.steps} steps, {result.seconds:.1f} s"
    )
