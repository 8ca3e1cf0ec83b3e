"""Repair the shapes that have one meaning, and refuse the rest."""

from collections.abc import Callable

import numpy as np
import shapely

from noisemap.arrays import Flags, Ints, Shapes
from noisemap.layers.layer import Layer

POINT, LINE, AREA = 0, 1, 2
_SLIVER = 1.0  # [m²]
_WORDS = ("a point", "a line", "a polygon")
_GATHER = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)

DIMENSIONS = {
    "roads": (LINE,),
    "ramps": (LINE,),
    "garages": (POINT, LINE),
    "sources": (POINT, LINE, AREA),
    "buildings": (AREA,),
    "barriers": (LINE,),
    "ground": (AREA,),
    "terrain": (POINT, LINE),
    "receivers": (POINT,),
    "area": (AREA,),
    "zones": (AREA,),
    "candidates": (POINT, LINE, AREA),
}


def drop_unplaced(layer: Layer) -> None:
    """Leave out features with no shape, refuse impossible coordinates, and drop M values."""
    absent = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    layer.report("warning", absent, "there is no shape", "They are left out.")
    layer.keep(~absent)
    xy, row = shapely.get_coordinates(layer.shapes, return_index=True)
    unreal = row[~(abs(xy) < 1e9).all(axis=1)]
    layer.report("error", unreal, "a coordinate is not a real position", "Redraw them.")
    layer.stop_if_refused()
    measured, raised = shapely.has_m(layer.shapes), shapely.has_z(layer.shapes)
    layer.shapes[measured & ~raised] = shapely.force_2d(layer.shapes[measured & ~raised])
    both = layer.shapes[measured & raised]
    layer.shapes[measured & raised] = shapely.from_wkb(shapely.to_wkb(both, output_dimension=3))


def repair(layer: Layer) -> None:
    """Leave every feature valid, and of one of the kinds of shape that its layer takes."""
    wanted = DIMENSIONS[layer.role]
    _unpack_collections(layer, wanted)
    dimension = shapely.get_dimensions(layer.shapes)
    if wanted == (AREA,):
        _close_rings(layer, dimension == LINE)
    elif layer.role in ("barriers", "terrain"):
        layer.shapes[dimension == AREA] = shapely.boundary(layer.shapes[dimension == AREA])
        layer.report("repair", dimension == AREA, "the shape is a polygon", "Its outline is used.")

    dimension = shapely.get_dimensions(layer.shapes)
    for found, word in enumerate(_WORDS):
        if found not in wanted:
            remedy = f"Draw each as {' or '.join(_WORDS[d] for d in wanted)}, or remove it."
            layer.report("error", dimension == found, f"the shape is {word}", remedy)

    invalid = (dimension == AREA) & ~shapely.is_valid(layer.shapes)
    layer.report(
        "repair", invalid, "the outline crosses itself", "All the ground that it encloses is used."
    )
    layer.shapes[invalid] = shapely.make_valid(
        layer.shapes[invalid], method="structure", keep_collapsed=False
    )
    size = np.where(dimension == AREA, shapely.area(layer.shapes), shapely.length(layer.shapes))
    collapsed = (dimension != POINT) & (size == 0)
    layer.report("warning", collapsed, "the shape has no extent", "They are left out.")
    layer.keep(~collapsed)


def _single_parts(shapes: Shapes) -> Shapes:
    """Every point, line and polygon in some shapes, however deeply they are nested."""
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes = shapely.get_parts(shapes)
    return shapes[~shapely.is_empty(shapes)]


def overlapping_rivals(polygons: Shapes, are_rivals: Callable[[Ints, Ints], Flags]) -> Ints:
    """The polygons that share more than a sliver with a rival; `are_rivals` takes pairs of rows."""
    pairs = shapely.STRtree(polygons).query(polygons, "intersects")
    first, second = pairs[:, are_rivals(*pairs)]
    return first[shapely.area(shapely.intersection(polygons[first], polygons[second])) > _SLIVER]


def refuse_multipoints(layer: Layer) -> None:
    several = (shapely.get_dimensions(layer.shapes) == POINT) & (
        shapely.get_num_geometries(layer.shapes) > 1
    )
    remedy = "Make each point a feature (in QGIS: Multipart to Singleparts), with its own values."
    layer.report("error", several, "the shape is several points", remedy)


def _unpack_collections(layer: Layer, wanted: tuple[int, ...]) -> None:
    mixed = np.zeros(len(layer), bool)
    collections = shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    unclear = mixed.copy()
    for row in np.flatnonzero(collections):
        parts = _single_parts(layer.shapes[row : row + 1])
        dimension = shapely.get_dimensions(parts)
        usable = sorted(set(dimension) & set(wanted))
        kept = (usable or [dimension.max()])[-1]
        layer.shapes[row] = _GATHER[kept](parts[dimension == kept])
        mixed[row], unclear[row] = (dimension != kept).any(), len(usable) > 1
    problem = "the shape mixes points, lines or polygons"
    layer.report("error", unclear, problem, "Make a feature of each kind.")
    layer.report("repair", mixed & ~unclear, problem, "Only the kind that the layer takes is used.")


def _close_rings(layer: Layer, lines: Flags) -> None:
    """CAD drawings hold outlines as closed lines."""
    closed = np.zeros(len(layer), bool)
    for row in np.flatnonzero(lines):
        rings = shapely.get_parts(layer.shapes[row])
        if shapely.is_closed(rings).all() and (shapely.get_num_points(rings) > 3).all():
            outlines = [shapely.Polygon(ring.coords) for ring in rings]
            layer.shapes[row] = shapely.MultiPolygon(outlines)
            closed[row] = True
    layer.report("repair", closed, "the shape is a closed line", "It is used as a polygon.")
