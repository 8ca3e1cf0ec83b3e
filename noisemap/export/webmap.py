"""map.html: a run's levels, buildings and sources."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.export import colours
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import COMPASS, LAYER_NAMES
from noisemap.export.legends import group_label, hatching, hatching_note, shown_rasters
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import (
    MOST_FEATURES,
    Features,
    PopupTable,
    Row,
    View,
    map_page,
    shown_step,
)
from noisemap.export.view3d import Scene3D, place_numbers, unassessed_buildings
from noisemap.layers.layer import Layer
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.buildings import building_labels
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
_MISSING = {"exceedance": tr("no level, or no limit")}
_VERDICTS = {
    "over": tr("over"),
    "within": tr("within"),
    "no level": tr("no level"),
    "not judged": tr("not judged"),
}
_PHRASES = (  # floors.js and view3d.js look them up by their English text
    tr("Floor"), tr("all (the highest level)"), tr("Map"), tr("3D view"), tr("north"),
    tr("This building is not assessed."),
)  # fmt: skip
_FACADES_FROM = 0.8  # metres per pixel
MOST_FACADE_POINTS = 120_000


def web_map(assessment: Assessment) -> folium.Map:
    levels, model = assessment.levels, assessment.model
    study, grid = model.study, model.grid.grid if model.grid else None
    words = Translator(study.output.language)
    values = thinned(grid, raster_blocks(levels, False), shown_step(grid)) if grid else {}
    views = [
        View(
            name, words.translated(_VIEW_LABELS.get(name, name)), *raster[1:4], values.get(name),
            words.translated(_MISSING.get(name, "")),
        )
        for name, raster in shown_rasters(model).items()
    ]  # fmt: skip
    shown = _opening_view(assessment)
    layers = _Layers(assessment, words, shown if shown in levels.names else levels.names[-1])
    notes = layers.notes()
    marks = []
    if (lines := hatching(levels)) is not None:
        notes.append(hatching_note(words))
        shapes = gpd.GeoSeries([lines])
        marks.append(Features(words("too low"), shapes, notes[-1:], colour=colours.HATCHING))
    pages, has_facades = files("noisemap.export.pages"), len(layers.points) > 0
    extra = has_facades and {
        "words": {phrase: words(phrase) for phrase in _PHRASES},
        "facades": layers.floor_choices(),
        "scene": layers.scene(lines),
        "three": (pages / "three.min.js").read_text("utf-8"),  # packed here, and run on demand
    }
    scripts = [(pages / name).read_text("utf-8") for name in ("floors.js", "view3d.js")]
    return map_page(
        study,
        model.crs,
        study.title or words("Noise map"),
        views,
        [*marks, *layers.obstacles(), *layers.sources(), layers.facades(), layers.receivers()],
        grid=grid,
        shown=shown,
        notes=notes,
        extra=extra,
        script="\n".join(scripts) if has_facades else "",
    )


def _opening_view(assessment: Assessment) -> str:
    names, noise_limits = assessment.levels.names, assessment.model.noise_limits
    if noise_limits is None:
        return names[-1]
    # A limit for the day and the evening together has no indicator on the map.
    limited = {c.name: c.indicator for c in noise_limits.criteria if c.indicator in names}
    return decisive_indicator(limited, [assessment.facades, assessment.receivers]) or "exceedance"


def decisive_indicator(limited: Mapping[str, str], frames: Iterable[pd.DataFrame]) -> str | None:
    """Of the indicators in `limited`, by criterion, the one that is most over its limit."""
    excess = pd.DataFrame([frame.filter(regex="^exceedance_").max() for frame in frames]).max()
    worst = excess.dropna().to_dict()
    name = max(limited, key=lambda name: worst.get(f"exceedance_{name}", -np.inf), default="")
    return limited.get(name)


def building_headings(names: Iterable[str], labels: Iterable[str], words: Translator) -> list[str]:
    """Each building's label. One that is only an id or a row gets the word "Building"."""
    return [
        label if name else words("Building {name}", name=label)
        for name, label in zip(names, labels, strict=True)
    ]


