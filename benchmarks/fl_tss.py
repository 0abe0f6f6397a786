"""FL-TSS on a whole cube: the command from a cold and a warm cache, and the compiled fit."""

import os
import subprocess
import sys
import tempfile

import calibrate
from benchmarks.measure import finish, market_files, read_snapshot, report, report_peak_memory, seconds, side_by_side


def main() -> None:
    curve, vols = market_files()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "calibrate.cli", "calibrate", vols, "--curve", curve, "--model", "fl-tss"]
        command += ["--max-offset", "200", "--out", folder]
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{folder}/compiled"}
        first, second = (
            seconds(lambda: subprocess.run(command, env=environment, capture_output=True, check=True)) for _ in range(2)
        )
    report("The whole command, the first time", first, "s", at_most=30)
    report("The whole command, the second time", second, "s")
    report_peak_memory("Its peak memory", children=True, at_most=2)

    market, quotes = read_snapshot()
    quotes = quotes.select(market, max_offset=0.02)
    fit = calibrate.fit("fl-tss", market, quotes)
    (compiled,) = side_by_side(lambda: calibrate.fit("fl-tss", market, quotes), rounds=3)
    report(f"A compiled fit to {len(quotes)} quotes, at an RMSE of {fit.rmse_bp:.2f} bp", compiled, "s", at_most=2)


if __name__ == "__main__":
    main()
    finish()
