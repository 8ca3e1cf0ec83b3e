"""Read and check what a design needs, before anything is computed."""

from collections.abc import Mapping
from typing import Any

import shapely

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.opening import collecting
from noisemap.mapping.model import Model, place_receptors
from noisemap.mapping.scene import StudyScene, build_scene
from noisemap.messages import listed, tr
from noisemap.study.decisions import Limits
from noisemap.study.settings import SITING_ROLES, Role, Study
from noisemap.tools.barrier.panels import Panels, read_panels
from noisemap.tools.barrier.walls import TABLES_OF_THE_FILE, Walls


def read_walls(study: Study, frames: Mapping[Role, Any], findings: Findings) -> Walls:
    frames = {role: frames[role] for role in frames if role not in SITING_ROLES}
    if frames.setdefault("alignment", study.barrier.alignment) is None:
        message = tr(
            "There is no alignment.\nDraw lines where a wall may stand, and name their file in the "
            'study: [barrier] alignment = "alignment.gpkg".'
        )
        raise InputError(message, code="alignment-missing")
    has_zones = "zones" in study.layers or "zones" in frames
    if study.limits == Limits() and not has_zones and study.barrier.budget is None:
        message = tr(
            "The study has no limit, so there is nothing to design for.\nSet one under [limits], "
            "as in day = 60, or give a zones layer or barrier.budget."
        )
        raise InputError(message, code="barrier-limit-missing")

    scene = build_scene(study, frames, findings)
    panels = read_alignment(scene)
    model = place_receptors(scene, grid=False)
    if panels is None or not len(panels):
        message = tr("The alignment layer is empty.\nDraw lines where a wall may stand.")
        raise InputError(message, code="alignment-empty")
    if model.receivers.empty and not len(model.facades):
        message = tr(
            "There is nobody to protect.\nGive receivers, or give buildings and set "
            "facades.every_floor = true."
        )
        raise InputError(message, code="nobody-to-protect")
    _note_limits_of_the_design(model)
    return Walls(model, panels).settled()


def read_alignment(scene: StudyScene) -> Panels | None:
    """None if there is no alignment, or if its errors are among the scene's findings."""
    if "alignment" in scene.layers:
        with collecting(scene.findings, "alignment"):
            panels = read_panels(scene.layers["alignment"], scene.study.barrier)
            _note_crossed_roads(scene)
            return panels
    return None


def _note_limits_of_the_design(model: Model) -> None:
    study, findings = model.study, model.findings
    if "buildings" in model.layers and not study.facades.every_floor:
        message = tr(
            "The upper floors are not judged, and a barrier helps them least.\n"
            "Set facades.every_floor = true to design for every floor."
        )
        findings.note("warning", "barrier", message, code="barrier-at-one-height")
    if tables := [f"[{t}.barriers]" for t in TABLES_OF_THE_FILE if "barriers" in getattr(study, t)]:
        message = tr(
            "The new barriers.gpkg has noisemap's own columns, units and CRS.\n"
            "When you run the study with it, leave out {sections}.",
            sections=listed(tables),
        )
        findings.note("warning", "barriers", message, code="barrier-entries-outdated")


def _note_crossed_roads(scene: StudyScene) -> None:
    alignment = scene.layers["alignment"]
    roads = [
        road
        for role in ("roads", "ramps")
        if role in scene.layers
        for road in scene.layers[role].shapes
    ]
    alignment.report(
        "warning",
        shapely.STRtree(roads).query(alignment.shapes, "crosses")[0],
        tr("the line crosses a road"),
        tr("The wall may be built across it. Unless one passes over the other, leave a gap."),
        code="alignment-crosses-road",
    )
