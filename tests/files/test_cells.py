import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibrate.files.tables.cells import decimal_marks, parse_date, parse_number, split_heading
from jaxswaption.market.periods import parse_period, period_label


@pytest.mark.parametrize(
    ("text", "years"),
    [
        *{"1Mo": 1 / 12, "18 MO": 1.5, "1Yr": 1, "120M": 10, "1Y3M": 1.25, "1y 6m": 1.5, "2 WK": 14 / 365}.items(),
        *{"10 years": 10, "5-Year": 5, "0,25": 0.25, "1,5Y": 1.5, "7": 7, "O/N": 1 / 365, "５Ｙ": 5}.items(),
    ],
)
def test_periods(text, years):
    assert parse_period(text) == pytest.approx(years, rel=1e-15)


@pytest.mark.parametrize("text", ["", "Y", "5X", "-1Y", "1Y5", "inf", "nan", "1OY", "5Y5Y5", "1 2Y"])
def test_what_is_no_period(text):
    with pytest.raises(ValueError, match="is not a period"):
        parse_period(text)


@given(st.floats(0.001, 120))
def test_a_label_reads_back(years):
    assert parse_period(period_label(years)) == pytest.approx(years, abs=2e-6)


@pytest.mark.parametrize(
    ("text", "mark", "amount", "expected"),
    [
        ("-1.5E-3", None, False, (-0.0015, None)),
        ("1.234e2", ",", False, (123.4, None)),
        ("3,25 %", None, False, (3.25, "pct")),
        ("+50bps", None, False, (50, "bp")),
        ("−25 bp", None, False, (-25, "bp")),
        ("85,125", ",", False, (85.125, None)),
        ("85,125", None, False, (85.125, None)),
        ("85,125", ".", True, (85125, None)),
        ("85.125", ",", True, (85125, None)),
        ("(1,000,000)", None, True, (-1e6, None)),
        ("1.234.567,5", None, True, (1234567.5, None)),
        ("1\u00a0234,5", None, True, (1234.5, None)),
        ("1'000", None, True, (1000, None)),
    ],
)
def test_numbers(text, mark, amount, expected):
    assert parse_number(text, mark, amount=amount) == expected


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_0", "1.2.3", "12,34,56", "1 2", "ca. 5", "5m", ".", "--1"])
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="is not a finite number"):
        parse_number(text)


@pytest.mark.parametrize(("mark", "amount"), [(None, True), (".", False)])
def test_a_number_with_two_readings_is_refused(mark, amount):
    with pytest.raises(ValueError, match="decimals or thousands"):
        parse_number("1,554", mark, amount=amount)


def test_decimal_marks():
    assert decimal_marks(["1,234", "5", "5Y"]) == set()
    assert decimal_marks(["0,123"]) == decimal_marks(["1.000.000"]) == {","}
    assert decimal_marks(["1,234.5"]) == decimal_marks(["1,000,000"]) == {"."}


@pytest.mark.parametrize("text", ["normal_vol_bp", "Normal Vol (bps)", "NormalVol [basis points]", "NORMAL-VOL in bp"])
def test_headings(text):
    assert split_heading(text) == ("normal_vol", "bp")


@pytest.mark.parametrize(
    "text",
    ["2024-12-05", "20241205", "2024/12/5", "5-Dec-2024", "December 5, 2024", "05.12.2024", "2024-12-05T00:00:00Z"],
)
def test_dates(text):
    assert parse_date(text) == datetime.date(2024, 12, 5)


def test_a_date_with_two_readings_is_refused():
    with pytest.raises(ValueError, match="day first or month first"):
        parse_date("05/12/2024")
