"""How a minimum moves with the objective, by the implicit function theorem.

At the optimum x of the objective F, ∂F/∂x vanishes in every parameter that is not on a bound. It
must go on vanishing as an input p moves, so dx/dp = −H⁻¹ ∂²F/∂x∂p, where H = ∂²F/∂x². This is the
true Hessian: it holds the penalties, and the curvature of the errors that Gauss-Newton leaves out.
"""

from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from calibrate.solver.loop import AT_BOUND, traced_polish
from calibrate.solver.objective import Objective
from jaxswaption.greeks import along_each_axis
from jaxswaption.numerics.precision import precisely


class Curvature(NamedTuple):
    """The objective's Hessian at its optimum, and the directions in which the optimum can move.

    Attributes:
        hessian: H; shape (parameters, parameters).
        firm: projects on the directions that are off the bounds and in which the objective rises.
        flat: projects on the other directions off the bounds. Nothing sets the optimum along them.
    """

    hessian: Array
    firm: Array
    flat: Array

    @classmethod
    def at(cls, objective: Objective, point: Array, slope: Array, hessian: Array) -> Self:
        """Sort the directions at a point, given the objective's first two derivatives there."""
        box = objective.coordinates
        free = jnp.minimum(point - box.lower, box.upper - point) >= AT_BOUND
        slope, inner = jax.lax.stop_gradient((slope * free, hessian * jnp.outer(free, free)))
        scales, axes = jnp.linalg.eigh(inner)
        # Short of the exact optimum, a flat valley has a false curvature the size of the slope left.
        noise = jnp.linalg.norm(slope) + 1e3 * jnp.finfo(scales.dtype).eps * scales[-1]
        firm = (axes * (scales > noise)) @ axes.T * jnp.outer(free, free)
        return cls(hessian, firm, jnp.diag(free) - firm)

    def displacement(self, force: Array) -> Array:
        """−H⁻¹ force in the firm directions: how the optimum moves when ``force`` adds to the slope."""
        system = self.firm @ self.hessian @ self.firm + jnp.eye(len(self.firm)) - self.firm
        return -self.firm @ jnp.linalg.solve(system, self.firm @ force)


minimiser = jax.custom_jvp(traced_polish)
"""The minimum near a start, with derivatives of any order in the objective."""


@minimiser.defjvp
@precisely
def _minimiser_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    (objective, start), found = primals, minimiser(*primals)
    # Prices mask a NaN parameter, which would turn a failed search's derivatives into zeros.
    point, failure = jnp.where(jnp.isnan(found), start, found), jnp.where(jnp.isnan(found), jnp.nan, 1.0)
    slope_of = jax.grad(Objective.value, 1)
    slope, change = jax.linearize(partial(slope_of, objective), point)
    curvature = Curvature.at(objective, point, slope, along_each_axis(change, len(point)))
    _, force = jax.jvp(lambda objective: slope_of(objective, point), (objective,), tangents[:1])
    return found, failure * curvature.displacement(force)
