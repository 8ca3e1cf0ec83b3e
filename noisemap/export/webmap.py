"""map.html: a run's levels, buildings and sources."""

from collections.abc import Iterator
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.export import colours
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import COMPASS, LAYER_NAMES, PERIOD_NAMES
from noisemap.export.legends import group_label, hatching, hatching_note, shown_rasters
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import MOST_FEATURES, Features, Row, View, map_page, shown_step
from noisemap.layers.layer import Layer
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.contributions import group_names
from noisemap.mapping.levels import thinned
from noisemap.mapping.model import Model
from noisemap.mapping.rasters import raster_blocks
from noisemap.mapping.source_features import source_labels
from noisemap.messages import tr
from noisemap.study.settings import Role

_VIEW_LABELS = {"exceedance": tr("Over the limit"), "dominant": tr("Main source")}
_POWER_LABELS = {
    "lw_per_metre": tr("Power per metre, {period}"),
    "lw_total": tr("Sound power, {period}"),
}
_FACADES_FROM = 0.8  # metres per pixel


def web_map(assessment: Assessment) -> folium.Map:
    levels, model = assessment.levels, assessment.model
    study, grid = model.study, model.grid.grid if model.grid else None
    words = Translator(study.output.language)
    values = thinned(grid, raster_blocks(levels, False), shown_step(grid)) if grid else {}
    views = [
        View(name, words.translated(_VIEW_LABELS.get(name, name)), *raster[1:4], values.get(name))
        for name, raster in shown_rasters(model).items()
    ]
    layers = _Layers(assessment, words)
    notes = [words("Computed {height:g} m above the ground.", height=study.grid.height)] * bool(
        grid
    )
    marks = []
    if (lines := hatching(levels)) is not None:
        notes.append(hatching_note(words))
        shapes = gpd.GeoSeries([lines])
        marks.append(Features(words("too low"), shapes, notes[-1:], colour=colours.HATCHING))
    return map_page(
        study,
        model.crs,
        study.title or words("Noise map"),
        views,
        [*marks, *layers.obstacles(), *layers.sources(), layers.facades(), layers.receivers()],
        grid=grid,
        shown=levels.names[-1],
        notes=notes,
    )


