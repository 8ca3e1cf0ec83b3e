"""Build a scene's site from the study's terrain, obstacle and ground layers."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from noisemap.arrays import Flags, Floats, widened
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.elevation import Occupied, terrain_from_files, terrain_from_shapes
from noisemap.layers.layer import Layer
from noisemap.layers.obstacles import read_barriers, read_buildings, read_ground
from noisemap.layers.opening import collecting
from noisemap.mapping.buildings import inside
from noisemap.messages import Message, tr
from noisemap.propagation.site import Buildings, Site, build_site
from noisemap.propagation.terrain import FLAT_TERRAIN, Terrain
from noisemap.sources.structures import settle_bridges
from noisemap.study.settings import SOURCE_ROLES, Role, Study

_MARGIN = 200.0  # terrain and obstacles are kept this far beyond the range [m]


class Needed(NamedTuple):
    """Two bounds, which differ only with max_distance = "auto".

    Input that cannot be used stops the run only if it is `near`. Further out it is left out with
    a warning, as the user has not asked for that range.
    """

    near: Floats
    far: Floats  # of all paths


def needed_bounds(
    study: Study, extent: Floats, layers: Mapping[Role, Layer], place: tuple[float, float] | None
) -> Needed:
    """For sources within `extent`. Paths run only between sources, walls and receptors."""
    near = widened(extent, study.propagation.margin + _MARGIN)
    most = widened(extent, study.propagation.longest_path + _MARGIN)
    roles: tuple[Role, ...] = ("buildings", "barriers", "receivers", "area", "sections")
    boxes = [shapely.total_bounds(layers[role].shapes) for role in roles if role in layers]
    boxes += [] if place is None else [np.tile(np.asarray(place, float)[:2], 2)]
    every = np.array([near, *(widened(box, _MARGIN) for box in boxes)])
    low, high = np.nanmin(every[:, :2], axis=0), np.nanmax(every[:, 2:], axis=0)
    return Needed(near, np.concatenate([np.maximum(low, most[:2]), np.minimum(high, most[2:])]))


def read_terrain(
    raster: Any,
    layers: Mapping[Role, Layer],
    crs: CRS | None,
    extent: Floats,
    needed: Needed,
    study: Study,
    findings: Findings,
) -> Terrain:
    """From a raster or a layer, for sources within `extent` and paths within `needed`."""

    def vertices(*roles: Role) -> Floats:
        shapes = [layers[role].shapes for role in roles if role in layers]
        return shapely.get_coordinates(np.concatenate([[], *shapes]).astype(object))

    with collecting(findings, "terrain"):
        if raster is not None:
            sources = vertices(*SOURCE_ROLES, "candidates")
            occupied = Occupied(extent, sources, vertices("receivers", "buildings", "sections"))
            return _raster_terrain(raster, crs, occupied, needed, study, findings)
        if "terrain" in layers:
            # Points on a square grid have several triangulations, and which one they get depends
            # on the bounds. These are the same for "auto" as for a range of 2,000 m.
            whole = widened(extent, study.propagation.longest_path + _MARGIN)
            return terrain_from_shapes(layers["terrain"], extent, whole)
    return FLAT_TERRAIN


def _raster_terrain(
    given: Any,
    crs: CRS | None,
    occupied: Occupied,
    needed: Needed,
    study: Study,
    findings: Findings,
) -> Terrain:
    if (needed.far == needed.near).all():
        return terrain_from_files(given, crs, occupied, needed.near, study, findings)
    of_far = Findings()
    try:
        terrain = terrain_from_files(given, crs, occupied, needed.far, study, of_far)
    except InputError as error:
        terrain = terrain_from_files(given, crs, occupied, needed.near, study, findings)
        _warn_of_far_input("terrain", error.message, study, findings)
    else:
        findings.extend(of_far)
    return terrain


def _warn_of_far_input(role: Role, problem: Message, study: Study, findings: Findings) -> None:
    message = tr(
        "Input that lies over {distance:g} m outside the extent of the sources is left out, "
        "because of this problem:\n{problem}",
        distance=study.propagation.margin + _MARGIN,
        problem=problem,
    )
    findings.note("warning", role, message, code="far-input-left-out")


def _in_range(
    layer: Layer, read: Callable[[Layer], Any], needed: Needed, kept: Flags, study: Study
) -> tuple[Flags, Flags]:
    """The features that are to be read, and those that no path can meet."""
    boxes = shapely.envelope(layer.shapes)
    near, far = (kept | shapely.intersects(boxes, shapely.box(*bounds)) for bounds in needed)
    if (far & ~near).any():
        trial = copy.copy(layer)
        trial.findings = Findings()
        trial.keep(far & ~near)
        with collecting(trial.findings, layer.role):
            read(trial)
        if errors := [finding for finding in trial.findings if finding.kind == "error"]:
            _warn_of_far_input(layer.role, errors[0].message, study, layer.findings)
            return near, ~far
    return far, ~far


def read_site(
    study: Study,
    layers: Mapping[Role, Layer],
    terrain: Terrain,
    needed: Needed,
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
            assessed = np.zeros(len(layer), bool)
            if role == "buildings" and area is not None:
                assessed = inside(area, layer.shapes)
            wanted, out_of_range = _in_range(layer, read, needed, assessed, study)
            layer.report(
                "assumption",
                out_of_range,
                tr("no source is in range"),
                tr("They are left out."),
                code="feature-out-of-range",
            )
            layer.keep(wanted)
            with collecting(findings, role):
                parts |= {role: read(layer)} if len(layer) else {}
    if standing := settle_bridges(layers, parts.pop("barriers", None), terrain):
        parts["barriers"] = standing
    site = build_site(default_g=study.propagation.ground, terrain=terrain, **parts)
    return site, parts.get("buildings")
