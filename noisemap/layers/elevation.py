"""Terrain, from a raster or from a layer of points and lines."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from rasterio.fill import fillnodata
from rasterio.transform import Affine

from noisemap.arrays import Flags, Floats, Shapes, line_segments, widened
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.crs import (
    transform_xy,
)
from noisemap.layers.layer import Layer
from noisemap.layers.lengths import is_placeholder
from noisemap.layers.opening import extent_text
from noisemap.layers.sheet import Table
from noisemap.layers.solids import z_range
from noisemap.layers.terrain_faults import (
    DOUBTFUL_CLIFF,
    IMPOSSIBLE_CLIFF,
    gap_above_zero,
    is_sheer,
    negative_marks,
    zeros_under_cliff,
)
from noisemap.layers.terrain_files import (
    as_grid,
    crs_beside,
    open_raster,
    raster_in_memory,
    read_xyz,
    terrain_files,
)
from noisemap.layers.terrain_rasters import (
    MOST_TERRAIN_CELLS,
    TerrainReading,
    TerrainTile,
    altitude_unit,
    mosaic,
    named_crs,
    own_crs,
    read_tile,
    read_window,
    tile_outline,
    too_many_cells,
)
from noisemap.messages import lines, listed, sentences, tr
from noisemap.propagation.terrain import Terrain, raster_terrain
from noisemap.study.settings import Study

MOST_TERRAIN_POINTS = 3_000_000
_OUTLINE_STEPS = 200  # as many as the triangulation has points around the data
_LOWEST, _HIGHEST = -500.0, 9000.0  # altitudes on land [m]


class Occupied(NamedTuple):
    """Where the study's features stand."""

    extent: Floats  # the bounds of the sources, which a terrain should cover
    sources: Floats  # their vertices
    others: Floats  # those of the receivers and buildings


def terrain_from_files(
    given: Any,
    crs: CRS | None,
    occupied: Occupied,
    needed: Floats,
    study: Study,
    findings: Findings,
) -> Terrain:
    """The part within the bounds `needed` of a raster, a list of altitudes, or tiles of them."""
    files = terrain_files(given)
    label = listed(
        (Path(one).name for one in (given if isinstance(given, list | tuple) else [given])), 3
    )
    if not files:
        raise InputError(tr("{file}: it is empty.", file="terrain"), code="file-empty")
    reading = TerrainReading(label, crs, needed, study, findings)
    tiles, scattered, beyond = [], [], []
    for file in files:
        with ExitStack() as stack:
            if (xyz := read_xyz(file)) is None:
                raster = stack.enter_context(open_raster(file))
                own = own_crs(raster, file, reading)
            else:
                own = named_crs(study) or crs_beside(file) or crs
                xyz[is_placeholder(xyz[:, 2], altitudes=True), 2] = np.nan
                if (grid := as_grid(xyz)) is None:
                    scattered.append(_placed(xyz, own, reading))
                    continue
                raster = stack.enter_context(raster_in_memory(*grid))
            if len(files) == 1:
                tiles.append(read_window(raster, own, altitude_unit(raster, own, reading), reading))
                continue
            try:
                tiles.append(read_tile(raster, own, reading))
            except InputError as error:
                if error.code != "terrain-no-overlap":
                    raise
                beyond.append(error)
        if sum(tile.z.size for tile in tiles) > MOST_TERRAIN_CELLS:
            raise too_many_cells(label, sum(tile.z.size for tile in tiles))
    if scattered:
        return _from_points(
            np.vstack([*scattered, *(_nodes(t, reading) for t in tiles)]), occupied, reading
        )
    if not tiles:
        raise beyond[0]
    covered = shapely.union_all([tile_outline(tile, crs) for tile in tiles])
    z, transform, _ = tiles[0] if len(files) == 1 else mosaic(tiles, reading)
    return _from_cells(z, transform, covered, occupied, reading)


def _from_cells(
    z: Floats,
    transform: Affine,
    covered: shapely.Geometry,
    occupied: Occupied,
    reading: TerrainReading,
) -> Terrain:
    label, findings = reading.label, reading.findings
    if transform.e < 0:
        z, transform = z[::-1], transform @ Affine(1, 0, 0, 0, -1, len(z))
    nodata = ~np.isfinite(z)
    if nodata.all():
        raise InputError(
            tr(
                "{file}: it has no data where the study lies.\n"
                "Use a raster that covers the study area.",
                file=label,
            ),
            code="terrain-empty",
        )
    impossible = ~nodata & ((z < _LOWEST) | (z > _HIGHEST))
    if impossible.any() or (impossible := negative_marks(z)).any():
        raise InputError(
            tr(
                "{file}: {cells:,} cells have altitudes such as {altitude:g} m.\n"
                "If that marks missing data, set it as the nodata value. Altitudes are in "
                "metres.",
                file=label,
                cells=impossible.sum(),
                altitude=z[impossible][0],
            ),
            code="terrain-altitude-impossible",
        )
    missing = nodata | _zeros_for_missing(z, transform, occupied, reading)
    if missing.any():
        z = fillnodata(np.where(missing, 0, z), ~missing, max_search_distance=sum(z.shape))
    if nodata.any():
        findings.note(
            "warning" if nodata.mean() > 0.1 else "repair",
            "terrain",
            tr(
                "{file}: {cells:,} of the {total:,} cells within range have no data.\n"
                "They are filled from the cells around them.",
                file=label,
                cells=nodata.sum(),
                total=nodata.size,
            ),
            code="terrain-nodata-filled",
        )
    _warn_if_small(label, covered, occupied.extent, findings)
    x0, y0 = transform @ (0.5, 0.5)
    return raster_terrain(x0, y0, transform.a, transform.e, z)


