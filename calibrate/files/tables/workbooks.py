"""The cells of an xlsx workbook, as the text that they stand for."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from calibrate.errors import InputError
from calibrate.files.disk import LARGEST_FILE

UNSAVED = re.compile(r"<formula in ([A-Z]+\d+)>")
"""Stands for a formula without a saved value, which is a fault only where a reader needs the cell."""

_LARGEST_UNPACKED = 5 * LARGEST_FILE
_LABELS = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(r"[_*].|\[[^\]]*\]")


class Page(NamedTuple):
    """A sheet's name, whether it is ``visible``, ``hidden`` or ``veryHidden``, and all its rows."""

    name: str
    state: str
    rows: list[list[str]]


def read_pages(path: str, contents: bytes, width: int) -> list[Page]:
    """The first ``width`` columns of every sheet."""
    import openpyxl  # slow to import, and most runs read no workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(contents))
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
            raise ValueError(f"it unpacks to over {_LARGEST_UNPACKED // 10**6} MB")
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        uncalculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            pages = openpyxl.load_workbook(io.BytesIO(contents), read_only=True, data_only=True).worksheets
            return [Page(page.title, page.sheet_state, _rows(page, width, uncalculated)) for page in pages]
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(f"{path}: cannot be read as an xlsx workbook: {error}") from None


def check_saved(text: str) -> None:
    """Refuse a text that holds a formula without its value."""
    if formula := UNSAVED.search(text):
        raise ValueError(f"the formula in {formula[1]} has no saved value; open the workbook in Excel and save it")


def _rows(page: Any, width: int, uncalculated: bool) -> list[list[str]]:
    from openpyxl.utils import range_boundaries

    def put(row: list[str], column: int, text: str) -> None:
        row += [""] * (min(column, width) - len(row))
        row[column - 1 : column] = [text] * (column <= width)

    page.reset_dimensions()  # some programs state them wrongly
    rows = [list(map(_shown, row[:width])) for row in page.iter_rows()]
    for merged, place in _merges_and_unsaved(page, uncalculated):
        left, top, right, bottom = range_boundaries(place)
        if not merged:
            put(rows[top - 1], left, f"<formula in {place}>")
        elif text := "".join(cell for row in rows[top - 1 : top] for cell in row[left - 1 : left]):
            is_label = re.search("[a-z]", text, re.IGNORECASE)  # which is merged across only to centre it
            for row in filter(any, rows[top - 1 : bottom]):
                for column in range(left, (left if is_label else min(right, width)) + 1):
                    put(row, column, text)
    return rows


def _merges_and_unsaved(page: Any, uncalculated: bool) -> Iterator[tuple[bool, str]]:
    """Formulas without a value, and then merged ranges. openpyxl's streaming reader shows both as blanks."""
    with page._get_source() as source:
        xml = source.read()
    if not re.search(rb"[<:](f|mergeCell)[\s>/]", xml):
        return
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            yield True, element.attrib["ref"]
        elif tag == "c" and element.find("{*}f") is not None:
            value = element.findtext("{*}v")
            is_empty_text = value == "" and element.get("t") == "str"
            if not (value or is_empty_text) or (uncalculated and value == "0"):  # some scripts save a zero
                yield False, element.attrib["r"]
        elif tag == "row":
            element.clear()


def _shown(cell: Any) -> str:
    """A cell in full precision, but as a percentage if it is shown as one."""
    if isinstance(cell.value, int | float) and "%" in (form := _PADDING.sub("", cell.number_format)):
        return f"{cell.value * (100 if '%' in _LABELS.sub('', form) else 1):.15g}%"
    return "" if cell.value is None else str(cell.value)
