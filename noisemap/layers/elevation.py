"""Terrain, from a raster or from a layer of points and lines."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.fill import fillnodata
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.warp import calculate_default_transform, reproject, transform_bounds
from rasterio.windows import Window

from noisemap.arrays import Flags, Floats, line_segments, widened
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.crs import (
    crs_name,
    horizontal_unit,
    is_georeferenced,
    parse_crs,
    transform_xy,
    vertical_unit,
)
from noisemap.layers.layer import Layer
from noisemap.layers.layer_units import stated_unit
from noisemap.layers.lengths import is_placeholder, metres_in
from noisemap.layers.opening import extent_text
from noisemap.layers.sheet import Table
from noisemap.layers.solids import z_range
from noisemap.layers.terrain_faults import (
    DOUBTFUL_CLIFF,
    IMPOSSIBLE_CLIFF,
    gap_above_zero,
    is_sheer,
    zeros_under_cliff,
)
from noisemap.layers.terrain_files import (
    TerrainFile,
    as_grid,
    crs_beside,
    open_raster,
    raster_in_memory,
    read_xyz,
    terrain_files,
)
from noisemap.messages import NO_TEXT, lines, listed, sentences, tr
from noisemap.propagation.terrain import Terrain, raster_terrain
from noisemap.study.settings import Study

MOST_TERRAIN_CELLS = 100_000_000
MOST_TERRAIN_POINTS = 3_000_000
_LOWEST, _HIGHEST = -500.0, 9000.0  # altitudes on land [m]
_ANY_CRS = CRS.from_epsg(3857)  # GDAL resamples only between named systems


class Occupied(NamedTuple):
    """Where the study's features stand."""

    extent: Floats  # the bounds of the sources, which a terrain should cover
    sources: Floats  # their vertices
    others: Floats  # those of the receivers and buildings


class _Reading(NamedTuple):
    """What every step of reading a terrain's files needs."""

    label: str
    crs: CRS | None
    needed: Floats
    study: Study
    findings: Findings


class _Tile(NamedTuple):
    z: Floats  # [m]
    transform: Affine
    crs: CRS | None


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
    reading = _Reading(label, crs, needed, study, findings)
    tiles, scattered, beyond = [], [], []
    for file in files:
        with ExitStack() as stack:
            if (xyz := read_xyz(file)) is None:
                raster = stack.enter_context(open_raster(file))
                own = _own_crs(raster, file, reading)
            else:
                own = _named_crs(study) or crs_beside(file) or crs
                xyz[is_placeholder(xyz[:, 2], altitudes=True), 2] = np.nan
                if (grid := as_grid(xyz)) is None:
                    scattered.append(_placed(xyz, own, reading))
                    continue
                raster = stack.enter_context(raster_in_memory(*grid))
            if len(files) == 1:
                tiles.append(
                    _read_window(raster, own, _altitude_unit(raster, own, reading), reading)
                )
                continue
            try:
                tiles.append(_read_tile(raster, own, reading))
            except InputError as error:
                if error.code != "terrain-no-overlap":
                    raise
                beyond.append(error)
        if sum(tile.z.size for tile in tiles) > MOST_TERRAIN_CELLS:
            raise _too_many_cells(label, sum(tile.z.size for tile in tiles))
    if scattered:
        return _from_points(
            np.vstack([*scattered, *(_nodes(t, reading) for t in tiles)]), occupied, reading
        )
    if not tiles:
        raise beyond[0]
    covered = shapely.union_all([_outline(tile, crs) for tile in tiles])
    z, transform, _ = tiles[0] if len(files) == 1 else _mosaic(tiles, reading)
    return _from_cells(z, transform, covered, occupied, reading)


