"""One reader of tables, whose every complaint names the file and the line."""

import csv
import dataclasses
import io
import math
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from calibrate.errors import InputError
from calibrate.files.disk import read_bytes
from calibrate.periods import parse_period


@dataclasses.dataclass(frozen=True)
class Table:
    """Columns of text by lower-case name, and the place of each row."""

    source: str
    columns: Mapping[str, list[str]]
    places: list[str]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def one_of(self, *names: str) -> str:
        """The one column that is present among alternatives."""
        present = [name for name in names if name in self]
        if len(present) > 1:
            raise InputError(f"{self.source}: has the columns {' and '.join(present)}; keep only one")
        if not present:
            raise InputError(f"{self.source}: needs the column {' or '.join(names)}, but has {', '.join(self.columns)}")
        return present[0]

    def parse(self, name: str, convert: Callable[[str], Any]) -> np.ndarray:
        """Convert a column, cell by cell. ``convert`` raises ``ValueError`` with the cause."""
        values = []
        for place, text in zip(self.places, self.columns[self.one_of(name)], strict=True):
            try:
                values.append(convert(text))
            except ValueError as error:
                raise InputError(f"{place}: {name}: {error}") from None
        return np.array(values)

    def numbers(self, name: str, default: float | None = None) -> np.ndarray:
        """A column of finite numbers, or ``default`` in every row if there is no such column."""
        if default is not None and name not in self:
            return np.full(len(self.places), default)
        return self.parse(name, _number)

    def periods(self, name: str) -> np.ndarray:
        """A column of periods, in years."""
        return self.parse(name, parse_period)

    def require(self, name: str, holds: np.ndarray, expectation: str) -> None:
        """Refuse the first row for which a condition on a column fails."""
        for row in np.flatnonzero(~holds)[:1]:
            raise InputError(f"{self.places[row]}: {name} must be {expectation}, but is {self.columns[name][row]}")


def read_table(source: Any) -> Table:
    """Read a CSV file, a DataFrame or a mapping from names to columns."""
    if isinstance(source, str | os.PathLike):
        name, rows = os.fspath(source), _csv_rows(source)
    elif hasattr(source, "keys"):
        name, rows = "the table", _mapping_rows(source)
    else:
        raise TypeError(f"expected a path, a DataFrame or a mapping of columns, but got a {type(source).__name__}")
    rows = {place: [cell.strip() for cell in row] for place, row in rows.items() if "".join(row).strip()}
    if len(rows) < 2:
        raise InputError(f"{name}: has no rows of data")
    header = [cell.lower() for cell in rows.pop(next(iter(rows)))]
    for column in {cell for cell in header if cell and header.count(cell) > 1}:
        raise InputError(f"{name}: has the column {column} twice")
    for place, row in rows.items():
        if any(row[len(header) :]):
            raise InputError(f"{place}: has {len(row)} cells, but the header has {len(header)}")
        row += [""] * (len(header) - len(row))
    return Table(name, {cell: [row[i] for row in rows.values()] for i, cell in enumerate(header) if cell}, list(rows))


def _csv_rows(path: Any) -> dict[str, list[str]]:
    reader = csv.reader(io.StringIO(read_bytes(path).decode("utf-8-sig", errors="replace"), newline=""))
    try:
        return {f"{path}, line {reader.line_num}": row for row in reader}
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: is not CSV: {error}") from None


def _mapping_rows(columns: Any) -> dict[str, list[str]]:
    names = list(columns.keys())
    try:
        cells = np.broadcast_arrays(*(np.asarray(columns[name], dtype=object) for name in names))
    except ValueError:
        raise InputError("the table: its columns differ in length") from None
    rows = [names, *zip(*map(np.ravel, cells), strict=True)]
    return {f"row {number}": list(map(str, row)) for number, row in enumerate(rows, start=-1)}


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a finite number")
    return value