def _zeros_for_missing(
    z: Floats, transform: Affine, occupied: Occupied, reading: TerrainReading
) -> Flags:
    """The cells whose 0 can only mean that data is missing. Doubtful ones are just reported."""
    if reading.study.z.get("terrain") == "altitude":
        return np.zeros(z.shape, bool)
    certain, drop = zeros_under_cliff(z, IMPOSSIBLE_CLIFF)
    if certain.any():
        _report_zeros(reading.label, (certain & (z == 0)).sum(), drop, True, reading.findings)
        return certain
    doubtful, drop = zeros_under_cliff(z, DOUBTFUL_CLIFF)

    def stand_there(xy: Floats) -> Flags:
        column, row = np.floor(~transform @ xy.T).astype(int)
        return doubtful[row.clip(0, len(z) - 1), column.clip(0, z.shape[1] - 1)]

    # With all sources on it, it is the ground. With nothing computed on it, it may be the sea.
    if doubtful.any() and not (sources := stand_there(occupied.sources)).all():
        is_computed = sources.any() or stand_there(occupied.others).any()
        if is_computed or reading.study.grid.enabled:
            _report_zeros(reading.label, (doubtful & (z == 0)).sum(), drop, False, reading.findings)
    return certain


def _report_zeros(label: str, count: int, drop: float, replaced: bool, findings: Findings) -> None:
    message = lines(
        tr(
            "{file}: {count:,} altitudes are exactly 0, with a sheer step of {drop:,.0f} m to "
            "those beside them.",
            file=label,
            count=count,
            drop=drop,
        ),
        sentences(
            tr("They are read as missing, and filled from the altitudes around them.")
            if replaced
            else tr("They are used. If 0 marks missing data, remove them or set 0 as nodata."),
            tr('If they are real, confirm that with [z] terrain = "altitude".'),
        ),
    )
    findings.note("warning", "terrain", message, code="terrain-zero-filled")


def _placed(xyz: Floats, own: CRS | None, reading: TerrainReading) -> Floats:
    """Points in the study's CRS, with their altitudes in metres."""
    xy = transform_xy(xyz, own, reading.crs) if own and reading.crs else xyz[:, :2]
    return np.column_stack([xy, xyz[:, 2] * altitude_unit(None, own, reading)])


def _nodes(tile: TerrainTile, reading: TerrainReading) -> Floats:
    xy = np.column_stack(tile.transform @ (np.indices(tile.z.shape).reshape(2, -1)[::-1] + 0.5))
    xy = transform_xy(xy, tile.crs, reading.crs) if tile.crs and reading.crs else xy
    return np.column_stack([xy, tile.z.ravel()])


def _from_points(xyz: Floats, occupied: Occupied, reading: TerrainReading) -> Terrain:
    """Points that lie on no grid are spot heights."""
    _refuse_too_many(reading.label, len(xyz))
    frame = pd.DataFrame(index=pd.RangeIndex(1, len(xyz) + 1))
    table = Table(reading.label, frame, tr("row"), shapely.points(np.nan_to_num(xyz, nan=-9999)))
    study = reading.study.without_entries("terrain", ["columns", "defaults"])
    layer = Layer("terrain", table, study, reading.findings)
    layer.crs = reading.crs
    return terrain_from_shapes(layer, occupied.extent, reading.needed)


