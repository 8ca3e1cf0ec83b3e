"""Place labels so that none overlaps another, leaves the frame, or lies on the wrong feature."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from noisemap.arrays import Floats
from noisemap.export.figures.lettering import LINE, text_width, write

_PAD = 1.0  # around a label [pt]
_GAPS = (4.0, 12.0, 24.0, 42.0)  # between a place and its label; all but the first get a leader
_DIRECTIONS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_SHARES = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9])  # of a line, to try in turn
_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2


class Labels:
    """The labels of one axes, whose size and limits must be final.

    Each call places its label at once, so the most important ones come first. It returns False,
    and draws nothing, if there is no room. `features` are the shapes that a label must keep off,
    unless it is their own. Places on the page are complex numbers, in points.
    """

    def __init__(self, axes: Axes, features: Iterable[shapely.Geometry] = ()) -> None:
        axes.apply_aspect()
        in_points = Affine2D().scale(72 / axes.figure.dpi)
        self._axes = axes
        self._to_page = Affine2D((axes.transData + in_points).get_matrix().copy())
        self._to_data = self._to_page.inverted()
        self._frame = shapely.box(*axes.bbox.transformed(in_points).extents)
        self._taken: list[shapely.Geometry] = []
        self._features: list[shapely.STRtree] = []
        self.keep_off(features)

    def keep_off(self, features: Iterable[shapely.Geometry]) -> None:
        """Add features, which count for the labels that follow."""
        self._features.append(shapely.STRtree(list(features)))

    def reserve(self, xy: Floats, radius: float) -> None:
        """Keep labels off the markers at these places [pt]."""
        self._taken += list(
            shapely.buffer(shapely.points(self._to_page.transform(xy)), radius, quad_segs=2)
        )

    def inside(self, text: str, area: shapely.Geometry, size: float, **style: Any) -> bool:
        """Wholly within an area: level if possible, or else along its longer side."""
        on_page = self._on_page(area)
        if on_page.area < abs(np.prod(_extent(text, size))):
            return False
        centres = _complex(shapely.get_coordinates([on_page.centroid, on_page.point_on_surface()]))
        sides = np.diff(_complex(shapely.get_coordinates(shapely.oriented_envelope(on_page))))
        turns = np.repeat([1, sides[np.argmax(abs(sides))]], 2)
        return self._place(text, area, np.tile(centres, 2), turns, size, style, within=on_page)

    def along(self, text: str, line: shapely.Geometry, size: float, **style: Any) -> bool:
        """On a line, where that is nearly straight."""
        on_page, width = self._on_page(line), text_width(text, size)
        if on_page.length < (5 if line.is_closed else 1.5) * width:  # it would hide a small ring
            return False
        at = (_SHARES * on_page.length).clip(width / 2, on_page.length - width / 2)
        back, middle, ahead = (
            _complex(shapely.get_coordinates(shapely.line_interpolate_point(on_page, at + step)))
            for step in (-width / 2, 0, width / 2)
        )
        straight = (abs(middle - (back + ahead) / 2) < size / 4) & (abs(ahead - back) > 0.8 * width)
        return self._place(text, line, middle[straight], (ahead - back)[straight], size, style)

    def before(
        self,
        text: str,
        building: shapely.Geometry,
        xy: tuple[float, float],
        azimuth: float,
        size: float,
        **style: Any,
    ) -> bool:
        """In front of a place on a wall that faces `azimuth`, and parallel to that wall."""
        outward = np.array([1j * np.exp(-1j * np.radians(azimuth))])
        centre = _complex(self._to_page.transform(xy)) + outward * (3 + _extent(text, size)[1] / 2)
        return self._place(text, building, centre, 1j * outward, size, style, margin=2)

    def beside(self, text: str, feature: shapely.Geometry, size: float, **style: Any) -> bool:
        """Next to a feature. A leader points at it, unless no other feature is nearly as close."""
        on_page, (width, height) = self._on_page(feature), _extent(text, size)
        own = on_page
        if dimension := shapely.get_dimensions(on_page):
            outline = on_page.boundary if dimension == 2 else on_page
            on_page = shapely.line_interpolate_point(outline, _SHARES, normalized=True)
        places = np.repeat(_complex(shapely.get_coordinates(on_page)), len(_DIRECTIONS))
        way = np.resize(_complex(_DIRECTIONS), len(places))
        reach = (way.real * width + 1j * way.imag * height) / 2
        level = np.ones(len(places))
        for gap in _GAPS:
            centres = places + reach + gap * way / abs(way)
            near = gap == _GAPS[0]
            leaders = None if near else np.column_stack([places, centres - reach])
            margin = 1.5 * gap * near
            if self._place(text, feature, centres, level, size, style, margin, leaders, off=own):
                return True
        return False

    def _place(
        self,
        text: str,
        own: shapely.Geometry,
        centres: np.ndarray,
        turns: np.ndarray,
        size: float,
        style: dict[str, Any],
        margin: float = 0.0,
        leaders: np.ndarray | None = None,
        within: shapely.Geometry | None = None,
        off: shapely.Geometry | None = None,
    ) -> bool:
        """At the first of the centres that is free. Other features stay `margin` away [pt].

        The label must lie `within` one shape on the page and `off` another, if they are given.
        """
        if len(centres) == 0:
            return False
        width, height = _extent(text, size)
        angles = (np.angle(turns) + np.pi / 2 - 1e-6) % np.pi - np.pi / 2 + 1e-6  # upright

        def boxes(extra: float) -> np.ndarray:
            corners = _CORNERS.real * (width + extra) + 1j * _CORNERS.imag * (height + extra)
            return shapely.polygons(_xy(centres[:, None] + corners * np.exp(1j * angles)[:, None]))

        box = boxes(0)
        free = shapely.contains(self._frame, box)
        free &= True if within is None else shapely.contains(within, box)
        free &= ~shapely.intersects(off, box)
        claims = [box] if leaders is None else [box, _leader_lines(leaders)]
        taken = shapely.STRtree(self._taken)
        for claim in claims:
            free[taken.query(claim, "intersects")[0]] = False
        for claim in [boxes(2 * margin), *claims[1:]] if within is None else ():
            in_data = shapely.transform(claim, self._to_data.transform)
            for tree in self._features:
                row, feature = tree.query(np.where(free, in_data, None), "intersects")
                foreign = [other is not own for other in tree.geometries[feature]]
                free[row[np.array(foreign, bool)]] = False
        if not free.any():
            return False
        first = int(free.argmax())
        self._taken += [claim[first] for claim in claims]
        x, y = self._to_data.transform(_xy(centres[first]))
        if "bbox" not in style:
            style = {"path_effects": [withStroke(linewidth=size / 4, foreground="w")]} | style
        write(
            self._axes, x, y, text, size, ha="center", va="center", zorder=20, linespacing=1.1,
            rotation=np.degrees(angles[first]), rotation_mode="anchor", **style,
        )  # fmt: skip
        if leaders is not None:
            ends = self._to_data.transform(_xy(leaders[first]))
            colour = style.get("color", "k")
            self._axes.plot(*ends.T, c=colour, lw=0.5, zorder=19, scalex=False, scaley=False)
        return True

    def _on_page(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, self._to_page.transform)


def _leader_lines(leaders: np.ndarray) -> np.ndarray:
    """Without their first few points, which lie under the marker that they start from."""
    start, end = leaders.T
    start = start + _GAPS[0] * (end - start) / abs(end - start)
    return shapely.linestrings(_xy(np.column_stack([start, end])))


def _extent(text: str, size: float) -> tuple[float, float]:
    return text_width(text, size) + 2 * _PAD, size * LINE * (text.count("\n") + 0.85) + _PAD


def _complex(xy: Floats) -> np.ndarray:
    return xy @ (1, 1j)


def _xy(places: np.ndarray) -> Floats:
    return np.stack([places.real, places.imag], axis=-1)
