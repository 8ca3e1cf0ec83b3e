"""Warn of the settings that a study changes in vain."""

from collections.abc import Iterator

from noisemap.findings import Findings
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import has_z
from noisemap.mapping.buildings import BuildingStock
from noisemap.mapping.scene import StudyScene
from noisemap.messages import Message, tr
from noisemap.study.settings import Study

_Idle = Iterator[tuple[str, Message]]  # keys such as "grid.cell", with spaces between, and why


def warn_if_changed(study: Study, keys: str, reason: Message, findings: Findings) -> None:
    """Warn of those among some idle settings that differ from their defaults."""
    for key in keys.split():
        section, name = key.split(".")
        settings = getattr(study, section)
        if getattr(settings, name) != type(settings).model_fields[name].default:
            _warn(key, reason, findings)


def note_idle_settings(scene: StudyScene, stock: BuildingStock | None) -> None:
    """`stock` is None for a command that does not assess the study's façades."""
    study, findings = scene.study, scene.findings
    idle = [*_of_emission(scene), *_of_propagation(scene)]
    for keys, reason in idle + ([] if stock is None else [*_of_facades(scene, stock)]):
        warn_if_changed(study, keys, reason, findings)
    for role, layer in scene.layers.items():
        if study.z.get(role) in ("height", "altitude") and not has_z(layer).any():
            _warn(f"z.{role}", tr("the layer has no Z"), findings)


def _warn(key: str, reason: Message, findings: Findings) -> None:
    message = tr("{key} has no effect, because {reason}.", key=key, reason=reason)
    findings.note("warning", "settings", message, code="setting-has-no-effect")


def _is_filled(layer: Layer, name: str) -> bool:
    return name in layer.defaults or bool(layer.filled(name).all())


def _of_emission(scene: StudyScene) -> _Idle:
    emission = scene.study.emission
    traffic = [layer for role, layer in scene.layers.items() if role in ("roads", "ramps")]
    if not traffic:
        keys = "emission.roads emission.ramps emission.edition emission.temperature emission.growth"
        yield f"{keys} emission.daily_split", tr("there are no roads or ramps")
        return
    if "ramps" not in scene.layers:
        yield "emission.ramps", tr("there are no ramps")
    elif "roads" not in scene.layers and emission.ramps:
        yield "emission.roads", tr("there are no roads")
    if all(emission.model_for(layer.role) != "cnossos" for layer in traffic):
        yield "emission.edition emission.temperature", tr("the emission is not that of CNOSSOS-EU")
    elif all(
        _is_filled(layer, "temperature")
        or all(_is_filled(layer, f"temperature_{p.name}") for p in scene.study.periods.periods)
        for layer in traffic
    ):
        yield "emission.temperature", tr("every road has its own temperature")
    by_class = emission.traffic_defaults or "counts" in scene.layers
    if not by_class and not scene.findings.has("daily-split-assumed"):
        yield "emission.daily_split", tr("no flow comes from a daily figure")


def _of_propagation(scene: StudyScene) -> _Idle:
    walls = [layer for role, layer in scene.layers.items() if role in ("buildings", "barriers")]
    has_decks = any(source.emitters.deck.any() for source in scene.sources.values())
    if scene.study.propagation.reflections == 0:
        yield "propagation.wall_absorption", tr("there are no reflections")
    elif not has_decks and all(_is_filled(layer, "absorption") for layer in walls):
        yield "propagation.wall_absorption", tr("no wall is without its own 'absorption'")


def _of_facades(scene: StudyScene, stock: BuildingStock) -> _Idle:
    study = scene.study
    if "buildings" not in scene.given:
        keys = "facades.every_floor facades.height facades.spacing exposure.assign"
        yield f"{keys} exposure.floor_space exposure.population", tr("there are no buildings")
    elif study.facades.every_floor:
        yield "facades.height", tr("every floor has its own receptors")
    if len(stock) and not stock.estimated.any():
        yield "exposure.floor_space", tr("no building's people are estimated")
    elif len(stock) and study.exposure.population is not None:
        yield "exposure.floor_space", tr("exposure.population gives the number of people")
