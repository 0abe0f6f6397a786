"""Complex logarithms and divisions, which are most of the cost of a price, in forms that vectorise."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def quick_log_ratio(x: Array) -> Array:
    """ln(1 + x) / x, like ``series.log_ratio`` at half the cost, for x away from −1 and the cut beyond it."""
    small = x.real**2 + x.imag**2 < 1e-7
    near, far = jnp.where(small, x, 0.0), jnp.where(small, 1.0, x)
    return jnp.where(small, 1 - near * (1 / 2 - near * (1 / 3 - near / 4)), _log1p(far) * reciprocal(far))


@jax.custom_jvp
def reciprocal(x: Array) -> Array:
    """1 / x, without the guards against overflow that keep XLA from vectorising a complex division."""
    if not jnp.iscomplexobj(x):
        return 1 / x
    scale = 1 / (x.real**2 + x.imag**2)
    return lax.complex(scale * x.real, -scale * x.imag)


reciprocal.defjvps(lambda tangent, value, _: -tangent * value * value)


@jax.custom_jvp
def _log1p(x: Array) -> Array:
    if not jnp.iscomplexobj(x):
        return jnp.log1p(x)
    excess = x.real * (2 + x.real) + x.imag**2
    # The half angle needs only arctan, which is three times faster than arctan2.
    return lax.complex(jnp.log1p(excess) / 2, 2 * jnp.arctan(x.imag / (jnp.sqrt(1 + excess) + 1 + x.real)))


_log1p.defjvps(lambda tangent, _, x: tangent * reciprocal(1 + x))
