"""A study's layers, site and sources as the engine's problem, with no receptor placed yet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from noisemap.arrays import Floats, widened
from noisemap.engine.problem import Problem
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import Layer
from noisemap.layers.opening import open_layers
from noisemap.layers.terrain_files import is_raster
from noisemap.mapping.caveats import note_what_is_absent
from noisemap.mapping.groups import BACKGROUND, Groups
from noisemap.mapping.scene_site import needed_bounds, read_site, read_terrain
from noisemap.mapping.scene_sources import build_problem, join_counts, model_sources
from noisemap.mapping.variant_layers import AppliedChange, apply_variant, refuse_overruled
from noisemap.messages import tr
from noisemap.propagation.site import Buildings
from noisemap.sources.modelled import ModelledLayer
from noisemap.sources.periodic import Context
from noisemap.study.method import propagation_method
from noisemap.study.settings import ROLES, SOURCE_ROLES, Role, Study

_ANCHORS: tuple[Role, ...] = (*SOURCE_ROLES, "candidates")


@dataclass(frozen=True)
class StudyScene:
    study: Study
    crs: CRS | None
    findings: Findings
    given: dict[Role, Any]  # each layer as it was given: a file or a frame
    layers: dict[Role, Layer]
    area: shapely.Geometry | None
    reach: Floats  # the bounds of a map that has no area
    buildings: Buildings | None
    sources: dict[str, ModelledLayer]  # by layer
    groups: Groups  # its parts are the engine's groups
    problem: Problem
    changes: list[AppliedChange] = field(default_factory=list, kw_only=True)  # of its variant

    @property
    def parts(self) -> list[tuple[str, str]]:
        """The layer and group of each of the engine's groups, then of the background, if any."""
        return self.groups.parts + [(BACKGROUND, BACKGROUND)] * (self.study.background is not None)

    @property
    def context(self) -> Context:
        """That in which its sources were modelled."""
        study, terrain = self.study, self.problem.site.terrain
        return Context(study, study.periods.periods, terrain, self.layers.get("roads"))


def build_scene(
    study: Study,
    frames: Mapping[Role, Any],
    findings: Findings,
    place: tuple[float, float] | None = None,
) -> StudyScene:
    """`frames` are layers given in place of the study's files.

    `place` is a point that will be computed although no layer holds it.

    Errors stay in `findings`, so that the user sees them together with those of the receptors:
    `place_receptors` raises them all. With the candidates of a search among the frames, the scene
    lies around those too, and needs no source.
    """
    named = {**study.layers, **frames}
    for part in study.variant_parts:  # its files also replace the frames
        named |= {role: study.layers[role] for role in part.settings.get("layers", ())}
    given: dict[Role, Any] = {role: named[role] for role in ROLES if role in named}
    if not given.keys() & _ANCHORS:
        raise InputError(
            tr(
                "There is no noise source.\nGive a layer of {layers}.",
                layers=", ".join(SOURCE_ROLES),
            ),
            code="no-source",
        )
    raster = given.get("terrain") if is_raster(given.get("terrain")) else None
    vectors: dict[Role, Any] = {
        role: source for role, source in given.items() if source is not raster and role != "traffic"
    }
    layers, crs = open_layers(vectors, study, findings)
    changed = apply_variant(study, layers, crs, given.get("traffic"), findings)
    for applied in changed.changes:
        if applied.change.new_features is not None:
            given.setdefault(applied.change.layer, applied.change.new_features)
    source_layers = [layers[role] for role in SOURCE_ROLES if role in layers]
    if not source_layers and "candidates" not in given:
        findings.raise_errors()
        raise InputError(
            tr("There is no noise source: the source layers are empty.\nAdd features."),
            code="source-layers-empty",
        )
    if "candidates" in given.keys() - layers.keys():
        findings.raise_errors()
        raise InputError(
            tr("The candidates layer is empty.\nDraw where the exit may go."),
            code="candidates-empty",
        )

    anchors = [layers[role].shapes for role in _ANCHORS if role in layers]
    extent = shapely.total_bounds(np.concatenate(anchors))
    reach, area = widened(extent, study.propagation.margin), _area(layers.get("area"))
    needed = needed_bounds(study, extent, layers, place)
    terrain = read_terrain(raster, layers, crs, extent, needed, study, findings)
    site, buildings = read_site(study, layers, terrain, needed, area, findings)
    method = propagation_method(study)
    if "traffic" in given and changed.origins is None:
        join_counts(given["traffic"], source_layers, study, findings)
    sources, groups = model_sources(
        source_layers, study, site, method, findings, layers, changed.origins
    )
    refuse_overruled(changed.changes, layers)
    note_what_is_absent(study, given, findings)
    refused = any(finding.kind == "error" for finding in findings)
    problem = build_problem(study, site, method, [] if refused else groups.emitters(sources))
    return StudyScene(
        study, crs, findings, given, layers, area, reach, buildings, sources, groups, problem,
        changes=changed.changes,
    )  # fmt: skip


def _area(layer: Layer | None) -> shapely.Geometry | None:
    if layer is None:
        return None
    area = shapely.union_all(shapely.force_2d(layer.shapes))
    shapely.prepare(area)
    return area
