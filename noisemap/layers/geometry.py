"""Repair invalid geometry where the intended shape is clear, and refuse the rest."""

from collections.abc import Callable

import numpy as np
import shapely

from noisemap.arrays import Flags, Ints, Shapes
from noisemap.layers.layer import Layer
from noisemap.layers.lengths import is_placeholder
from noisemap.layers.solids import flatten_solids, z_range
from noisemap.messages import tr
from noisemap.study.source_types import SOURCE_TYPES
from noisemap.study.validation import alternatives

POINT, LINE, AREA = 0, 1, 2
_SLIVER = 1.0  # [m²]
_SHAPE_NAMES = (tr("a point"), tr("a line"), tr("a polygon"))
_TO_MULTIPART = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
_BY_NAME = {"point": POINT, "line": LINE, "polygon": AREA}

DIMENSIONS: dict[str, tuple[int, ...]] = {
    **{role: tuple(_BY_NAME[name] for name in kind.shapes) for role, kind in SOURCE_TYPES.items()},
    "buildings": (AREA,),
    "barriers": (LINE,),
    "ground": (AREA,),
    "terrain": (POINT, LINE),
    "receivers": (POINT,),
    "counts": (POINT,),
    "junctions": (POINT,),
    "area": (AREA,),
    "zones": (AREA,),
    "sections": (LINE,),
    "candidates": (POINT, LINE, AREA),
    "land": (AREA,),
    "outline": (AREA,),
    "alignment": (LINE,),
}


def drop_unplaced(layer: Layer) -> None:
    """Leave out features with no shape, refuse impossible coordinates, and drop M values."""
    absent = shapely.is_missing(layer.shapes) | shapely.is_empty(layer.shapes)
    layer.report(
        "warning",
        absent,
        tr("there is no shape"),
        tr("They are left out."),
        code="geometry-missing",
    )
    layer.keep(~absent)
    xy, row = shapely.get_coordinates(layer.shapes, return_index=True)
    impossible = row[~(abs(xy) < 1e9).all(axis=1)]
    layer.report(
        "error",
        impossible,
        tr("a coordinate is not a real position"),
        tr("Redraw them."),
        code="coordinate-impossible",
    )
    layer.stop_if_refused()
    has_m, has_z = shapely.has_m(layer.shapes), shapely.has_z(layer.shapes)
    layer.shapes[has_m & ~has_z] = shapely.force_2d(layer.shapes[has_m & ~has_z])
    both = layer.shapes[has_m & has_z]
    layer.shapes[has_m & has_z] = shapely.from_wkb(shapely.to_wkb(both, output_dimension=3))
    if layer.role in ("buildings", "barriers"):
        unknown = is_placeholder(z_range(layer.shapes)[1], altitudes=True)
        layer.report(
            "repair",
            unknown,
            tr("Z is a mark for 'unknown', such as -1000,"),
            tr("It is read as empty."),
            code="z-placeholder",
        )
        layer.shapes[unknown] = shapely.force_2d(layer.shapes[unknown])


