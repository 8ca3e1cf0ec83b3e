"""Turn a study's layers into the engine's problem, finding every fault on the way."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.acoustics.air import air_absorption
from noisemap.arrays import Floats, widened
from noisemap.emitters import Emitters
from noisemap.engine.effort import EFFORTS
from noisemap.engine.grid import Grid
from noisemap.engine.problem import Problem
from noisemap.engine.sources import place_emitters
from noisemap.engine.tiles import GridReceptors, ListedReceptors
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.counts import join_traffic
from noisemap.layers.elevation import is_raster, terrain_from_raster, terrain_from_shapes
from noisemap.layers.files import files_of, fingerprint, locate, read_table
from noisemap.layers.layer import Layer
from noisemap.layers.obstacles import read_barriers, read_buildings, read_ground
from noisemap.layers.opening import collecting, extent_text, open_layers
from noisemap.mapping.placement import clear_of_buildings, note_range, place_receivers
from noisemap.propagation import site as sites
from noisemap.propagation import terms
from noisemap.propagation.terrain import FLAT_TERRAIN, Terrain
from noisemap.sources.models import make_emitters
from noisemap.sources.periodic import Context
from noisemap.study.settings import ROLES, SOURCE_ROLES, Role, Study

MOST_CELLS = 50_000_000
_MARGIN = 200.0  # terrain and obstacles are kept this far beyond the range [m]


@dataclass(frozen=True)
class Model:
    study: Study
    crs: CRS | None
    findings: Findings
    inputs: dict[str, dict[str, str]]
    files: list[Path]
    sources: dict[str, tuple[Layer, Emitters]]  # in the order of the engine's groups
    problem: Problem
    grid: GridReceptors | None
    receivers: pd.DataFrame
    listed: ListedReceptors

    def refuse_if_no_receptors(self) -> None:
        if self.grid is None and self.receivers.empty:
            raise InputError("There is nothing to compute.\nEnable the grid, or give receivers.")


def build_model(study: Study, frames: Mapping[Role, Any], findings: Findings) -> Model:
    """`frames` are layers given in place of the study's files. Raises with every error found."""
    named = {**study.layers, **frames}
    given: dict[Role, Any] = {role: named[role] for role in ROLES if role in named}
    if not given.keys() & SOURCE_ROLES:
        raise InputError(f"There is no noise source.\nGive a layer of {', '.join(SOURCE_ROLES)}.")
    raster = given.get("terrain") if is_raster(given.get("terrain")) else None
    vectors: dict[Role, Any] = {
        role: source for role, source in given.items() if source is not raster and role != "traffic"
    }
    layers, crs = open_layers(vectors, study, findings)
    source_layers = [layers[role] for role in SOURCE_ROLES if role in layers]
    if not source_layers:
        findings.raise_errors()
        raise InputError("There is no noise source: the source layers are empty.\nAdd features.")

    extent = shapely.total_bounds(np.concatenate([layer.shapes for layer in source_layers]))
    reach = widened(extent, study.propagation.max_distance)
    needed = widened(reach, _MARGIN)
    grid = None
    with collecting(findings, "grid"):
        grid = _grid(study, layers, reach, findings)
    terrain = FLAT_TERRAIN
    with collecting(findings, "terrain"):
        if raster is not None:
            path = locate(raster, "terrain")[0]
            terrain = terrain_from_raster(path, crs, extent, needed, study, findings)
        elif "terrain" in layers:
            terrain = terrain_from_shapes(layers["terrain"], extent, needed)
    site = _site(study, layers, terrain, needed, findings)

    if "traffic" in given:
        with collecting(findings, "traffic"):
            table = Layer(
                "traffic", read_table("traffic", given["traffic"], study, findings), study, findings
            )
            table.report_unused()
            join_traffic(
                table, [layer for layer in source_layers if layer.role in ("roads", "ramps")]
            )
        findings.raise_errors("traffic")  # or every road would be reported as having no traffic

    sources = {}
    for layer in source_layers:
        with collecting(findings, layer.role):
            emitters = make_emitters(layer, Context(study, study.periods.periods, terrain))
            sources[str(layer.role)] = layer, clear_of_buildings(layer, emitters, site)
            note_range(layer, emitters, study.propagation.max_distance)
            if not emitters.power.any():
                layer.note("warning", "none of its features makes any sound.")
    receivers = pd.DataFrame({name: np.zeros(0) for name in ("id", "x", "y", "height")})
    listed = ListedReceptors(site.receptors(np.zeros((0, 2)), np.zeros(0)))
    if "receivers" in layers:
        with collecting(findings, "receivers"):
            receivers, listed = place_receivers(layers["receivers"], site, study.grid.height)
    for layer in layers.values():
        layer.report_unused()
    _note_what_is_absent(study, given, findings)
    findings.raise_errors()

    placed, power = place_emitters([emitters for _, emitters in sources.values()], terrain)
    effort = EFFORTS[study.propagation.accuracy]
    problem = Problem(site, placed, power, len(sources), _method(study), effort)
    inputs = {str(role): fingerprint(source, role) for role, source in given.items()}
    files = [path for role, source in given.items() for path in files_of(source, role)]
    return Model(study, crs, findings, inputs, files, sources, problem, grid, receivers, listed)


