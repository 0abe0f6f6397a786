"""The plane that stands in for a swaption's exercise boundary."""

from typing import Literal

import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.affine.flows import AffineFlows
from jaxswaption.numerics.implicit import State, fixed_point
from jaxswaption.numerics.special import safe_divide, safe_rsqrt

Direction = Literal["tangent", "geometric"]

_MAX_STEPS = 40


def first_plane(flows: AffineFlows, cash: Array, direction: Direction) -> tuple[Array, Array]:
    """The direction β, scaled so that βᵀVβ = 1, and a first threshold k. A payer exercises if β·(X − μ) > k.

    The plane passes through the point x where the swap with the discounted flows ``cash`` is worth
    nothing, on the line from μ along Vβ. The geometric β weighs the bonds' loadings by their
    coupons. The tangent β starts from the discounted coupons, and then turns to the boundary's
    normal at x.
    """
    weights = cash if direction == "tangent" else cash / flows.discounts
    normal = _standardise(_imbalance(weights, flows.loadings)[1], flows)
    line = flows.covariance @ normal
    exposures = flows.loadings @ line
    distance = crossing(cash, flows.log_growth, exposures)
    if direction == "geometric":
        return normal, distance
    tangent = _standardise(_imbalance(cash * _growth(flows.log_growth, exposures, distance), flows.loadings)[1], flows)
    return tangent, distance * jnp.where(jnp.any(tangent != 0), tangent @ line, 1.0)


def crossing(cash: Array, intercepts: Array, slopes: Array) -> Array:
    """The s at which Σ c_k exp(a_k + e_k s) rises through zero, or else an s out of reach.

    Newton's method runs on the logarithm of received over paid flows, which is nearly linear.
    """
    (root,), _ = fixed_point(_newton_step, (jnp.zeros_like(cash[0]),), (cash, intercepts, slopes), _MAX_STEPS)
    return root


def _newton_step(state: State, params: tuple[Array, Array, Array]) -> tuple[State, Array]:
    (point,), (cash, intercepts, slopes) = state, params
    # Tails can be heavy, so "out of reach" is both 40 deviations and a factor of e³⁰ in a bond.
    reach = lax.stop_gradient(40 + 30 / (jnp.abs(slopes).max() + 1e-6))
    weights = cash * _growth(intercepts, slopes, point)
    value, slope = _imbalance(weights, slopes)
    moved = jnp.where(slope > 0, point - safe_divide(value, slope), jnp.where(weights.sum() > 0, -reach, reach))
    moved = jnp.clip(moved, -reach, reach)
    return (moved,), jnp.abs(moved - point) > jnp.finfo(point.dtype).eps ** 0.5 * (1 + jnp.abs(point))


def _growth(intercepts: Array, slopes: Array, point: Array) -> Array:
    """exp(a_k + e_k s), up to a common factor that prevents overflow."""
    exponents = intercepts + slopes * point
    return jnp.exp(exponents - lax.stop_gradient(exponents.max()))


def _imbalance(weights: Array, loadings: Array) -> tuple[Array, Array]:
    """ln(received / paid) and its gradient, for flows with these loadings; zeros if all go one way."""
    received, paid = jnp.maximum(weights, 0), jnp.maximum(-weights, 0)
    one_way = jnp.minimum(received.sum(), paid.sum()) <= jnp.finfo(weights.dtype).tiny ** 0.25
    inflow, outflow = (jnp.where(one_way, 1.0, side.sum()) for side in (received, paid))
    return jnp.log(inflow / outflow), jnp.where(one_way, 0.0, received / inflow - paid / outflow) @ loadings


def _standardise(normal: Array, flows: AffineFlows) -> Array:
    return normal * safe_rsqrt(normal @ flows.covariance @ normal)
