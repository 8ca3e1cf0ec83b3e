"""A scene with its receptors and its limits: all that a run computes."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats
from noisemap.engine.grid import Grid
from noisemap.engine.tiles import GridReceptors, ListedReceptors
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import files_of, fingerprint
from noisemap.layers.opening import collecting, extent_text
from noisemap.mapping.buildings import NO_STOCK, BuildingStock, read_stock
from noisemap.mapping.caveats import (
    note_facades,
    note_health_figures,
)
from noisemap.mapping.elevations import check_elevations
from noisemap.mapping.facades import Facades, place_facades
from noisemap.mapping.groups import BACKGROUND
from noisemap.mapping.idle_settings import note_idle_settings
from noisemap.mapping.impact_inputs import ImpactInputs, Receptors, read_impact
from noisemap.mapping.noise_limits import NoiseLimits, read_limits
from noisemap.mapping.overview import ModelParts, layer_overviews
from noisemap.mapping.placement import place_receivers
from noisemap.mapping.plausibility import warn_of_implausible
from noisemap.mapping.road_ends import RoadEnds, find_road_ends
from noisemap.mapping.scene import StudyScene, build_scene
from noisemap.mapping.sections import VerticalSection, place_sections
from noisemap.mapping.strips import with_strips
from noisemap.messages import tr
from noisemap.study.settings import SOURCE_ROLES, Role, Study

MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Model(StudyScene):
    inputs: dict[str, dict[str, str]]
    files: list[Path]
    grid: GridReceptors | None
    receivers: pd.DataFrame
    listed: ListedReceptors
    stock: BuildingStock  # empty unless the façades are assessed
    facades: Facades
    noise_limits: NoiseLimits | None
    sections: list[VerticalSection]
    impact: ImpactInputs | None = None

    @cached_property
    def road_ends(self) -> RoadEnds:
        return find_road_ends(self)

    @property
    def facade_receptors(self) -> ListedReceptors:
        return ListedReceptors(self.facades.receptors, "facade", ranks=1)

    def refuse_if_no_receptors(self) -> None:
        if self.grid is None and self.receivers.empty and not (len(self.facades) or self.sections):
            raise InputError(
                tr(
                    "There is nothing to compute.\n"
                    "Enable the grid or the façades, or give receivers."
                ),
                code="no-receptors",
            )


def place_receptors(
    scene: StudyScene, *, grid: bool = True, facades: bool = True, measured: bool = False
) -> Model:
    """Place the receivers, and the study's grid and façades unless the caller needs none.

    `measured` says that the receivers are microphones. Raises with every error found, here or in
    the scene.
    """
    study, findings, layers, site = scene.study, scene.findings, scene.layers, scene.problem.site
    cells, stock, noise_limits = None, NO_STOCK, None
    if grid and study.grid.enabled:
        with collecting(findings, "grid"):
            cells = _grid(study, scene.area, scene.reach, findings)
    with collecting(findings, "receivers"):
        receivers, listed = place_receivers(
            layers.get("receivers"), site, study.grid.height, measured
        )
    with collecting(findings, "buildings"):
        if facades and study.assesses_facades and scene.buildings is not None:
            stock = read_stock(
                layers["buildings"], scene.buildings, site.terrain, scene.area, study.exposure
            )
        on_walls = place_facades(stock, site, study.facades)
        note_facades(stock, on_walls, study.facades, findings)
        note_health_figures(study, stock, findings)
        if facades:
            check_elevations(study, stock)
    sections = []
    if "sections" in layers:
        roofs = None if scene.buildings is None else scene.buildings.roof
        with collecting(findings, "sections"):
            sections = place_sections(
                layers["sections"], scene.problem, layers.get("buildings"), roofs
            )
    with collecting(findings, "limits"):
        noise_limits = _limits(scene)
    for layer in layers.values():
        # In a search, the garages' defaults describe the new exit.
        layer.report_unused(defaults=layer.role != "garages" or "candidates" not in layers)
    findings.raise_errors()
    if "candidates" not in layers:  # a search assesses its own windows
        note_idle_settings(scene, stock if facades else None)
    impact = None
    if study.impact.project and grid and facades and not measured and "candidates" not in layers:
        with collecting(findings, "impact"):
            impact = read_impact(scene, Receptors(receivers, listed, stock, on_walls), noise_limits)
        findings.raise_errors()
    warn_of_implausible(
        layer_overviews(scene, ModelParts(stock, receivers, noise_limits)), findings
    )

    inputs, files = _inputs(scene.given, study)
    return Model(
        **{field.name: getattr(scene, field.name) for field in fields(StudyScene)},
        inputs=inputs,
        files=files,
        grid=cells,
        receivers=receivers,
        listed=listed,
        stock=stock,
        facades=on_walls,
        noise_limits=noise_limits,
        sections=sections if grid and facades else [],
        impact=impact,
    )


def build_model(study: Study, frames: Mapping[Role, Any], findings: Findings) -> Model:
    """The scene with all the receptors that the study asks for."""
    return place_receptors(build_scene(study, frames, findings))


def _limits(scene: StudyScene) -> NoiseLimits | None:
    """None in a siting search, which reads the limits itself as they depend on the new exit."""
    study, findings = scene.study, scene.findings
    if "zones" in scene.given:
        findings.raise_errors("zones")  # or their absence would be reported too
    if "candidates" in scene.given:
        return None
    present: list[str] = [role for role in SOURCE_ROLES if role in scene.layers]
    present += [BACKGROUND] * (study.background is not None)
    zones = scene.layers.get("zones")
    noise_limits = read_limits(study.limits, study.periods.periods, zones, present, findings)
    return noise_limits and with_strips(noise_limits, scene)


def _inputs(
    given: Mapping[Role, Any], study: Study
) -> tuple[dict[str, dict[str, str]], list[Path]]:
    """What each input was, and all the files that were read."""
    named = {**{str(role): source for role, source in given.items()}, **study.other_files}
    return (
        {role: fingerprint(source, role) for role, source in named.items()},
        [path for role, source in named.items() for path in files_of(source, role)],
    )


def _grid(
    study: Study, area: shapely.Geometry | None, reach: Floats, findings: Findings
) -> GridReceptors:
    if area is None:
        findings.note(
            "assumption",
            "area",
            tr(
                "There is no area layer, so the map reaches as far as the sources do.\n"
                "Near its edge, levels are too low if the roads go on beyond the data."
            ),
            code="no-area-layer",
        )
    bounds = reach if area is None else shapely.bounds(area)
    cells = np.prod(bounds[2:] - bounds[:2]) / study.grid.cell / study.grid.cell
    if cells > MOST_CELLS:
        raise InputError(
            tr(
                "grid.cell is {cell:g} m, which gives {cells:,.0f} cells over {extent}. The "
                "limit is {limit:,}.\n"
                "The cell is in metres; 2 to 10 is usual. If the extent is the fault, look "
                "for a stray feature or give an area layer.",
                cell=study.grid.cell,
                cells=cells,
                extent=extent_text(bounds),
                limit=MOST_CELLS,
            ),
            code="grid-too-large",
        )
    interpolated = study.propagation.accuracy != "exact"
    return GridReceptors(
        Grid.covering(bounds, study.grid.cell), study.grid.height, area, interpolated
    )