def _grid(
    study: Study, layers: Mapping[Role, Layer], reach: Floats, findings: Findings
) -> GridReceptors | None:
    if not study.grid.enabled:
        return None
    area = None
    if "area" in layers:
        area = shapely.union_all(shapely.force_2d(layers["area"].shapes))
        shapely.prepare(area)
    else:
        findings.note(
            "assumption",
            "area",
            "There is no area layer, so the map reaches as far as the sources do.\nNear its rim, "
            "levels are too low if the roads go on beyond the data.",
        )
    bounds = reach if area is None else shapely.bounds(area)
    cells = np.prod(bounds[2:] - bounds[:2]) / study.grid.cell / study.grid.cell
    if cells > MOST_CELLS:
        raise InputError(
            f"grid.cell is {study.grid.cell:g} m, which gives {cells:,.0f} cells over "
            f"{extent_text(bounds)}. The limit is {MOST_CELLS:,}.\nThe cell is in metres; 2 to 10 "
            "is usual. If the extent is the fault, look for a stray feature or give an area layer."
        )
    interpolated = study.propagation.accuracy != "exact"
    return GridReceptors(
        Grid.covering(bounds, study.grid.cell), study.grid.height, area, interpolated
    )


def _site(
    study: Study, layers: Mapping[Role, Layer], terrain: Terrain, needed: Floats, findings: Findings
) -> sites.Site:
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
            layer.report("assumption", ~near, "no source is in range", "They are left out.")
            layer.keep(near)
            with collecting(findings, role):
                parts |= {role: read(layer)} if len(layer) else {}
    return sites.build_site(default_g=study.propagation.ground, terrain=terrain, **parts)


def _method(study: Study) -> terms.Method:
    settings = study.propagation
    iso = terms.ISO_GENERAL if settings.ground_method == "general" else terms.ISO_ALTERNATIVE
    return terms.new_method(
        terms.CNOSSOS if settings.method == "cnossos" else iso,
        max_distance=settings.max_distance,
        reflections=settings.reflections,
        lateral=settings.lateral,
        air_db_per_km=air_absorption(settings.temperature, settings.humidity, settings.pressure),
        favourable=study.per_period("favourable"),
        c0=study.per_period("c0"),
    )


def _note_what_is_absent(study: Study, given: Mapping[Role, Any], findings: Findings) -> None:
    settings = study.propagation
    for role, consequence in (
        ("buildings", "no building screens or reflects"),
        ("terrain", "the ground is flat"),
        ("ground", f"all ground has G = {settings.ground:g} (0 is hard, 1 is soft)"),
    ):
        if role not in given:
            findings.note("assumption", role, f"There is no {role} layer, so {consequence}.")
    for table in ("columns", "defaults", "layer_crs", "z"):
        for role in getattr(study, table).keys() - given.keys():
            findings.note("warning", role, f"[{table}] names {role}, but there is no such layer.")
    foreign = ("c0", "ground_method") if settings.method == "cnossos" else ("favourable",)
    for name in foreign:
        if getattr(settings, name) != type(settings).model_fields[name].default:
            message = f'propagation.{name} has no effect with method = "{settings.method}".'
            findings.note("warning", "settings", message)
