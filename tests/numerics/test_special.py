import jax
import mpmath as mp
import numpy as np
from numpy.testing import assert_allclose

from jaxswaption.numerics.special import mean_decay, mills_ratio


@mp.workdps(30)
def test_mean_decay_and_two_derivatives_through_zero():
    points = np.array([-3, -0.1001, -0.0999, -1e-8, 0, 1e-12, 0.0999, 0.1001, 40])
    function = mean_decay
    for order, tolerance in enumerate([1e-14, 1e-12, 1e-11]):
        expected = [float(mp.quad(lambda t, x=x, n=order: (-t) ** n * mp.exp(-x * t), [0, 1])) for x in points]
        assert_allclose(jax.jit(jax.vmap(function))(points), expected, rtol=tolerance)
        function = jax.grad(function)


@mp.workdps(40)
def test_mills_ratio_and_three_derivatives_on_arrays():
    points = np.array([-3.0, 0, 0.5, 4, 20])
    function = mills_ratio
    for order, tolerance in enumerate([1e-14, 1e-12, 1e-10, 1e-7]):
        expected = [float(mp.diff(lambda x: mp.ncdf(-x) / mp.npdf(x), x, order)) for x in points]
        assert_allclose(function(points), expected, rtol=tolerance)
        function = jax.grad(lambda x, inner=function: inner(x).sum())