class _Layers:
    def __init__(self, assessment: Assessment, words: Translator) -> None:
        self._assessment, self._words = assessment, words
        self._model, self._names = assessment.model, assessment.levels.names

    def obstacles(self) -> Iterator[Features]:
        if len(self._model.stock):
            yield self._buildings()
        roles: tuple[Role, ...] = (
            ("barriers",) if len(self._model.stock) else ("buildings", "barriers")
        )
        for role in roles:
            if (layer := self._model.layers.get(role)) is not None:
                yield outlines(layer, self._words)

    def sources(self) -> Iterator[Features]:
        words, periods = self._words, self._model.study.periods.periods
        frame = self._assessment.sources.assign(label=source_labels(self._model))
        for role, features in frame.groupby("layer", sort=False):
            rows = [Row(words("Group"), features["group"].where(features["group"] != role))]
            rows += [
                Row(words(label, period=PERIOD_NAMES[p.name]), features[f"{column}_{p.name}"], UNIT)
                for column, label in _POWER_LABELS.items()
                for p in periods
            ]
            colour = colours.SOURCE_COLOURS[role]
            yield Features(
                words(LAYER_NAMES[role]),
                features.geometry,
                features["label"],
                rows,
                colour,
                radius=6,
            )

    def facades(self) -> Features:
        """The façade receptors. Where several floors share a position, the loudest is shown."""
        words, frame = self._words, self._assessment.facades
        order = np.argsort(-frame[self._names[-1]].to_numpy(), kind="stable")
        rows = order[~pd.DataFrame(self._model.facades.xy[order]).duplicated()]
        frame, count = frame.iloc[rows[:MOST_FEATURES]], len(rows)
        headings = [words("Façade of building {name}", name=name) for name in frame["building"]]
        lines = [*self._level_rows(frame), *self._cause_rows(frame), *self._limit_rows(frame)]
        return Features(
            words("façades"), frame.geometry, headings, lines, colours.RECEPTOR,
            self._by_view(frame), radius=3.5, coarsest=_FACADES_FROM, count=count,
        )  # fmt: skip

    def receivers(self) -> Features:
        words, frame = self._words, self._assessment.receivers
        headings = [words("Receiver {name}", name=name) for name in frame["id"]]
        rows = [*self._level_rows(frame), *self._limit_rows(frame)]
        label, by_view = words("receivers"), self._by_view(frame)
        return Features(label, frame.geometry, headings, rows, colours.RECEPTOR, by_view)

    def _buildings(self) -> Features:
        words, whole_day = self._words, self._names[-1]
        frame = self._assessment.buildings.sort_values(f"{whole_day}_max", ascending=False)
        headings = [
            name or words("Building {name}", name=own)
            for own, name in frame[["id", "name"]].to_numpy()
        ]
        rows = [
            Row(words("{indicator}, loudest façade", indicator=n), frame[f"{n}_max"], UNIT)
            for n in self._names
        ]
        rows += [
            Row(
                words("{indicator}, quietest façade", indicator=whole_day),
                frame[f"{whole_day}_min"],
                UNIT,
            ),
            Row(words("Loudest side"), self._compass(frame["loudest_side"])),
            Row(words("Quietest side"), self._compass(frame["quietest_side"])),
            Row(words("People"), frame["people"].mask(frame["people_estimated"]), digits=0),
            Row(
                words("People (estimated)"), frame["people"].where(frame["people_estimated"]), "", 0
            ),
            *self._cause_rows(frame),
            *self._limit_rows(frame),
        ]
        # On a raster, grey buildings show the streets better than coloured ones.
        by_view = {} if self._model.grid else {name: frame[f"{name}_max"] for name in self._names}
        by_view |= {"exceedance": frame["exceedance"]} if self._model.noise_limits else {}
        return Features(words("buildings"), frame.geometry, headings, rows, by_view=by_view)

    def _level_rows(self, frame: pd.DataFrame) -> list[Row]:
        rows = [Row(name, frame[name], UNIT) for name in self._names]
        return [*rows, Row(self._words("Height"), frame["height"], "m")]

    def _cause_rows(self, frame: pd.DataFrame) -> list[Row]:
        return [Row(self._words("Loudest source"), frame["top_source"])]

    def _limit_rows(self, frame: pd.DataFrame) -> list[Row]:
        words, noise_limits = self._words, self._model.noise_limits
        if noise_limits is None:
            return []
        remedies = [
            remedy_text(self._model, words, cause, reduction)
            for cause, reduction in zip(frame["cause"], frame["reduction"], strict=True)
        ]
        against = [
            Row(
                words("{indicator} against its limit", indicator=c.indicator),
                _pairs(frame, c.name),
                UNIT,
            )
            for c in noise_limits.criteria
        ]
        return [
            *against,
            Row(words("Over the limit by"), frame["exceedance"].where(frame["over_limit"]), "dB"),
            Row(words("To meet it"), remedies),
        ]

    def _by_view(self, frame: pd.DataFrame) -> dict[str, Any]:
        by_view = {name: frame[name] for name in (*self._names, "exceedance") if name in frame}
        if "dominant" in frame:
            numbers = {name: i for i, name in enumerate(group_names(self._model), 1)}
            by_view["dominant"] = frame["dominant"].map(numbers)
        return by_view

    def _compass(self, azimuth: pd.Series) -> pd.Series:
        return (np.round(azimuth / 45) % 8).map(dict(enumerate(map(self._words, COMPASS))))


def _pairs(frame: pd.DataFrame, criterion: str) -> list[str]:
    pairs = frame[[f"level_{criterion}", f"limit_{criterion}"]].to_numpy()
    return ["" if np.isnan(level + limit) else f"{level:.1f} / {limit:g}" for level, limit in pairs]


def outlines(layer: Layer, words: Translator) -> Features:
    """A layer's shapes, with no figures."""
    shapes, label = gpd.GeoSeries(shapely.force_2d(layer.shapes)), words(LAYER_NAMES[layer.role])
    headings = [name or label for name in layer.texts("name")]
    return Features(label, shapes, headings, colour=colours.LAYER_COLOURS[layer.role])


def remedy_text(model: Model, words: Translator, cause: str, reduction: float) -> str:
    """How much quieter the source group `cause` must become for the limit to be met."""
    if not cause:
        return ""
    group = group_label(model, cause, words)
    if np.isnan(reduction):
        return words("lowering {group} alone is not enough", group=group)
    rounded_up = np.ceil(10 * reduction) / 10
    return words("lower {group} by {reduction:.1f} dB", group=group, reduction=rounded_up)
