"""A plan to scale as SVG. Its text is set by the reader's program, so it needs no font here."""

import unicodedata
from xml.etree import ElementTree

import numpy as np
import shapely

from noisemap.arrays import Floats, Shapes, polygon_parts

_WIDTH, _HIGHEST, _LOWEST = 720.0, 640.0, 260.0  # of the plan [px]
_FOOT = 30.0  # the strip for the scale bar and the north arrow [px]
_INK = "#333333"
# Where a label is tried, from its own place outwards [px].
_SHIFTS = [(0.0, 0.0)] + [
    (radius * np.cos(angle), radius * np.sin(angle))
    for radius in (22, 32, 44, 60, 80)
    for angle in np.radians([180, 0, 270, 90, 225, 315, 135, 45])
]


class Drawing:
    """Shapes are in metres, with north up; widths of lines are in pixels."""

    def __init__(self, bounds: Floats) -> None:
        size, middle = bounds[2:] - bounds[:2], (bounds[2:] + bounds[:2]) / 2
        self.scale = float(min(_WIDTH / size[0], _HIGHEST / size[1]))  # [px/m]
        self._height = max(size[1] * self.scale, _LOWEST)
        half = np.array([_WIDTH, self._height]) / self.scale / 2
        self.bounds = np.concatenate([middle - half, middle + half])
        self.keys: list[tuple[str, str]] = []  # a colour, and what it means
        self._parts: list[ElementTree.Element] = []
        self._labels: list[shapely.Geometry] = []
        self._kept_clear: list[shapely.Geometry] = []

    def key(self, colour: str, meaning: str) -> None:
        self.keys.append((colour, meaning))

    def areas(self, shapes: Shapes, fill: str, stroke: str, opacity: float = 1) -> None:
        for polygon in polygon_parts(shapes)[0]:
            path = "".join(self._path(ring) + "Z" for ring in shapely.get_rings(polygon))
            self._add("path", d=path, fill=fill, stroke=stroke, fill_opacity=opacity,
                      fill_rule="evenodd", stroke_width=0.8)  # fmt: skip

    def lines(self, shapes: Shapes, stroke: str, width: float, dashed: bool = False) -> None:
        """Of a polygon, its boundary."""
        shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
        path = "".join(map(self._path, shapely.get_parts(shapes)))
        dashes = "6 4" if dashed else "none"
        self._add("path", d=path, fill="none", stroke=stroke, stroke_width=width,
                  stroke_dasharray=dashes)  # fmt: skip

    def dots(self, xy: Floats, fill: str) -> None:
        for x, y in self._pixels(xy):
            self._add("circle", cx=x, cy=y, r=4, fill=fill, stroke=_INK, stroke_width=0.6)

    def keep_clear(self, shapes: Shapes) -> None:
        """Later labels avoid these shapes, where there is room."""
        self._kept_clear += list(shapely.buffer(shapely.transform(shapes, self._pixels), 4))

    def label(
        self, xy: Floats, text: str, colour: str, needed: bool, prominent: bool = False
    ) -> None:
        """If its place is taken, a label that is `needed` moves aside, and any other is dropped."""
        size, (x, y) = 15 if prominent else 12, self._pixels(xy[None])[0]
        wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
        half = size * (0.3 * len(text) + 0.2 * wide) + 2
        shifts = np.array(_SHIFTS if needed else _SHIFTS[:1])
        xs, ys = (shifts + np.array([x, y])).T
        boxes = shapely.box(xs - half, ys - 0.6 * size, xs + half, ys + 0.6 * size)
        faults = 2.0 * ~shapely.within(boxes, shapely.box(0, 0, _WIDTH, self._height))
        for weight, others in ((2, self._labels), (1, self._kept_clear)):
            faults[np.unique(shapely.STRtree(others).query(boxes, "intersects")[0])] += weight
        best = faults.argmin()
        if faults[best] and not needed:
            return
        self._labels.append(boxes[best])
        if best:
            leader = shapely.shortest_line(shapely.Point(x, y), boxes[best])
            x2, y2 = shapely.get_coordinates(leader)[1]
            self._add("line", x1=x, y1=y, x2=x2, y2=y2, stroke=colour)
        self._add(
            "text", text, x=xs[best], y=ys[best] + 0.35 * size, fill=colour, font_size=size,
            font_weight="bold" if prominent else "normal", text_anchor="middle", stroke="#FFFFFF",
            stroke_width=2.5, stroke_linejoin="round", paint_order="stroke",
        )  # fmt: skip

    def svg(self, north: str) -> str:
        """With a scale bar, and an arrow that is labelled `north`. All text is escaped."""
        bottom = self._height + _FOOT
        root = _element("svg", viewBox=f"0 0 {_WIDTH:g} {bottom:.0f}", font_family="sans-serif")
        plan = _element("svg", width=_WIDTH, height=self._height)  # it cuts off what lies outside
        plan.extend(self._parts)
        metres = max(
            n * 10.0**k for n in (1, 2, 5) for k in range(6) if n * 10**k * self.scale < 200
        )
        y, end = bottom - 10, 12 + metres * self.scale
        bar, arrow = f"M12 {y - 6:.1f}v6H{end:.1f}v-6", f"M{_WIDTH - 16} {y + 4:.1f}h-12l6 -20Z"
        text = {"y": y, "font_size": 12, "fill": _INK}
        root.extend([
            plan,
            _element("path", d=f"M0 {self._height:.1f}H{_WIDTH}", stroke="#CCCCCC"),
            _element("path", d=bar, fill="none", stroke=_INK, stroke_width=1.5),
            _element("text", f"{metres:g} m", x=end + 6, **text),
            _element("path", d=arrow, fill=_INK),
            _element("text", north, x=_WIDTH - 34, text_anchor="end", **text),
        ])  # fmt: skip
        return ElementTree.tostring(root, "unicode")

    def _pixels(self, xy: Floats) -> Floats:
        return (xy - self.bounds[[0, 3]]) * [self.scale, -self.scale]

    def _path(self, line: shapely.Geometry) -> str:
        pixels = self._pixels(shapely.get_coordinates(line))
        return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in pixels)

    def _add(self, tag: str, text: str = "", /, **attributes: object) -> None:
        self._parts.append(_element(tag, text, **attributes))


def _element(tag: str, text: str = "", /, **attributes: object) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    element.text = text
    for name, value in attributes.items():
        element.set(
            name.replace("_", "-"), f"{value:g}" if isinstance(value, float) else str(value)
        )
    return element
