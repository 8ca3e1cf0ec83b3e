"""Say what a study leaves out."""

from collections.abc import Collection

import numpy as np

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Ints
from noisemap.emitters import Emitters
from noisemap.findings import Finding, Findings, Kind
from noisemap.layers.layer import Layer
from noisemap.mapping.buildings import BuildingStock
from noisemap.mapping.facades import Facades
from noisemap.messages import listed
from noisemap.propagation.terms import Method
from noisemap.study.decisions import FacadeSettings
from noisemap.study.settings import LAYER_TABLES, Study

_LOUD_AT_RANGE = 50.0  # [dB(A)]


def note_range(layer: Layer, emitters: Emitters, method: Method) -> None:
    """Say which lines are still loud where the range cuts them off."""
    lines, reach = emitters.take(~emitters.is_point), method.max_distance
    # An endless line over hard ground, with the air of the shortest way to it.
    per_metre = (a_weighted(lines.power) @ np.exp(-method.air * reach)).max(axis=1, initial=0)
    layer.report(
        "assumption",
        lines.feature[to_decibels(per_metre / (2 * reach)) > _LOUD_AT_RANGE],
        f"the sound may still be over {_LOUD_AT_RANGE:g} dB(A) at the range of {reach:g} m",
        "Beyond it, it is left out. Raise propagation.max_distance if levels there matter.",
    )


def note_facades(
    stock: BuildingStock, facades: Facades, settings: FacadeSettings, findings: Findings
) -> None:
    def report(kind: Kind, rows: Ints, problem: str) -> None:
        ids = tuple(stock.ids[row] for row in rows)
        if ids:
            message = f"{len(ids):,} of {len(stock):,} buildings {problem} (id {listed(ids)})."
            findings.add(Finding(kind, "buildings", message, ids))

    if not settings.every_floor:
        low = np.unique(facades.building[facades.height < settings.height - 0.005])
        report("assumption", low, "are low, so their receptors stand 0.5 m under the eaves")
    enclosed = np.setdiff1d(np.flatnonzero(stock.people > 0), facades.building)
    report("warning", enclosed, "have people but no open façade, and so no level")


def note_health_figures(study: Study, stock: BuildingStock, findings: Findings) -> None:
    if len(stock) and len(study.periods.periods) < 3:
        message = "The study has no Lden, so Ldn stands in for it in counting the highly annoyed."
        findings.note("assumption", "exposure", message)


def note_what_is_absent(study: Study, given: Collection[str], findings: Findings) -> None:
    settings = study.propagation
    for role, consequence in (
        ("buildings", "no building screens or reflects"),
        ("terrain", "the ground is flat"),
        ("ground", f"all ground has G = {settings.ground:g} (0 is hard, 1 is soft)"),
    ):
        if role not in given:
            findings.note("assumption", role, f"There is no {role} layer, so {consequence}.")
    for table in LAYER_TABLES:
        # In a search, the garages' defaults describe the new exit.
        new_exit = ["garages"] * (table == "defaults" and "candidates" in given)
        for role in sorted(getattr(study, table).keys() - {*given, "candidates", *new_exit}):
            findings.note("warning", role, f"[{table}] names {role}, but there is no such layer.")
    foreign = ("c0", "ground_method") if settings.method == "cnossos" else ("favourable",)
    for name in foreign:
        if getattr(settings, name) != type(settings).model_fields[name].default:
            message = f'propagation.{name} has no effect with method = "{settings.method}".'
            findings.note("warning", "settings", message)