def repair(layer: Layer) -> None:
    """Leave every feature valid, and of one of the kinds of shape that its layer takes."""
    wanted = DIMENSIONS[layer.role]
    _unpack_collections(layer, wanted)
    if layer.role == "buildings":
        flatten_solids(layer)
    dimension = shapely.get_dimensions(layer.shapes)
    if wanted == (AREA,):
        _close_rings(layer, dimension == LINE)
    elif layer.role in ("barriers", "terrain"):
        layer.shapes[dimension == AREA] = shapely.boundary(layer.shapes[dimension == AREA])
        layer.report(
            "repair",
            dimension == AREA,
            tr("the shape is a polygon"),
            tr("Its outline is used."),
            code="polygon-outline-used",
        )

    dimension = shapely.get_dimensions(layer.shapes)
    allowed = alternatives([_SHAPE_NAMES[d] for d in wanted])
    remedy = tr("Draw each as {allowed}, or remove it.", allowed=allowed)
    for found, shape in enumerate(_SHAPE_NAMES):
        if found not in wanted:
            layer.report(
                "error",
                dimension == found,
                tr("the shape is {shape}", shape=shape),
                remedy,
                code="geometry-type-wrong",
            )

    invalid = (dimension == AREA) & ~shapely.is_valid(layer.shapes)
    layer.report(
        "repair",
        invalid,
        tr("the outline crosses itself"),
        tr("All the ground that it encloses is used."),
        code="polygon-self-intersects",
    )
    _, top = z_range(layer.shapes[invalid])
    valid = shapely.make_valid(layer.shapes[invalid], method="structure", keep_collapsed=False)
    if layer.role == "buildings":  # the repair may drop the vertex that gives the roof
        roofed = ~np.isnan(top)
        valid[roofed] = shapely.force_3d(shapely.force_2d(valid[roofed]), top[roofed])
    layer.shapes[invalid] = valid
    size = np.where(dimension == AREA, shapely.area(layer.shapes), shapely.length(layer.shapes))
    collapsed = (dimension != POINT) & (size == 0)
    layer.report(
        "warning",
        collapsed,
        tr("the shape has no extent"),
        tr("They are left out."),
        code="geometry-collapsed",
    )
    layer.keep(~collapsed)


def _single_parts(shapes: Shapes) -> Shapes:
    """Every point, line and polygon in some shapes, however deeply they are nested."""
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes = shapely.get_parts(shapes)
    return shapes[~shapely.is_empty(shapes)]


def conflicting_overlaps(polygons: Shapes, conflict: Callable[[Ints, Ints], Flags]) -> Ints:
    """The rows of the polygons that overlap a conflicting polygon by more than a sliver.

    `conflict` takes two arrays of rows, and tells for each pair whether their values conflict.
    """
    pairs = shapely.STRtree(polygons).query(polygons, "intersects")
    first, second = pairs[:, conflict(*pairs)]
    return first[shapely.area(shapely.intersection(polygons[first], polygons[second])) > _SLIVER]


def refuse_multipoints(layer: Layer) -> None:
    several = (shapely.get_dimensions(layer.shapes) == POINT) & (
        shapely.get_num_geometries(layer.shapes) > 1
    )
    remedy = tr(
        "Make each point a feature (in QGIS: Multipart to Singleparts), with its own values."
    )
    layer.report(
        "error", several, tr("the shape is several points"), remedy, code="geometry-multipoint"
    )


def _unpack_collections(layer: Layer, wanted: tuple[int, ...]) -> None:
    mixed = np.zeros(len(layer), bool)
    collections = shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    unclear = mixed.copy()
    for row in np.flatnonzero(collections):
        parts = _single_parts(layer.shapes[row : row + 1])
        dimension = shapely.get_dimensions(parts)
        usable = sorted(set(dimension) & set(wanted))
        kept = (usable or [dimension.max()])[-1]
        layer.shapes[row] = _TO_MULTIPART[kept](parts[dimension == kept])
        mixed[row], unclear[row] = (dimension != kept).any(), len(usable) > 1
    problem = tr("the shape mixes points, lines or polygons")
    layer.report(
        "error",
        unclear,
        problem,
        tr("Make a feature of each kind."),
        code="geometry-collection-ambiguous",
    )
    layer.report(
        "repair",
        mixed & ~unclear,
        problem,
        tr("Only the kind that the layer takes is used."),
        code="geometry-collection-reduced",
    )


def _close_rings(layer: Layer, lines: Flags) -> None:
    """CAD drawings hold outlines as closed lines."""
    closed = np.zeros(len(layer), bool)
    for row in np.flatnonzero(lines):
        rings = shapely.get_parts(layer.shapes[row])
        if shapely.is_closed(rings).all() and (shapely.get_num_points(rings) > 3).all():
            outlines = [shapely.Polygon(ring.coords) for ring in rings]
            layer.shapes[row] = shapely.MultiPolygon(outlines)
            closed[row] = True
    layer.report(
        "repair",
        closed,
        tr("the shape is a closed line"),
        tr("It is used as a polygon."),
        code="closed-line-as-polygon",
    )
