"""What the 3D view of map.html draws: the ground, the buildings, their façades and the sources."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from noisemap.arrays import Floats, Ints, Shapes, line_segments, widened
from noisemap.emitters import Emitters
from noisemap.export import colours
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages import packing
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import shown_step
from noisemap.mapping.buildings import inside
from noisemap.mapping.facades import Facades
from noisemap.mapping.model import Model
from noisemap.propagation.crossings import BARRIER
from noisemap.propagation.site import lowest_corner_altitude
from noisemap.propagation.terrain import FLAT

MOST_PIECES = 30_000  # of the barriers, of a layer's sources, or of the buildings round the area
_MARGIN = 60.0  # of ground round the buildings [m]
_TERRAIN_NODES = 200  # along the longer side
_BAND = 3.0  # the height of the strip that stands for a façade point at one height [m]
_LINE_WIDTH = 2.0  # of a source that has no deck [m]
_MOST_NAMES = 200
_FIRST_SIGHT = 200.0  # round the loudest façade [m]

Json = dict[str, Any]


def unassessed_buildings(model: Model) -> Ints:
    """The rows of `model.buildings` that lie outside the area, but in sight of the map."""
    assert model.buildings is not None
    footprints = model.buildings.footprints
    in_sight = shapely.intersects(footprints, shapely.box(*_extent(model)))
    return np.flatnonzero(in_sight & ~inside(model.area, footprints))


def _extent(model: Model) -> Floats:
    boxes = [widened(shapely.total_bounds(model.stock.footprints), _MARGIN)]
    boxes += [model.grid.grid.bounds(model.grid.grid.whole)] if model.grid else []
    return np.append(np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:])


def _rounded(metres: Floats) -> list[float]:
    return np.round(metres, 2).tolist()


class Scene3D:
    """In the study's own metres, counted from the south-west corner of the ground.

    `buildings` are rows of the stock, in the order of the map's layer.
    """

    def __init__(self, model: Model, buildings: Ints, facades: Facades, words: Translator) -> None:
        self._model, self._buildings, self._facades, self._words = model, buildings, facades, words
        self._extent, self._terrain = _extent(model), model.problem.site.terrain
        self._corner = self._extent[:2]
        self._is_cut = False

    def packed(self, hatching: shapely.Geometry | None, exposure: Floats) -> Json:
        """`exposure` is a level at each façade point. The view starts on the loud side."""
        model, words = self._model, self._words
        buildings, pieces = self._blocks(), [*self._barriers(), *self._sources()]
        keys = {words("buildings"): colours.LAYER_COLOURS["buildings"]}
        keys |= {words(LAYER_NAMES[role]): colours.LAYER_COLOURS[role] for role, _ in pieces}
        drawn = [piece | {"colour": colours.LAYER_COLOURS[role]} for role, piece in pieces]
        if hatching is not None:
            start, end, _ = line_segments(shapely.get_parts(hatching))
            segments = self._segments(start, end)
            drawn.append(
                {"kind": "ground", "segments": segments, "width": 0.3, "colour": colours.HATCHING}
            )
        return {
            "size": (self._extent[2:] - self._corner).tolist(),
            "step": packing.SHAPE_STEP,
            "terrain": self._ground(),
            "grid": self._grid(),
            "buildings": buildings,
            "names": self._names(),
            "facades": self._panels(),
            "pieces": drawn,
            "start": self._start(exposure),
            "keys": list(keys.items()),
            "notes": list(self._notes(model.study.facades.every_floor)),
            "noWebGL": words(
                "The 3D view needs WebGL 2, which this browser does not offer. Switch on its "
                "graphics acceleration, or try another browser. The map works without it."
            ),
        }

    def _notes(self, every_floor: bool) -> Iterator[str]:
        words = self._words
        yield words(
            "Drag to move, drag with the right button to turn, and scroll to zoom. Click a façade "
            "or a roof to see its levels."
        )
        if not every_floor:
            yield words(
                "The façades are computed at one height. Set facades.every_floor = true to see "
                "every floor."
            )
        if self._is_cut:
            yield words(
                "Some sources, barriers or surrounding buildings are left out of the 3D view. It "
                "holds {count:,} pieces of each.",
                count=MOST_PIECES,
            )

    def _first(self, rows: Ints) -> Ints:
        self._is_cut |= len(rows) > MOST_PIECES
        return rows[:MOST_PIECES]

    def _shapes(self, shapes: Shapes) -> Json:
        return packing.pack_shapes(shapely.transform(shapes, lambda xy: xy - self._corner), None)

    def _segments(self, start: Floats, end: Floats) -> Json:
        return self._shapes(shapely.linestrings(np.stack([start[:, :2], end[:, :2]], axis=1)))

    def _in_sight(self, start: Floats, end: Floats) -> Ints:
        low, high = np.minimum(start, end)[:, :2], np.maximum(start, end)[:, :2]
        meets = ((high >= self._corner) & (low <= self._extent[2:])).all(axis=1)
        return self._first(np.flatnonzero(meets))

    def _ground(self) -> Json:
        """The altitudes of a lattice, row by row from the north."""
        west, south, east, north = self._extent
        size = self._extent[2:] - self._corner
        nodes = size / size.max() * _TERRAIN_NODES * (self._terrain.kind != FLAT)
        columns, rows = (max(int(count), 2) for count in nodes)
        x, y = np.meshgrid(np.linspace(west, east, columns), np.linspace(north, south, rows))
        altitudes = self._terrain.altitude(np.column_stack([x.ravel(), y.ravel()]))
        return {"columns": columns, "rows": rows, "altitudes": altitudes.round(1).tolist()}

    def _grid(self) -> Json | None:
        if self._model.grid is None:
            return None
        grid = self._model.grid.grid
        west, north = (grid.west, grid.north) - self._corner
        return {"west": west, "north": north, "cell": grid.cell * shown_step(grid)}

    def _blocks(self) -> Json:
        stock, every, rows = self._model.stock, self._model.buildings, self._buildings
        assert every is not None
        others = self._first(unassessed_buildings(self._model))
        footprints = np.concatenate([stock.footprints[rows], every.footprints[others]])
        return {
            "shapes": self._shapes(shapely.orient_polygons(footprints)),
            "base": _rounded(lowest_corner_altitude(footprints, self._terrain)),
            "roof": _rounded(np.append((stock.base + stock.height)[rows], every.roof[others])),
            "colour": colours.LAYER_COLOURS["buildings"],
        }

    def _names(self) -> list[tuple[int, float, float]]:
        """The first buildings that have a name, each with a point on its roof."""
        stock = self._model.stock
        named = np.flatnonzero(np.array(stock.names, object)[self._buildings] != "")[:_MOST_NAMES]
        points = shapely.point_on_surface(stock.footprints[self._buildings[named]])
        x, y = (shapely.get_coordinates(points) - self._corner).T
        return list(zip(named.tolist(), _rounded(x), _rounded(y), strict=True))

    def _panels(self) -> Json:
        """The piece of wall that each façade point stands for. Floors share a place."""
        stock, facades = self._model.stock, self._facades
        base, height = stock.base[facades.building], stock.height[facades.building]
        if self._model.study.facades.every_floor:
            pitch = height / stock.floors[facades.building]
            bottom, top = base + (facades.floor - 1) * pitch, base + facades.floor * pitch
        else:
            bottom = np.maximum(facades.receptors["z"] - _BAND / 2, base)
            top = np.minimum(facades.receptors["z"] + _BAND / 2, base + height)
        _, first, counts = np.unique(place_numbers(facades), return_index=True, return_counts=True)
        return {
            "places": self._shapes(shapely.points(facades.xy[first])),
            "length": _rounded(facades.length[first]),
            "counts": counts.tolist(),
            "bottom": _rounded(bottom),
            "top": _rounded(top),
        }

    def _barriers(self) -> Iterator[tuple[str, Json]]:
        edges = self._model.problem.site.edges
        edges = edges[edges["kind"] == BARRIER]
        start, end = (np.column_stack([edges[c + k] for c in "xyz"]) for k in "01")
        if len(rows := self._in_sight(start, end)):
            start, end = start[rows], end[rows]
            yield self._wall(start, end, *map(self._terrain.altitude, (start, end)))

    def _wall(self, start: Floats, end: Floats, *bottoms: Floats) -> tuple[str, Json]:
        columns = {"z0": start[:, 2], "z1": end[:, 2], "bottom0": bottoms[0], "bottom1": bottoms[1]}
        return "barriers", self._piece("wall", start, end, columns)

    def _piece(self, kind: str, start: Floats, end: Floats, columns: dict[str, Floats]) -> Json:
        rounded = {name: _rounded(values) for name, values in columns.items()}
        return {"kind": kind, "segments": self._segments(start, end), **rounded}

    def _sources(self) -> Iterator[tuple[str, Json]]:
        """Lines that follow the ground are painted on it. Decks and points stand in space."""
        for role, own in self._model.sources.items():
            emitters = own.emitters.take(self._in_sight(own.emitters.start, own.emitters.end))
            painted = emitters.draped & ~emitters.is_point & (emitters.deck[:, 0] == 0)
            if painted.any():
                piece = self._piece("ground", emitters.start[painted], emitters.end[painted], {})
                yield role, piece | {"width": _LINE_WIDTH}
            if not painted.all():
                yield from self._raised(role, emitters.take(~painted))

    def _raised(self, role: str, emitters: Emitters) -> Iterator[tuple[str, Json]]:
        start, end = (
            xyz + np.outer(emitters.draped * self._terrain.altitude(xyz), (0, 0, 1))
            for xyz in (emitters.start, emitters.end)
        )
        width = emitters.deck[:, 0]
        columns = {"z0": start[:, 2], "z1": end[:, 2], "width": np.maximum(width, _LINE_WIDTH)}
        yield role, self._piece("source", start, end, columns)
        for side, height in zip((1, -1), emitters.deck[:, 1:].T, strict=True):
            if (own := (height > 0) & ~emitters.is_point).any():
                dx, dy = (end - start)[own, :2].T
                aside = side * width[own] / 2 / np.hypot(dx, dy)
                shift = np.column_stack([-dy * aside, dx * aside, height[own]])
                yield self._wall(start[own] + shift, end[own] + shift, start[own, 2], end[own, 2])

    def _start(self, exposure: Floats) -> Json:
        """A sphere round the loudest façade and those near it, and the side to see it from."""
        facades = self._facades
        loudest = np.argmax(np.nan_to_num(exposure, nan=-np.inf))
        near = np.hypot(*(facades.xy - facades.xy[loudest]).T) < _FIRST_SIGHT
        xyz = np.column_stack([facades.xy - self._corner, facades.receptors["z"]])[near]
        low, high = xyz.min(axis=0), xyz.max(axis=0)
        return {
            "centre": _rounded(np.append((low + high)[:2] / 2, np.quantile(xyz[:, 2], 0.25))),
            "radius": float(np.linalg.norm(high - low)) / 2 + 20,
            "azimuth": float(facades.azimuth[loudest]) + 30,
        }


def place_numbers(facades: Facades) -> Ints:
    """Counts from 0. The receptors of one place lie above one another, and follow one another."""
    moved = (np.diff(facades.xy, axis=0) != 0).any(axis=1) | (np.diff(facades.building) != 0)
    return np.cumsum(np.append(0, moved))[: len(facades)]
