"""Turn a study's layers into the engine's problem, finding every fault on the way."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.acoustics.bands import BAND_COUNT, to_energy
from noisemap.acoustics.periods import whole_day_weights
from noisemap.arrays import Floats, widened
from noisemap.emitters import Emitters, new_emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.grid import Grid
from noisemap.engine.problem import Problem
from noisemap.engine.sources import place_emitters
from noisemap.engine.stretches import list_stretches
from noisemap.engine.tiles import GridReceptors, ListedReceptors
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.counts import join_traffic
from noisemap.layers.elevation import is_raster
from noisemap.layers.files import files_of, fingerprint, read_table
from noisemap.layers.layer import Layer
from noisemap.layers.opening import collecting, extent_text, open_layers
from noisemap.mapping.buildings import NO_STOCK, BuildingStock, read_stock
from noisemap.mapping.caveats import (
    note_facades,
    note_health_figures,
    note_range,
    note_what_is_absent,
)
from noisemap.mapping.corrections import read_corrections
from noisemap.mapping.facades import Facades, place_facades
from noisemap.mapping.groups import BACKGROUND, Groups, read_groups
from noisemap.mapping.noise_limits import NoiseLimits, read_limits
from noisemap.mapping.placement import clear_of_buildings, place_receivers
from noisemap.mapping.scenery import read_site, read_terrain
from noisemap.propagation.site import Site
from noisemap.propagation.terms import Method
from noisemap.sources.models import make_emitters
from noisemap.sources.periodic import Context
from noisemap.study.method import propagation_method
from noisemap.study.settings import ROLES, SOURCE_ROLES, Role, Study

MOST_CELLS = 50_000_000
_ANCHORS: tuple[Role, ...] = (*SOURCE_ROLES, "candidates")
_MARGIN = 200.0  # terrain and obstacles are kept this far beyond the range [m]


@dataclass(frozen=True)
class Model:
    study: Study
    crs: CRS | None
    findings: Findings
    inputs: dict[str, dict[str, str]]
    files: list[Path]
    layers: dict[Role, Layer]
    sources: dict[str, tuple[Layer, Emitters]]  # by layer
    groups: Groups  # its parts are the engine's groups
    problem: Problem
    grid: GridReceptors | None
    receivers: pd.DataFrame
    listed: ListedReceptors
    stock: BuildingStock  # empty unless the façades are assessed
    facades: Facades
    rules: NoiseLimits | None

    @property
    def parts(self) -> list[tuple[str, str]]:
        """The layer and group of each of the engine's groups, then of the background, if any."""
        return self.groups.parts + [(BACKGROUND, BACKGROUND)] * (self.study.background is not None)

    @property
    def context(self) -> Context:
        """That in which its sources were modelled."""
        study, terrain = self.study, self.problem.site.terrain
        return Context(study, study.periods.periods, terrain, self.layers.get("roads"))

    @property
    def facade_receptors(self) -> ListedReceptors:
        return ListedReceptors(self.facades.receptors, "facade", ranks=1)

    def refuse_if_no_receptors(self) -> None:
        if self.grid is None and self.receivers.empty and not len(self.facades):
            raise InputError(
                "There is nothing to compute.\nEnable the grid or the façades, or give receivers."
            )


