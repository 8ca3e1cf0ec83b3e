"""What a report rests on: the traffic, the emission, the method and the files."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages.document import Document
from noisemap.export.pages.language import Translator
from noisemap.layers.names.roads import CATEGORIES
from noisemap.mapping.facades import STAND_OFF
from noisemap.mapping.model import Model
from noisemap.mapping.source_features import feature_labels, source_frame
from noisemap.messages import Message, joined, listed, tr
from noisemap.sources.carriageway import ModelledTraffic
from noisemap.sources.garages import ModelledGarages
from noisemap.study.settings import Study

METHODS = {"cnossos": "CNOSSOS-EU", "iso9613": "ISO 9613-2"}
_MOST_ROWS = 30  # a whole number of roads, with two periods or with three
_TRAFFIC_LAYERS = ("roads", "ramps")
_VEHICLES = {
    "light": tr("Light [1/h]"),
    "medium": tr("Medium [1/h]"),
    "heavy": tr("Heavy [1/h]"),
    "moped": tr("Mopeds [1/h]"),
    "motorcycle": tr("Motorcycles [1/h]"),
    "extra_heavy": tr("Extra heavy [1/h]"),
}
_ORIGINS = {
    "counted": tr("counted"),
    "carried": tr("carried from a count"),
    "given": tr("given"),
    "assumed": tr("assumed"),
}
_MODELS = {
    "five_classes": tr("Pass-by levels of five classes of vehicles (five_classes)"),
    "china_highway": tr("Pass-by levels as used in Chinese highway assessments (china_highway)"),
}
_ACCURACIES = {
    "draft": tr("Draft: few of the paths are sampled"),
    "standard": tr("Standard: weak paths are sampled"),
    "exact": tr("Exact: every path is computed"),
}


def source_names(features: pd.DataFrame, words: Translator) -> list[str]:
    """Each feature's name. Where that does not tell it from others, its layer and id as well."""
    layers = {role: words(LAYER_NAMES[role]) for role in features["layer"].unique()}
    labels = feature_labels(features.assign(layer=features["layer"].map(layers)))
    names = features["name"]
    return names.where((names != "") & ~names.duplicated(keep=False), labels).tolist()


def add_sources(page: Document, model: Model, case: str = "") -> None:
    """Tables of the traffic and the sound power. `case` tells them from another design's."""
    sources = source_frame(model)
    sources["label"] = source_names(sources, page.words)
    _add_traffic(page, model, sources, case)
    if isinstance(garages := model.sources.get("garages"), ModelledGarages):
        columns: dict[str, Any] = {
            page.words("Source"): sources["label"][model.groups.rows("garages")]
        }
        for period, movements in zip(model.study.periods.periods, garages.movements.T, strict=True):
            columns[page.words("Movements, {period} [1/h]", period=PERIOD_NAMES[period.name])] = (
                movements
            )
        caption = page.of_case(case, page.words("The movements at the garages"))
        page.table(columns, caption=caption, most_rows=_MOST_ROWS)
    add_emission(page, model.study, sources, case)


def _add_traffic(page: Document, model: Model, sources: pd.DataFrame, case: str) -> None:
    words = page.words
    parts = [
        _traffic(own, model.groups.rows(role))
        for role, own in model.sources.items()
        if isinstance(own, ModelledTraffic)
    ]
    if not parts:
        return
    table = pd.concat(parts).join(sources[["label", "lw_per_metre_day"]], on="row")
    table = table.sort_values(["lw_per_metre_day", "row"], ascending=[False, True], kind="stable")
    columns = {words("Source"): table["label"]}
    columns[words("Period")] = table["period"].map({n: words(t) for n, t in PERIOD_NAMES.items()})
    columns |= {words(title): table[name] for name, title in _VEHICLES.items() if table[name].any()}
    speeds = {words("Speed [km/h]"): table["fastest"]}
    if not table["slowest"].equals(table["fastest"]):
        speeds = {
            words("Lowest speed [km/h]"): table["slowest"],
            words("Highest speed [km/h]"): table["fastest"],
        }
    origins = {
        words("Origin of the flow"): table["origin"].map({n: words(t) for n, t in _ORIGINS.items()})
    }
    page.table(
        columns | speeds | origins,
        dict.fromkeys(speeds, ".0f"),
        caption=page.of_case(case, page.words("The traffic, with the loudest road first")),
        most_rows=_MOST_ROWS,
    )
    if (emission := model.study.emission).year is not None:
        text = tr("The flows are those of {year}. They include the growth since {base_year}.")
        page.note(words(text, year=emission.year, base_year=emission.base_year))


