"""Read and check all that [impact] needs, before any path is computed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints
from noisemap.emitters import Emitters, join_emitters
from noisemap.engine.tiles import ListedReceptors
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.mapping.buildings import BuildingStock, inside
from noisemap.mapping.facades import Facades
from noisemap.mapping.noise_limits import Criterion, NoiseLimits
from noisemap.mapping.scene import StudyScene, build_scene
from noisemap.mapping.source_choice import features_named, folded
from noisemap.messages import listed, tr
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.daily_split import daily_flow

MEASURED = ("background", "current")


class YearSources(NamedTuple):
    """The sources that the limits cover, with the traffic of one year."""

    project: list[Emitters]
    others: list[Emitters]
    roads: dict[str, Emitters]  # those of impact.roads
    daily_flow: Floats  # by feature; NaN for a source that is not traffic


@dataclass(frozen=True)
class ImpactInputs:
    criteria: list[Criterion]
    in_project: Flags  # by source feature
    today: YearSources
    years: dict[int, YearSources]
    # A row for each receptor of a target. Its index counts the receivers, and then the façades.
    places: pd.DataFrame
    measured: dict[str, Floats]  # each of MEASURED by (place, criterion) [dB(A)]; NaN if not given


class Receptors(NamedTuple):
    receivers: pd.DataFrame
    listed: ListedReceptors
    stock: BuildingStock
    facades: Facades


def read_impact(
    scene: StudyScene, receptors: Receptors, noise_limits: NoiseLimits | None
) -> ImpactInputs:
    settings = scene.study.impact
    criteria = [c for c in noise_limits.criteria if c.name != "den"] if noise_limits else []
    if noise_limits is None or not criteria:
        message = tr(
            "[impact] needs limits for the day or the night.\n"
            'Add [limits], as in preset = "gb3096" and zone = "2".'
        )
        raise InputError(message, code="impact-needs-limits")
    in_project = features_named(scene.groups, settings.project, "impact.project")
    if left_out := sorted({*scene.groups.features["layer"][in_project]} - {*noise_limits.sources}):
        message = tr(
            "The project has {layers}, which the limits do not cover.\n"
            "Add them to limits.sources, or take them out of impact.project.",
            layers=listed(left_out),
        )
        raise InputError(message, code="project-not-covered")
    places = _places(scene, receptors)
    measured = {kind: _measured(scene, places, kind, criteria) for kind in MEASURED}
    today, *years = (
        _sources(_scene_in(year, scene), noise_limits) for year in (None, *settings.all_years)
    )
    by_year = dict(zip(settings.all_years, years, strict=True))
    return ImpactInputs(criteria, in_project, today, by_year, places, measured)


def _scene_in(year: int | None, scene: StudyScene) -> StudyScene:
    """The scene as a plain run of that year would read it. Today is None."""
    study, settings = scene.study, scene.study.impact
    emission, table = settings.emission_in(year, study.emission), settings.traffic.get(year or 0)
    if emission == study.emission and table is None:
        return scene
    given, findings = dict(scene.given), Findings()
    if table:
        given["traffic"] = table
    try:
        other = build_scene(study.model_copy(update={"emission": emission}), given, findings)
    finally:  # the errors of a scene that was refused are among its findings
        known = {finding.message for finding in scene.findings}
        for finding in (each for each in findings if each.message not in known):
            if year:
                message = tr("For {year}, {finding}", year=year, finding=finding.message)
                scene.findings.add(replace(finding, message=message))
            elif finding.kind == "error":
                scene.findings.add(finding)
    findings.raise_errors()
    return other


def _sources(scene: StudyScene, noise_limits: NoiseLimits) -> YearSources:
    groups, settings = scene.groups, scene.study.impact
    parts = groups.emitters(scene.sources)
    pairs = zip(groups.parts, parts, strict=True)
    covered = [part for (layer, _), part in pairs if layer in noise_limits.sources]
    in_project = features_named(groups, settings.project, "impact.project")
    project, others = (
        [part.take(side[part.feature]) for part in covered if side[part.feature].any()]
        for side in (in_project, ~in_project)
    )
    every = join_emitters(parts)
    roads = {
        name: every.take(features_named(groups, [name], "impact.roads", roads=True)[every.feature])
        for name in settings.roads
    }
    flow = np.full(len(in_project), np.nan)
    for role, own in scene.sources.items():
        if isinstance(own, ModelledTraffic):
            flow[groups.rows(role)] = daily_flow(own.flow.sum(axis=-1), own.context.periods)
    return YearSources(project, others, roads, flow)


def _places(scene: StudyScene, receptors: Receptors) -> pd.DataFrame:
    """`row` is the target's among the receivers or in the stock."""
    receivers, _, stock, facades = receptors
    ids, building = receivers["id"].astype(str), facades.building
    names = scene.layers["receivers"].texts("name") if len(receivers) else []
    listed_places = {"kind": "receiver", "row": np.arange(len(ids)), "id": ids, "name": names}
    listed_places["target"] = [name or own for name, own in zip(names, ids, strict=True)]
    texts = {"id": stock.ids, "name": stock.names, "target": stock.labels}
    on_walls = {name: np.array(own, object)[building] for name, own in texts.items()}
    places = pd.concat(
        [
            pd.DataFrame(listed_places).assign(floor=0, side=np.nan, height=receivers["height"]),
            pd.DataFrame(on_walls).assign(
                kind="building",
                row=building,
                floor=facades.floor,
                side=facades.azimuth,
                height=facades.height,
            ),
        ],
        ignore_index=True,
    )
    if wanted := scene.study.impact.targets:
        places = places[np.any([_named(places, name, "impact.targets") for name in wanted], axis=0)]
    else:
        places = places[np.concatenate([~receptors.listed.indoors, stock.judged[building]])]
    if places.empty:
        message = tr(
            "[impact] has no protection target.\n"
            "Give receivers, or buildings with facades.every_floor = true."
        )
        raise InputError(message, code="impact-needs-targets")
    if (places["kind"] == "building").any() and not scene.study.facades.every_floor:
        message = tr(
            "The protection targets are predicted {height:g} m above the ground only.\n"
            "Set facades.every_floor = true to predict every floor.",
            height=scene.study.facades.height,
        )
        scene.findings.note("warning", "impact", message, code="impact-at-one-height")
    return places


