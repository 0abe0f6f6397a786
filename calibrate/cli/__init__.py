"""The ``jaxswaption`` command. Every module in ``commands`` is one subcommand."""

import argparse
import gc
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from calibrate.cli import cache, commands, terminal
from calibrate.errors import FitWarning

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 2 for bad input and 3 for an unconverged fit."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a redirected one may lack the letters of an id
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    cache.keep_compiled_code()
    if argv is None:
        # Tracing sets off many collections, which free little and need not visit what the imports made.
        gc.freeze()
        gc.set_threshold(100_000)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FitWarning)
            warnings.filterwarnings("always", cache.UNREADABLE)
            warnings.showwarning = lambda message, *_, **__: terminal.warn(cache.mend(str(message)))
            return int(arguments.run(arguments))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader, such as head, has left
        return 0
    except (ValueError, OSError) as error:
        terminal.complain(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="jaxswaption", description="Calibrate rates models to swaption vols.")
    parser.add_argument("--version", action="version", version=version("jaxswaption"))
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}")
        subparser = subparsers.add_parser(module.name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser
