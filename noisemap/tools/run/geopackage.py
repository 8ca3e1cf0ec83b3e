"""results.gpkg: all of a run's layers, each with its QGIS style."""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio.features
import shapely
from rasterio.transform import Affine

from noisemap.arrays import Floats
from noisemap.export import colours, styles
from noisemap.export.figures.plan import SOURCE_LAYERS, Plan
from noisemap.export.figures.sections import SECTIONS_FILE, write_sections
from noisemap.export.figures.stored_maps import StoredMaps
from noisemap.export.files import write_layer
from noisemap.export.geotiff import grid_transform
from noisemap.export.legends import level_scale, run_rasters
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.exposure import BAND, BAND_NAMES, BREAKS, band_of
from noisemap.mapping.model import Model
from noisemap.mapping.strips import STRIP_ZONE
from noisemap.tools.run.site_layers import site_layers

_Layers = Iterator[tuple[str, gpd.GeoDataFrame, str]]  # each name, features and style
_FEATURES_AT_ONCE = 200_000  # writing copies them


def write_geopackage(assessment: Assessment, path: Path) -> None:
    """The run's rasters must lie beside `path`. Its sections get a GeoPackage of their own."""
    model, names = assessment.model, assessment.levels.names
    _write(_layers(assessment), path)
    if model.grid:
        _write(_contours(model, names, path), path)
    if model.sections:
        beside = path.with_name(SECTIONS_FILE)
        write_sections(model.sections, assessment.sections, names, level_scale(model.study), beside)


def _contours(model: Model, indicators: list[str], path: Path) -> _Layers:
    """The very lines that the figures show."""
    maps, scale = (
        StoredMaps(path.parent, Plan(path), [*run_rasters(model)]),
        level_scale(model.study),
    )
    for name, frame in maps.contour_layers(indicators, scale.breaks):
        by_level = styles.graduated("line", "level", scale)
        yield name, frame, by_level if "level" in frame else styles.plain("line", colours.LIMIT)


def _write(layers: _Layers, path: Path) -> None:
    written = set()
    for name, frame, style in layers:
        for at in range(0, len(frame), _FEATURES_AT_ONCE):
            part = frame.iloc[at : at + _FEATURES_AT_ONCE]
            write_layer(part, path, name, style, append=name in written)
            written.add(name)


def _layers(assessment: Assessment) -> _Layers:
    levels, model = assessment.levels, assessment.model
    scale, whole_day = level_scale(model.study), levels.names[-1]
    by_level = styles.graduated("point", whole_day, scale)
    yield "receivers", assessment.receivers, by_level
    yield "facades", assessment.facades, by_level
    column = (
        ("exceedance", colours.EXCEEDANCE) if model.noise_limits else (f"{whole_day}_max", scale)
    )
    yield "buildings", assessment.buildings, styles.graduated("polygon", *column)

    if model.noise_limits and (strips := model.noise_limits.strips):
        zones = gpd.GeoDataFrame({"zone": [STRIP_ZONE] * len(strips)}, geometry=list(strips))
        yield "strips", zones.set_crs(model.crs), ""

    # QGIS draws one kind of shape in a layer.
    dimension = shapely.get_dimensions(assessment.sources.geometry.array)
    present = {role: colours.SOURCE_COLOURS[role] for role in model.sources}
    for kind, (name, shape) in enumerate(zip(SOURCE_LAYERS, styles.SHAPES, strict=True)):
        style = styles.categorised(shape, "layer", present)
        yield name, assessment.sources[dimension == kind], style
    yield from site_layers(model)

    style = styles.graduated("polygon", "middle", scale)
    for block in levels.blocks() if model.grid else ():
        place = grid_transform(levels.grid.grid) @ Affine.translation(block.column, block.row)
        for name, values in levels.in_block(block).items():
            yield f"bands_{name}", band_polygons(values, place).set_crs(model.crs), style


def band_polygons(levels: Floats, transform: Affine) -> gpd.GeoDataFrame:
    """Polygons of the 5 dB bands. They follow the cells' edges, so they agree with the raster."""
    found = list(
        rasterio.features.shapes(
            band_of(levels).astype(np.uint8), ~np.isnan(levels), transform=transform
        )
    )
    shapes = np.array([shapely.geometry.shape(outline) for outline, _ in found], object)
    invalid = ~shapely.is_valid(shapes)  # an older GDAL lets a ring touch itself
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    band = np.array([value for _, value in found], int)
    edges = np.array([np.nan, *BREAKS, np.nan])
    columns = {
        "band": np.array(BAND_NAMES, object)[band],
        "low": edges[band],
        "high": edges[band + 1],
        "middle": BREAKS[0] + (band - 0.5) * BAND,
    }
    return gpd.GeoDataFrame(columns, geometry=shapes)
