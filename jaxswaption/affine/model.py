"""The base class of affine models: the transform, and all that follows from it."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxswaption.affine.flows import AffineDynamics
from jaxswaption.affine.lower_bound import LowerBound
from jaxswaption.affine.simulation import NormalScheme
from jaxswaption.interfaces import Scheme
from jaxswaption.market.curves import Curve, Market
from jaxswaption.numerics import checks
from jaxswaption.numerics.precision import jit, precisely


class AffineModel(AffineDynamics):
    """A time-homogeneous affine short-rate model, plus the deterministic shift that fits the market's curve.

    A subclass is a pytree that supplies ``state`` and ``exponents``. It then has prices, Greeks
    and calibration.
    """

    def default_method(self) -> LowerBound:
        return LowerBound()

    def scheme(self) -> Scheme:
        """A normal state is sampled from its transform. Any other needs an ``AffineScheme`` of its own."""
        return NormalScheme(self) if self.is_gaussian else super().scheme()

    def curve(self, times: Any, offset: Any = 0.0) -> Curve:
        """The model's own curve, exact at the given pillars. On it the shift is the constant ``offset``.

        Args:
            times: the pillars in years, shape (pillars,).
            offset: a rate added to the short rate, as a decimal.

        Raises:
            ValueError: if a bond's price is infinite.
        """
        times = checks.increasing("times", times)
        logs = _log_discounts(self, times)
        if checks.is_concrete(logs):
            finite = jax.device_get(jnp.isfinite(logs))
            checks.require("times", times, lambda _: finite, "before the model's bond prices explode")
        return Curve(times, checks.finite("offset", offset) - logs / jnp.where(times > 0, times, 1.0))

    def integrated_shift(self, market: Market, times: Array) -> Array:
        """∫_0^t of the shift, which is ln P_model(0, t) − ln P_market(0, t); shape (times,)."""
        return _log_discounts(self, times) - market.curve.log_discount(times)

    @precisely
    def bonds(self, market: Market, time: Array, maturities: Array, states: Array) -> Array:
        """The shifted model's P(t, T), shape (..., maturities), given X(t) of shape (..., factors)."""
        loadings = self.loadings(time, maturities)
        forwards = market.curve.log_discount(maturities) - market.curve.log_discount(time)
        convexities = self.log_transform(time, loadings) - self.log_transform(time, jnp.zeros_like(self.state))
        return jnp.exp(forwards - convexities + states @ loadings.T)


@jit
def _log_discounts(model: AffineModel, times: Array) -> Array:
    return jax.vmap(model.log_transform, in_axes=(0, None))(times, jnp.zeros(jnp.shape(model.state)))
