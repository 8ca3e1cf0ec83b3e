"""An A4 page: a frame for the drawing, a legend, notes and a title block. Lengths are in mm."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from noisemap.arrays import Floats
from noisemap.export.colours import Scale
from noisemap.export.figures.lettering import LINE, MM, shortened, wrapped, write
from noisemap.export.pages.language import Translator
from noisemap.version import __version__

_WIDTH, _HEIGHT, _MARGIN = 297.0, 210.0, 8.0
_PANEL, _RIGHT, _TOP = 229.0, _WIDTH - _MARGIN, _HEIGHT - _MARGIN  # the panel's left side
_INSET = 3.0
_TEXT_WIDTH = _RIGHT - _PANEL - 2 * _INSET
_SMALL, _USUAL = 6.5, 7.5  # [pt]
_ROUND_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)


class TitleBlock(NamedTuple):
    project: str
    date: str
    method: str = ""
    crs: str = ""
    credit: str = ""
    year: int | None = None  # of the traffic


class Key(NamedTuple):
    """An entry of the legend: a box if the style has a `facecolor`, or else a line or a marker."""

    text: str
    style: dict[str, Any]


class Page:
    def __init__(
        self, title: str, block: TitleBlock, words: Translator, notes: Sequence[str] = ()
    ) -> None:
        self.figure, self.title, self.words = Figure((_WIDTH / 25.4, _HEIGHT / 25.4)), title, words
        self._sheet = self._axes(0, 0, _WIDTH, _HEIGHT)
        self._sheet.set(xlim=(0, _WIDTH), ylim=(0, _HEIGHT), zorder=1)
        self._sheet.set_axis_off()
        self._box(_MARGIN, _MARGIN, _RIGHT - _MARGIN, _TOP - _MARGIN, linewidth=1.0)
        self._rule((_PANEL, _PANEL), (_MARGIN, _TOP))
        self._foot = self._notes([*notes, block.credit])
        self._top = self._paragraph(title, _TOP - _INSET, 10.5, 5) - 1.5
        self._rule((_PANEL, _RIGHT), (self._top, self._top))
        self._bottom = self._title_block(block)

    def map_axes(self, bounds: Floats) -> Axes:
        """Axes that show (west, south, east, north) at a round scale, with north at the top."""
        size = np.array([_PANEL - _MARGIN, _TOP - self._foot])
        needed = max(1000 * (bounds[2:] - bounds[:2]) / (size - 4))
        decade = 10 ** math.floor(math.log10(needed))
        scale = min(n * decade for n in _ROUND_SCALES if n * decade >= needed)
        (x, y), (dx, dy) = (bounds[:2] + bounds[2:]) / 2, size * scale / 2000
        axes = self._axes(_MARGIN, self._foot, *size)
        axes.set(xlim=(x - dx, x + dx), ylim=(y - dy, y + dy))
        axes.set_axis_off()
        self._scale_and_north(scale)
        return axes

    def panels(self, count: int, aspect: float = math.inf) -> list[Axes]:
        """Axes above one another, with room for ticks and a title. `aspect` is height / width."""
        width, room = _PANEL - _MARGIN - 22, (_TOP - self._foot) / count
        height = min(room - 21, aspect * width)
        width = width if math.isinf(aspect) else height / aspect
        left = (_MARGIN + _PANEL + 10 - width) / 2
        bottoms = _TOP - room * (np.arange(count) + 0.5) - height / 2 + 2
        panels = [self._axes(left, bottom, width, height) for bottom in bottoms]
        for axes in panels:
            axes.tick_params(labelsize=_SMALL, length=2, pad=1.5)
        return panels

    def legend(self, unit: str, scale: Scale, keys: Sequence[Key]) -> None:
        """Call it last: it takes the room that is left in the panel."""
        classes = list(zip(scale.labels, scale.colours, strict=True))[:: 1 if scale.names else -1]
        columns = 1 + len(classes) // 24
        rows = -(-len(classes) // columns)
        pitch = min(5.0, (self._top - self._bottom - 4) / (rows + len(keys) + 1.5))
        size, left = min(_USUAL, 0.8 * pitch * MM), _PANEL + _INSET
        y = self._top - 2 - pitch / 2
        heading = self.words("Legend") + (f" [{unit}]" if unit else "")
        write(self._sheet, left, y, heading, 8.5)
        boxes, width = [], _TEXT_WIDTH / columns
        swatch = 9 / columns
        for i, (text, _) in enumerate(classes):
            x, middle = left + i // rows * width, y - (i % rows + 1) * pitch
            boxes.append(np.array([(0, -0.5), (1, -0.5), (1, 0.5), (0, 0.5)]) * (swatch, pitch))
            boxes[-1] += (x, middle)
            text = shortened(text, size, (width - swatch - 2) * MM)
            write(self._sheet, x + swatch + 2, middle, text, size)
        fills = [colour or "w" for _, colour in classes]
        self._sheet.add_collection(PolyCollection(boxes, fc=fills, ec="k", lw=0.3), autolim=False)
        y -= (rows + 0.4) * pitch
        for text, style in keys:
            y -= pitch
            if "facecolor" in style:
                self._box(left, y - 0.35 * pitch, 9, 0.7 * pitch, **style)
            else:
                ends = [left + 4.5] if "marker" in style else [left, left + 9]
                self._sheet.plot(ends, [y] * len(ends), **style)
            write(self._sheet, left + 11, y, shortened(text, size, (_TEXT_WIDTH - 9) * MM), size)

    def _notes(self, notes: Sequence[str]) -> float:
        """Write them under the drawing, and return where that begins."""
        width = (_PANEL - _MARGIN - 2 * _INSET) * MM
        lines = [line for note in notes for line in wrapped(note, _SMALL, width, 3)]
        pitch = _SMALL * LINE / MM
        top = _MARGIN + (len(lines) + 1) * pitch * bool(lines)
        for i, line in enumerate(lines, 1):
            write(self._sheet, _MARGIN + _INSET, top - i * pitch, line, _SMALL)
        self._rule((_MARGIN, _PANEL), (top, top))
        return top

    def _title_block(self, block: TitleBlock) -> float:
        words, y = self.words, _MARGIN
        rows = {
            words("Program"): f"noisemap {__version__}",
            words("Date"): block.date,
            words("Coordinates"): block.crs,
            words("Method"): block.method,
            words("Traffic year"): str(block.year or ""),
        }
        for name, value in rows.items():
            if value:
                write(self._sheet, _PANEL + _INSET, y + 2.5, name, _SMALL, color="#555555")
                value = shortened(value, _SMALL, (_TEXT_WIDTH - 16) * MM)
                write(self._sheet, _PANEL + _INSET + 18, y + 2.5, value, _SMALL)
                y += 5
                self._rule((_PANEL, _RIGHT), (y, y), 0.3)
        if lines := wrapped(block.project, 9, _TEXT_WIDTH * MM, 4):
            y += len(lines) * 9 * LINE / MM + 4
            self._paragraph(block.project, y - 2, 9, 4)
        self._rule((_PANEL, _RIGHT), (y, y))
        return y

    def _scale_and_north(self, scale: float) -> None:
        """`scale` is the metres on the ground for each metre of the page."""
        longest, left, y = 0.036 * scale, _PANEL + _INSET + 1, self._bottom + 8
        decade = 10.0 ** math.floor(math.log10(longest))
        metres = max(n * decade for n in (1, 2, 4, 5) if n * decade <= longest)
        bar = 1000 * metres / scale
        for i in range(4):
            self._box(left + i * bar / 4, y, bar / 4, 1.4, facecolor="kw"[i % 2])
        for share, text in ((0, "0"), (0.5, f"{metres / 2:g}"), (1, f"{metres:g} m")):
            write(self._sheet, left + share * bar, y + 3.4, text, _SMALL, ha="center")
        # A report shows this page smaller on an A4 sheet, so the paper's size would mislead.
        ratio = self.words(
            "1:{scale:.0f} in a {width:.0f} mm frame", scale=scale, width=_RIGHT - _MARGIN
        )
        write(self._sheet, left - 1, y - 3.5, ratio, _SMALL)
        x = _RIGHT - 7
        for side, colour in ((-2.6, "k"), (2.6, "w")):
            corners = [(x, y + 5), (x + side, y - 5), (x, y - 2.5)]
            self._sheet.add_artist(Polygon(corners, facecolor=colour, edgecolor="k", lw=0.5))
        write(self._sheet, x, y + 7.5, "N", 9, ha="center")
        self._bottom += 19

    def _paragraph(self, text: str, top: float, size: float, most: int) -> float:
        for line in wrapped(text, size, _TEXT_WIDTH * MM, most):
            write(self._sheet, _PANEL + _INSET, top - size * LINE / MM / 2, line, size)
            top -= size * LINE / MM
        return top

    def _axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        place = (left / _WIDTH, bottom / _HEIGHT, width / _WIDTH, height / _HEIGHT)
        return self.figure.add_axes(place, autoscale_on=False)

    def _box(self, left: float, bottom: float, width: float, height: float, **style: Any) -> None:
        style = {"facecolor": "none", "edgecolor": "k", "linewidth": 0.4, **style}
        self._sheet.add_artist(Rectangle((left, bottom), width, height, **style))

    def _rule(self, x: tuple[float, float], y: tuple[float, float], width: float = 0.6) -> None:
        self._sheet.plot(x, y, color="k", linewidth=width)


def size_in_points(axes: Axes) -> Floats:
    return np.array(axes.bbox.size) * 72 / axes.figure.dpi


def name_panel(axes: Axes, title: str, along: str, up: str) -> None:
    """Write the title of one of a page's `panels`, and the names of its axes."""
    width, height = size_in_points(axes)
    place: dict[str, Any] = {"transform": axes.transAxes}
    write(axes, 0, 1 + 8 / height, title, 9, **place)
    write(axes, 0.5, -17 / height, along, _USUAL, ha="center", **place)
    write(axes, -26 / width, 0.5, up, _USUAL, ha="center", va="center", rotation=90, **place)
