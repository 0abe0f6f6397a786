import functools
import json
import operator

import numpy as np
import pytest

import calibrate
from calibrate.fitting.result import fit_text
from calibrate.report.page import report_text
from tests.report.test_report import made_up_fit

FIT = made_up_fit(calibrate.Quotes([1, 2], 5, 0.008, origin="Zoë.csv"), np.array([1.0, -2.0]))


def paths(node, path=()):
    yield path
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield from paths(node[key], (*path, key))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_fit_that_another_program_saved_again(write, encoding):
    text = json.dumps(json.loads(fit_text(FIT), parse_int=float), indent=2, ensure_ascii=False)
    assert fit_text(calibrate.load(write(text.encode(encoding)))) == fit_text(FIT)


@pytest.mark.parametrize("value", [None, "x", -1, [], [[1]], {}, {"type": "Curve"}], ids=str)
def test_any_value_anywhere_gives_a_usable_fit_or_a_clear_error(write, value):
    refusals = []
    for *parents, key in list(paths(json.loads(fit_text(FIT))))[1:]:
        document = json.loads(fit_text(FIT))
        functools.reduce(operator.getitem, parents, document)[key] = value
        try:
            fit = calibrate.load(write(json.dumps(document), "fit.json"))
        except calibrate.InputError as error:
            refusals.append(str(error))
        else:
            assert "</html>" in report_text(fit)
    assert refusals
    assert all("fit.json: is not a" in refusal for refusal in refusals)
