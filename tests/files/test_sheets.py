"""What a workbook or a text file shows, against what it stores."""

import zipfile

import pytest

from calibrate import FitWarning, InputError, read_quotes, read_trades

pytestmark = pytest.mark.filterwarnings("error::calibrate.FitWarning")

SHIFTED = ["expiry", "tenor", "black_vol_pct", "shift_pct"]
VOLS = [["expiry", "tenor", "normal_vol_bp"], ["1Y", "5Y", 80]]
TRADES = "id,expiry,tenor,strike_pct,side,notional,note\na,1,5,3,pay,1,{}\nb,1,5,3,pay,1,\nc,1,5,3,pay,1,{}"


def test_merged_cells_are_filled(workbook):
    rows = [["Vols"], SHIFTED, [None, None, "%"], ["1Y", "5Y", 20, 3], [None, "10Y", 20]]
    quotes = read_quotes(workbook({"A": rows}, ["A1:D1", "A2:A3", "A4:A5", "D4:D5"]))
    assert (quotes.expiry.tolist(), quotes.shift.tolist()) == ([1, 1], [0.03, 0.03])


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([["Normal vol (bp)", "1Y", "2Y"], ["1Y", 80, "=B2+1"]], "C2"),
        ([["Normal vol (bp)", "1Y", '=2&"Y"'], ["1Y", 80, 81]], "C1"),
        ([SHIFTED, ["1Y", "5Y", 20, "=1+2"]], "D2"),
        ([[*VOLS[0], "weight"], [*VOLS[1], "=1/2"]], "D2"),
    ],
)
def test_a_formula_without_a_value_is_refused(workbook, rows, cell):
    with pytest.raises(InputError, match=f"the formula in {cell} has no saved value"):
        read_quotes(workbook({"A": rows}))


def test_saved_values_are_read_and_other_formulas_do_no_harm(workbook, tmp_path):
    rows = [SHIFTED, ["1Y", "5Y", 20, "=1+2"], ["Total", None, "=SUM(C2:C2)"]]
    path = workbook({"A": rows, "B": [["=1"]]})

    def saved_as(value):
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b"1+2</f>", b"1+2</f><v>%d</v>" % value))
        return tmp_path / "saved.xlsx"

    assert read_quotes(saved_as(3)).shift.tolist() == [0.03]
    with pytest.raises(InputError, match="D2 has no saved value"):  # a script's stand-in, in a book never calculated
        read_quotes(saved_as(0))


@pytest.mark.parametrize(
    ("value", "form"),
    [
        (0.5, "0.00_%"),
        (0.5, "0.00*%"),
        (0.5, '0.0" % pa"'),
        (0.5, "0.0\\%"),
        (0.005, "0.00%_);(0.00%)"),
        (0.005, '0%" pa"'),
    ],
)
def test_only_a_true_percent_format_multiplies(workbook, value, form):
    path = workbook({"A": [[*VOLS[0], "strike_pct"], [*VOLS[1], (value, form)]]})
    assert read_quotes(path).strike.tolist() == [0.005]


def test_hidden_sheets(workbook):
    sheets = {"Notes": [["made up"]], "Old": [VOLS[0], ["1Y", "5Y", 70]], "New": VOLS}
    assert read_quotes(workbook(sheets, states={"Old": "veryHidden"})).vol.tolist() == [0.008]
    with pytest.warns(FitWarning, match=r"not read: Old \(hidden\)"):
        assert read_quotes(workbook(sheets, states={"Old": "hidden"})).vol.tolist() == [0.008]
    with pytest.warns(FitWarning, match="read from a hidden sheet: New"):
        read_quotes(workbook(sheets, states={"Old": "veryHidden", "New": "hidden"}))
    path = workbook(sheets, states={"Old": "veryHidden", "New": "veryHidden"})
    with pytest.raises(InputError, match="no such table on a visible sheet"):
        read_quotes(path)
    assert read_quotes(path, sheet="Old").vol.tolist() == [0.007]


@pytest.mark.parametrize(
    ("notes", "line"), [(('"big one', ""), 2), (("", '"big'), 4), (('"big', '"small'), 2), (('"big', '5"'), 2)]
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_an_unclosed_quotation_mark_is_refused(write, notes, line, separator):
    with pytest.raises(InputError, match=f"line {line}: has a quotation mark that is not closed"):
        read_trades(write(TRADES.format(*notes).replace(",", separator)))


def test_closed_quotation_marks_are_read(write):
    with pytest.warns(FitWarning, match="not used: note"):
        assert read_trades(write(TRADES.format('"two,\nlines"', '"big" one'))).ids == ["a", "b", "c"]
