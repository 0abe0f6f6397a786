"""Gaussian factors with exponential jumps in both directions."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxswaption.affine.model import AffineModel
from jaxswaption.affine.simulation import JumpScheme
from jaxswaption.affine.vasicek import Vasicek
from jaxswaption.numerics import checks
from jaxswaption.numerics.linalg import dot
from jaxswaption.numerics.parameters import by_factor
from jaxswaption.numerics.pytree import assign, pytree
from jaxswaption.numerics.special import mean_decay, quick_log_ratio, reciprocal


@pytree
class JumpGaussian(AffineModel):
    """``Vasicek`` factors that also jump, each on its own (Caldana, Fusai and Gambaro, section 4.3).

    A bond's price is infinite once down_size × (1 − e^(−κT)) / κ reaches one in any factor.

    Args:
        diffusion: the factors between jumps.
        up_intensity: each factor's upward jumps a year, the paper's μ⁺ / d; shape (factors,).
        up_size: m⁺, the mean of their exponential law, as a decimal; shape (factors,).
        down_intensity: likewise for downward jumps.
        down_size: m⁻, zero or positive.
    """

    diffusion: Vasicek
    up_intensity: Array
    up_size: Array
    down_intensity: Array
    down_size: Array

    def __init__(
        self, diffusion: Vasicek, up_intensity: Any, up_size: Any, down_intensity: Any, down_size: Any
    ) -> None:
        if not isinstance(diffusion, Vasicek):
            raise TypeError(f"diffusion must be a Vasicek model, but is a {type(diffusion).__name__}")
        fields = by_factor(
            len(diffusion.state),
            up_intensity=checks.non_negative("up_intensity", up_intensity),
            up_size=checks.non_negative("up_size", up_size),
            down_intensity=checks.non_negative("down_intensity", down_intensity),
            down_size=checks.non_negative("down_size", down_size),
        )
        assign(self, diffusion=diffusion, **fields)

    @property
    def state(self) -> Array:
        return self.diffusion.state

    def scheme(self) -> JumpScheme:
        return JumpScheme(self)

    def is_valid(self) -> Array:
        jumps = jnp.stack([self.up_intensity, self.up_size, self.down_intensity, self.down_size])
        return self.diffusion.is_valid() & jnp.all(jumps >= 0)

    def exponents(self, time: Array, u: Array) -> tuple[Array, Array]:
        constant, slopes = self.diffusion.exponents(time, u)
        up, down = (self._jump_integrals(size, time, u) for size in (self.up_size, -self.down_size))
        return constant + dot(self.up_intensity, up) + dot(self.down_intensity, down), slopes

    def _jump_integrals(self, size: Array, time: Array, u: Array) -> Array:
        """∫ (1 / (1 − mB) − 1) dt = ln(1 + (κ + m) y) / (κ + m) − t, with y = (e^(κt) − 1) / (κ (1 − mu))."""
        reversion, room = self.diffusion.mean_reversion, 1 - size * u
        if not jnp.iscomplexobj(u):
            room = jnp.where(room > 0, room, jnp.nan)
        reach = time * mean_decay(-reversion * time) * reciprocal(room)
        return reach * quick_log_ratio((reversion + size) * reach) - time
