"""Fit a user's optax optimiser to the search, which moves one vector.

Optax does not declare what an optimiser needs, so each way to call it is traced until one works.
"""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from calibrate.errors import InputError
from calibrate.solver.optimizers import holds, takes_jacobian

Sizes = tuple[tuple[str, int], ...]
"""Each parameter's name, and how many entries of the vector it has."""

_LINE_SEARCH = ("value", "grad", "value_fn")
_KEYWORDS = (_LINE_SEARCH, (*_LINE_SEARCH, "obj_fn", "grad_fn"), ("grad_fn",), ("obj_fn",), ())


@functools.lru_cache(32)  # compiled code is keyed on the optimiser's identity
def adapt(optimizer: optax.GradientTransformation, sizes: Sizes) -> tuple[optax.GradientTransformation, bool]:
    """The optimiser as the search can call it, and whether it takes the Jacobian.

    Raises:
        InputError: if it needs anything that a fit cannot give.
    """
    vector = np.zeros(sum(size for _, size in sizes))
    named = [sizes, tuple(it for it in sizes if it[1])]  # labels may leave out what is frozen
    paired = any(_state_holds(optimizer, optax.LookaheadState, vector, view, True) for view in (None, *named))
    masked = any(_state_holds(optimizer, optax.MaskedState, vector, view, paired) for view in named)
    views = [*named, None] if masked else [None, *named]
    adapted = (_adapted(optimizer, view, paired, keywords) for view, keywords in itertools.product(views, _KEYWORDS))
    as_given = [] if paired or masked else [optimizer]

    errors = []
    for candidate in itertools.chain(as_given, adapted, [optimizer] * masked):
        try:
            return candidate, takes_jacobian(jax.eval_shape(functools.partial(_rehearse, candidate), vector))
        except Exception as error:  # whatever the optimiser raises
            errors.append(error)
    name = getattr(optimizer.init, "__qualname__", type(optimizer).__name__).split(".<locals>")[0]
    raise InputError(
        f"a fit cannot drive the optimiser {name}. It gives an optimiser one vector, or a dict of vectors with the "
        f"keys {', '.join(name for name, _ in sizes)}, and no keywords but {', '.join(_KEYWORDS[1])}; "
        "levenberg_marquardt must get the whole vector, with its own keywords"
    ) from errors[0]


def _adapted(
    optimizer: optax.GradientTransformation, view: Sizes | None, paired: bool, keywords: tuple[str, ...]
) -> optax.GradientTransformation:
    """Show the optimiser a view of the vector and these keywords. If ``paired``, keep lookahead's slow copy."""

    def join(tree: Any) -> Array:
        return tree if view is None else jnp.concatenate([tree[name] for name, _ in view])

    def init(vector: Array) -> tuple[Any, Any]:
        params = _split(vector, view)
        return (
            (optimizer.init(optax.LookaheadParams(params, params)), params)
            if paired
            else (optimizer.init(params), None)
        )

    def update(
        gradient: Array, state: tuple[Any, Any], vector: Array, *, value: Array, value_fn: Callable, **_: Any
    ) -> tuple[Array, tuple[Any, Any]]:
        def objective(params: Any) -> Array:
            return value_fn(join(params))

        (inner, slow), params, grad = state, _split(vector, view), _split(gradient, view)
        offered = {"value": value, "grad": grad, "value_fn": objective, "obj_fn": objective}
        offered["grad_fn"] = lambda params, _: jax.grad(objective)(params)
        change, inner = optax.with_extra_args_support(optimizer).update(
            grad, inner, optax.LookaheadParams(params, slow) if paired else params, **{k: offered[k] for k in keywords}
        )
        if paired:
            change, slow = change.fast, optax.apply_updates(slow, change.slow)
        return join(change), (inner, slow)

    return optax.GradientTransformationExtraArgs(init, update)


def _split(vector: Any, view: Sizes | None) -> Any:
    if view is None:
        return vector
    ends = itertools.accumulate(size for _, size in view)
    return {name: vector[end - size : end] for (name, size), end in zip(view, ends, strict=True)}


def _state_holds(
    optimizer: optax.GradientTransformation, kind: type, vector: np.ndarray, view: Sizes | None, paired: bool
) -> bool:
    try:
        return holds(jax.eval_shape(_adapted(optimizer, view, paired, ()).init, vector), kind)
    except Exception:  # this view does not suit it
        return False


def _rehearse(optimizer: optax.GradientTransformation, vector: Array) -> Any:
    """The state after steps such as the search takes, on the objective |x|²."""
    state = optimizer.init(vector)

    def step(_: int, carry: tuple[Array, Any]) -> tuple[Array, Any]:
        x, state = carry
        keywords: dict[str, Any] = {"value": x @ x, "grad": 2 * x, "value_fn": lambda x: x @ x}
        if takes_jacobian(state):
            keywords = {"residuals": x, "jacobian": jnp.eye(len(x)), "lower": x - 1, "upper": x + 1}
        change, state = optax.with_extra_args_support(optimizer).update(2 * x, state, x, **keywords)
        return x + change, state

    return jax.lax.fori_loop(0, 2, step, (vector, state))[1]
