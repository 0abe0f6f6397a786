import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxswaption.numerics import series
from jaxswaption.numerics import special as elementary

TURNS = np.exp(1j * np.linspace(-3.14, 3.14, 41))


def with_slope(function, z):
    return jax.jit(lambda z: jax.jvp(function, (z,), (1 + 0 * z,)))(z)


@pytest.mark.parametrize(
    ("name", "slope"), [("sqrt", lambda z: 0.5 / np.sqrt(z)), ("exp", np.exp), ("log", np.reciprocal)]
)
def test_complex_functions_match_numpy(name, slope):
    z = np.outer([1e-9, 0.3, 2.0, 9.0], [*TURNS, -1, 1j, -1j]).ravel()
    values, slopes = with_slope(getattr(elementary, name), z)
    assert_allclose(values, getattr(np, name)(z), rtol=4e-15)
    assert_allclose(slopes, slope(z), rtol=4e-15)


@pytest.mark.parametrize("directions", [TURNS[::5], np.array([-1.0, 1.0])], ids=["complex", "real"])
@pytest.mark.parametrize(("ratio", "numerator"), [(series.log_ratio, mp.log1p), (series.exp_ratio, mp.expm1)])
def test_ratios_are_smooth_where_their_series_take_over(ratio, numerator, directions):
    z = np.outer([1e-12, 1e-5, 0.0199, 0.0201, 0.0399, 0.0401, 0.7], directions).ravel()
    values, slopes = with_slope(ratio, z)
    with mp.workdps(50):
        exact = np.array([mp.taylor(lambda x: numerator(x) / x, mp.mpc(it), 1) for it in z], complex)
    assert_allclose(values, exact[:, 0], rtol=3e-14)
    assert_allclose(slopes, exact[:, 1], rtol=3e-12)
