"""Files that people really keep, against the same numbers in plain form."""

import numpy as np
import pytest

from calibrate import FitWarning, read_market, read_quotes


def sorted_rows(quotes):
    rows = np.column_stack([quotes.swap_terms(), np.fmax(quotes.strike, quotes.strike_offset), quotes.vol])
    return rows[np.lexsort(rows.round(9).T[::-1])]


@pytest.mark.parametrize(
    ("name", "told", "count"),
    [
        ("matrix_decimals.csv", {"unit": "decimal", "vol_type": "normal"}, 30 * 30),
        ("matrix_sheet_per_date.xlsx", {"unit": "bp", "vol_type": "normal", "date": "2019-07-08"}, 13 * 10),
        ("smiles_under_titles.xlsx", {"unit": "pct"}, 15 * 11),
    ],
)
def test_matrices(market_data, name, told, count):
    quotes = read_quotes(market_data / "layouts" / name, **told)
    assert len(quotes) == count
    assert 0.004 < np.median(quotes.vol) * (0.03 if quotes.kind[0] == "black" else 1) < 0.012


@pytest.mark.parametrize(("cap", "plain"), [(False, "vols.csv"), (True, "cap_vols.csv")])
def test_ore(market_data, cap, plain):
    quotes = read_quotes(market_data / "layouts/ore_quotes.csv", cap=cap)
    expected = read_quotes(market_data / "eur_ore_cube_2025-02-10" / plain)
    np.testing.assert_allclose(sorted_rows(quotes), sorted_rows(expected), rtol=1e-12)


def test_cap_matrix(market_data):
    quotes = read_quotes(market_data / "layouts/cap_matrix.xlsx", cap=True, unit="pct", vol_type="black")
    folder = market_data / "usd_sofr_caps_2025-03-10"
    expected = read_quotes(folder / "cap_vols.csv") + read_quotes(folder / "cap_atm_vols.csv", vol_type="black")
    np.testing.assert_allclose(sorted_rows(quotes), sorted_rows(expected), rtol=1e-12)


@pytest.mark.slow
def test_bids_and_asks(market_data):
    path = market_data / "layouts/curve_bid_ask.csv"
    with pytest.warns(FitWarning, match="the bid is above the ask"):
        market = read_market(path, unit="pct")
    mids = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2)).mean(1) / 100
    np.testing.assert_allclose(market.repriced(), mids, atol=1e-10, rtol=0)


@pytest.mark.slow
def test_a_day_of_a_history(market_data):
    folder, day = market_data / "usd_sofr_history_2024-12", "2024-12-17"
    built = read_market(folder / "curve.csv", date=day, convention="USD-SOFR").curve
    given = read_market(folder / "discount.csv", date=day).curve
    np.testing.assert_allclose(built.discount(given.times), given.discount(given.times), atol=1e-6, rtol=0)
    assert len(read_quotes(folder / "vols.csv", date=day)) == 252
