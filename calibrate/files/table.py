"""One reader of tables, whose every complaint names the file and the line."""

import dataclasses
import datetime
import functools
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from calibrate.errors import FitWarning, InputError
from calibrate.files import cells
from calibrate.files.sheets import HEADER_REACH, LEAST_SCORE, WIDEST, Row, Score, Sheet, best_score, read_sheets
from jaxswaption.market.periods import parse_period

Day = datetime.date | None

_MOST_LISTED = 12
_TOTALS = re.compile(r"(grand )?(totals?|sum|average)\b[^a-z]*", re.IGNORECASE)


class Column(NamedTuple):
    """A heading as it was written, the unit that it states, and the text of the cells."""

    heading: str
    unit: str | None
    cells: Sequence[str]


class Vocabulary:
    """The columns that a reader knows, each with its other names. Every reader knows ``date``."""

    def __init__(self, **synonyms: str) -> None:
        synonyms = {"date": "as_of asof as_of_date valuation_date"} | synonyms
        self.names = {other: name for name, others in synonyms.items() for other in (name, *others.split())}

    def name(self, heading: str) -> str | None:
        """The column that a heading stands for, if any."""
        return self.names.get(cells.split_heading(heading)[0])

    def score(self, row: list[str]) -> int:
        """The number of known columns that a row names."""
        return len(set(map(self.name, row)) - {None})


