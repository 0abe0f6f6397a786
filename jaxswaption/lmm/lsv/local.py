"""Local volatilities φ(t, x, x₀), where x is a rate plus the model's shift and x₀ is its value today."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import number
from jaxswaption.numerics.pytree import assign, pytree, static
from jaxswaption.numerics.special import safe_divide
from jaxswaption.numerics.surfaces import at_time, optional_knots, varying

LocalFunction = Callable[[Array, Array, Array], Array]


@pytree
class CEV:
    """φ = scale (x / scale)^β, and zero where x is not positive.

    Args:
        elasticity: β, where 0 is normal and 1 is lognormal: a number, or one for each of ``times``.
        scale: the x at which σ is a lognormal volatility. With the default, φ = x^β.
        times: knots in years, between which β is linear.
    """

    elasticity: Array
    scale: Array
    times: Array | None

    def __init__(self, elasticity: Any, scale: Any = 1.0, times: Any = None) -> None:
        times = optional_knots(times)
        elasticity = varying("elasticity", elasticity, times)
        assign(self, elasticity=elasticity, scale=number("scale", scale, checks.positive), times=times)

    def __call__(self, time: Array, rate: Array, initial: Array) -> Array:
        log_rate = jnp.log(jnp.where(rate > 0, rate / self.scale, 1.0))
        return jnp.where(rate > 0, self.scale * jnp.exp(at_time(self.elasticity, self.times, time) * log_rate), 0.0)


@pytree
class Quadratic:
    """φ = x₀ + b (x − x₀) + c (x − x₀)² / (2 x₀) (Shiraya, Takahashi and Yamazaki, equation 107).

    Args:
        skew: b, where 0 is normal and 1 is lognormal: a number, or one for each of ``times``.
        curvature: c, likewise.
        times: knots in years, between which b and c are linear.
    """

    skew: Array
    curvature: Array
    times: Array | None

    def __init__(self, skew: Any, curvature: Any, times: Any = None) -> None:
        times = optional_knots(times)
        assign(self, skew=varying("skew", skew, times), curvature=varying("curvature", curvature, times), times=times)

    def __call__(self, time: Array, rate: Array, initial: Array) -> Array:
        skew, curvature = (at_time(values, self.times, time) for values in (self.skew, self.curvature))
        move = rate - initial
        return initial + move * (skew + move * safe_divide(curvature, 2 * initial))


@pytree
class LocalVolatility:
    """A local volatility of your own, with parameters that can be differentiated and fitted.

    Args:
        function: ``function(time, rate, initial, **parameters)``, written in JAX for single numbers.
            It must be positive and twice differentiable where the rate is at its initial value.
            Each new function object compiles anew, so define it once.
        parameters: numbers or arrays, by name.
    """

    function: Callable[..., Array] = static()
    parameters: dict[str, Array]

    def __init__(self, function: Callable[..., Array], parameters: Mapping[str, Any] | None = None) -> None:
        if not callable(function) or not isinstance(parameters, Mapping | None):
            raise TypeError("LocalVolatility takes a function and then a dict of its parameters")
        arrays = {name: checks.on_device(checks.finite(name, value)) for name, value in (parameters or {}).items()}
        assign(self, function=function, parameters=arrays)
        try:
            shape = jax.eval_shape(lambda x: self(x, x, x), 1.0).shape
        except TypeError as error:
            raise TypeError(f"a local volatility must be a JAX function of (time, rate, initial): {error}") from error
        if shape:
            raise ValueError(f"a local volatility must return a single number, but returns shape {shape}")

    def __call__(self, time: Array, rate: Array, initial: Array) -> Array:
        return jnp.asarray(self.function(time, rate, initial, **self.parameters), jnp.result_type(rate))


def require_local_volatility(local: Any) -> LocalFunction:
    """Check a model's argument. A callable pytree stays as it is, and a plain function is wrapped."""
    if not callable(local) or isinstance(local, type):
        raise TypeError(f"local_volatility must be such as CEV(0.5), or a function, but is {local!r}")
    return LocalVolatility(local) if jax.tree_util.all_leaves([local]) else local
