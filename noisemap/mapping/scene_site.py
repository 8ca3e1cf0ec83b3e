"""Build a scene's site from the study's terrain, obstacle and ground layers."""

from collections.abc import Mapping
from typing import Any

import shapely
from pyproj import CRS

from noisemap.arrays import Floats
from noisemap.findings import Findings
from noisemap.layers.elevation import terrain_from_raster, terrain_from_shapes
from noisemap.layers.files import locate
from noisemap.layers.layer import Layer
from noisemap.layers.obstacles import read_barriers, read_buildings, read_ground
from noisemap.layers.opening import collecting
from noisemap.mapping.buildings import inside
from noisemap.messages import tr
from noisemap.propagation.site import Buildings, Site, build_site
from noisemap.propagation.terrain import FLAT_TERRAIN, Terrain
from noisemap.study.settings import Role, Study


def read_terrain(
    raster: Any,
    layer: Layer | None,
    crs: CRS | None,
    extent: Floats,
    needed: Floats,
    study: Study,
    findings: Findings,
) -> Terrain:
    """From a raster or a layer, for sources within `extent` and paths within `needed`."""
    with collecting(findings, "terrain"):
        if raster is not None:
            path = locate(raster, "terrain")[0]
            return terrain_from_raster(path, crs, extent, needed, study, findings)
        if layer is not None:
            return terrain_from_shapes(layer, extent, needed)
    return FLAT_TERRAIN


def read_site(
    study: Study,
    layers: Mapping[Role, Layer],
    terrain: Terrain,
    needed: Floats,
    area: shapely.Geometry | None,
    findings: Findings,
) -> tuple[Site, Buildings | None]:
    """The layers keep only their features within `needed`, and the buildings in the area."""
    absorption = study.propagation.wall_absorption
    readers: dict[Role, Any] = {
        "buildings": lambda layer: read_buildings(layer, terrain, absorption),
        "barriers": lambda layer: read_barriers(layer, terrain, absorption),
        "ground": read_ground,
    }
    parts: dict[str, Any] = {}
    for role, read in readers.items():
        if role in layers:
            layer = layers[role]
            near = shapely.intersects(shapely.envelope(layer.shapes), shapely.box(*needed))
            if role == "buildings" and area is not None:
                near |= inside(area, layer.shapes)
            layer.report(
                "assumption",
                ~near,
                tr("no source is in range"),
                tr("They are left out."),
                code="feature-out-of-range",
            )
            layer.keep(near)
            with collecting(findings, role):
                parts |= {role: read(layer)} if len(layer) else {}
    site = build_site(default_g=study.propagation.ground, terrain=terrain, **parts)
    return site, parts.get("buildings")
