"""The layers of results.gpkg that show the site, so that figures can be drawn from it alone."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import shapely

from noisemap.export import colours, styles
from noisemap.mapping.buildings import inside
from noisemap.mapping.model import Model
from noisemap.propagation.cells import ends
from noisemap.propagation.crossings import BARRIER
from noisemap.propagation.site import lowest_corner_altitude


def site_layers(model: Model) -> Iterator[tuple[str, gpd.GeoDataFrame, str]]:
    """Each layer's name, features and style."""
    palette = colours.LAYER_COLOURS
    if model.buildings is not None and len(model.stock) < len(model.buildings.footprints):
        yield "other_buildings", _other_buildings(model), styles.plain("polygon", colours.BACKDROP)
    yield "barriers", _barriers(model), styles.plain("line", palette["barriers"])
    if model.area is not None:
        area = gpd.GeoDataFrame(geometry=[model.area], crs=model.crs)
        yield "area", area, styles.plain("polygon", palette["area"])
    columns = {
        "section": [s.name for s in model.sections],
        "cell": [s.cell for s in model.sections],
    }
    lines = gpd.GeoDataFrame(columns, geometry=[s.line for s in model.sections], crs=model.crs)
    yield "sections", lines, styles.plain("line", palette["sections"])


def _other_buildings(model: Model) -> gpd.GeoDataFrame:
    """Those that screen and reflect, but are not assessed."""
    assert model.buildings is not None
    footprints, roof, _ = model.buildings
    other = np.ones(len(footprints), bool)
    if len(model.stock) and model.area is not None:
        other = ~inside(model.area, footprints)
    base = lowest_corner_altitude(footprints[other], model.problem.site.terrain)
    names = model.layers["buildings"].texts("name", np.flatnonzero(other))
    columns = {"name": names, "height": roof[other] - base}
    return gpd.GeoDataFrame(columns, geometry=shapely.force_2d(footprints[other]), crs=model.crs)


def _barriers(model: Model) -> gpd.GeoDataFrame:
    """Straight pieces, as the engine has them. A parapet's height is that above its deck."""
    site = model.problem.site
    standing, rims = site.edges[site.edges["kind"] == BARRIER], site.decks
    edges = np.concatenate([standing, rims[rims["parapet_mm"] > 0]])
    start, end = ends(edges)
    height = (edges["z0"] + edges["z1"]) / 2 - site.terrain.altitude((start + end) / 2)
    on_deck = edges["parapet_mm"] > 0
    columns = {"height": np.where(on_deck, edges["parapet_mm"] / 1000, height), "on_deck": on_deck}
    lines = shapely.linestrings(np.stack([start, end], axis=1))
    return gpd.GeoDataFrame(columns, geometry=lines, crs=model.crs)
