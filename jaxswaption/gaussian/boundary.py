"""The search for the plane that stands in for a swaption's exercise boundary.

Arrays have the dates on their leading axis. Any further axes hold independent swaptions, a
layout that vectorises about twice as well as ``vmap``, which would put them first.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.gaussian.flows import GaussianFlows
from jaxswaption.numerics.fusion import stored
from jaxswaption.numerics.implicit import State, fixed_point
from jaxswaption.numerics.linalg import dot, totals
from jaxswaption.numerics.special import safe_rsqrt

_OUT_OF_REACH = 40.0  # standard deviations: the probability beyond is below the smallest float
_MAX_PASSES = 60


class Plane(NamedTuple):
    """The plane vᵀx = d √(vᵀΠv). A payer exercises beyond it.

    Attributes:
        normal: v, one array for each factor.
        offset: d, in standard deviations from the mean.
    """

    normal: tuple[Array, ...]
    offset: Array

    def exposures(self, flows: GaussianFlows) -> Array:
        """b_k = g_kᵀΠv / √(vᵀΠv), each bond's deviation along the normal; shape (dates,)."""
        pull = flows.covary(self.normal)
        scale = safe_rsqrt(dot(self.normal, pull))
        return dot(flows.loadings, stored([scale * component for component in pull]))


def find_plane(flows: GaussianFlows, strike: Array, tangent: bool = False, tolerance: float = 1e-4) -> Plane:
    """Solve Σ w_k = 0 and v ∝ −Σ w_k g_k, where w_k = c_k exp(−b_k d − h_k / 2).

    With h_k = b_k² the plane maximises the lower bound. With h_k = g_kᵀΠg_k it is the tangent at
    the boundary's most likely point (Choi and Shin, section 3.1). Each pass is a Newton step on
    the logarithm of the ratio of received to paid flows, which is nearly linear in the state; the
    paper's own iteration (3.8, 3.9) overflows at negative strikes on long swaps.

    The search starts where the swap rate's expansion meets the strike, and usually takes two or
    three passes. It ends after a move of less than ``tolerance`` standard deviations, and the plane
    is then ten to a hundred times closer than that. The offset is NaN if the search does not
    settle, or if the last bond is so volatile that the weights underflow. Derivatives are implicit.
    """
    cash = flows.legs.net(strike)
    sides = jnp.maximum(cash, 0), jnp.maximum(-cash, 0)
    start = tuple(jnp.broadcast_arrays(*flows.guide.normal, flows.guide.crossing(strike)))
    step = partial(_pass, tangent, tolerance)
    (*normal, offset), moving = fixed_point(step, start, (flows, sides), _MAX_PASSES)
    last = [loading[-1] for loading in flows.loadings]
    underflows = dot(last, flows.covary(last)) > _OUT_OF_REACH**2
    return Plane(tuple(normal), jnp.where(moving | underflows, jnp.nan, offset))


def _moments(weights: Array, flows: GaussianFlows) -> list[Array]:
    """Σ w_k, then Σ w_k g_k for each factor."""
    return totals([weights, *(weights * loading for loading in flows.loadings)])


def _pass(
    tangent: bool, tolerance: float, state: State, params: tuple[GaussianFlows, Iterable[Array]]
) -> tuple[State, Array]:
    """One pass. The normal of the state is scaled so that vᵀΠv = 1."""
    (*normal, offset), (flows, sides) = state, params
    shock = flows.covary(normal)
    # Scale by the largest exponent that an exposure up to the last bond's can have.
    last = lax.stop_gradient(dot([loading[-1] for loading in flows.loadings], shock))
    peak = jnp.clip(-offset, jnp.minimum(last, 0), jnp.maximum(last, 0))
    shock, excess = stored((shock, lax.stop_gradient(peak * (offset + peak / 2))))
    exposures = dot(flows.loadings, shock)
    variances = dot(flows.loadings, flows.covary(flows.loadings)) if tangent else exposures**2
    growth = jnp.exp(excess - exposures * offset - variances / 2)
    received, paid = (_moments(side * growth, flows) for side in sides)
    reach = _OUT_OF_REACH + jnp.abs(last)
    plane, inverse_slope = _newton_step(flows, received, paid, [offset * u for u in shock], reach)

    turn = [new - old for new, old in zip(plane.normal, normal, strict=True)]
    move = (plane.offset - offset) ** 2 + dot(turn, flows.covary(turn))
    noise = 16 * float(jnp.finfo(move.dtype).eps) * inverse_slope
    unreachable = jnp.minimum(jnp.abs(offset), jnp.abs(plane.offset)) >= reach - 1
    return (*plane.normal, plane.offset), (move > (tolerance + noise) ** 2) & ~unreachable


def _newton_step(
    flows: GaussianFlows, received: list[Array], paid: list[Array], point: list[Array], reach: Array
) -> tuple[Plane, Array]:
    """The plane on which ln(received / paid), linearised at ``point``, vanishes; and 1 / slope."""
    one_sided = (received[0] == 0) | (paid[0] == 0)
    inflow, outflow = (jnp.where(one_sided, 1.0, total[0]) for total in (received, paid))
    gradient = [b / outflow - a / inflow for a, b in zip(received[1:], paid[1:], strict=True)]
    inverse_slope = safe_rsqrt(dot(gradient, flows.covary(gradient)))
    offset = inverse_slope * (dot(gradient, point) - jnp.log(inflow / outflow))
    # With no variance or no boundary, a plane out of reach gives the intrinsic value.
    certain = jnp.where(received[0] > paid[0], -reach, reach)
    offset = jnp.where(one_sided | (inverse_slope == 0), certain, jnp.clip(offset, -reach, reach))
    return Plane(tuple(inverse_slope * component for component in gradient), offset), inverse_slope
