"""Programs written against a release keep working.

Each line of ``released_modules.txt`` is a module of version 0.1, then its functions and classes that live on.
"""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import calibrate

ROOT = Path(__file__).parents[1]


def test_every_released_module_imports_with_its_names():
    for path, *names in map(str.split, (ROOT / "tests/tables/released_modules.txt").read_text().splitlines()):
        module = importlib.import_module(path)
        assert [name for name in names if not callable(getattr(module, name, None))] == [], path


def test_every_form_of_import_works_in_a_new_process():
    program = """
import calibrate, jaxswaption as js
assert calibrate.basket.Basket and js.lmm.averaging.average_skew and js.chunks.CHUNK_SIZE
import calibrate.plots
from calibrate import staged
from calibrate.staged import fit_in_stages
from calibrate.plots import *
from calibrate.quotes import BP, Quotes
from jaxswaption.lmm.fl_tss import FLTSS
assert staged is calibrate.fitting.staged
assert (FLTSS, Quotes) == (js.FLTSS, calibrate.Quotes)
assert (fit_in_stages, smiles) == (staged.fit_in_stages, calibrate.plots.smiles)
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_a_pickled_class_is_found_by_its_old_path():
    assert pickle.loads(b"ccalibrate.result\nFit\n.") is calibrate.Fit


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("calibrate.nothing")
    with pytest.raises(ImportError, match="nothing"):
        from calibrate.search import nothing  # noqa: F401
