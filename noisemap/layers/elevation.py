"""Terrain, from a raster or from a layer of points and lines."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.fill import fillnodata
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.warp import calculate_default_transform, transform_bounds
from rasterio.windows import Window

from noisemap.arrays import Floats, line_segments, widened
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.crs import crs_name, is_georeferenced, parse_crs
from noisemap.layers.layer import Layer
from noisemap.layers.opening import extent_text
from noisemap.messages import tr
from noisemap.propagation.terrain import Terrain, raster_terrain
from noisemap.study.settings import Study

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".vrt", ".hgt", ".bil", ".dem", ".adf")
MOST_TERRAIN_CELLS = 100_000_000
MOST_TERRAIN_POINTS = 3_000_000
_LOWEST, _HIGHEST = -500.0, 9000.0  # altitudes on land [m]
_FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


def is_raster(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in RASTER_SUFFIXES


def terrain_from_raster(
    path: Path, crs: CRS | None, sources: Floats, needed: Floats, study: Study, findings: Findings
) -> Terrain:
    """The part of a raster within the bounds `needed`; it should cover the bounds `sources`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as raster:
                z, transform = _read_window(raster, path.name, crs, needed, study, findings)
    except RasterioIOError:
        raise InputError(
            tr(
                "{file}: cannot be read as a raster.\n"
                "Check that it opens in QGIS, and save it as a GeoTIFF.",
                file=path.name,
            ),
            code="raster-unreadable",
        ) from None
    if transform.e < 0:
        z, transform = z[::-1], transform @ Affine(1, 0, 0, 0, -1, len(z))
    nodata = ~np.isfinite(z)
    if nodata.all():
        raise InputError(
            tr(
                "{file}: it has no data where the study lies.\n"
                "Use a raster that covers the study area.",
                file=path.name,
            ),
            code="terrain-empty",
        )
    if (impossible := ~nodata & ((z < _LOWEST) | (z > _HIGHEST))).any():
        raise InputError(
            tr(
                "{file}: {cells:,} cells have altitudes such as {altitude:g} m.\n"
                "If that marks missing data, set it as the nodata value. Altitudes are in "
                "metres.",
                file=path.name,
                cells=impossible.sum(),
                altitude=z[impossible][0],
            ),
            code="terrain-altitude-impossible",
        )
    if nodata.any():
        z = fillnodata(np.where(nodata, 0, z), ~nodata, max_search_distance=sum(z.shape))
        findings.note(
            "warning" if nodata.mean() > 0.1 else "repair",
            "terrain",
            tr(
                "{file}: {cells:,} of the {total:,} cells within range have no data.\n"
                "They are filled from the cells around them.",
                file=path.name,
                cells=nodata.sum(),
                total=nodata.size,
            ),
            code="terrain-nodata-filled",
        )
    covered = shapely.box(*(transform @ (0, 0)), *(transform @ z.shape[::-1]))
    _warn_if_small(path.name, covered, sources, findings)
    x0, y0 = transform @ (0.5, 0.5)
    return raster_terrain(x0, y0, transform.a, transform.e, z)


def _read_window(
    raster: Any, label: str, crs: CRS | None, needed: Floats, study: Study, findings: Findings
) -> tuple[Floats, Affine]:
    own = CRS.from_user_input(raster.crs) if raster.crs else None
    if "terrain" in study.layer_crs:
        own = parse_crs(study.layer_crs["terrain"], "layer_crs.terrain")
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
    unit = _FEET.get((raster.units[0] or "").lower(), 1.0)
    if own is not None and len(own.axis_info) > 2:
        unit = own.axis_info[2].unit_conversion_factor
    elif own and own.is_projected and own.axis_info[0].unit_conversion_factor != 1 == unit:
        findings.note(
            "warning",
            "terrain",
            tr("{file}: its altitudes have no unit, and are read as metres.", file=label),
            code="terrain-unit-assumed",
        )

    same_crs = crs is None or own is None or own.to_2d().equals(crs, ignore_axis_order=True)
    if same_crs and raster.transform.is_rectilinear and raster.transform.a > 0:
        window = _window(raster.transform, raster.shape, needed, label, crs)
        z, transform = raster.read(1, window=window, masked=True), raster.window_transform(window)
    else:
        source, target = (own.to_2d(), crs) if own and crs else (CRS.from_epsg(3857),) * 2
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
    altitude = z.astype(np.float32).filled(np.nan) * raster.scales[0] + raster.offsets[0]
    return altitude * unit, transform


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
    cells = np.array([~transform @ tuple(corner) for corner in np.reshape(needed, (2, 2))])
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
        raise InputError(
            tr(
                "{file}: {cells:,} cells are within range, and the limit is {limit:,}.\n"
                "Resample it; cells of 5 to 10 m are enough for noise.",
                file=label,
                cells=np.prod(high - low),
                limit=MOST_TERRAIN_CELLS,
            ),
            code="terrain-too-many-cells",
        )
    return Window(*map(int, low), *map(int, high - low))


def terrain_from_shapes(layer: Layer, sources: Floats, needed: Floats) -> Terrain:
    """Triangulate spot heights, contours and break lines.

    A feature's Z is used in preference to its `altitude` column, unless that Z is 0.
    """
    from noisemap.propagation.triangulation import triangulated_terrain

    column = layer.numbers("altitude", "m", _LOWEST, _HIGHEST)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    if len(xyz) > MOST_TERRAIN_POINTS:
        raise InputError(
            tr(
                "{file}: it has {points:,} points, and the limit is {limit:,}.\n"
                "Thin it out, or make a raster of it.",
                file=layer.label,
                points=len(xyz),
                limit=MOST_TERRAIN_POINTS,
            ),
            code="terrain-too-many-points",
        )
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
    lines = np.flatnonzero(shapely.get_dimensions(layer.shapes) == 1)
    start, end, line = line_segments(layer.shapes[lines])
    breaks = with_altitude(start, lines[line]), with_altitude(end, lines[line])
    return triangulated_terrain(xyz, breaks, needed)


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