class _Layers:
    """A page too small for all takes the most exposed buildings first, each with all its floors."""

    def __init__(self, assessment: Assessment, words: Translator, indicator: str) -> None:
        self._assessment, self._words, self._indicator = assessment, words, indicator
        self._model, self._names = assessment.model, assessment.levels.names
        stock, owner = self._model.stock, self._model.facades.building
        by = ["exceedance"] * bool(self._model.noise_limits) + [f"{indicator}_max"]
        self._order = np.zeros(0, int)
        if len(stock):
            self._order = assessment.buildings.sort_values(by, ascending=False).index.to_numpy()
        self._rank = np.argsort(self._order)
        needed = np.cumsum(np.bincount(owner, minlength=len(stock))[self._order])
        self._with_facades = min(int((needed <= MOST_FACADE_POINTS).sum()), MOST_FEATURES)
        kept = self._rank[owner] < self._with_facades
        self.points, self._at_points = self._model.facades.take(kept), assessment.facades[kept]
        self._headings = np.array(building_headings(stock.names, stock.labels, words), object)

    def notes(self) -> list[str]:
        words, model, notes = self._words, self._model, []
        if model.grid:
            height = model.study.grid.height
            notes.append(
                words("The cells are computed {height:g} m above the ground.", height=height)
            )
        if len(self.points) < len(model.facades):
            notes.append(
                words(
                    "Façades and floors are shown for the {shown:,} most exposed of {count:,} "
                    "buildings. facades.csv and floors.csv have them all.",
                    shown=self._with_facades,
                    count=len(model.stock),
                )
            )
        return notes

    def floor_choices(self) -> dict[str, Any]:
        """For each façade point: its building, its floor, and if it is the highest of its place."""
        frame, place, highest = self._at_points, place_numbers(self.points), {}
        first = np.unique(place, return_index=True)[1]
        for view in self._by_view(frame) if self._model.study.facades.every_floor else ():
            ranking = [self._names[-1] if view == "dominant" else view, self._indicator]
            order = np.lexsort([*(-frame[name].to_numpy() for name in ranking[::-1]), place])
            highest[view] = np.bincount(order[first], minlength=len(frame)).tolist()
        building, floor = self._rank[self.points.building].tolist(), self.points.floor.tolist()
        return {"building": building, "floor": floor, "highest": highest}

    def scene(self, hatched: shapely.Geometry | None) -> dict[str, Any]:
        scene = Scene3D(self._model, self._order[:MOST_FEATURES], self.points, self._words)
        return scene.packed(hatched, self._at_points[self._indicator].to_numpy())

    def obstacles(self) -> Iterator[Features]:
        if len(self._model.stock):
            yield self._unassessed()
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
        words, frame = self._words, self._at_points
        rows = [Row(words("Façade"), self._compass(frame["azimuth"]))]
        rows += [Row(words("Floor"), frame["floor"], digits=0)] if "floor" in frame else []
        rows += [*self._level_rows(frame), *self._cause_rows(frame), *self._limit_rows(frame)]
        return Features(
            words("façades"), frame.geometry, self._headings[self.points.building].tolist(), rows,
            colours.RECEPTOR, self._by_view(frame), radius=3.5, coarsest=_FACADES_FROM,
            key="facades", most=MOST_FACADE_POINTS,
        )  # fmt: skip

    def receivers(self) -> Features:
        words, frame = self._words, self._assessment.receivers
        headings = [words("Receiver {name}", name=name) for name in frame["id"]]
        rows = [*self._level_rows(frame), *self._limit_rows(frame)]
        label, by_view = words("receivers"), self._by_view(frame)
        return Features(label, frame.geometry, headings, rows, colours.RECEPTOR, by_view)

    def _unassessed(self) -> Features:
        """Left off the map, they would be white holes, which read as quiet."""
        words, layer = self._words, self._model.layers["buildings"]
        rows = unassessed_buildings(self._model)
        headings = building_headings(layer.texts("name", rows), building_labels(layer, rows), words)
        shapes = gpd.GeoSeries(shapely.force_2d(layer.shapes[rows]))
        lines = [Row(words("Verdict"), [words("not judged")] * len(rows))]
        return Features(words("buildings outside the area"), shapes, headings, lines)

    def _buildings(self) -> Features:
        words, whole_day = self._words, self._names[-1]
        frame = self._assessment.buildings.iloc[self._order[:MOST_FEATURES]]
        headings = self._headings[self._order[:MOST_FEATURES]].tolist()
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
        return Features(
            words("buildings"), frame.geometry, headings, rows, by_view=by_view,
            count=len(self._order), heights=frame["height"].to_numpy(), table=self._floors(),
            key="buildings",
        )  # fmt: skip

    def _floors(self) -> PopupTable | None:
        if not (self._model.study.facades.every_floor and len(self.points)):
            return None
        words, floors = self._words, self._assessment.floors
        row = {label: i for i, label in enumerate(self._model.stock.labels)}
        building = self._rank[floors["label"].map(row).to_numpy()]
        kept = building < self._with_facades
        floors = floors[kept]
        columns = [Row(words("Floor"), floors["floor"], digits=0)]
        columns += [Row(name, floors[name]) for name in self._names]
        columns += [Row(words("Side"), self._compass(floors[f"{self._indicator}_side"]))]
        columns += [
            Row(self._peak_label(c.name), floors[f"Lmax_{c.name}"])
            for c in self._assessment.peak_criteria
        ]
        if self._model.noise_limits:
            verdicts = floors["verdict"].map({key: words(own) for key, own in _VERDICTS.items()})
            excess = floors["exceedance"].map(" (+{:.1f})".format).where(floors["over_limit"], "")
            columns.append(Row(words("Verdict"), verdicts + excess))
        caption = words(
            "The loudest façade of each floor, in dB(A). The side is that of {indicator}.",
            indicator=self._indicator,
        )
        return PopupTable(caption, building[kept], columns)

    def _peak_label(self, criterion: str) -> str:
        return self._words("Peak, {period}", period=PERIOD_NAMES[criterion])

    def _level_rows(self, frame: pd.DataFrame) -> list[Row]:
        rows = [Row(name, frame[name], UNIT) for name in self._names]
        return [*rows, Row(self._words("Height"), frame["height"], "m")]

    def _cause_rows(self, frame: pd.DataFrame) -> list[Row]:
        return [Row(self._words("Loudest source"), frame["top_source"])]

    def _limit_rows(self, frame: pd.DataFrame) -> list[Row]:
        words, noise_limits = self._words, self._model.noise_limits
        if noise_limits is None:
            return []
        # A city has many points, but few remedies that read differently.
        remedy = cache(lambda cause, reduction: remedy_text(self._model, words, cause, reduction))
        mid_tenths = (np.ceil(10 * frame["reduction"]) - 0.5) / 10
        remedies = [
            remedy(cause, np.nan if np.isnan(reduction) else reduction)
            for cause, reduction in zip(frame["cause"], mid_tenths, strict=True)
        ]
        against = [
            Row(
                words("{indicator} against its limit", indicator=c.indicator),
                _pairs(frame, c.name),
                UNIT,
            )
            for c in noise_limits.criteria
        ]
        against += [
            Row(self._peak_label(c.name), frame[f"Lmax_{c.name}"], UNIT)
            for c in self._assessment.peak_criteria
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
