"""Compilation with matrix products at full precision.

Some GPUs otherwise multiply float32 matrices with ten bits of mantissa. JAX's global setting would
also slow the user's own programs, so it is set only while the library's code is traced.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax

Function = TypeVar("Function", bound=Callable[..., Any])


def precisely(function: Function) -> Function:
    """Trace a function at full precision. A derivative rule needs its own, since it is traced later."""

    @functools.wraps(function)
    def precise(*arguments: Any, **keywords: Any) -> Any:
        with jax.default_matmul_precision("highest"):
            return function(*arguments, **keywords)

    return cast(Function, precise)


def jit(function: Function, static_argnames: str | tuple[str, ...] = ()) -> Function:
    """``jax.jit`` of ``precisely``."""
    return cast(Function, jax.jit(precisely(function), static_argnames=static_argnames))  # noqa: TID251
