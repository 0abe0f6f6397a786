"""Files of caplet vols, which must never pass for those of caps or swaptions."""

import numpy as np
import pytest

from calibrate import FitWarning, InputError, read_quotes

pytestmark = pytest.mark.filterwarnings("error::calibrate.FitWarning")

NORMAL_BP = {"unit": "bp", "vol_type": "normal"}
SOFR = {"date": "2025-02-10", "convention": "USD-SOFR"}
MATRIX = "Expiry,ATM,3%\n1Y,80,81\n5Y,,70"
LONG = "expiry,strike,normal_vol_bp\n1Y,ATM,80\n1Y,3%,81\n5Y,3%,70"
ORE = "".join(
    f"20250210 CAPFLOOR/RATE_NVOL/USD/{key} {vol}\n"
    for key, vol in [("15M/1D/1/1/0", 0.008), ("15M/1D/0/0/0.03", 0.0081), ("63M/1D/0/0/0.03", 0.007)]
)


def with_column(heading, *cells):
    return "\n".join(f"{row},{cell}" for row, cell in zip(LONG.splitlines(), [heading, *cells], strict=True))


@pytest.mark.parametrize(
    ("contents", "told", "length"),
    [
        (LONG, {}, 0.5),
        (LONG, {"frequency": 12}, 1 / 12),
        (LONG, SOFR, 0.25),
        (LONG.replace("expiry", "Caplet start").replace("normal_vol_bp", "Caplet normal vol (bp)"), {}, 0.5),
        (LONG.replace("normal_vol_bp", "optionlet_vol"), NORMAL_BP, 0.5),
        (with_column("tenor", "3M", "3M", "0.25"), {}, 0.25),
        (with_column("End", "2Y", "2Y", "6Y"), {}, 1),
        (with_column("caplet_frequency", "Q", "4", "3M"), {}, 0.25),
        (MATRIX, NORMAL_BP, 0.5),
        (MATRIX.replace("Expiry", "Caplet"), NORMAL_BP, 0.5),
        (f"3M caplet normal vols (bp), stripped from flat vols\n{MATRIX}", {"frequency": 4}, 0.25),
        ("expiry,tenor,ATM,3%\n1Y,3M,80,81\n5Y,3M,,70", NORMAL_BP, 0.25),
        (ORE, SOFR, 0.25),
    ],
)
def test_layouts(write, contents, told, length):
    quotes = read_quotes(write(contents), caplet=True, **told)
    assert quotes.product.tolist() == ["caplet"] * 3
    np.testing.assert_allclose(
        [quotes.expiry, quotes.tenor, quotes.strike, quotes.strike_offset, 1e4 * quotes.vol],
        [[1, 1, 5], [length] * 3, [np.nan, 0.03, 0.03], [0, np.nan, np.nan], [80, 81, 70]],
    )


def test_a_matrix_by_length(write):
    quotes = read_quotes(write("Start,3M,6M\n1Y,80,81\n5Y,70,"), caplet=True, **NORMAL_BP)
    assert (quotes.expiry.tolist(), quotes.float_frequency.tolist()) == ([1, 1, 5], [4, 2, 4])


def test_a_spread_is_over_the_caplet_of_its_own_length(write):
    path = write("expiry,tenor,ATM,+50bp\n1Y,3M,80,1\n1Y,6M,70,2")
    np.testing.assert_allclose(1e4 * read_quotes(path, caplet=True, spreads=True, **NORMAL_BP).vol, [80, 81, 70, 72])


@pytest.mark.parametrize(
    ("contents", "told", "message"),
    [
        (LONG.replace("expiry", "maturity"), {}, "start or its end"),
        (MATRIX.replace("Expiry", "Maturity"), NORMAL_BP, "start or its end"),
        (with_column("tenor", "1Y", "5Y", "1Y"), {}, "line 3: tenor must be that of one caplet"),
        (with_column("tenor", "3M", "3M", "3M"), {"frequency": 2}, "line 2: tenor must be as the caplets' frequency"),
        (with_column("frequency", 4, 4, 4), {"frequency": 2}, "as --caplets-frequency says"),
        (with_column("kind", "caplet", "flat", "caplet"), {}, "line 3: kind must be the vol of one caplet"),
        (with_column("caplet_vol_bp", 1, 2, 3), {}, "keep the caplets' only"),
        (f"Quarterly caplets\n{LONG}", {}, "confirm it with --caplets-frequency"),
        (f"Flat cap vols, 6M caplets\n{LONG}", {}, "is given as caplet vols"),
        (f"Swaption vols\n{LONG}", {}, "is given as caplet vols"),
        (LONG.replace("5Y", "0"), {}, "line 4: a caplet's start must be positive"),
        (f"{LONG}\n5Y,3%,71", {}, r"one caplet: 5Yx6M caplet at 3% \(.*line 4\)"),
        (MATRIX, {}, r"--caplets-vol-type normal\|black \(vol_type= in Python\)"),
        (LONG, {"cap": True}, "not both"),
    ],
)
def test_refusals(write, contents, told, message):
    with pytest.raises(InputError, match=message):
        read_quotes(write(contents), caplet=True, **told)


@pytest.mark.parametrize("cap", [False, True])
@pytest.mark.parametrize(
    "contents",
    [
        f"Optionlets\n{MATRIX}",
        f"Cap/floor: caplet normal implied vols\n{MATRIX}",
        f"Caplet vols, stripped from flat cap vols\n{MATRIX}",
        MATRIX.replace("Expiry", "Caplet expiry"),
        "maturity,caplet_vol_bp\n1Y,80",
        "expiry,tenor,FloorletVol\n1Y,6M,80",
        "Caplets\nexpiry,tenor,normal_vol_bp\n1Y,6M,80",
    ],
)
def test_caplets_are_not_read_as_caps_or_swaptions(write, contents, cap):
    with pytest.raises(InputError, match=r"seem to be caplet vols.*--caplets"):
        read_quotes(write(contents), cap=cap, **NORMAL_BP)


def test_a_sheets_name_counts_as_a_title(workbook):
    with pytest.raises(InputError, match="--caplets"):
        read_quotes(workbook({"Caplets": [["maturity", "normal_vol_bp"], ["2Y", 80]]}))


@pytest.mark.parametrize(
    ("title", "name", "told"),
    [("Caps: stripped caplets", "a.csv", "cap"), ("", "usd_caplets.csv", "cap"), ("Cap vols", "a.csv", "caplet")],
)
def test_a_doubtful_caption_draws_a_warning(write, title, name, told):
    with pytest.warns(FitWarning, match="suggests"):
        assert read_quotes(write(f"{title}\n{MATRIX}", name), **{told: True}, **NORMAL_BP).product[0] == told


@pytest.mark.parametrize("title", ["Flat cap vols, 6M caplets", "Caplet frequency: 6M"])
def test_flat_vols_may_speak_of_their_caplets(write, title):
    assert read_quotes(write(f"{title}\n{MATRIX}"), cap=True, **NORMAL_BP).cap.all()
