"""A contour for the Fourier inversion, fitted to each trade by probing its transform.

No fixed rule serves every model. Far beyond Feller's condition the transform decays only as a
small power, jumps and a volatile variance put singularities near the origin, and at far strikes
the integrand oscillates. The hyperbola

    z(y) = δ + 2|δ| (sin ω (cosh y − 1) + i cos ω sinh y)

meets all three. It crosses the real axis near the saddle point δ, and leans by ω to the side on
which e^(−zk) decays. The trapezoidal rule in y then converges exponentially.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_DAMPINGS = np.array([[1], [-1]]) * np.append(0, 2 ** np.arange(-8, 10.5, 0.5))  # f(0) tests for an explosion
_CLEARANCE = 2  # steps in _DAMPINGS: a singularity is then at least as far from δ as the pole at zero
_PROBES = np.geomspace(0.1, 14, 14)
_LEANS = np.array([1, -1]) * math.pi / 8  # half the angle within which a normal transform decays
_DECAY_PER_NODE = 0.6  # e-folds; it balances the error of truncation against that of the step


def fit_contour(log_size: Callable[[Array], Array], nodes: int) -> tuple[Array, Array]:
    """Points z and weights w such that Re Σ w f(z) ≈ (1 / 2πi) ∫ f(z) dz / z, upwards through z[0].

    Args:
        log_size: ln |f(z)|, elementwise, for z in units of one over the standard deviation. It is
            not finite for real z beyond a singularity.
        nodes: the number of points, which lie in the upper half plane since f(z̄) is the conjugate of f(z).
    """
    damping, peak = _saddle(log_size)
    decays = peak - log_size(_hyperbola(damping, _LEANS[:, None], _PROBES)[0])
    # The decay grows about exponentially in y, so its logarithm interpolates well.
    log_decays = lax.cummax(jnp.log(jnp.where(decays > 0.01, jnp.minimum(decays, 1e9), 0.01)), axis=1)
    enough = math.log(min(_DECAY_PER_NODE * nodes, 36))
    ends = jnp.stack([jnp.interp(enough, row, _PROBES) for row in log_decays])
    first = jnp.where(ends[0] == ends[1], decays[0, 0] > decays[1, 0], ends[0] < ends[1])
    step = ends.min() / (nodes - 1)
    points, velocities = _hyperbola(damping, jnp.where(first, _LEANS[0], _LEANS[1]), step * np.arange(nodes))
    return points, np.where(np.arange(nodes), 1, 0.5) * step * velocities / (1j * math.pi * points)


def _saddle(log_size: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The real δ, well clear of singularities, at which |f(δ) / δ| is least; and ln |f(δ)|."""
    dampings = jnp.asarray(_DAMPINGS)
    sizes = log_size(dampings)
    clear = jnp.cumsum(~jnp.isfinite(sizes), axis=1)[:, _CLEARANCE:] == 0
    dampings, sizes = dampings[:, :-_CLEARANCE], sizes[:, :-_CLEARANCE]
    best = jnp.argmin(jnp.where(clear, sizes - jnp.log(jnp.abs(dampings)), jnp.inf))
    return jnp.where(clear[:, 1].any(), dampings.ravel()[best], jnp.nan), sizes.ravel()[best]


def _hyperbola(damping: Array, lean: Array | np.ndarray, y: Array | np.ndarray) -> tuple[Array, Array]:
    """z(y) and dz/dy."""
    across, up = 2 * jnp.abs(damping) * jnp.sin(lean), 2 * jnp.abs(damping) * jnp.cos(lean)
    cosh, sinh = jnp.cosh(y), jnp.sinh(y)
    return lax.complex(damping + across * (cosh - 1), up * sinh), lax.complex(across * sinh, up * cosh)
