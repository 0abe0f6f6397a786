import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibrate
import jaxswaption as js
from tests.risk.markets import MARKET, QUOTES


def tilted(size):
    return dataclasses.replace(QUOTES, vol=QUOTES.vol * (1 + size * (QUOTES.expiry - 3)))


def test_many_fits_are_the_single_fits_and_compile_once(compilations):
    days, markets = [tilted(0.0), tilted(0.02)], [MARKET, MARKET.with_inputs(np.full(3, 0.01))]
    singles = [calibrate.fit("hull-white", *day) for day in zip(markets, days, strict=True)]
    compilations.clear()
    fits = calibrate.fit_many("hull-white", markets, days)
    assert not compilations
    assert_allclose([fit.model_vols_bp for fit in fits], [fit.model_vols_bp for fit in singles])


@pytest.mark.parametrize(("function", "place"), [(calibrate.fit_many, "fit 1"), (calibrate.fit_history, "day 1")])
def test_warnings_and_errors_name_their_fit(function, place):
    typo = dataclasses.replace(QUOTES, vol=QUOTES.vol * [1, 1, 10, 1, 1, 1])
    with pytest.warns(calibrate.FitWarning, match=f"^{place}: these quotes look like typing errors"):
        function("hull-white", MARKET, [QUOTES, typo])
    with pytest.raises(calibrate.InputError, match=f"^{place}: the median quote"):
        function("hull-white", MARKET, [QUOTES, dataclasses.replace(QUOTES, vol=100 * QUOTES.vol)])
    with pytest.raises(calibrate.InputError, match="3 markets for 2 sets of quotes"):
        function("hull-white", [MARKET] * 3, [QUOTES] * 2)


def test_a_chain_is_pulled_to_the_day_before_until_that_costs_too_much():
    days = [tilted(0.0), tilted(0.002), tilted(0.05)]
    chain, free = (
        calibrate.fit_history("hull-white", MARKET, days, pull=20),
        calibrate.fit_many("hull-white", MARKET, days),
    )
    assert [fit.settings.pull for fit in chain] == [0, 20, 0]
    steady_move, free_move = (abs(it[1].model.mean_reversion - it[0].model.mean_reversion) for it in (chain, free))
    assert 0 < steady_move < 0.7 * free_move
    assert_allclose(chain[2].model_vols_bp, free[2].model_vols_bp, rtol=1e-4)


def test_a_chain_leaves_a_stale_start_for_the_fixed_ones():
    stale = js.GaussianHJM([0.3], [3.0])
    with pytest.warns(calibrate.FitWarning):
        alone = calibrate.fit(stale, MARKET, QUOTES, max_steps=4)
    (chained,) = calibrate.fit_history("hull-white", MARKET, [QUOTES], start=stale, max_steps=4)
    assert chained.rmse_bp < alone.rmse_bp / 2
