"""Vertical sections: receptors in the plane above a line, and the shapes that the plane cuts."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from noisemap.arrays import Floats, Records, line_segments
from noisemap.engine.problem import Problem
from noisemap.engine.tiles import ListedReceptors
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.propagation.cells import ends
from noisemap.propagation.crossings import BARRIER
from noisemap.propagation.decks import DECK_DEPTH, ROAD_HEIGHT

MOST_SECTIONS = 20
MOST_POINTS = 250_000  # of all sections together
_USUAL_POINTS = 8000  # a section without a `cell` gets the finest one that gives no more
_USUAL_CELLS = (0.5, 1.0, 2.0, 2.5, 5.0, 10.0, 20.0, 50.0)  # [m]
_LOWEST_TOP, _HEADROOM = 30.0, 10.0  # over the ground, and over the highest obstacle [m]
_CLEARANCE = 0.1  # of a receptor from the ground, a roof, a deck or a barrier [m]
_SOIL = 1.0  # the ground's shape reaches this many cells under its lowest point
_GROUND_POINTS = 2000
_NEAR_LINE = 10.0  # a point source this close to the line is shown in the section [m]

Cut = tuple[
    str, str, shapely.Geometry
]  # its kind, its name, and its shape by distance and altitude


@dataclass(frozen=True)
class VerticalSection:
    name: str
    line: shapely.LineString
    cell: float
    cuts: list[Cut]
    distance: Floats  # of each receptor along the line
    height: Floats
    receptors: Records


def section_receptors(sections: list[VerticalSection]) -> ListedReceptors:
    return ListedReceptors(np.concatenate([s.receptors for s in sections]), "section", ranks=1)


def place_sections(
    layer: Layer, problem: Problem, buildings: Layer | None, roofs: Floats | None
) -> list[VerticalSection]:
    """`roofs` has the altitude of each of the `buildings`."""
    tops, cells = layer.numbers("top", "m", 1, 600), layer.numbers("cell", "m", 0.1, 100)
    lines = shapely.line_merge(shapely.force_2d(layer.shapes), directed=True)
    single = shapely.get_num_geometries(layer.shapes) == 1
    lines[single] = shapely.force_2d(shapely.get_geometry(layer.shapes[single], 0))
    layer.report(
        "error",
        shapely.get_num_geometries(lines) != 1,
        tr("the line is in several parts"),
        tr("Join them, or make a feature of each."),
        code="section-in-parts",
    )
    layer.report(
        "error",
        np.arange(len(layer)) >= MOST_SECTIONS,
        tr("there are more than {most} sections", most=MOST_SECTIONS),
        tr("Keep fewer lines in this layer."),
        code="too-many-sections",
    )
    layer.report(
        "error",
        shapely.length(lines) < np.fmax(2 * cells, 1),
        tr("the line is shorter than 1 m, or than two cells"),
        tr("Draw a longer line, or give a smaller 'cell'."),
        code="section-too-short",
    )
    layer.stop_if_refused()

    planes = []
    for line, top, cell in zip(lines, tops, cells, strict=True):
        profile = _ground_profile(line, problem)
        cuts = _buildings(line, profile, buildings, roofs) + _barriers(line, problem)
        cuts += _decks_and_sources(line, problem)
        low, high = profile[:, 1].min(), profile[:, 1].max()
        highest = max((shape.bounds[3] for _, _, shape in cuts), default=high)
        top = max(high + _LOWEST_TOP, highest + _HEADROOM) if np.isnan(top) else high + top
        fitting = (c for c in _USUAL_CELLS if line.length * (top - low) <= _USUAL_POINTS * c * c)
        cell = next(fitting, _USUAL_CELLS[-1]) if np.isnan(cell) else cell
        planes.append((line, profile, cuts, low, top, cell))
    points = np.array([line.length * (top - low) / cell**2 for line, *_, low, top, cell in planes])
    layer.report(
        "error",
        (points.sum() > MOST_POINTS) & (points >= MOST_POINTS / len(points)),
        tr(
            "the sections would have {points:,.0f} points, and the limit is {limit:,}",
            points=points.sum(),
            limit=MOST_POINTS,
        ),
        tr("Give a larger 'cell' or a lower 'top', or draw shorter lines."),
        code="sections-too-large",
    )
    layer.stop_if_refused()
    return [_fill(name, problem, *plane) for name, plane in zip(_names(layer), planes, strict=True)]


def _names(layer: Layer) -> list[str]:
    """Each line's name, else its id, else a letter. No two are the same."""
    given = zip(layer.texts("name"), layer.texts("id"), strict=True)
    names = [name or own or chr(ord("A") + i) for i, (name, own) in enumerate(given)]
    counts = Counter(names)
    return [f"{name} ({i})" if counts[name] > 1 else name for i, name in enumerate(names, 1)]


def _fill(
    name: str,
    problem: Problem,
    line: shapely.LineString,
    profile: Floats,
    cuts: list[Cut],
    low: float,
    top: float,
    cell: float,
) -> VerticalSection:
    """Put a receptor in the middle of each cell that is in the open air."""
    along = np.arange(cell / 2, line.length, cell)
    up = low + cell * (np.arange(max(np.ceil((top - low) / cell), 2)) + 0.5)
    distance, altitude = (values.ravel() for values in np.meshgrid(along, up, indexing="ij"))
    xy = np.repeat(_places(line, along), len(up), axis=0)
    height = altitude - problem.site.terrain.altitude(xy)
    receptors = problem.site.receptors(xy, altitude)
    solid = shapely.GeometryCollection([shape for kind, _, shape in cuts if kind != "source"])
    shapely.prepare(solid)
    kept = (height >= _CLEARANCE) & ~ListedReceptors(receptors).indoors
    kept &= ~shapely.dwithin(solid, shapely.points(distance, altitude), _CLEARANCE)
    floor = low - _SOIL * cell
    ground = shapely.Polygon([*profile, (line.length, floor), (0, floor)]).simplify(0.01)
    cuts = [("ground", "", ground), *cuts]
    return VerticalSection(name, line, cell, cuts, distance[kept], height[kept], receptors[kept])


