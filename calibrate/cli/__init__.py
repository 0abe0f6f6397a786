"""The ``jaxswaption`` command. Every module in ``commands`` is one subcommand."""

import argparse
import gc
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import jax

from calibrate.cli import commands, terminal
from calibrate.errors import FitWarning

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 when done, 2 for bad input and 3 for an unconverged fit."""
    arguments = _parser().parse_args(argv)
    _keep_compiled_code()
    if argv is None:
        # Tracing sets off many collections, which free little and need not visit what the imports made.
        gc.freeze()
        gc.set_threshold(100_000)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FitWarning)
            warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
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


def _keep_compiled_code() -> None:
    """Turn on JAX's cache on disk, in the user's cache folder unless another is set."""
    try:
        folder = jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
        folder = folder or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxswaption")
        Path(folder).mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return  # the cache only saves time
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
