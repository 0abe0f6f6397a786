"""What the commands that work on a book of trades share."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax

from calibrate.cli import terminal
from calibrate.errors import InputError
from calibrate.files.disk import check_writable
from calibrate.files.fit_json import load
from calibrate.files.trades import Trades, read_trades
from calibrate.result import Fit

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_VALUE = re.compile(rf"(?=.*\d)(?:[\d\s.,:/%$€£()-]|(?<=\d)e[-+]?(?=\d)|{_MONTH}|[ap]m$)+|true|false", re.IGNORECASE)
_SHOWN_AS_TYPED = re.compile(r"[1-9]\d{0,10}|0")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the fit, the trades and the device."""
    parser.add_argument("fit", metavar="FIT", help="a fit.json")
    parser.add_argument("trades", metavar="TRADES", help="with the columns id,expiry,tenor,strike_pct,side,notional")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook of trades")
    parser.add_argument("--device", metavar="NAME", help="such as cpu, gpu or gpu:1 (default: all of the fastest kind)")


def read(arguments: argparse.Namespace, *outputs: Path) -> tuple[Fit, Trades]:
    """Read both files, and refuse outputs that could not be written or that would replace them."""
    fit = load(arguments.fit)
    trades = read_trades(arguments.trades, date=fit.quotes.dates, sheet=arguments.sheet)
    check_writable(*outputs, inputs=(arguments.fit, arguments.trades))
    if fit.refinement and (gap := fit.refinement.max_correction_bp):
        terminal.warn(
            f"{arguments.fit} was refined for simulation, but this command uses the model's formula, "
            f"which is up to {gap:.2g} bp of vol from simulation on the fitted quotes"
        )
    return fit, trades


@contextlib.contextmanager
def working(message: str, device: str | None) -> Iterator[dict[str, Any]]:
    """Show progress, and give the keywords that send a batch to the device and report on it."""
    devices = _devices_named(device)
    with terminal.status(message) as update, jax.default_device(devices[0] if device else None):
        yield {"devices": devices, "progress": lambda done, total: update(f"{message}: {done / total:.0%}")}


def as_text(ids: list[str]) -> list[str]:
    """Put an apostrophe before ids such as 007, 1E5 and MAR-25, which a spreadsheet would rewrite."""
    return [f"'{it}" if _VALUE.fullmatch(it) and not _SHOWN_AS_TYPED.fullmatch(it) else it for it in ids]


def money(amount: float) -> str:
    """An amount for the terminal, whether the notional is one or many millions."""
    return f"{amount:,.2f}" if abs(amount) >= 100 else f"{amount:.8g}"


def _devices_named(name: str | None) -> list[Any]:
    if name is None:
        return jax.devices()
    kind, _, number = name.lower().partition(":")
    with contextlib.suppress(RuntimeError):  # JAX has no such backend here
        devices = [device for at, device in enumerate(jax.devices(kind)) if number in ("", str(at))]
        if kind and devices:
            return devices
    present = sorted({f"{it.platform}:{at}" for kind in (None, "cpu") for at, it in enumerate(jax.devices(kind))})
    raise InputError(f"there is no device {name!r}; this machine has {', '.join(present)}")