def _places(line: shapely.LineString, distance: Floats) -> Floats:
    return shapely.get_coordinates(shapely.line_interpolate_point(line, distance))


def _ground_profile(line: shapely.LineString, problem: Problem) -> Floats:
    distance = np.linspace(0, line.length, _GROUND_POINTS)
    return np.column_stack([distance, problem.site.terrain.altitude(_places(line, distance))])


def _spans(line: shapely.LineString, shapes: np.ndarray) -> list[tuple[int, float, float]]:
    """Each shape that the line meets, and the distances at which it enters and leaves it."""
    start, end, _ = line_segments(np.array([line]))
    legs = shapely.linestrings(np.stack([start[:, :2], end[:, :2]], axis=1))
    passed = np.cumsum(shapely.length(legs)) - shapely.length(legs)
    found = []
    for leg, row in shapely.STRtree(shapes).query(legs, "intersects").T:
        for part in shapely.get_parts(shapely.intersection(legs[leg], shapes[row])):
            along = np.hypot(*(shapely.get_coordinates(part) - start[leg, :2]).T) + passed[leg]
            found += [(row, along.min(), along.max())] if len(along) else []
    return found


def _buildings(
    line: shapely.LineString, profile: Floats, layer: Layer | None, roofs: Floats | None
) -> list[Cut]:
    if layer is None or roofs is None:
        return []
    pieces: dict[int, list[shapely.Geometry]] = {}
    for row, near, far in _spans(line, layer.shapes):
        if far > near and roofs[row] > profile[:, 1].min():  # the ground is drawn over its foot
            pieces.setdefault(row, []).append(
                shapely.box(near, profile[:, 1].min(), far, roofs[row])
            )
    names = layer.texts("name")
    return [("building", names[row], shapely.union_all(own)) for row, own in pieces.items()]


def _segments(start: Floats, end: Floats) -> np.ndarray:
    return shapely.linestrings(np.stack([start[:, :2], end[:, :2]], axis=1))


def _altitudes(line: shapely.LineString, distance: Floats, segment: np.void) -> Floats:
    """Of a straight segment, beside the places at these distances along the line."""
    start = np.array([segment["x0"], segment["y0"]])
    step = np.array([segment["x1"], segment["y1"]]) - start
    share = ((_places(line, distance) - start) @ step / (step @ step)).clip(0, 1)
    return segment["z0"] + share * (segment["z1"] - segment["z0"])


def _barriers(line: shapely.LineString, problem: Problem) -> list[Cut]:
    """Those on the ground, and the parapets of decks."""
    site, cuts = problem.site, []
    standing, rims = site.edges[site.edges["kind"] == BARRIER], site.decks
    edges = np.concatenate([standing, rims[rims["parapet_mm"] > 0]])
    for row, near, far in _spans(line, _segments(*ends(edges))):
        for distance in np.unique([near, far])[:, None]:
            foot = site.terrain.altitude(_places(line, distance))[0]
            top = _altitudes(line, distance, edges[row])[0]
            if parapet := edges[row]["parapet_mm"] / 1000:
                foot, top = top, top + parapet
            if top > foot:
                wall = shapely.LineString([(distance[0], foot), (distance[0], top)])
                cuts.append(("barrier", "", wall))
    return list(dict.fromkeys(cuts))


def _decks_and_sources(line: shapely.LineString, problem: Problem) -> list[Cut]:
    emitters, cuts = problem.emitters, []
    points, lines = emitters[emitters["length"] == 0], emitters[emitters["length"] > 0]
    axes = _segments(*ends(lines))
    for row, near, far in _spans(line, axes):
        middle = np.array([(near + far) / 2])
        cuts.append(
            ("source", "", shapely.Point(middle[0], _altitudes(line, middle, lines[row])[0]))
        )
    places = shapely.points(points["x0"], points["y0"])
    near = shapely.dwithin(line, places, _NEAR_LINE)
    along = shapely.line_locate_point(line, places[near])
    cuts += [("source", "", place) for place in shapely.points(along, points["z0"][near])]

    on_deck = (lines["deck_width"] > 0) & shapely.dwithin(line, axes, lines["deck_width"] / 2)
    slabs = shapely.buffer(axes[on_deck], lines["deck_width"][on_deck] / 2, quad_segs=2)
    pieces = []
    for row, enters, leaves in _spans(line, slabs):
        distance = np.linspace(enters, leaves, 9)
        surface = _altitudes(line, distance, lines[on_deck][row]) - ROAD_HEIGHT
        top = np.column_stack([distance, surface])
        pieces += [shapely.Polygon([*top, *(top[::-1] - (0, DECK_DEPTH))])] * bool(leaves > enters)
    cuts += [("deck", "", deck) for deck in shapely.get_parts(shapely.union_all(pieces))]
    return list(dict.fromkeys(cuts))
