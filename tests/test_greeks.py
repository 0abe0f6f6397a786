import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxswaption as js
from jaxswaption.numerics.pytree import evolve
from tests.cases import all_cases
from tests.test_contract import EXPIRY, MARKET, moved, smiles

HULL_WHITE = js.GaussianHJM([0.01], [0.05])
FLAT = js.Market(js.Curve.flat(0.03))


def one_case_a_model():
    firsts = {type(param.values[0].model): param.values[0] for param in reversed(all_cases())}
    return [
        pytest.param(case, id=case.name, marks=[] if kind is js.GaussianHJM else pytest.mark.slow)
        for kind, case in firsts.items()
    ]


def slope(function, step):
    return (function(step) - function(-step)) / (2 * step)


@pytest.mark.parametrize("case", one_case_a_model())
def test_greeks_match_differences(case):
    book, inputs = smiles(notional=np.array([1.0, -2.0, 3.0, 0.5])), np.asarray(MARKET.inputs)
    greeks = jax.device_get(js.greeks(case.model, MARKET, book, case.method))

    def value(model=case.model, shift=0.0, book=book):
        return np.asarray(js.price(model, MARKET.with_inputs(inputs + shift), book, case.method)).sum()

    assert_allclose(greeks.price, value(), rtol=1e-7)
    axes = np.eye(len(inputs))
    assert_allclose(greeks.delta, [slope(lambda h, u=u: value(shift=h * u), 1e-6) for u in axes], rtol=1e-4, atol=1e-5)

    for u, v in np.random.default_rng(1).uniform(-1, 1, (3, 2, len(inputs))):
        curvature = slope(lambda h, u=u, v=v: slope(lambda k: value(shift=h * u + k * v), 2e-5), 2e-5)
        assert_allclose(u @ greeks.gamma @ v, curvature, atol=1e-4 * np.abs(greeks.gamma).max())

    leaves, structure = jax.tree.flatten(jax.device_get(case.model))
    changes = jax.tree.leaves(moved(case, [1.0, 0.0, 0.0])[0])
    for index, vega in enumerate(jax.tree.leaves(greeks.vega)):
        change = np.asarray(changes[index]) - leaves[index]

        def bumped(h, index=index, change=change):
            return value(structure.unflatten([*leaves[:index], leaves[index] + h * change, *leaves[index + 1 :]]))

        assert_allclose(np.sum(vega * change), slope(bumped, 1e-4), rtol=1e-3, atol=1e-8)

    def later(time):
        return value(book=evolve(book, swaps=book.swaps.aged(time)))

    assert_allclose(greeks.theta, (4 * later(1e-5) - later(2e-5) - 3 * later(0.0)) / 2e-5, rtol=1e-3)


@pytest.mark.slow
def test_greeks_by_trade_are_those_of_each_trade_alone():
    model, method = js.GaussianHJM([[0.01], [0.012]], [0.05], volatility_times=[3.0]), js.SchragerPelsser()
    by_trade = jax.device_get(js.greeks(model, MARKET, smiles(), method, by_trade=True))
    assert by_trade.gamma.shape == (5, 4, 6, 6)
    assert not by_trade.vega.volatility_times.any()
    for cell in [(0, 0), (3, 2)]:
        notional = np.zeros((5, len(EXPIRY)))
        notional[cell] = 1
        alone = js.greeks(model, MARKET, smiles(notional=notional), method)
        for each, expected in zip(jax.tree.leaves(by_trade), jax.tree.leaves(alone), strict=True):
            assert_allclose(each[cell], expected, rtol=1e-9, atol=1e-11)


def test_hull_white_vega_has_its_reference_value():
    greeks = js.greeks(HULL_WHITE, FLAT, js.swaptions(5, 5, 0.03), gamma=False)
    assert greeks.gamma is None
    assert_allclose(greeks.vega.volatility, [2.844457], rtol=2e-7)


def test_an_expired_option_has_the_delta_of_its_swap_and_no_decay():
    greeks = js.greeks(HULL_WHITE, FLAT, js.swaptions(0, 5, 0.02), gamma=False)
    times = np.arange(1.0, 6.0)
    assert_allclose(greeks.delta, [((0.02 + (times == 5)) * times * np.exp(-0.03 * times)).sum()])
    assert greeks.theta == 0
    assert greeks.vega.volatility == 0


def test_a_trade_without_a_price_is_named():
    book = js.swaptions(5, 5, 0.03)
    with pytest.raises(ValueError, match="cannot price the -1y into 5y"):
        js.greeks(HULL_WHITE, FLAT, evolve(book, swaps=book.swaps.aged(6.0)), gamma=False)
