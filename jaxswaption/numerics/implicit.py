"""Iterations and optima that are differentiated implicitly, to any order and in both modes."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.numerics.precision import precisely

Params = TypeVar("Params")
Point = TypeVar("Point")
State = tuple[Array, ...]


def fixed_point(
    step: Callable[[State, Params], tuple[State, Array]], start: State, params: Params, max_steps: int
) -> tuple[State, Array]:
    """Solve x = T(x, θ) by iteration, with dx = (I − ∂T/∂x)⁻¹ ∂T/∂θ dθ.

    Args:
        step: maps (x, θ) to T(x, θ) and a mask of the problems that are still moving. It must not
            close over traced values: pass them in θ.
        start: the unknowns, as arrays of one shape. Each element is an independent problem.
        params: θ, any pytree of floats.
        max_steps: the most steps to take.

    Returns:
        The last iterate, and the mask of problems that were still moving.
    """
    return _fixed_point(step, max_steps, lax.stop_gradient(start), params)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _fixed_point(step: Callable, max_steps: int, start: State, params: Any) -> tuple[State, Array]:
    return lax.while_loop(
        lambda carry: (carry[0] < max_steps) & jnp.any(carry[1][1]),
        lambda carry: (carry[0] + 1, step(carry[1][0], params)),
        (0, (start, jnp.ones(start[0].shape, bool))),
    )[1]


@_fixed_point.defjvp
@precisely
def _fixed_point_jvp(step: Callable, max_steps: int, primals: Any, tangents: Any) -> Any:
    start, params = primals
    state, moving = _fixed_point(step, max_steps, start, params)
    size = len(state)

    def advance(state: State, params: Any) -> Array:
        return jnp.stack(step(state, params)[0], axis=-1)

    def shifted(shift: Array) -> Array:
        # The problems are independent, so one common shift gives every problem's Jacobian.
        return advance(tuple(x + dx for x, dx in zip(state, shift, strict=True)), params)

    system = jnp.eye(size) - jax.jacfwd(shifted)(jnp.zeros(size, state[0].dtype))
    inverse = 1 / system if size == 1 else jnp.linalg.inv(system)
    _, forcing = jax.jvp(partial(advance, state), (params,), (tangents[1],))
    change = (inverse * forcing[..., None, :]).sum(-1)
    return (state, moving), (tuple(jnp.unstack(change, axis=-1)), jnp.zeros(moving.shape, jax.dtypes.float0))


def newton(function: Callable[[Array, Params], Array], start: Array, params: Params, max_steps: int = 60) -> Array:
    """Solve f(x, θ) = 0 elementwise by Newton's method, for x of order one.

    The caller chooses a form of f and a start from which the method converges.
    """

    def step(state: State, params: Params) -> tuple[State, Array]:
        value, slope = jax.jvp(lambda x: function(x, params), state, (jnp.ones_like(state[0]),))
        change = value / slope
        return (state[0] - change,), jnp.abs(change) > jnp.finfo(change.dtype).eps ** 0.5

    (root,), _ = fixed_point(step, (start,), params, max_steps)
    return root


def stationary_value(
    function: Callable[[Point, Params], Array],
    solve: Callable[[Params], Point],
    params: Params,
    solve_roughly: Callable[[Params], Point] | None = None,
) -> Array:
    """Evaluate f(x(θ), θ), where ∂f/∂x vanishes at x(θ) = ``solve(θ)``.

    By the envelope theorem the first derivative is ∂f/∂θ, which spares the derivative of x.
    Higher derivatives do differentiate ``solve``. When no derivative is wanted, the cheaper
    ``solve_roughly`` stands in for it. No function may close over traced values.
    """

    @jax.custom_jvp
    def value(params: Params) -> Array:
        return function((solve_roughly or solve)(params), params)

    @value.defjvp
    @precisely
    def value_jvp(primals: Any, tangents: Any) -> Any:
        return jax.jvp(partial(function, solve(*primals)), primals, tangents)

    return value(params)
