"""The frozen-weight approximation of Schrager and Pelsser."""

from jax import Array

from jaxswaption.gaussian.flows import GaussianFlows, GaussianMethod
from jaxswaption.market.formulas import bachelier
from jaxswaption.numerics.linalg import dot
from jaxswaption.numerics.pytree import pytree
from jaxswaption.numerics.special import safe_sqrt


def schrager_pelsser_price(flows: GaussianFlows, strike: Array, side: Array) -> Array:
    """Bachelier's price per unit notional, with the swap rate linearised at today's curve.

    The variance to expiry is sᵀΠs, with s = −Σ c_k g_k / A, the flows c_k taken at the money and
    A the annuity (Schrager and Pelsser 2006, as Choi and Shin apply it in section 4).
    """
    legs = flows.legs
    sensitivity = [loading @ legs.net(legs.forward) / legs.annuity for loading in flows.loadings]
    deviation = safe_sqrt(dot(sensitivity, flows.covary(sensitivity)))
    return legs.annuity * bachelier(legs.forward, strike, deviation, side)


@pytree
class SchragerPelsser(GaussianMethod):
    """Treat the swap rate as normal. It misses the model's skew and, on long swaps, its level."""

    def value(self, summary: GaussianFlows, strike: Array, side: Array) -> Array:
        return schrager_pelsser_price(summary, strike, side)