def _traffic(own: ModelledTraffic, rows: np.ndarray) -> pd.DataFrame:
    """A row for each feature and period. The speeds are over its length and its categories."""
    feature, periods = own.emitters.feature, own.context.periods
    driven = np.where(own.flow[feature] > 0, own.speed, np.nan)
    table = pd.DataFrame(own.flow.reshape(-1, len(CATEGORIES)), columns=CATEGORIES)
    for name, extreme in (("slowest", np.fmin), ("fastest", np.fmax)):
        speeds = np.full(own.flow.shape[:2], np.nan)
        extreme.at(speeds, feature, extreme.reduce(driven, axis=-1))
        table[name] = speeds.ravel()
    return table.assign(
        row=np.repeat(rows, len(periods)),
        period=[period.name for period in periods] * len(rows),
        origin=np.repeat(own.flow_source, len(periods)),
    )


def add_emission(page: Document, study: Study, sources: pd.DataFrame, case: str = "") -> None:
    """`sources` has the columns of the GeoPackage's layers of sources."""
    words, is_traffic = page.words, sources["layer"].isin(_TRAFFIC_LAYERS)
    sources = sources.assign(label=source_names(sources, words))
    for rows, column, caption, title in (
        (
            is_traffic,
            "lw_per_metre",
            tr("The sound power of the traffic, per metre"),
            tr("Lw, {period} [dB(A)/m]"),
        ),
        (
            ~is_traffic,
            "lw_total",
            tr("The sound power of the stationary sources, as a mean over each period"),
            tr("Lw, {period} [dB(A)]"),
        ),
    ):
        if rows.any():
            own = sources[rows].sort_values(f"{column}_day", ascending=False, kind="stable")
            columns: dict[str, Any] = {words("Source"): own["label"]}
            forms = {}
            if "aadt" in own and own["aadt"].notna().any():
                columns[daily := words("Vehicles a day")] = own["aadt"]
                forms[daily] = ",.0f"
            for period in study.periods.periods:
                columns[words(title, period=PERIOD_NAMES[period.name])] = own[
                    f"{column}_{period.name}"
                ]
            page.table(
                columns,
                forms,
                caption=page.of_case(case, page.words(caption)),
                most_rows=_MOST_ROWS // 2,
                file="results.gpkg",
            )


class Basis(NamedTuple):
    """What decides the method of one case."""

    study: Study
    layers: Collection[str]  # the roles of those that were given
    grid: bool = False
    facades: bool = False

    @classmethod
    def recorded(cls, study: Study, record: Mapping[str, Any]) -> "Basis":
        return cls(study, record["inputs"], bool(record["grid"]), bool(record["facade_receptors"]))


def add_method(page: Document, cases: Mapping[str, Basis]) -> None:
    """The method in words: one table, or one for each case if they differ."""
    words = page.words
    tables = {
        case: {words(subject): words.translated(text) for subject, text in _method(*basis).items()}
        for case, basis in cases.items()
    }
    first = next(iter(tables.values()))
    for case, rows in (
        {"": first} if all(own == first for own in tables.values()) else tables
    ).items():
        columns = {words("Subject"): rows, words("How it is computed"): rows.values()}
        page.table(columns, caption=page.of_case(case, words("The method")))


