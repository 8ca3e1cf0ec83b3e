"""Run the source models of a study, and hand their emitters to the engine."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, to_energy
from noisemap.acoustics.periods import whole_day_weights
from noisemap.emitters import Emitters, new_emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.origins import list_feature_segments
from noisemap.engine.problem import Problem
from noisemap.engine.sources import place_emitters
from noisemap.findings import Findings
from noisemap.layers.files import read_table
from noisemap.layers.layer import Layer
from noisemap.layers.layer_units import set_length_unit, stated_unit
from noisemap.layers.opening import collecting
from noisemap.layers.row_filter import filter_rows
from noisemap.layers.traffic_table import join_traffic
from noisemap.mapping.caveats import note_range
from noisemap.mapping.corrections import read_corrections
from noisemap.mapping.groups import Groups, read_groups
from noisemap.mapping.placement import clear_of_buildings
from noisemap.messages import tr
from noisemap.propagation.site import Site
from noisemap.propagation.terms import Method
from noisemap.sources.flow_origin import FlowOrigin
from noisemap.sources.flow_sources import settle_traffic
from noisemap.sources.junctions import read_junctions
from noisemap.sources.modelled import ModelledLayer
from noisemap.sources.models import model_layer
from noisemap.sources.periodic import Context
from noisemap.study.settings import Role, Study
from noisemap.study.source_types import SOURCE_TYPES


def join_counts(source: Any, layers: list[Layer], study: Study, findings: Findings) -> None:
    with collecting(findings, "traffic"):
        table = Layer("traffic", read_table("traffic", source, study, findings), study, findings)
        set_length_unit(table, None, stated_unit(study, "traffic"))
        filter_rows(table, study.rows.get("traffic", {}))
        join_traffic(table, _with_counts(layers))
        table.report_unused()
    findings.raise_errors("traffic")  # or every road would be reported as having no traffic


def model_sources(
    layers: list[Layer],
    study: Study,
    site: Site,
    method: Method,
    findings: Findings,
    others: Mapping[Role, Layer] | None = None,
    origins: dict[str, FlowOrigin] | None = None,
) -> tuple[dict[str, ModelledLayer], Groups]:
    """Moved out of walls, and calibrated. What could not be modelled is an error in `findings`.

    `others` are the study's layers by role, of which counts, junctions and buildings are used.
    `origins` are given if the traffic has been settled already.
    """
    roads = next((layer for layer in layers if layer.role == "roads"), None)
    context = Context(study, study.periods.periods, site.terrain, roads, site=site)
    if origins is None:
        origins = settle_flows(layers, others or {}, context, findings)
    context = _with_junctions(layers, others or {}, context, findings)
    sources: dict[str, ModelledLayer] = {}
    for layer in layers:
        with collecting(findings, layer.role):
            made = model_layer(layer, replace(context, origin=origins.get(layer.role)))
            placed = clear_of_buildings(layer, made.emitters, site)
            absorption = np.nan_to_num(
                placed.parapet_absorption, nan=study.propagation.wall_absorption
            )
            placed = replace(placed, parapet_absorption=absorption)
            sources[layer.role] = replace(made, emitters=placed)
            note_range(layer, made.emitters, method)
            if not made.emitters.power.any():
                layer.note(
                    "warning",
                    tr("none of its features makes any sound."),
                    code="source-layer-silent",
                )
    groups = read_groups([], "")
    with collecting(findings, "contributions"):
        groups = read_groups(layers, study.contributions.group_by)
        if study.calibration:
            corrections = read_corrections(study, groups.names, findings)
            sources = groups.scaled(sources, to_energy(corrections))
    return sources, groups


def _with_counts(layers: list[Layer]) -> list[Layer]:
    counted = [role for role, kind in SOURCE_TYPES.items() if kind.takes_counts]
    return [layer for layer in layers if layer.role in counted]


def settle_flows(
    layers: list[Layer], others: Mapping[Role, Layer], context: Context, findings: Findings
) -> dict[str, FlowOrigin]:
    """Where the flows of each layer come from."""
    lines = _with_counts(layers)
    origins: dict[str, FlowOrigin] = {}
    with collecting(findings, "counts"):
        buildings = others["buildings"].shapes if "buildings" in others else None
        origins = settle_traffic(lines, others.get("counts"), buildings, context)
    findings.raise_errors("counts")  # or the roads would be reported as having no traffic
    return origins


def _with_junctions(
    layers: list[Layer], others: Mapping[Role, Layer], context: Context, findings: Findings
) -> Context:
    if "junctions" in others:
        lines = _with_counts(layers)
        with collecting(findings, "junctions"):
            shapes = np.concatenate([np.zeros(0, object), *(layer.shapes for layer in lines)])
            context = replace(context, junctions=read_junctions(others["junctions"], shapes))
    return context


def build_problem(study: Study, site: Site, method: Method, parts: list[Emitters]) -> Problem:
    nowhere, silence = np.zeros((0, 3)), np.zeros((0, len(study.periods.periods), BAND_COUNT))
    count, parts = len(parts), parts or [new_emitters(nowhere, nowhere, silence, np.zeros(0, int))]
    emitters, power = place_emitters(parts, site.terrain)
    accuracy, weights = (
        ACCURACY_PRESETS[study.propagation.accuracy],
        whole_day_weights(study.periods.periods),
    )
    return Problem(
        site, emitters, power, count, method, accuracy, list_feature_segments(parts), weights
    )
