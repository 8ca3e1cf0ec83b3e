"""Findings on what a study leaves out."""

from collections.abc import Collection

import numpy as np

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Ints
from noisemap.emitters import Emitters
from noisemap.findings import Finding, Findings, Kind
from noisemap.layers.layer import Layer
from noisemap.mapping.buildings import BuildingStock
from noisemap.mapping.facades import Facades
from noisemap.messages import Message, listed, tr
from noisemap.propagation.terms import Method
from noisemap.study.decisions import FacadeSettings
from noisemap.study.settings import LAYER_TABLES, OWN_SECTIONS, Study

_LOUD_AT_RANGE = 50.0  # [dB(A)]


def note_range(layer: Layer, emitters: Emitters, method: Method) -> None:
    """Report the line sources that may still be loud at `propagation.max_distance`."""
    lines, reach = emitters.take(~emitters.is_point), method.max_distance
    # An infinite line source over hard ground, with the air absorption of the shortest path.
    per_metre = (a_weighted(lines.power) @ np.exp(-method.air * reach)).max(axis=1, initial=0)
    layer.report(
        "assumption",
        lines.feature[to_decibels(per_metre / (2 * reach)) > _LOUD_AT_RANGE],
        tr(
            "the sound may still be over {level:g} dB(A) at the range of {max_distance:g} m",
            level=_LOUD_AT_RANGE,
            max_distance=reach,
        ),
        tr(
            "Beyond that range, the sound is left out. Raise propagation.max_distance if "
            "levels there matter."
        ),
        code="loud-at-max-distance",
    )


def note_facades(
    stock: BuildingStock, facades: Facades, settings: FacadeSettings, findings: Findings
) -> None:
    def report(kind: Kind, rows: Ints, template: Message, *, code: str) -> None:
        if ids := tuple(stock.ids[row] for row in rows):
            names = listed(stock.labels[row] for row in rows)
            filled = tr(template, affected=len(ids), total=len(stock), names=names)
            findings.add(Finding(kind, "buildings", filled, ids, code=code))

    if not settings.every_floor:
        low = np.unique(facades.building[facades.height < settings.height - 0.005])
        message = tr(
            "{affected:,} of {total:,} buildings are low, so their receptors stand 0.5 m "
            "under the eaves ({names})."
        )
        report("assumption", low, message, code="facade-receptors-lowered")
    enclosed = np.setdiff1d(np.flatnonzero(stock.people > 0), facades.building)
    message = tr(
        "{affected:,} of {total:,} buildings have people but no open façade, and so "
        "no level ({names})."
    )
    report("warning", enclosed, message, code="no-open-facade")


def note_health_figures(study: Study, stock: BuildingStock, findings: Findings) -> None:
    if len(stock) and len(study.periods.periods) < 3:
        message = tr(
            "The study has no Lden, so Ldn is used in its place to count the highly annoyed."
        )
        findings.note("assumption", "exposure", message, code="ldn-used-for-lden")


def note_what_is_absent(study: Study, given: Collection[str], findings: Findings) -> None:
    settings = study.propagation
    if "buildings" not in given:
        message = tr("There is no buildings layer, so no building screens or reflects.")
        findings.note("assumption", "buildings", message, code="no-buildings-layer")
    if "terrain" not in given:
        message = tr("There is no terrain layer, so the ground is flat.")
        findings.note("assumption", "terrain", message, code="no-terrain-layer")
    if "ground" not in given:
        message = tr(
            "There is no ground layer, so all ground has G = {g:g} (0 is hard, 1 is soft).",
            g=settings.ground,
        )
        findings.note("assumption", "ground", message, code="no-ground-layer")
    for table in LAYER_TABLES:
        # In a search, the garages' defaults describe the new exit.
        new_exit = ["garages"] * (table == "defaults" and "candidates" in given)
        for role in sorted(getattr(study, table).keys() - {*given, *OWN_SECTIONS, *new_exit}):
            findings.note(
                "warning",
                role,
                tr(
                    "[{section}] names {layer}, but there is no such layer.",
                    section=table,
                    layer=role,
                ),
                code="settings-for-absent-layer",
            )
    of_other_method = (
        ("c0", "ground_method") if settings.method == "cnossos" else ("favourable", "rose")
    )
    if settings.rose and "favourable" in settings.model_fields_set:
        message = tr("propagation.favourable has no effect, because propagation.rose replaces it.")
        findings.note("warning", "settings", message, code="setting-has-no-effect")
    for name in of_other_method:
        if getattr(settings, name) != type(settings).model_fields[name].default:
            message = tr(
                'propagation.{key} has no effect with method = "{method}".',
                key=name,
                method=settings.method,
            )
            findings.note("warning", "settings", message, code="setting-has-no-effect")
