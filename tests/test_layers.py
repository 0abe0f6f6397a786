"""Imports run one way, and the mathematics needs only JAX and NumPy."""

import ast
import sys
from pathlib import Path

import pytest

import jaxswaption

ROOT = Path(jaxswaption.__file__).parent
BELOW_FAMILIES = ["numerics", "market", "products", "interfaces"]
FAMILIES = {"gaussian", "lmm", "affine"}
MAY_USE = {"jax", "numpy", "jaxswaption", *sys.stdlib_module_names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def rank(layer):
    return BELOW_FAMILIES.index(layer) if layer in BELOW_FAMILIES else 10 if layer in FAMILIES else 20


@pytest.mark.parametrize("path", sorted(ROOT.rglob("*.py")), ids=lambda path: str(path.relative_to(ROOT)))
def test_imports_point_down(path):
    layer = path.relative_to(ROOT).parts[0].removesuffix(".py")
    for package, *inner in (name.split(".") for name in imports(path)):
        assert package in MAY_USE or (package, path.stem) == ("QuantLib", "calendars")
        if package == "jaxswaption" and layer != "__init__":
            assert rank(inner[0]) <= rank(layer)
            assert inner[0] == layer or inner[0] not in FAMILIES, "shared code names no model family"
