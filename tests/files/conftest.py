import openpyxl
import pytest


@pytest.fixture
def workbook(tmp_path):
    """Save sheets of rows, and give the path. A pair is a value and its format. Merges are in the last sheet."""

    def save(sheets, merged=(), states=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            page.sheet_state = (states or {}).get(name, "visible")
            for down, row in enumerate(rows, start=1):
                for across, value in enumerate(row, start=1):
                    value, form = value if isinstance(value, tuple) else (value, None)
                    cell = page.cell(down, across, value)
                    cell.number_format = form or cell.number_format
        for cells in merged:
            page.merge_cells(cells)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save
