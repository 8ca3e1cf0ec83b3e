"""Read the needed cells of a terrain's rasters, in metres and in the study's CRS."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.warp import calculate_default_transform, reproject, transform_bounds
from rasterio.windows import Window

from noisemap.arrays import Floats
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
from noisemap.layers.layer_units import stated_unit
from noisemap.layers.lengths import metres_in
from noisemap.layers.opening import extent_text
from noisemap.layers.terrain_files import (
    TerrainFile,
    crs_beside,
    raster_in_memory,
)
from noisemap.messages import NO_TEXT, lines, tr
from noisemap.study.settings import Study

MOST_TERRAIN_CELLS = 100_000_000
_ANY_CRS = CRS.from_epsg(3857)  # GDAL resamples only between named systems


class TerrainReading(NamedTuple):
    """What every step of reading a terrain's files needs."""

    label: str
    crs: CRS | None
    needed: Floats
    study: Study
    findings: Findings


class TerrainTile(NamedTuple):
    z: Floats  # [m]
    transform: Affine
    crs: CRS | None


def named_crs(study: Study) -> CRS | None:
    named = study.layer_crs.get("terrain")
    return None if named is None else parse_crs(named, "layer_crs.terrain")


def own_crs(raster: Any, file: TerrainFile, reading: TerrainReading) -> CRS | None:
    label, crs = file.name, reading.crs
    stored = CRS.from_user_input(raster.crs) if raster.crs else crs_beside(file)
    own = named_crs(reading.study) or stored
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


def altitude_unit(raster: Any, own: CRS | None, reading: TerrainReading) -> float:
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


def read_tile(raster: Any, own: CRS | None, reading: TerrainReading) -> TerrainTile:
    """The needed cells of one of several tiles, in its own CRS."""
    label, crs, needed = reading[:3]
    if own is not None and crs is not None:
        needed = np.array(transform_bounds(crs, own.to_2d(), *needed))
    window = _window(raster.transform, raster.shape, needed, label, own or crs)
    cells = raster.read(1, window=window, masked=True)
    z = _in_metres(cells, raster, altitude_unit(raster, own, reading))
    return TerrainTile(z, raster.window_transform(window), own.to_2d() if own and crs else None)


def tile_outline(tile: TerrainTile, crs: CRS | None) -> shapely.Polygon:
    rows, columns = tile.z.shape
    corners = np.column_stack(
        tile.transform @ np.array([[0, columns, columns, 0], [0, 0, rows, rows]])
    )
    return shapely.Polygon(transform_xy(corners, tile.crs, crs) if tile.crs and crs else corners)


def mosaic(tiles: list[TerrainTile], reading: TerrainReading) -> TerrainTile:
    """Join the tiles on the grid of the finest. Projecting them first would leave seams."""
    tiles = sorted(tiles, key=lambda tile: -tile_outline(tile, reading.crs).area / tile.z.size)
    finest = tiles[-1]
    west, south, east, north = shapely.total_bounds(
        [tile_outline(tile, finest.crs) for tile in tiles]
    )
    dx, dy = np.hypot(*np.reshape(finest.transform[:6], (2, 3))[:, :2])
    x, y = finest.transform @ (0, 0)
    west, north = x - dx * round((x - west) / dx), y + dy * round((north - y) / dy)
    shape = max(1, round((north - south) / dy)), max(1, round((east - west) / dx))
    if np.prod(shape) > MOST_TERRAIN_CELLS:
        raise too_many_cells(reading.label, np.prod(shape))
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
        return read_window(raster, finest.crs, 1.0, reading)


def read_window(raster: Any, own: CRS | None, unit: float, reading: TerrainReading) -> TerrainTile:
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
    return TerrainTile(_in_metres(z, raster, unit), transform, None)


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
        raise too_many_cells(label, np.prod(high - low))
    return Window(*map(int, low), *map(int, high - low))


def too_many_cells(label: str, cells: int) -> InputError:
    message = tr(
        "{file}: {cells:,} cells are within range, and the limit is {limit:,}.\n"
        "Resample it; cells of 5 to 10 m are enough for noise.",
        file=label,
        cells=cells,
        limit=MOST_TERRAIN_CELLS,
    )
    return InputError(message, code="terrain-too-many-cells")
