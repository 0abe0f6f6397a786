"""A fit as a pure function of its quotes and curves, for ``jax.grad``, ``jit`` and ``vmap``."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxswaption as js
from calibrate.errors import InputError
from calibrate.fitting.optimum import Curvature, Optimum
from calibrate.fitting.result import Fit
from calibrate.solver import loop as search
from calibrate.solver.objective import Objective
from calibrate.solver.optimizers import optimizer_named
from jaxswaption.greeks import along_each_axis
from jaxswaption.numerics import checks
from jaxswaption.numerics.compiling import jit, precisely


def refit(fit: Fit, vols: Any = None, market: js.Market | None = None) -> Any:
    """The model that ``fit`` becomes when its quoted vols or its curves change.

    Levenberg-Marquardt starts from the fitted model, with the fit's weights, bounds and penalties.
    Derivatives of any order are those of the optimum, by the implicit function theorem::

        vega = jax.grad(lambda vols: js.price(refit(fit, vols), fit.market, book).sum())(fit.quotes.vol)

    ``jax.vmap`` over vols or markets runs many scenarios as one compiled program.

    Args:
        fit: a converged fit.
        vols: in place of ``fit.quotes.vol``, as decimals; shape (quotes,).
        market: in place of ``fit.market``. Strikes that are offsets follow the forwards.

    Raises:
        InputError: if ``fit`` or this search did not converge. Under a JAX transformation, a search
            that did not converge gives a model whose fitted parameters are NaN.
    """
    with jax.core.eval_context():  # the fit is concrete, even inside a transformation
        optimum = Optimum.of(fit)
    vols = checks.shaped_like("vols", checks.positive("vols", fit.quotes.vol if vols is None else vols), fit.quotes.vol)
    market = fit.market if market is None else market
    if not isinstance(market, js.Market):
        raise TypeError(f"market must be a Market, but is a {type(market).__name__}")
    model, point = _refit(optimum, vols, market)
    if checks.is_concrete(point) and np.isnan(point).any():
        raise InputError("the refit did not converge; calibrate.fit on the new quotes tries more starts and says why")
    return model


@jit
def _refit(optimum: Optimum, vols: Array, market: js.Market) -> tuple[Any, Array]:
    point = _minimiser(optimum.objective_on(vols, market), optimum.point)
    return optimum.objective.coordinates.model(point), point


@jax.custom_jvp
def _minimiser(objective: Objective, start: Array) -> Array:
    """What ``search.minimise`` finds, without returning to the host; NaN unless it converges."""
    limit = search.default_max_steps(least_squares=True)
    optimizer = optimizer_named("lm", limit)

    def burst(loop: tuple[Any, Array, Array]) -> tuple[Any, Array, Array]:
        carry, _, steps, finished = search._burst(objective, optimizer, loop[0], loop[1])
        return carry, loop[1] - steps, finished

    loop = search._begin(objective, optimizer, start), jnp.asarray(limit, int), jnp.asarray(False)
    best = jax.lax.while_loop(lambda loop: (loop[1] > 0) & ~loop[2], burst, loop)[0].best
    converged = best.attainable <= search._CONVERGED_SHARE * best.value + search._CONVERGED_FLOOR
    return jnp.where(converged & jnp.isfinite(best.value), best.point, jnp.nan)


@_minimiser.defjvp
@precisely
def _minimiser_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (objective, start), found = primals, _minimiser(*primals)
    # Prices mask a NaN parameter, which would turn a failed search's derivatives into zeros.
    point, failure = jnp.where(jnp.isnan(found), start, found), jnp.where(jnp.isnan(found), jnp.nan, 1.0)
    slope_of = jax.grad(Objective.value, 1)
    slope, change = jax.linearize(partial(slope_of, objective), point)
    curvature = Curvature.at(objective, point, slope, along_each_axis(change, len(point)))
    _, force = jax.jvp(lambda objective: slope_of(objective, point), (objective,), tangents[:1])
    return found, failure * curvature.displacement(force)
