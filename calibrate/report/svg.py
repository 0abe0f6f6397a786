"""Pictures as SVG text, and their arrangement."""

import dataclasses
import html
from collections.abc import Sequence
from typing import Any

from calibrate.files.disk import FilePath, write_texts

INK, MUTED, FAINT = "#1f2933", "#616e7c", "#e4e7eb"

_LETTER_WIDTH = 0.58  # of the font's size, on average


@dataclasses.dataclass(frozen=True, repr=False)
class Figure:
    """A picture that a notebook shows by itself. ``body`` is SVG, and the size is in pixels."""

    width: float
    height: float
    body: str

    @property
    def svg(self) -> str:
        """The whole SVG document."""
        size: dict[str, Any] = {"width": self.width, "height": self.height}
        return element(
            "svg",
            element("rect", fill="white", **size) + self.body,
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {self.width:.6g} {self.height:.6g}",
            font_family="system-ui, sans-serif",
            font_size=11,
            fill=INK,
            **size,
        )

    def save(self, path: FilePath) -> None:
        """Write an SVG file."""
        write_texts({path: self.svg})

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return f"<Figure of {self.width:.0f} by {self.height:.0f} pixels>"


def escape(content: str) -> str:
    """Any text, made harmless in HTML and in XML."""
    return html.escape("".join(char if char.isprintable() else "?" for char in content))


def element(tag: str, body: str = "", **attributes: Any) -> str:
    """A tag around markup. Underscores in the attributes' names become hyphens."""
    values = {name: escape(it) if isinstance(it, str) else f"{round(it, 1):g}" for name, it in attributes.items()}
    listed = "".join(f' {name.rstrip("_").replace("_", "-")}="{value}"' for name, value in values.items())
    return f"<{tag}{listed}>{body}</{tag}>"


def text(x: float, y: float, content: str, anchor: str = "middle", **attributes: Any) -> str:
    """Text whose middle is at the height ``y``."""
    return element("text", escape(content), x=x, y=y + 4, text_anchor=anchor, **attributes)


def text_width(content: str, size: float = 11) -> float:
    """About how many pixels a text takes."""
    return _LETTER_WIDTH * size * len(content)


def note(content: str, size: float = 12, **attributes: Any) -> Figure:
    """One line of text."""
    return Figure(
        text_width(content, size) + 16, 2 * size, text(8, size, content, "start", font_size=size, **attributes)
    )


def titled(title: str, figure: Figure) -> Figure:
    """A figure under a title."""
    return arrange([note(title, 13, font_weight="600"), figure]) if title else figure


def arrange(figures: Sequence[Figure], columns: int = 1) -> Figure:
    """Figures in rows of so many."""
    parts, width, top = [], 0.0, 0.0
    for first in range(0, len(figures), columns):
        row, left = figures[first : first + columns], 0.0
        for figure in row:
            parts.append(element("g", figure.body, transform=f"translate({left:.6g} {top:.6g})"))
            left += figure.width
        width, top = max(width, left), top + max(figure.height for figure in row)
    return Figure(width, top, "".join(parts))
