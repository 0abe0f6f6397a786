"""``fit.json``: a whole fit as plain JSON.

Models, methods and curves are stored by their public class name and constructor arguments, so
that reading one runs the constructor's checks and no stored code.
"""

import dataclasses
import datetime
import json
import math
from collections.abc import Mapping
from typing import Any

from calibrate.errors import InputError
from calibrate.files.migrations import FORMAT_VERSION


def json_text(parts: Mapping[str, Any]) -> str:
    """A file in the current format, with each part on a line of its own."""
    document = {"format_version": FORMAT_VERSION, **parts}
    lines = [f'"{name}": {json.dumps(_plain(part), allow_nan=False)}' for name, part in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> Any:
    """JSON's own types. NaN, which marks an absent strike, is null; infinity is a string."""
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"type": type(value).__name__, **_plain(fields)}
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if callable(value):
        raise InputError(f"a model that holds the function {value!r} cannot be saved; make it a pytree class")
    return value


def build(value: Any, classes: Mapping[str, type]) -> Any:
    """The objects in parsed JSON."""
    if isinstance(value, list):
        return [build(item, classes) for item in value]
    if not isinstance(value, dict):
        return value
    fields = {name: build(item, classes) for name, item in value.items() if name != "type"}
    return known(value["type"], classes)(**fields) if "type" in value else fields


def known(name: str, options: Mapping[str, Any]) -> Any:
    """A stored name's class or recipe."""
    if name not in options:
        raise ValueError(f"{name!r} is unknown; if it is your own, pass it to calibrate.load in extras")
    return options[name]