def terrain_from_shapes(layer: Layer, sources: Floats, needed: Floats) -> Terrain:
    """Triangulate spot heights, contours and break lines.

    A feature's Z is used in preference to its `altitude` column, unless that Z is 0.
    """
    from noisemap.propagation.triangulation import triangulated_terrain

    _drop_unknown_altitudes(layer)
    column = layer.numbers("altitude", "m", _LOWEST, _HIGHEST)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    _refuse_too_many(layer.label, len(xyz))
    by_z = np.bincount(row, np.nan_to_num(xyz[:, 2]) != 0, len(layer)) > 0
    by_column = (~by_z | (layer.z_meaning == "ignore")) & ~np.isnan(column)

    def with_altitude(vertices: Floats, rows: Any) -> Floats:
        z = np.where(by_column[rows], column[rows], vertices[:, 2])
        return np.column_stack([vertices[:, :2], z])

    xyz = with_altitude(xyz, row)
    layer.report(
        "error",
        row[~((xyz[:, 2] >= _LOWEST) & (xyz[:, 2] <= _HIGHEST))],
        tr("there is no altitude, or an impossible one"),
        tr("Give each shape a Z, or add a column 'altitude' in metres."),
        code="terrain-altitude-missing",
    )
    layer.stop_if_refused()
    outline = shapely.convex_hull(shapely.multipoints(xyz[:, :2]))
    if outline.area == 0:
        raise InputError(
            tr("{file}: its points lie in one line.\nAdd points to either side.", file=layer.label),
            code="terrain-points-collinear",
        )
    _warn_if_small(layer.label, outline, sources, layer.findings)
    linear = np.flatnonzero(shapely.get_dimensions(layer.shapes) == 1)
    start, end, line = line_segments(layer.shapes[linear])
    breaks = with_altitude(start, linear[line]), with_altitude(end, linear[line])
    rim = _points_in_gaps(outline.exterior, xyz, layer.shapes)
    return triangulated_terrain(np.vstack([xyz, rim]), breaks, needed)


def _points_in_gaps(outline: shapely.LinearRing, xyz: Floats, shapes: Shapes) -> Floats:
    """Interpolated points where the outline of the data runs far from any of them.

    Without these, the level ground around sparse spot heights would reach in between them.
    """
    step = outline.length / _OUTLINE_STEPS
    along = step * np.arange(_OUTLINE_STEPS)
    points = shapely.line_interpolate_point(outline, along)
    in_gap = np.ones(len(points), bool)
    in_gap[shapely.STRtree(shapes).query(points, "dwithin", 2 * step)[0]] = False
    on_outline = xyz[~shapely.contains_xy(shapely.Polygon(outline).buffer(-0.01), *xyz[:, :2].T)]
    known = shapely.line_locate_point(outline, shapely.points(on_outline[:, :2]))
    z = np.interp(along, known, on_outline[:, 2], period=outline.length)
    return np.column_stack([shapely.get_coordinates(points), z])[in_gap]


def _refuse_too_many(label: str, points: int) -> None:
    if points > MOST_TERRAIN_POINTS:
        raise InputError(
            tr(
                "{file}: it has {points:,} points, and the limit is {limit:,}.\n"
                "Thin it out, or make a raster of it.",
                file=label,
                points=points,
                limit=MOST_TERRAIN_POINTS,
            ),
            code="terrain-too-many-points",
        )


def _drop_unknown_altitudes(layer: Layer) -> None:
    """Leave out the features whose altitude is a mark such as -9999, or a 0 far under the rest."""
    lowest, highest = z_range(layer.shapes)
    z, column = np.where(highest == 0, lowest, highest), layer.given("altitude", "m")
    by_column = ((np.nan_to_num(z) == 0) | (layer.z_meaning == "ignore")) & ~np.isnan(column)
    altitude = np.where(by_column, column, z)
    unknown = is_placeholder(altitude, altitudes=True)
    if unknown.all():
        return  # they are refused
    layer.report(
        "warning" if unknown.mean() > 0.1 else "repair",
        unknown,
        tr("the altitude is a mark for 'unknown', such as -9999,"),
        tr("They are left out."),
        code="terrain-altitude-unknown",
    )
    gap, zero = gap_above_zero(altitude[~unknown]), altitude == 0
    if gap > DOUBTFUL_CLIFF and layer.z_meaning != "altitude":
        is_certain = gap > IMPOSSIBLE_CLIFF and is_sheer(layer.shapes, zero, ~zero & ~unknown, gap)
        if is_certain or zero.mean() < 0.1:
            _report_zeros(layer.label, zero.sum(), gap, is_certain, layer.findings)
        unknown |= zero & is_certain
    layer.keep(~unknown)


def _warn_if_small(
    label: str, covered: shapely.Polygon, sources: Floats, findings: Findings
) -> None:
    study = shapely.box(*(widened(sources, 1.0)))
    share = shapely.intersection(covered, study).area / study.area
    if share == 0:
        raise InputError(
            tr(
                "{file}: it does not overlap the sources.\n"
                "    {file}: {extent}\n"
                "    the sources: {study_extent}\n"
                "Check the CRS of both.",
                file=label,
                extent=extent_text(covered.bounds),
                study_extent=extent_text(sources),
            ),
            code="terrain-no-overlap",
        )
    if share < 0.98:
        findings.note(
            "warning",
            "terrain",
            tr(
                "{file}: it covers only {share:.0%} of the extent of the sources and "
                "receivers.\n"
                "Beyond it, the ground keeps the altitude of its edge.",
                file=label,
                share=share,
            ),
            code="terrain-partial-cover",
        )
