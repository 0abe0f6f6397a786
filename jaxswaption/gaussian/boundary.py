"""The search for the plane that stands in for a swaption's exercise boundary.

Arrays have factors and dates on their leading axes. Any further axes hold independent swaptions,
a layout that vectorises about twice as well as ``vmap``, which would put them first.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.gaussian.flows import GaussianFlows
from jaxswaption.numerics.implicit import State, fixed_point
from jaxswaption.numerics.linalg import dot
from jaxswaption.numerics.special import safe_divide, safe_sqrt

_OUT_OF_REACH = 39.0  # standard deviations: the probability beyond is below the smallest float
_TOLERANCE = 1e-4  # on the last move, in standard deviations; the plane is then good to about 1e-6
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
        return dot(flows.loadings, _shock(flows.covariance, self.normal)[0])


def find_plane(flows: GaussianFlows, strike: Array, tangent: bool = False) -> Plane:
    """Solve Σ w_k = 0 and v ∝ −Σ w_k g_k, where w_k = c_k exp(−b_k d − h_k / 2).

    With h_k = b_k² the plane maximises the lower bound. With h_k = g_kᵀΠg_k it is the tangent at
    the boundary's most likely point (Choi and Shin, section 3.1). Each pass is a Newton step on
    the logarithm of the ratio of received to paid flows, which is nearly linear in the state; the
    paper's own iteration (3.8, 3.9) overflows at negative strikes on long swaps.

    Derivatives are implicit. The offset is NaN if the search does not settle.
    """
    start = _first_pass(*lax.stop_gradient((flows, strike)))
    (*normal, offset), moving = fixed_point(partial(_pass, tangent), start, (flows, strike), _MAX_PASSES)
    return Plane(tuple(normal), jnp.where(moving, jnp.nan, offset))


def _shock(covariance: Array, normal: State) -> tuple[State, Array]:
    """The state one standard deviation along the normal, Πv / s, and s = √(vᵀΠv)."""
    pull = [dot(row, normal) for row in covariance]
    deviation = safe_sqrt(dot(normal, pull))
    return tuple(safe_divide(component, deviation) for component in pull), deviation


def _moments(weights: Array, loadings: Array) -> list[Array]:
    """Σ w_k, then Σ w_k g_k for each factor."""
    return [weights.sum(0), *((weights * loading).sum(0) for loading in loadings)]


def _first_pass(flows: GaussianFlows, strike: Array) -> State:
    """The pass from the origin. Summing each leg apart keeps the strike out of the sums."""
    floating, fixed = flows.legs
    coupons = _moments(fixed, flows.loadings)

    def total(sign: int) -> list[Array]:
        notionals = _moments(jnp.maximum(sign * floating, 0), flows.loadings)
        return [a + jnp.maximum(-sign * strike, 0) * b for a, b in zip(notionals, coupons, strict=True)]

    return _newton_step(flows, total(+1), total(-1), (jnp.zeros(()),) * len(flows.loadings))[0]


def _pass(tangent: bool, state: State, params: tuple[GaussianFlows, Array]) -> tuple[State, Array]:
    (*normal, offset), (flows, strike) = state, params
    shock, _ = _shock(flows.covariance, tuple(normal))
    exposures = dot(flows.loadings, shock)
    if tangent:
        variances = dot(flows.loadings, [dot(row, flows.loadings) for row in flows.covariance])
    else:
        variances = exposures**2
    # Scale by the largest exponent that an exposure up to the last bond's can have.
    last = dot(flows.loadings[:, -1], shock)
    peak = lax.stop_gradient(jnp.clip(-offset, jnp.minimum(last, 0), jnp.maximum(last, 0)))
    scale = lax.stop_gradient(peak * (offset + peak / 2))
    weights = flows.legs.net(strike) * jnp.exp(scale - exposures * offset - variances / 2)
    received, paid = (_moments(jnp.where(w > 0, w, 0.0), flows.loadings) for w in (weights, -weights))
    (*new_normal, new_offset), deviation = _newton_step(flows, received, paid, [offset * u for u in shock])

    turn = [new - old for new, old in zip(new_normal, normal, strict=True)]
    move = (new_offset - offset) ** 2 + dot(turn, [dot(row, turn) for row in flows.covariance])
    noise = safe_divide(16 * float(jnp.finfo(move.dtype).eps), deviation)
    unreachable = jnp.minimum(jnp.abs(offset), jnp.abs(new_offset)) >= _OUT_OF_REACH + jnp.abs(last)
    return (*new_normal, new_offset), (move > (_TOLERANCE + noise) ** 2) & ~unreachable


def _newton_step(
    flows: GaussianFlows, received: list[Array], paid: list[Array], point: State | list[Array]
) -> tuple[State, Array]:
    """The plane on which ln(received / paid), linearised at ``point``, vanishes; and its slope."""
    one_sided = (received[0] == 0) | (paid[0] == 0)
    inflow, outflow = (jnp.where(one_sided, 1.0, total[0]) for total in (received, paid))
    gradient = tuple(b / outflow - a / inflow for a, b in zip(received[1:], paid[1:], strict=True))
    shock, deviation = _shock(flows.covariance, gradient)
    offset = safe_divide(dot(gradient, point) - jnp.log(inflow / outflow), deviation)
    # With no variance or no boundary, a plane out of reach gives the intrinsic value.
    reach = lax.stop_gradient(_OUT_OF_REACH + 1 + jnp.abs(dot(flows.loadings[:, -1], shock)))
    certain = jnp.where(received[0] > paid[0], -reach, reach)
    offset = jnp.where(one_sided | (deviation == 0), certain, jnp.clip(offset, -reach, reach))
    return (*(safe_divide(component, deviation) for component in gradient), offset), deviation
