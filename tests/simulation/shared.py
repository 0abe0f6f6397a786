"""What the tests of simulation share."""

import jax
import numpy as np

import jaxswaption as js

KEY = jax.random.key(2024)
MARKET = js.Market(js.Curve([1.0, 12.0], [0.02, 0.032]), js.Curve([1.0, 12.0], [0.024, 0.035]))


def assert_within_noise(estimate, exact, allowance=1e-14):
    """Each price is within four standard errors, plus an allowance."""
    misses = np.abs(np.asarray(estimate.price) - exact)
    np.testing.assert_array_less(misses, 4 * np.asarray(estimate.stderr) + allowance)