def _named(places: pd.DataFrame, name: str, setting: str) -> Flags:
    """A name wins over an id, since a building without an id has its row number as one."""
    for column in ("target", "name", "id"):
        matches = [text for text in places[column].unique() if folded(text) == folded(name)]
        if matches:
            return places[column].isin(matches).to_numpy()
    message = tr(
        "{setting} has '{name}', but no protection target has that name or id.\n"
        "Use one of: {known}.",
        setting=setting,
        name=name,
        known=listed(places["target"].unique(), 20) or tr("none"),
    )
    raise InputError(message, code="target-unknown")


def _measured(
    scene: StudyScene, places: pd.DataFrame, kind: str, criteria: list[Criterion]
) -> Floats:
    """From the layers' columns, and then from the study. An entry with floors wins."""
    levels, names = np.full((len(places), len(criteria)), np.nan), [c.name for c in criteria]
    for target, rows in _layer_rows(scene, places).items():
        layer = scene.layers["receivers" if target == "receiver" else "buildings"]
        used = np.isin(np.arange(len(layer)), rows)
        columns = [layer.numbers(f"{kind}_{name}", "dB", 10, 140, used=used) for name in names]
        layer.stop_if_refused()
        levels[(places["kind"] == target).to_numpy()] = np.column_stack(columns)[rows]
    for entry in sorted(scene.study.impact.measured, key=lambda entry: bool(entry.floors)):
        here = _named(places, entry.target, "impact.measured")
        if absent := sorted({*entry.floors} - {*places["floor"][here]}):
            message = tr(
                "impact.measured has floor {floor} of '{name}', but that floor has no receptor.\n"
                "Correct the floor, or set facades.every_floor = true.",
                floor=absent[0],
                name=entry.target,
            )
            raise InputError(message, code="target-floor-unknown")
        if entry.floors:
            here = here & places["floor"].isin(entry.floors).to_numpy()
        for period, level in getattr(entry, kind).items():
            if period not in names:
                message = tr(
                    "impact.measured has a level for '{period}', but the limits are for "
                    "{periods}.\nRemove it.",
                    period=period,
                    periods=listed(names),
                )
                raise InputError(message, code="measured-period-unknown")
            levels[here, names.index(period)] = level
    return levels


def _layer_rows(scene: StudyScene, places: pd.DataFrame) -> dict[str, Ints]:
    """For each kind of target, its places' rows in their layer."""
    rows = {str(kind): own.to_numpy(int) for kind, own in places.groupby("kind")["row"]}
    if "building" in rows:
        assessed = np.flatnonzero(inside(scene.area, scene.layers["buildings"].shapes))
        rows["building"] = assessed[rows["building"]]
    return rows
