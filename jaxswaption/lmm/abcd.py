"""Rebonato's humped volatility."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxswaption.numerics import checks
from jaxswaption.numerics.parameters import knots, number
from jaxswaption.numerics.precision import precisely
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.special import decay_moments
from jaxswaption.numerics.surfaces import TermStructure, hat_weights


@pytree
class Abcd(TermStructure):
    """σ(t, T) = k(T) ((a + b (T − t)) e^(−c (T − t)) + d), for the rate that fixes at T.

    This is equation 18 of Jäckel and Rebonato. Volatilities are decimals and times are years.

    Args:
        a: the volatility at the fixing is a + d.
        b: the slope that makes the hump.
        c: the rate of decay, of any sign.
        d: the volatility long before the fixing.
        k: optional scale factors, linear between ``k_times`` and flat beyond; shape (knots,).
        k_times: the fixing dates of the scale factors.
    """

    a: Array
    b: Array
    c: Array
    d: Array
    k: Array | None
    k_times: Array | None

    def __init__(self, a: Any, b: Any, c: Any, d: Any, k: Any = None, k_times: Any = None) -> None:
        if (k is None) != (k_times is None):
            raise ValueError("k and k_times must be given together")
        if k is not None:
            k, k_times = checks.on_device(checks.non_negative("k", k)), knots("k_times", k_times)
            if k.shape != k_times.shape:
                raise ValueError(f"k needs one value for each of k_times: got {k.shape} for {k_times.shape}")
        assign(self, a=number("a", a), b=number("b", b), c=number("c", c), d=number("d", d), k=k, k_times=k_times)

    @precisely
    def __call__(self, time: ArrayLike, fixing: ArrayLike) -> Array:
        lead = jnp.maximum(jnp.subtract(fixing, time), 0.0)
        return self._scale(fixing) * ((self.a + self.b * lead) * jnp.exp(-self.c * lead) + self.d)

    @precisely
    def mean_products(self, start: ArrayLike, end: ArrayLike, fixings: Array) -> Array:
        """The mean of σ_i σ_j over [start, end], for rates that fix no earlier; shape (rates, rates).

        In the share u of the interval that remains, σ_i = k_i (d + (p_i + q_i u) e^(−xu)), so the
        mean needs only the moments of e^(−xu) and e^(−2xu). Unlike the paper's primitive, which
        divides by c³, this is accurate for every c.
        """
        length, lead = jnp.subtract(end, start), fixings - end
        humps = jnp.exp(-self.c * lead) * jnp.stack(jnp.broadcast_arrays(self.a + self.b * lead, self.b * length))
        terms = self._scale(fixings) * jnp.concatenate([jnp.full_like(humps[:1], self.d), humps])
        once, twice = decay_moments(self.c * length * jnp.array([1.0, 2.0])).T
        gram = jnp.array([[1.0, once[0], once[1]], [once[0], twice[0], twice[1]], [once[1], twice[1], twice[2]]])
        return terms.T @ gram @ terms

    def _scale(self, fixing: ArrayLike) -> Array | float:
        return 1.0 if self.k is None or self.k_times is None else hat_weights(self.k_times, fixing) @ self.k
