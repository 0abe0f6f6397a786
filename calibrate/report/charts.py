"""Line charts and heat maps of any numbers."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from calibrate.report.svg import FAINT, INK, MUTED, Figure, arrange, element, text, text_width, titled

_SERIES_COLOURS = ("#0b69a3", "#d9480f", "#2b8a3e", "#862e9c", "#b08800", "#495057")
_DIVERGING = np.array([(33, 102, 172), (146, 197, 222), (247, 247, 247), (244, 165, 130), (178, 24, 43)])
_SEQUENTIAL = np.array([(247, 252, 240), (204, 235, 197), (123, 204, 196), (43, 140, 190), (8, 64, 129)])
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 16, 6, 44  # the margins around a plot
_CELL_HEIGHT = 20


@dataclasses.dataclass(frozen=True)
class _Axis:
    """A map from values to the range from 0 to 1."""

    low: float
    high: float
    log: bool

    @classmethod
    def around(cls, values: np.ndarray, log: bool) -> Self:
        scaled = _scaled(values, log)
        scaled = scaled[np.isfinite(scaled)] if np.isfinite(scaled).any() else np.zeros(1)
        low, high = scaled.min(), scaled.max()
        margin = 0.06 * (high - low) if high - low > 1e-5 * abs(high) else 0.05 * abs(high) or 1
        return cls(low - margin, high + margin, log)

    def share(self, values: Any) -> np.ndarray:
        return (_scaled(values, self.log) - self.low) / (self.high - self.low)

    def ticks(self) -> np.ndarray:
        """Up to about seven round values."""
        if self.log and (decades := self.high - self.low) > 0.8:
            powers = 10.0 ** np.arange(np.floor(self.low), self.high, np.ceil(decades / 6))
            ticks = np.outer(powers, [1, 2, 5] if decades < 2.2 else [1, 3] if decades < 3.5 else [1]).ravel()
        else:
            low, high = (10**self.low, 10**self.high) if self.log else (self.low, self.high)
            steps = 10 ** np.floor(np.log10((high - low) / 6)) * np.array([1, 2, 5, 10])
            step = steps[(high - low) / steps < 6.5][0]
            ticks = step * np.arange(np.ceil(low / step), high / step) + 0.0
        return ticks[np.abs(self.share(ticks) - 0.5) <= 0.5]


def line_chart(
    lines: Mapping[str, tuple[Any, Any]],
    dots: Mapping[str, tuple[Any, Any]] | None = None,
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    log_x: bool = False,
    log_y: bool = False,
    legend: bool = True,
    size: tuple[float, float] = (620, 300),
) -> Figure:
    """Plot series, each an ``(x, y)`` by its name, as lines or as dots. A value that is not finite leaves a gap."""
    series: list[tuple[Any, ...]] = [
        (is_line, *np.broadcast_arrays(np.ravel(np.asarray(x, float)), np.ravel(np.asarray(y, float))))
        for is_line, group in ((True, lines), (False, dots or {}))
        for x, y in group.values()
    ]
    if not series:
        raise ValueError("a chart needs at least one series")
    across = _Axis.around(np.concatenate([x for _, x, _ in series]), log_x)
    up = _Axis.around(np.concatenate([y for _, _, y in series]), log_y)
    right, bottom = size[0] - _RIGHT, size[1] - _BOTTOM

    def x_of(values: Any) -> Any:
        return _LEFT + (right - _LEFT) * across.share(values)

    def y_of(values: Any) -> Any:
        return bottom + (_TOP - bottom) * up.share(values)

    parts = [_axis_labels(x_label, (_LEFT + right) / 2, bottom + 28, y_label, (_TOP + bottom) / 2)]
    for tick in across.ticks():
        parts.append(element("path", d=f"M{x_of(tick):.1f} {_TOP}V{bottom}", stroke=FAINT))
        parts.append(text(x_of(tick), bottom + 11, f"{tick:g}", fill=MUTED))
    for tick in up.ticks():
        parts.append(element("path", d=f"M{_LEFT} {y_of(tick):.1f}H{right}", stroke=FAINT))
        parts.append(text(_LEFT - 5, y_of(tick), f"{tick:g}", "end", fill=MUTED))
    parts.append(element("path", d=f"M{_LEFT} {_TOP}V{bottom}H{right}", stroke=MUTED, fill="none"))
    for (is_line, x, y), colour in zip(series, itertools.cycle(_SERIES_COLOURS)):
        parts.append(_marks(x_of(x), y_of(y), is_line, colour))
    chart = Figure(*size, "".join(parts))
    return titled(title, arrange([key(list(lines), list(dots or {})), chart]) if legend and len(series) > 1 else chart)


def key(lines: Sequence[str], dots: Sequence[str] = ()) -> Figure:
    """The legend of charts that have these series."""
    entries = []
    for index, (name, colour) in enumerate(zip([*lines, *dots], itertools.cycle(_SERIES_COLOURS))):
        xs = np.array([8.0, 26.0] if index < len(lines) else [20.0])
        mark = _marks(xs, 0 * xs + 10, index < len(lines), colour)
        entries.append(Figure(42 + text_width(name), 20, mark + text(31, 10, name, "start")))
    return arrange(entries, len(_SERIES_COLOURS))


def heat_map(
    values: Any,
    rows: Sequence[str],
    columns: Sequence[str],
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    limit: float | None = None,
) -> Figure:
    """Plot a matrix, with each number in its cell and NaN left blank.

    Colours run from blue at ``−limit`` to red at ``limit`` if it is given or the signs are mixed,
    and otherwise from light to dark.
    """
    values = np.asarray(values, float)
    if values.shape != (len(rows), len(columns)):
        raise ValueError(f"values must have shape {(len(rows), len(columns))}, like the labels, but has {values.shape}")
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    largest = max(-low, high, limit or 0) or 1
    if limit is not None or low < 0 < high:
        palette, shares = _DIVERGING, 0.5 + 0.5 * values / (limit or largest)
    else:  # the floor keeps rounding errors in a constant from showing as a pattern
        palette, shares = _SEQUENTIAL, (values - low) / max(high - low, 1e-3 * largest)
    colours = np.stack([np.interp(shares, np.linspace(0, 1, len(palette)), channel) for channel in palette.T], -1)
    decimals = int(np.clip(2 - np.floor(np.log10(largest)), 0, 8))
    numbers = {(row, column): f"{values[row, column]:z.{decimals}f}" for row, column in np.argwhere(known).tolist()}

    width = max(map(text_width, ["00000", *columns, *numbers.values()])) + 8
    left, top = 30 + max(map(text_width, rows), default=0), 36
    right, bottom = left + width * len(columns), top + _CELL_HEIGHT * len(rows)
    parts = [_axis_labels(x_label, (left + right) / 2, 9, y_label, (top + bottom) / 2)]
    parts += [text(left + width * (at + 0.5), top - 10, it, fill=MUTED) for at, it in enumerate(columns)]
    parts += [text(left - 5, top + _CELL_HEIGHT * (at + 0.5), it, "end", fill=MUTED) for at, it in enumerate(rows)]
    for (row, column), number in numbers.items():
        x, y, colour = left + width * column, top + _CELL_HEIGHT * row, colours[row, column]
        fill = "#" + bytes(colour.astype(np.uint8)).hex()
        parts.append(element("rect", x=x, y=y, width=width - 1, height=_CELL_HEIGHT - 1, fill=fill))
        ink = "white" if colour @ (0.3, 0.6, 0.1) < 140 else INK
        parts.append(text(x + width / 2, y + _CELL_HEIGHT / 2 - 0.5, number, fill=ink))
    return titled(title, Figure(right + _RIGHT, bottom + 16, "".join(parts)))


def _scaled(values: Any, log: bool) -> np.ndarray:
    return np.log10(np.where(np.greater(values, 0), values, np.nan)) if log else np.asarray(values)


def _axis_labels(x_label: str, x: float, y: float, y_label: str, middle: float) -> str:
    turned = text(10, middle, y_label, fill=MUTED, transform=f"rotate(-90 10 {middle:g})")
    return text(x, y, x_label, fill=MUTED) + turned


def _marks(xs: np.ndarray, ys: np.ndarray, is_line: bool, colour: str) -> str:
    drawn = np.isfinite(xs + ys)
    joined = is_line & np.append(False, drawn)[:-1]
    # A stroke of no length with round ends is a dot.
    moves = (f"L{x:.1f} {y:.1f}" if join else f"M{x:.1f} {y:.1f}h0" for x, y, join in np.c_[xs, ys, joined][drawn])
    width = 1.8 if is_line and drawn.sum() > 1 else 5.5
    return element("path", d="".join(moves), fill="none", stroke=colour, stroke_width=width, stroke_linecap="round")
