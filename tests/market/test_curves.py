import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswaption as js


def test_discounts_are_log_linear_with_a_flat_forward_beyond():
    curve = js.Curve.from_discounts([0, 1, 3], [1, 1.01, 0.9])
    expected = [1, 1.01**0.5, 1.01, (1.01 * 0.9) ** 0.5, 0.9, 0.9**2 / 1.01]
    assert_allclose(curve.discount(np.array([0, 0.5, 1, 2, 3, 5])), expected, rtol=1e-14)


def test_inputs_are_the_zero_rates_of_both_curves():
    market = js.Market(js.Curve.from_zero_rates([1, 2], [0.01, 0.02]), js.Curve.flat(0.03))
    assert market.input_names() == ["discount 1Y", "discount 2Y", "projection 1Y"]
    assert_allclose(market.with_inputs(market.inputs + 0.01).projection.zero_rates, [0.04])
    with pytest.raises(ValueError, match="shape"):
        market.with_inputs([0.01])


@pytest.mark.parametrize(
    ("times", "discounts", "message"),
    [
        ([1, 1], [0.9, 0.8], "strictly increasing"),
        ([1, 2], [0.9, 0.0], "positive"),
        ([1, 2], [0.9, np.nan], "finite"),
        ([0, 2], [0.9, 0.8], "time zero"),
        ([1, 2], [0.9], "for each time"),
    ],
)
def test_bad_curves_are_refused(times, discounts, message):
    with pytest.raises(ValueError, match=message):
        js.Curve.from_discounts(times, discounts)
