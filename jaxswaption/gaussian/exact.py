"""The exact Gaussian price, by quadrature across the hyperplane."""

import jax.numpy as jnp
from jax import Array, lax

from jaxswaption.gaussian.boundary import Plane, find_plane
from jaxswaption.gaussian.flows import GaussianFlows, GaussianMethod
from jaxswaption.gaussian.hyperplane import lower_bound
from jaxswaption.market.schedule import Legs
from jaxswaption.numerics.linalg import orthogonal_complement, semidefinite_cholesky
from jaxswaption.numerics.pytree import pytree, static
from jaxswaption.numerics.quadrature import gauss_hermite
from jaxswaption.numerics.special import normal_mass, safe_rsqrt

_MOST_POINTS = 1_000_000
_POINTS_AT_ONCE = 100


def plane_shortfall(plane: Plane, flows: GaussianFlows, strike: Array, nodes: int = 10) -> Array:
    """The exact price minus ``lower_bound`` on a plane (Choi and Shin, 3.17 and 3.18).

    Given the position y within the plane, the flows are c_k exp(−a_kᵀy − |a_k|² / 2) and depend
    on one factor, so their boundary is a point. Gauss-Hermite quadrature, with ``nodes`` in each
    dimension of the plane, averages the value that lies between that point and the plane.
    It is the same for payers and receivers.
    """
    dimensions = len(flows.covariance) - 1
    if dimensions == 0:
        return jnp.zeros_like(strike)
    if nodes**dimensions > _MOST_POINTS:
        raise ValueError(
            f"{nodes} nodes for {dimensions + 1} factors make {nodes**dimensions:,} quadrature points, "
            f"over the limit of {_MOST_POINTS:,}; use fewer nodes, or Hyperplane()"
        )
    root = semidefinite_cholesky(jnp.array(flows.covariance))
    normal = root.T @ jnp.stack(plane.normal)
    across = jnp.stack(flows.loadings, axis=1) @ root @ orthogonal_complement(normal * safe_rsqrt(normal @ normal))
    along = plane.exposures(flows)

    def shortfall_at(position: Array) -> Array:
        growth = jnp.exp(-across @ position - (across**2).sum(1) / 2)
        line = GaussianFlows.of(Legs(*(leg * growth for leg in flows.legs)), (along,), ((jnp.ones(()),),))
        point = find_plane(line, strike)
        gap = (point.exposures(line) - along) + (point.offset - plane.offset)
        return -line.legs.net(strike) @ normal_mass(along + plane.offset, gap)

    positions, weights = gauss_hermite(nodes, dimensions)
    return weights @ lax.map(shortfall_at, jnp.asarray(positions), batch_size=min(_POINTS_AT_ONCE, len(weights)))


def exact_price(flows: GaussianFlows, strike: Array, side: Array, nodes: int = 10) -> Array:
    """The price per unit notional: the best plane's bound plus its shortfall (Choi and Shin, 3.16)."""
    plane = find_plane(flows, strike)
    return lower_bound(plane, flows, strike, side) + plane_shortfall(plane, flows, strike, nodes)


@pytree
class GaussianExact(GaussianMethod):
    """The exact price of Gaussian models, at a cost that grows as ``nodes ** (factors - 1)``.

    Attributes:
        nodes: Gauss-Hermite nodes in each dimension of the plane.
    """

    nodes: int = static(default=10)

    def __post_init__(self) -> None:
        if not isinstance(self.nodes, int) or not 1 <= self.nodes <= 200:
            raise ValueError(f"nodes must be a whole number from 1 to 200, but is {self.nodes!r}")

    def value(self, summary: GaussianFlows, strike: Array, side: Array) -> Array:
        return exact_price(summary, strike, side, self.nodes)
