"""map.html: the candidates, and the windows that each affects."""

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels
from noisemap.acoustics.periods import indicator_names
from noisemap.export import colours
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.legends import level_scale
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import Features, Row, View, map_page
from noisemap.messages import tr
from noisemap.study.settings import Role
from noisemap.tools.siting import frames
from noisemap.tools.siting.search import Search
from noisemap.tools.siting.wording import facing

_SURROUNDINGS: dict[Role, str] = {
    "buildings": colours.BACKDROP,
    "barriers": colours.LAYER_COLOURS["barriers"],
    "roads": colours.SOURCE_COLOURS["roads"],
    "ramps": colours.SOURCE_COLOURS["ramps"],
}
_NOTES = (
    tr(
        "Click a candidate to colour the windows that it affects. Blue is option A, or your choice."
    ),
    tr(
        "Each position shows its best direction, with all the traffic and no measure. Each window "
        "shows its worst floor. Windows that decide no score may be a few dB off."
    ),
)


def siting_map(search: Search) -> folium.Map:
    model, positions = search.inputs.model, search.positions
    study, words = model.study, Translator(model.study.output.language)
    whole_day = indicator_names(study.periods.periods)[-1]
    alone = words("{indicator} of the exit alone", indicator=whole_day)
    views = [
        View("suitability", words("Suitability"), words(frames.SUITABILITY_MEANING), "%",
             colours.SUITABILITY),
        View("increase", words("Increase"), words("Increase over today"), "dB", colours.INCREASE),
        View("level", whole_day, alone, UNIT, level_scale(study)),
    ]  # fmt: skip
    pointers = gpd.GeoSeries(frames.pointers(positions, 0.5 * study.siting.spacing))
    headings = [words("Candidate {rank}", rank=rank) for rank in positions["rank"]]
    layers = [
        *_surroundings(search, words),
        _options(search, words),
        Features(words("directions"), pointers, headings, colour="#000000"),
        _windows(search, words, alone),
        _candidates(search, words, headings),
    ]
    winners = search.options[0].exits["position"]
    extra = {
        "effects": _effects(search),
        "classes": colours.SUITABILITY.classes(positions["suitability"].to_numpy()).tolist(),
        "winners": np.flatnonzero(positions["position"].isin(winners)).tolist(),
    }
    return map_page(
        study, model.crs, study.title or words("Siting a garage exit"), views, layers,
        notes=[words(note) for note in _NOTES], extra=extra,
        script=(files(__package__) / "webmap.js").read_text("utf-8"),
    )  # fmt: skip


def _surroundings(search: Search, words: Translator) -> Iterator[Features]:
    bounds = frames.shown_bounds(search, search.inputs.model.study.siting.reach + 5)
    for role, colour in _SURROUNDINGS.items():
        shapes = gpd.GeoSeries(frames.clipped(search, role, bounds))
        name = words(LAYER_NAMES[role])
        yield Features(name, shapes, [name] * len(shapes), colour=colour)


def _options(search: Search, words: Translator) -> Features:
    """Their ramps and drives, to scale."""
    inputs, names = search.inputs, [name for each in search.options for name in each.exit_names]
    exits = pd.concat([option.exits for option in search.options])
    ways = inputs.shapes(exits) if inputs.has_drives else inputs.ramps(exits)
    shapes = gpd.GeoSeries(
        shapely.buffer(ways, inputs.model.study.siting.drive_width / 2, quad_segs=2)
    )
    headings = [words("Option {letter}", letter=name) for name in names]
    return Features(words("options"), shapes, headings, colour=colours.WINNER)


def _windows(search: Search, words: Translator, alone: str) -> Features:
    windows = search.windows
    station, first = windows.stations
    today = np.full(len(first), np.inf)
    np.minimum.at(today, station, windows.today[:, -1])
    unknown = np.full(len(first), np.nan)  # until a candidate is chosen
    rows = [Row(words("Increase"), unknown, "dB"), Row(alone, unknown, UNIT)]
    rows.append(Row(words("Lnight today, quietest floor"), to_decibels(today), UNIT))
    names = [windows.buildings[building] for building in windows.building[first]]
    headings = [words("Façade of building {name}", name=name) for name in names]
    shapes = gpd.GeoSeries(shapely.points(windows.xy[first]))
    return Features(words("windows"), shapes, headings, rows, colours.RECEPTOR, radius=4)


def _candidates(search: Search, words: Translator, headings: list[str]) -> Features:
    best, periods = search.positions, search.inputs.model.study.periods.periods
    answers = {True: words("yes"), False: words("no")}
    rows = [
        Row(words("Facing"), [words(facing(azimuth)) for azimuth in best["azimuth"]]),
        Row(words("People put over"), best["people_by_exit"], digits=0),
        Row(words("Increase"), best["increase"], "dB"),
        *(Row(name, best[name], UNIT) for name in (*indicator_names(periods), "Lmax_night")),
        Row(words("Meets the limit"), best["meets_limit"].map(answers)),
    ]
    shapes = gpd.GeoSeries(shapely.points(best[["x", "y"]]))
    return Features(
        words(LAYER_NAMES["candidates"]),
        shapes,
        headings,
        rows,
        colours.SUITABILITY.colours[-2],
        radius=6,
    )


def _effects(search: Search) -> list[Any]:
    """For each position: its stations, and their increase and level in tenths of a dB."""
    effects = search.effects
    tenths = np.floor(effects[["increase", "level"]].to_numpy() * 10)
    table = np.column_stack([effects["station"], tenths]).astype(int)
    rows = effects.groupby("position").indices
    return [table[rows.get(position, [])].T.tolist() for position in search.positions["position"]]