def _method(study: Study, layers: Collection[str], grid: bool, facades: bool) -> dict[Message, str]:
    settings, periods = study.propagation, study.periods.periods
    rows: dict[Message, str] = {}
    for role in (role for role in _TRAFFIC_LAYERS if role in layers):
        name = study.emission.model_for(role)
        model = _MODELS.get(name, tr("The fitted model {name}", name=Path(name).name))
        if name == "cnossos":
            model = tr(
                "CNOSSOS-EU, with the coefficients of {edition}", edition=study.emission.edition
            )
        rows[tr("Emission of the {layer}", layer=LAYER_NAMES[role])] = model
    rows[tr("Propagation")] = tr(
        "{method}, in octave bands from 63 Hz to 8 kHz, over paths of up to {reach:,g} m",
        method=METHODS[settings.method],
        reach=settings.longest_path,
    )
    rows[tr("Diffraction")] = (
        tr("Over and around obstacles") if settings.lateral else tr("Over obstacles only")
    )
    rows[tr("Reflections")] = tr(
        "Up to order {order}. Walls absorb {percent:g} % where their layer gives no other figure.",
        order=settings.reflections,
        percent=100 * settings.wall_absorption,
    )
    ground = (
        tr("From the ground layer, and G = {factor:g} elsewhere")
        if "ground" in layers
        else tr("G = {factor:g} everywhere (0 is hard, 1 is soft)")
    )
    rows[tr("Ground")] = tr(ground, factor=settings.ground)
    rows[tr("Terrain")] = tr("From the terrain layer") if "terrain" in layers else tr("Flat")
    rows[tr("Air")] = tr(
        "{temperature:g} °C, {humidity:g} % relative humidity, {pressure:g} kPa",
        temperature=settings.temperature,
        humidity=settings.humidity,
        pressure=settings.pressure,
    )
    rows[tr("Weather")] = _weather(study)
    span = tr("{period} {start:g}–{end:g} h")
    rows[tr("Periods")] = listed(
        tr(span, period=PERIOD_NAMES[p.name], start=p.start, end=p.end) for p in periods
    )
    if background := study.background:
        rows[tr("Background level")] = _by_period(
            study, [f"{level:g} dB(A)" for level in background]
        )
    if grid:
        text = tr("Levels are computed {height:g} m above the ground, in cells of {cell:g} m.")
        rows[tr("Maps")] = tr(text, height=study.grid.height, cell=study.grid.cell)
    if facades:
        walls = study.facades
        rows[tr("Façades")] = tr(
            "Receptors stand {gap:g} m before the walls, at most {spacing:g} m apart, {where}. "
            "The reflection from their own wall is left out.",
            gap=STAND_OFF,
            spacing=walls.spacing,
            where=tr("on every floor")
            if walls.every_floor
            else tr("{height:g} m above the ground", height=walls.height),
        )
    if study.calibration:
        rows[tr("Calibration")] = Path(study.calibration).name
    rows[tr("Accuracy")] = _ACCURACIES[settings.accuracy]
    return rows


def _weather(study: Study) -> Message:
    if study.propagation.method == "iso9613":
        figures = _by_period(study, [f"{c0:g} dB" for c0 in study.per_period("c0")])
        return tr("Downwind, with the meteorological factor C0: {figures}", figures=figures)
    if study.propagation.rose:
        return tr(
            "The share of favourable conditions depends on the direction, as the settings show."
        )
    figures = _by_period(study, [f"{100 * share:g} %" for share in study.per_period("favourable")])
    return tr("Share of favourable conditions: {figures}", figures=figures)


def _by_period(study: Study, figures: list[str]) -> Message:
    pairs = zip(study.periods.periods, figures, strict=True)
    return listed(joined([PERIOD_NAMES[period.name], figure], " ") for period, figure in pairs)


def add_inputs(page: Document, inputs: Mapping[str, Mapping[str, Mapping[str, str]]]) -> None:
    """An annex with the files of each case."""
    words = page.words
    with page.annex(words("Input")):
        for case, own in inputs.items():
            columns = {
                words("Layer"): [words.translated(LAYER_NAMES.get(role, role)) for role in own],
                words("File"): [source.get("file", "") for source in own.values()],
                "SHA-256": [source.get("sha256", "")[:16] for source in own.values()],
            }
            page.table(columns, caption=page.of_case(case, page.words("The files that were read")))