def build_model(study: Study, frames: Mapping[Role, Any], findings: Findings) -> Model:
    """`frames` are layers given in place of the study's files. Raises with every error found.

    With the candidates of a search among them, the model lies around those too, and needs no
    source. Its limits are then left to the search, as they depend on the exit.
    """
    named = {**study.layers, **frames}
    given: dict[Role, Any] = {role: named[role] for role in ROLES if role in named}
    if not given.keys() & _ANCHORS:
        raise InputError(f"There is no noise source.\nGive a layer of {', '.join(SOURCE_ROLES)}.")
    raster = given.get("terrain") if is_raster(given.get("terrain")) else None
    vectors: dict[Role, Any] = {
        role: source for role, source in given.items() if source is not raster and role != "traffic"
    }
    layers, crs = open_layers(vectors, study, findings)
    source_layers = [layers[role] for role in SOURCE_ROLES if role in layers]
    if not source_layers and "candidates" not in given:
        findings.raise_errors()
        raise InputError("There is no noise source: the source layers are empty.\nAdd features.")
    if "candidates" in given.keys() - layers.keys():
        findings.raise_errors()
        raise InputError("The candidates layer is empty.\nDraw where the exit may go.")

    anchors = [layers[role].shapes for role in _ANCHORS if role in layers]
    extent = shapely.total_bounds(np.concatenate(anchors))
    reach = widened(extent, study.propagation.max_distance)
    needed = widened(reach, _MARGIN)
    grid, area = None, _area(layers.get("area"))
    with collecting(findings, "grid"):
        grid = _grid(study, area, reach, findings)
    terrain = read_terrain(raster, layers.get("terrain"), crs, extent, needed, study, findings)
    site, buildings = read_site(study, layers, terrain, needed, area, findings)
    method = propagation_method(study)
    if "traffic" in given:
        _join_traffic(given["traffic"], source_layers, study, findings)
    sources = _sources(source_layers, study, site, method, findings)
    with collecting(findings, "contributions"):
        groups = read_groups(source_layers, study.contributions.group_by)
        if study.calibration:
            corrections = read_corrections(study, groups.names, findings)
            sources = groups.scaled(sources, to_energy(corrections))

    with collecting(findings, "receivers"):
        receivers, listed = place_receivers(layers.get("receivers"), site, study.grid.height)
    with collecting(findings, "buildings"):
        stock = NO_STOCK
        if buildings is not None and study.assesses_facades:
            stock = read_stock(layers["buildings"], buildings, terrain, area, study.exposure)
        facades = place_facades(stock, site, study.facades)
        note_facades(stock, facades, study.facades, findings)
        note_health_figures(study, stock, findings)
    with collecting(findings, "limits"):
        heard = [str(layer.role) for layer in source_layers]
        heard += [BACKGROUND] * (study.background is not None)
        if "zones" in given:
            findings.raise_errors("zones")  # or their absence would be reported too
        searching = "candidates" in given
        rules = None if searching else read_limits(study, layers.get("zones"), heard, findings)
    for layer in layers.values():
        layer.report_unused()
    note_what_is_absent(study, given, findings)
    findings.raise_errors()

    inputs, files = _inputs(given, study)
    problem = build_problem(study, site, method, groups.emitters(sources))
    return Model(
        study, crs, findings, inputs, files, layers, sources, groups, problem, grid, receivers,
        listed, stock, facades, rules,
    )  # fmt: skip


def _inputs(
    given: Mapping[Role, Any], study: Study
) -> tuple[dict[str, dict[str, str]], list[Path]]:
    """What each input was, and all the files that were read."""
    named = {**{str(role): source for role, source in given.items()}, **study.other_files}
    return (
        {role: fingerprint(source, role) for role, source in named.items()},
        [path for role, source in named.items() for path in files_of(source, role)],
    )


def _area(layer: Layer | None) -> shapely.Geometry | None:
    if layer is None:
        return None
    area = shapely.union_all(shapely.force_2d(layer.shapes))
    shapely.prepare(area)
    return area


def _grid(
    study: Study, area: shapely.Geometry | None, reach: Floats, findings: Findings
) -> GridReceptors | None:
    if not study.grid.enabled:
        return None
    if area is None:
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


def _join_traffic(source: Any, layers: list[Layer], study: Study, findings: Findings) -> None:
    with collecting(findings, "traffic"):
        table = Layer("traffic", read_table("traffic", source, study, findings), study, findings)
        table.report_unused()
        join_traffic(table, [layer for layer in layers if layer.role in ("roads", "ramps")])
    findings.raise_errors("traffic")  # or every road would be reported as having no traffic


def _sources(
    layers: list[Layer], study: Study, site: Site, method: Method, findings: Findings
) -> dict[str, tuple[Layer, Emitters]]:
    roads = next((layer for layer in layers if layer.role == "roads"), None)
    context, sources = Context(study, study.periods.periods, site.terrain, roads), {}
    for layer in layers:
        with collecting(findings, layer.role):
            emitters = make_emitters(layer, context)
            sources[str(layer.role)] = layer, clear_of_buildings(layer, emitters, site)
            note_range(layer, emitters, method)
            if not emitters.power.any():
                layer.note("warning", "none of its features makes any sound.")
    return sources


def build_problem(study: Study, site: Site, method: Method, parts: list[Emitters]) -> Problem:
    nowhere, silence = np.zeros((0, 3)), np.zeros((0, len(study.periods.periods), BAND_COUNT))
    count, parts = len(parts), parts or [new_emitters(nowhere, nowhere, silence, np.zeros(0, int))]
    emitters, power = place_emitters(parts, site.terrain)
    accuracy, weights = (
        ACCURACY_PRESETS[study.propagation.accuracy],
        whole_day_weights(study.periods.periods),
    )
    return Problem(site, emitters, power, count, method, accuracy, list_stretches(parts), weights)
