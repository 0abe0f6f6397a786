"""Every model and method. Each family lists its own as ``CASES`` in ``tests/<family>/cases.py``."""

import dataclasses
import importlib
from pathlib import Path

import pytest

from jaxswaption.interfaces import Method, Model


@dataclasses.dataclass(frozen=True)
class Case:
    """A model with vols near 100 bp that prices at rates down to -2%, and one of its methods."""

    name: str
    model: Model
    method: Method
    slow: bool = False


def all_cases(default_methods=False):
    """The cases as pytest parameters; or only those that price by their model's default method."""
    root = Path(__file__).parent
    families = sorted(".".join(path.parent.relative_to(root).parts) for path in root.glob("*/**/cases.py"))
    cases = [case for family in families for case in importlib.import_module(f"tests.{family}.cases").CASES]
    cases = [it for it in cases if not default_methods or repr(it.method) == repr(it.model.default_method())]
    return [pytest.param(case, id=case.name, marks=[pytest.mark.slow] * case.slow) for case in cases]