def _from_cells(
    z: Floats, transform: Affine, covered: shapely.Geometry, occupied: Occupied, reading: _Reading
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
    if (impossible := ~nodata & ((z < _LOWEST) | (z > _HIGHEST))).any():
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
    z: Floats, transform: Affine, occupied: Occupied, reading: _Reading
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


def _named_crs(study: Study) -> CRS | None:
    named = study.layer_crs.get("terrain")
    return None if named is None else parse_crs(named, "layer_crs.terrain")


def _own_crs(raster: Any, file: TerrainFile, reading: _Reading) -> CRS | None:
    label, crs = file.name, reading.crs
    stored = CRS.from_user_input(raster.crs) if raster.crs else crs_beside(file)
    own = _named_crs(reading.study) or stored
    if raster.transform.is_identity or (crs is not None and not is_georeferenced(own)):
        raise InputError(
            tr(
                "{file}: it has no CRS or no position.\n"
                "Assign one in QGIS, or name its CRS in the study: [layer_crs] terrain = "
                '"EPSG:…".',
                file=label,
            ),
            code="raster-not-georeferenced",
        )
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError(
            tr("{file}: it is a colour picture.\nGive a raster of altitudes.", file=label),
            code="raster-is-image",
        )
    return own


def _altitude_unit(raster: Any, own: CRS | None, reading: _Reading) -> float:
    """From the study, else the raster's band, else its CRS [m]."""
    if stated := stated_unit(reading.study, "terrain"):
        return stated
    written = ((raster.units[0] if raster else "") or "").strip()
    of_band, of_crs = metres_in(written), vertical_unit(own)
    unit = of_crs if of_crs and of_crs != 1 else of_band or 1.0
    label, findings = reading.label, reading.findings
    if of_band is None and written.casefold() not in ("", "1", "unknown", "unspecified", "none"):
        problem = tr(
            "{file}: its unit '{unit}' is not known, so its altitudes are read as metres.",
            file=label,
            unit=written,
        )
    elif not (of_band or of_crs) and horizontal_unit(own) != 1:
        problem = tr("{file}: its altitudes have no unit, and are read as metres.", file=label)
    else:
        problem = NO_TEXT
    if problem and unit == 1:
        remedy = tr('Name the unit, as in [layer_unit] terrain = "ft" or "m".')
        findings.note("warning", "terrain", lines(problem, remedy), code="terrain-unit-assumed")
    elif unit != 1:
        message = tr("{file}: its altitudes are in units of {unit:g} m.", file=label, unit=unit)
        findings.note("assumption", "terrain", message, code="terrain-unit-converted")
    return unit


def _in_metres(cells: np.ma.MaskedArray, raster: Any, unit: float) -> Floats:
    return (
        np.ma.filled(cells.astype(np.float32), np.nan) * raster.scales[0] + raster.offsets[0]
    ) * unit


def _read_tile(raster: Any, own: CRS | None, reading: _Reading) -> _Tile:
    """The needed cells of one of several tiles, in its own CRS."""
    label, crs, needed = reading[:3]
    if own is not None and crs is not None:
        needed = np.array(transform_bounds(crs, own.to_2d(), *needed))
    window = _window(raster.transform, raster.shape, needed, label, own or crs)
    cells = raster.read(1, window=window, masked=True)
    z = _in_metres(cells, raster, _altitude_unit(raster, own, reading))
    return _Tile(z, raster.window_transform(window), own.to_2d() if own and crs else None)


def _outline(tile: _Tile, crs: CRS | None) -> shapely.Polygon:
    rows, columns = tile.z.shape
    corners = np.column_stack(
        tile.transform @ np.array([[0, columns, columns, 0], [0, 0, rows, rows]])
    )
    return shapely.Polygon(transform_xy(corners, tile.crs, crs) if tile.crs and crs else corners)


def _mosaic(tiles: list[_Tile], reading: _Reading) -> _Tile:
    """Join the tiles on the grid of the finest. Projecting them first would leave seams."""
    tiles = sorted(tiles, key=lambda tile: -_outline(tile, reading.crs).area / tile.z.size)
    finest = tiles[-1]
    west, south, east, north = shapely.total_bounds([_outline(tile, finest.crs) for tile in tiles])
    dx, dy = np.hypot(*np.reshape(finest.transform[:6], (2, 3))[:, :2])
    x, y = finest.transform @ (0, 0)
    west, north = x - dx * round((x - west) / dx), y + dy * round((north - y) / dy)
    shape = max(1, round((north - south) / dy)), max(1, round((east - west) / dx))
    if np.prod(shape) > MOST_TERRAIN_CELLS:
        raise _too_many_cells(reading.label, np.prod(shape))
    z, transform = np.full(shape, np.nan, np.float32), Affine(dx, 0, west, 0, -dy, north)
    for tile in tiles:
        reproject(
            tile.z.astype(np.float32),
            z,
            src_transform=tile.transform,
            src_crs=tile.crs or _ANY_CRS,
            dst_transform=transform,
            dst_crs=finest.crs or _ANY_CRS,
            src_nodata=np.nan,
            dst_nodata=np.nan,
            init_dest_nodata=False,
            resampling=Resampling.bilinear,
        )
    with raster_in_memory(z, transform) as raster:
        return _read_window(raster, finest.crs, 1.0, reading)


def _read_window(raster: Any, own: CRS | None, unit: float, reading: _Reading) -> _Tile:
    """The needed cells, in the study's CRS."""
    label, crs, needed, _, findings = reading
    same_crs = crs is None or own is None or own.to_2d().equals(crs, ignore_axis_order=True)
    if same_crs and raster.transform.is_rectilinear and raster.transform.a > 0:
        window = _window(raster.transform, raster.shape, needed, label, crs)
        z, transform = raster.read(1, window=window, masked=True), raster.window_transform(window)
    else:
        source, target = (own.to_2d(), crs) if own and crs else (_ANY_CRS, _ANY_CRS)
        transform, shape = _warped_grid(raster, source, target, needed, label, crs)
        with WarpedVRT(
            raster, src_crs=source, crs=target, transform=transform, height=shape[0],
            width=shape[1], resampling=Resampling.bilinear, dtype="float32", nodata=np.nan,
            tolerance=1e-4,
        ) as warped:  # fmt: skip
            z = warped.read(1, masked=True)
        message = tr(
            "{file}: resampled to {cell:.3g} m cells in {crs}.",
            file=label,
            cell=transform.a,
            crs=crs_name(crs),
        )
        findings.note("assumption", "terrain", message, code="terrain-resampled")
    return _Tile(_in_metres(z, raster, unit), transform, None)


def _warped_grid(
    raster: Any, source: CRS, target: CRS, needed: Floats, label: str, crs: CRS | None
) -> tuple[Affine, tuple[int, int]]:
    """A north-up grid over the needed part of a raster, about as fine as the raster is there."""
    corners = np.array(
        [raster.transform @ (x, y) for x in (0, raster.width) for y in (0, raster.height)]
    )
    west, south, east, north = transform_bounds(source, target, *corners.min(0), *corners.max(0))
    x, y = np.reshape(transform_bounds(target, source, *needed), (2, 2)).mean(axis=0)
    dx, dy = raster.res
    cell = calculate_default_transform(source, target, 10, 10, x, y, x + 10 * dx, y + 10 * dy)[0].a
    if not np.isfinite([west, south, east, north, cell]).all():
        west, south, east, north = needed
    whole = Affine(cell, 0, west, 0, -cell, north)
    shape = (max(1, int((north - south) / cell)), max(1, int((east - west) / cell)))
    window = _window(whole, shape, needed, label, crs)
    return whole @ Affine.translation(window.col_off, window.row_off), (window.height, window.width)


def _window(
    transform: Affine, shape: tuple[int, int], needed: Floats, label: str, crs: CRS | None
) -> Window:
    cells = np.array([~transform @ (x, y) for x in needed[::2] for y in needed[1::2]])
    low = np.maximum(np.floor(cells.min(axis=0)) - 1, 0).astype(int)
    high = np.minimum(np.ceil(cells.max(axis=0)) + 1, shape[::-1]).astype(int)
    if (high <= low).any():
        own = np.sort([transform @ (0, 0), transform @ shape[::-1]], axis=0).ravel()
        raise InputError(
            tr(
                "{file}: it does not overlap the sources. In {crs}:\n"
                "    {file}: {extent}\n"
                "    the study: {study_extent}\n"
                "Check the CRS of both.",
                file=label,
                crs=crs_name(crs),
                extent=extent_text(own),
                study_extent=extent_text(needed),
            ),
            code="terrain-no-overlap",
        )
    if np.prod(high - low) > MOST_TERRAIN_CELLS:
        raise _too_many_cells(label, np.prod(high - low))
    return Window(*map(int, low), *map(int, high - low))


def _too_many_cells(label: str, cells: int) -> InputError:
    message = tr(
        "{file}: {cells:,} cells are within range, and the limit is {limit:,}.\n"
        "Resample it; cells of 5 to 10 m are enough for noise.",
        file=label,
        cells=cells,
        limit=MOST_TERRAIN_CELLS,
    )
    return InputError(message, code="terrain-too-many-cells")


def _placed(xyz: Floats, own: CRS | None, reading: _Reading) -> Floats:
    """Points in the study's CRS, with their altitudes in metres."""
    xy = transform_xy(xyz, own, reading.crs) if own and reading.crs else xyz[:, :2]
    return np.column_stack([xy, xyz[:, 2] * _altitude_unit(None, own, reading)])


def _nodes(tile: _Tile, reading: _Reading) -> Floats:
    xy = np.column_stack(tile.transform @ (np.indices(tile.z.shape).reshape(2, -1)[::-1] + 0.5))
    xy = transform_xy(xy, tile.crs, reading.crs) if tile.crs and reading.crs else xy
    return np.column_stack([xy, tile.z.ravel()])


def _from_points(xyz: Floats, occupied: Occupied, reading: _Reading) -> Terrain:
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
    return triangulated_terrain(xyz, breaks, needed)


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
