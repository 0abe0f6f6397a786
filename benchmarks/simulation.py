"""Each family's formula against simulation on USD 2024, and what refinement gains.

All cases take several minutes. To run some, name them: ``python -m benchmarks.simulation lmm cir``.
"""

import sys
import time

import numpy as np

import calibrate
from benchmarks.batches import peak_gigabytes
from benchmarks.measure import finish, read_snapshot, report
from calibrate.cli import terminal

# By name: the recipe, the farthest strike offset, and whether to refine. The first has the peak memory to itself.
CASES = {
    "lmm": ("lmm", 0.0, True),
    "fl-tss": ("fl-tss", 0.0, True),
    "fl-tss-cube": ("fl-tss", 0.02, True),
    "cev-heston-cube": ("cev-heston", 0.02, False),
    "gaussian": ("gaussian", 0.0, False),
    "cir": ("cir", 0.0, False),
}
EXPIRIES, TENORS = (1 / 12, 1, 5, 10, 20, 30), (1, 5, 10, 30)


def show_errors(name, check):
    quotes = check.fit.quotes
    listed = np.isin(quotes.expiry.round(6), np.round(EXPIRIES, 6)) & np.isin(quotes.tenor, TENORS)
    rows = np.flatnonzero(listed & (check.fit.strike_offsets_bp == 0))

    def cell(mask):
        (row,) = rows[mask]
        return f" {check.formula_errors_bp[row]:z.3f} ± {check.stderr_bp[row]:.3f}"

    title = f"{name}: formula minus simulation at the money, in bp, by expiry (down) and tenor (across)"
    terminal.show_grid(title, quotes.expiry[rows], quotes.tenor[rows], cell)
    figures = check.summary()
    report(f"{name}: quotes measured, of {len(quotes)}", figures["measured"], "")
    report(f"{name}: formula minus simulation, root mean square", figures["rms_formula_error_bp"], "bp")
    report(f"{name}: formula minus simulation, largest", figures["max_formula_error_bp"], "bp")
    report(f"{name}: RMSE by the formula", figures["formula_rmse_bp"], "bp")
    report(f"{name}: simulated RMSE", check.rmse_bp, "bp")


def run(name, market, quotes):
    recipe, reach, refined = CASES[name]
    fit = calibrate.fit(recipe, market, quotes.select(market, max_offset=reach))
    if not refined:
        show_errors(name, calibrate.verify(fit))
        return

    began = time.perf_counter()
    better = calibrate.refine(fit)
    check = calibrate.verify(better)
    seconds = fit.seconds + time.perf_counter() - began
    show_errors(name, calibrate.verify(fit))

    def target(limit):
        return {"at_most": limit} if name == "lmm" else {}

    report(f"{name}: refits", better.refinement.rounds, "")
    report(f"{name}: simulated RMSE after refinement, fresh seed", check.rmse_bp, "bp", **target(0.8))
    report(f"{name}: largest standard error", np.nanmax(check.stderr_bp), "bp", **target(0.15))
    report(f"{name}: fit, refine and verify, with compilation", seconds, "s", **target(180))
    report(f"{name}: peak memory so far", peak_gigabytes(), "GB", **target(2))


def main():
    names = sys.argv[1:] or list(CASES)
    if unknown := set(names) - set(CASES):
        sys.exit(f"there is no case {min(unknown)!r}; choose from {', '.join(CASES)}")
    market, quotes = read_snapshot()
    for name in names:
        run(name, market, quotes)
    finish()


if __name__ == "__main__":
    main()