@dataclasses.dataclass(frozen=True)
class Table:
    """Columns of text.

    Attributes:
        sheet: where the table was found.
        titles: the text of the rows above the header.
        columns: those that the reader knows, by name.
        others: the remaining columns, from left to right.
        places: of the rows, for messages.
    """

    sheet: Sheet
    titles: Sequence[str]
    columns: Mapping[str, Column]
    others: Sequence[Column]
    places: Sequence[str]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.places)

    def error(self, cause: str) -> InputError:
        """An error about the table as a whole."""
        return InputError(f"{self.sheet.source}: {cause}")

    def one_of(self, *names: str, first: bool = False) -> str:
        """The only column, or the first, that is present among alternatives. They may be spelt with their units."""
        present = [name for name, _ in map(cells.split_heading, names) if name in self]
        if len(present) > 1 and not first:
            raise self.error(f"has the columns {' and '.join(self.columns[it].heading for it in present)}; keep one")
        if not present:
            headings = [column.heading for column in (*self.columns.values(), *self.others) if column.heading]
            raise self.error(f"needs the column {' or '.join(names)}, but has {listed(headings)}")
        return present[0]

    def parse(self, name: str, convert: Callable[[str], Any], default: Any = None) -> np.ndarray:
        """Convert a column, cell by cell. ``convert`` raises ``ValueError`` with the cause.

        A ``default`` stands for blank cells, and for all of them if there is no such column.
        """
        if default is not None and name not in self:
            return np.full(len(self), default)
        column = self.columns[self.one_of(name)]
        values = {} if default is None else {"": default}
        for place, text in zip(self.places, column.cells, strict=True):
            try:
                if text not in values:
                    values[text] = convert(text or _refuse_blank())
            except ValueError as error:
                raise InputError(f"{place}: {column.heading}: {error}") from None
        return np.array([values[text] for text in column.cells])

    def numbers(self, name: str, default: float | None = None, *, amount: bool = False) -> np.ndarray:
        """A column of finite numbers without a unit. An ``amount`` may have thousands marks."""

        def convert(text: str) -> float:
            value, unit = cells.parse_number(text, self.decimal_mark, amount=amount)
            if unit or self.columns[name].unit not in (None, "decimal"):
                raise ValueError(f"{text!r} must be a plain number, without a unit")
            return value

        return self.parse(name, convert, default)

    def rates(self, name: str, unit: str | None = None, remedy: str = "", default: float | None = None) -> np.ndarray:
        """A column of rates, as decimals. ``unit`` serves where neither the heading nor the cell has one."""

        def convert(text: str) -> float:
            (value, own), heading = cells.parse_number(text, self.decimal_mark), self.columns[name].unit
            if own and heading and own != heading:
                raise ValueError(f"{text!r} is not in {heading}, as its heading says")
            if (known := own or heading or unit) not in cells.RATE_UNITS:
                raise ValueError(f"the unit of {text!r} is not stated; {remedy or f'name the column {name}_pct'}")
            return value / cells.RATE_UNITS[known]

        return self.parse(name, convert, default)

    def periods(self, name: str, default: float | None = None) -> np.ndarray:
        """A column of periods, in years."""
        return self.parse(name, lambda text: parse_period(text, self.columns[name].unit), default)

    def terms(self, name: str) -> np.ndarray:
        """A column of periods in years, of dates, or of both."""

        def convert(text: str) -> datetime.date | float:
            return self._date(text) if cells.date_readings(text) else parse_period(text, self.columns[name].unit)

        return self.parse(name, convert)

    def choices(self, name: str, meanings: Mapping[str, Any], default: Any = None) -> np.ndarray:
        """A column of keywords, as what they mean."""

        def convert(text: str) -> Any:
            if (keyword := "-".join(cells.words(text))) not in meanings:
                raise ValueError(f"{text!r} is not one of {', '.join(meanings)}")
            return meanings[keyword]

        return self.parse(name, convert, default)

    def filled(self, name: str) -> np.ndarray:
        """Which cells of a column are not blank."""
        return np.array([bool(text) for text in self.columns[name].cells])

    def require(self, name: str, holds: np.ndarray, expectation: str) -> None:
        """Refuse the first row for which a condition on a column fails."""
        for row in np.flatnonzero(~holds)[:1]:
            column = self.columns[name]
            raise InputError(f"{self.places[row]}: {column.heading} must be {expectation}, but is {column.cells[row]}")

    def caution(self, rows: np.ndarray, remark: str) -> None:
        """Warn about some rows, by the first of them."""
        if count := rows.sum():
            more = f" and {count - 1} more" if count > 1 else ""
            warnings.warn(f"{self.places[int(rows.argmax())]}{more}: {remark}", FitWarning, stacklevel=2)

    def where(self, keep: Iterable[Any]) -> Self:
        """The rows for which ``keep`` is true."""
        keep = list(keep)

        def shortened(column: Column) -> Column:
            return column._replace(cells=list(itertools.compress(column.cells, keep)))

        return dataclasses.replace(
            self,
            columns={name: shortened(column) for name, column in self.columns.items()},
            others=list(map(shortened, self.others)),
            places=list(itertools.compress(self.places, keep)),
        )

    def on(self, date: Day) -> Self:
        """The rows of one day, if the table has a ``date`` column."""
        if "date" not in self:
            return self
        first, *others = set(self.columns["date"].cells)
        if not others and (readings := cells.date_readings(first)) and date in (None, *readings.values()):
            return self  # whichever of day and month comes first
        dates = self.parse("date", self._date)
        return self.where(dates == _pick_day(self.sheet.source, set(dates), date))

    @functools.cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the cells prove, or else that the source implies."""
        texts = (column.cells for name, column in self.columns.items() if name not in ("id", "date"))
        marks = cells.decimal_marks(itertools.chain.from_iterable(texts))
        return self.sheet.mark if not marks else marks.pop() if len(marks) == 1 else None

    def _date(self, text: str) -> datetime.date:
        return cells.parse_date(text, self._ruled_out)

    @functools.cached_property
    def _ruled_out(self) -> set[str]:
        """A date that can only be day first, or month first, settles the order for the whole table."""
        texts = {text for name, column in self.columns.items() if name != "id" for text in column.cells}
        seen = [cells.DAY_ORDERS & cells.date_readings(text).keys() for text in texts if "/" in text or "-" in text]
        return cells.DAY_ORDERS - cells.DAY_ORDERS.intersection(*filter(None, seen))


def pick_sheet(source: Any, score: Score, name: str | None, date: Day, flag: str) -> Sheet:
    """The sheet that is named, the only one with a table for this reader, or that of the day."""
    sheets = read_sheets(source, score)
    if name is not None:
        for sheet in sheets:
            if sheet.name and cells.plain(sheet.name) == cells.plain(str(name)):
                return sheet
        has = f"its sheets are {listed(it.name for it in sheets)}" if sheets[0].name else "it is not a workbook"
        raise InputError(f"{source}: has no sheet {name!r}; {has}")
    sheets = [it for it in sheets if len(sheets) == 1 or best_score(it.rows, score) >= LEAST_SCORE] or sheets[:1]
    days = {day: it for it in sheets for day in set(cells.date_readings(it.name).values())}
    if len(days) == len(sheets) == len(set(map(id, days.values()))) and date is not None:
        return days[_pick_day(str(source), set(days), date)]
    if len(sheets) > 1:
        choice = option(flag) + (f" or {option('--date')}" if days else "")
        raise InputError(f"{source}: has the sheets {listed(it.name for it in sheets)}; choose one with {choice}")
    return sheets[0]


def table_in(sheet: Sheet, vocabulary: Vocabulary, score: Score) -> Table:
    """Find the header below any titles, and the rows above any footnotes."""
    scores = [score(row.cells) for row in sheet.rows[:HEADER_REACH]]
    top = scores.index(max(scores)) if max(scores, default=0) >= LEAST_SCORE else 0
    header = sheet.rows[top].cells if sheet.rows else []
    rows = _without_notes([row for row in sheet.rows[top + 1 :] if row.cells != header])
    header = header[: max((index + 1 for index, heading in enumerate(header) if heading), default=0)]
    if len(header) > WIDEST:
        raise InputError(f"{sheet.source}: has over {WIDEST} columns")
    units = [cells.split_heading(heading)[1] for heading in header]
    if rows and _is_units_row(rows[0].cells):
        below = [cells.split_heading(text)[1] for text in rows.pop(0).cells + [""] * len(header)]
        units = [above or unit for above, unit in zip(units, below, strict=False)]
    if not rows:
        raise InputError(f"{sheet.source}: has no rows of data")

    columns: dict[str, Column] = {}
    others = []
    for index, (heading, unit) in enumerate(zip(header, units, strict=True)):
        column = Column(heading, unit, [row.cells[index] if index < len(row.cells) else "" for row in rows])
        if (name := vocabulary.name(heading)) is None:
            others.append(column)
        elif columns.setdefault(name, column) is not column:
            raise InputError(f"{sheet.source}: has the column {name} twice, as {columns[name].heading} and {heading}")
    # Cells right next to the table come from a stray separator; those beyond a gap are remarks.
    for row in rows if max(scores) >= LEAST_SCORE else ():
        if any(row.cells[len(header) : len(header) + 1]):
            raise InputError(f"{sheet.place(row)}: has {len(row.cells)} cells, but the header has {len(header)}")
    titles = [" ".join(filter(None, row.cells)) for row in sheet.rows[:top]]
    return Table(sheet, titles, columns, others, list(map(sheet.place, rows)))


def option(flag: str, values: Iterable[str] = ()) -> str:
    """A setting as both the command line and Python know it, for messages."""
    keyword = flag.removeprefix("--").removeprefix("curve-").removeprefix("caps-").replace("-", "_")
    return f"{flag} {'|'.join(values)}".strip() + f" ({keyword}= in Python)"


def listed(items: Iterable[Any]) -> str:
    """The first few items, for messages."""
    texts = [str(item)[:40] for item in items]
    return ", ".join(texts[:_MOST_LISTED]) + (", …" if len(texts) > _MOST_LISTED else "")


def _pick_day(source: str, days: set[datetime.date], date: Day) -> datetime.date:
    holds = f"{len(days)} dates from {min(days)} to {max(days)}" if len(days) > 1 else f"only {min(days)}"
    if date is None and len(days) > 1:
        raise InputError(f"{source}: holds {holds}; choose one with {option('--date')}")
    if date is not None and date not in days:
        raise InputError(f"{source}: has nothing for {date}; it holds {holds}")
    return date or min(days)


def _without_notes(rows: list[Row]) -> list[Row]:
    """Drop comments, a row of totals, and the lines of text that follow a gap at the end."""

    def is_text(row: Row) -> bool:
        filled = list(filter(None, row.cells))
        return len(filled) == 1 and not filled[0][0].isdigit()

    rows = [row for row in rows if not (is_text(row) and row.cells[0].startswith(("#", "```")))]
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        if not is_text(rows[index]):
            break
        end = index if rows[index].number > rows[index - 1].number + 1 else end
    is_total = end and _TOTALS.fullmatch(" ".join(rows[end - 1].cells).strip())
    return rows[: end - bool(is_total)]


def _is_units_row(row: list[str]) -> bool:
    """Whether a row has no digits, and either names a unit or has no words."""
    has_unit = any(cells.split_heading(text)[1] for text in row)
    return not any(char.isdigit() for char in "".join(row)) and (has_unit or not cells.words(" ".join(row)))


def _refuse_blank() -> str:
    raise ValueError("the cell is blank")
