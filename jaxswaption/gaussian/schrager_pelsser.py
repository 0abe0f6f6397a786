"""The frozen-weight approximation of Schrager and Pelsser."""

from jax import Array

from jaxswaption.gaussian.flows import GaussianFlows, GaussianMethod
from jaxswaption.gaussian.swap_rate import swap_rate
from jaxswaption.market.formulas import bachelier
from jaxswaption.numerics.pytree import pytree


def schrager_pelsser_price(flows: GaussianFlows, strike: Array, side: Array) -> Array:
    """Bachelier's price per unit notional, with the swap rate linearised at today's curve.

    The variance to expiry is sᵀΠs, with s = −Σ c_k g_k / A, the flows c_k taken at the money and
    A the annuity (Schrager and Pelsser 2006, as Choi and Shin apply it in section 4).
    """
    rate = swap_rate(flows.legs, flows.loadings, flows.covariance)
    return flows.legs.annuity * bachelier(rate.forward, strike, rate.deviation, side)


@pytree
class SchragerPelsser(GaussianMethod):
    """Treat the swap rate as normal. It misses the model's skew and, on long swaps, its level."""

    def value(self, summary: GaussianFlows, strike: Array, side: Array) -> Array:
        return schrager_pelsser_price(summary, strike, side)
