"""Settle where each road's traffic comes from: its own columns, a station, or its class.

This runs before the source models. It leaves a flow in every row that can have one, so that the
models read such a layer like any other.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Shapes
from noisemap.layers.layer import Layer
from noisemap.layers.names.common import PERIODS
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import listed, tr
from noisemap.sources.carriageway import read_forward_share
from noisemap.sources.class_traffic import (
    FASTEST_LORRY,
    FLOWS,
    HEAVY_SHARES,
    ClassTraffic,
    class_traffic,
    tables_used,
)
from noisemap.sources.counting_stations import CARRYING_DISTANCE, spread_counts
from noisemap.sources.daily_split import STANDARD_PERIODS, daily_flow, period_weights
from noisemap.sources.flow_origin import FLOW_SOURCES, CountedFlows, FlowOrigin
from noisemap.sources.periodic import Context, own_periods
from noisemap.sources.road_classes import CLASSES, read_classes, read_travel
from noisemap.sources.street_network import StreetNetwork
from noisemap.sources.traffic import FLOW_NAMES
from noisemap.text import key

_SOURCE_WORDS = {word: word for word in FLOW_SOURCES} | {"实测": "counted", "假定": "assumed"}
_ROUNDING = 1.3  # of a day's flow, from hourly flows with one decimal
_MIX = ("heavy_share", *CATEGORIES, *(f"aadt_{category}" for category in CATEGORIES))
_SPEEDS = ("speed", *(f"speed_{category}" for category in CATEGORIES))


def settle_traffic(
    layers: list[Layer], stations: Layer | None, buildings: Shapes | None, context: Context
) -> dict[str, FlowOrigin]:
    """For the layers of roads and ramps, by role."""
    choice = context.study.emission.traffic_defaults
    lines = [_Lines(layer, context) for layer in layers]
    for own in lines:
        if choice or (stations and own.layer.has("road_class") and not own.has_default_flow):
            own.look_up_classes(choice or "measured", buildings)
    if stations:
        _spread(stations, lines, context)
    return {own.layer.role: own.settled(bool(stations)) for own in lines}


def _spread(stations: Layer, lines: list["_Lines"], context: Context) -> None:
    if not lines:
        message = tr("there are no roads to put the counts on.\nGive a layer of roads.")
        stations.note("error", message, code="counts-without-roads")
        stations.stop_if_refused()
    layers = [own.layer for own in lines]
    network = StreetNetwork(
        np.concatenate([layer.shapes for layer in layers]),
        [key(name) for layer in layers for name in layer.texts("name")],
        # A ramp never continues a road.
        [name or layer.role for layer in layers for name in read_classes(layer)],
        np.concatenate([own.travel() for own in lines]),
    )
    periods = own_periods(stations, context)[0].periods
    counts = spread_counts(
        stations,
        periods,
        context.study.emission.daily_split,
        network,
        [own_id for layer in layers for own_id in layer.texts("id")],
        np.concatenate([own.daily for own in lines]),
        np.concatenate([own.is_weak for own in lines]),
    )
    first = 0
    for own in lines:
        rows = slice(first, first := first + len(own.layer))
        own.take_counts(CountedFlows._make(np.asarray(part)[rows] for part in counts), periods)


class _Lines:
    """A layer of roads or ramps while its traffic is being settled."""

    def __init__(self, layer: Layer, context: Context) -> None:
        self.layer, self._emission = layer, context.study.emission
        self._periods = own_periods(layer, context)[0].periods
        marked = [key(text) for text in layer.filled_texts("flow_source")]
        self.source = np.array([_SOURCE_WORDS.get(word, "given") for word in marked], object)
        self._prefer_counts_to_the_import()
        self._lacks_flow = ~_any_filled(layer, FLOW_NAMES)
        self.has_default_flow = _has_default(layer, FLOW_NAMES)
        self.source[self._lacks_flow] = "assumed"
        self.daily = self._daily_flow()
        self._by_class: ClassTraffic | None = None
        self._counts: CountedFlows | None = None

    @property
    def is_weak(self) -> Flags:
        """Where a count from further along the street is better. A closed road stays closed."""
        return np.isin(self.source, ["assumed", "carried"]) & (self.daily != 0)

    def travel(self) -> Floats:
        travel = read_travel(self.layer, read_forward_share(self.layer))
        return np.where(np.isnan(travel) & (self.layer.role == "ramps"), 1, travel)

    def _prefer_counts_to_the_import(self) -> None:
        """The import's columns are the most detailed, so they would win over what a user adds."""
        layer = self.layer
        if not layer.has("flow_day") and not layer.has("assumed_aadt"):
            return
        hourly = np.column_stack([layer.given(name, "/h") for name in FLOWS])
        daily = daily_flow(hourly, STANDARD_PERIODS)
        assumed = layer.numbers("assumed_aadt", "/d", used=~np.isnan(daily))
        if not layer.has("assumed_aadt") and layer.has("road_class"):  # as the last release wrote
            earlier = self._class_traffic("wg-aen", None, abs(read_forward_share(layer) - 0.5) > 0)
            assumed = np.where((abs(hourly - earlier.flow) < 0.06).all(axis=1), daily, np.nan)
            self.source[~np.isnan(assumed) & (self.source == "given")] = "assumed"
        imported = ~np.isnan(assumed)
        edited = imported & ~(abs(daily - assumed) < _ROUNDING)
        for added, columns, rows in (
            (("aadt", "aadt_light", "flow", *_by_period("light")), FLOWS, imported & ~edited),
            (("heavy_share", "aadt_heavy", *_by_period("heavy")), HEAVY_SHARES, imported),
        ):
            for name in added:
                replaces = rows & layer.filled(name) & layer.filled(columns[0])
                for column in columns:
                    layer.clear(column, replaces)
                layer.report(
                    "assumption",
                    replaces,
                    tr("{column} replaces the assumed values", column=layer.called(name)),
                    tr("{columns} are not used there.", columns=listed(columns)),
                    code="count-replaces-assumed",
                )
                edited |= replaces & (columns is FLOWS)
        self.source[edited & np.isin(self.source, ["assumed", "given"])] = "counted"

    def _daily_flow(self) -> Floats:
        """As far as the layer gives it; otherwise NaN."""
        layer = self.layer

        def daily(name: str) -> Floats:
            hourly = np.column_stack([layer.given(f"{name}_{p.name}", "/h") for p in self._periods])
            general = layer.given(name, "/h")[:, None]
            return daily_flow(np.where(np.isnan(hourly), general, hourly), self._periods)

        categories = pd.DataFrame({name: daily(name) for name in CATEGORIES})
        total = pd.Series(daily("flow")).fillna(
            categories.sum(axis=1).where(categories["light"] >= 0)
        )
        total = total.fillna(pd.Series(layer.given("aadt", "/d")))
        by_day = pd.DataFrame({name: layer.given(f"aadt_{name}", "/d") for name in CATEGORIES})
        total = total.fillna(by_day.sum(axis=1, min_count=1))
        default = pd.to_numeric(layer.defaults.get("aadt", np.nan), errors="coerce")
        return total.mask(self._lacks_flow, default).to_numpy(float, copy=True)

    def _class_traffic(self, choice: str, buildings: Shapes | None, one_way: Flags) -> ClassTraffic:
        layer = self.layer
        # "2;3" and the like are no error: the class has a flow for an unknown number of lanes.
        lanes = pd.to_numeric(pd.Series(layer.filled_texts("lanes")), errors="coerce")
        roads = pd.DataFrame(
            {"road_class": read_classes(layer), "one_way": one_way, "lanes": lanes}
        )
        if layer.role == "ramps":
            main = roads["road_class"].isin(CLASSES[:5])
            roads.loc[main, "road_class"] += "_link"
        split = self._emission.daily_split
        return class_traffic(roads, layer.shapes, buildings, choice, layer.findings, split)

    def look_up_classes(self, choice: str, buildings: Shapes | None) -> None:
        self._by_class = self._class_traffic(choice, buildings, abs(self.travel()) == 1)
        known = self._lacks_flow & (self._by_class.table != "")
        self.daily[known] = daily_flow(self._by_class.flow, STANDARD_PERIODS)[known]

    def take_counts(self, counts: CountedFlows, periods: Periods) -> None:
        flow = np.einsum("lpc,pq->lqc", counts.flow, period_weights(self._periods, periods))
        self._counts, layer = counts._replace(flow=flow), self.layer
        reached = ~np.isnan(flow[:, 0, 0])
        layer.report(
            "assumption",
            reached & ~np.isin(self.source, ["assumed", "carried"]),
            tr("a station's count replaces the layer's own flow"),
            code="station-replaces-flow",
        )
        layer.report(
            "assumption",
            reached & ~counts.counted,
            tr("the flow is carried from a station"),
            tr("It is on the same street, within {distance:,g} m.", distance=CARRYING_DISTANCE),
            code="flow-carried",
        )
        self.source[reached] = np.where(counts.counted, "counted", "carried")[reached]
        self._fill("flow", flow.sum(axis=-1), reached & self._lacks_flow)
        self._lacks_flow &= ~reached
        # So that no heavy share is assumed for them. `FlowOrigin` applies the station's own.
        lacks_mix = ~_any_filled(layer, _MIX)
        self._fill("heavy_share", np.zeros(flow.shape[:2]), counts.has_mix & lacks_mix)

    def settled(self, has_stations: bool) -> FlowOrigin:
        layer = self.layer
        layer.report(
            "assumption",
            (self.source == "assumed") & ~self._lacks_flow,
            tr("the flow is marked as assumed"),
            tr("On a single road it may be half or twice the true flow. Replace it with counts."),
            code="flow-marked-assumed",
        )
        if self._by_class:
            self._fill_from_classes(self._by_class)
        if not self.has_default_flow:
            self._refuse_lacking_flows(has_stations)
        return FlowOrigin(self.source, self._counts)

    def _fill_from_classes(self, traffic: ClassTraffic) -> None:
        layer, known = self.layer, traffic.table != ""
        weights, rows = period_weights(self._periods), known & self._lacks_flow
        flow = traffic.flow @ weights
        self._fill("flow", flow, rows)
        self._lacks_flow &= ~rows
        layer.report(
            "warning",
            rows,
            tr("the flow is assumed from the class of the road"),
            tr(
                "Of those, {tables}. On a single road it may be half or twice the true flow.",
                tables=tables_used(traffic.table[rows]),
            ),
            code="flow-assumed-by-class",
        )
        rows = known & ~_any_filled(layer, _MIX) & (not _has_default(layer, _MIX))
        heavy = (traffic.flow * traffic.heavy_share) @ weights
        self._fill("heavy_share", heavy / np.where(flow > 0, flow, 1), rows)
        problem = tr("the share of heavy vehicles is assumed from the class of the road")
        layer.report("assumption", rows, problem, code="heavy-share-assumed-by-class")
        if layer.role == "roads" and not _has_default(layer, _SPEEDS):
            rows = known & ~_any_filled(layer, _SPEEDS)
            _put(layer, "speed", traffic.speed, rows)
            _put(layer, "speed_heavy", FASTEST_LORRY, rows & (traffic.speed > FASTEST_LORRY))
            problem = tr("the speed is assumed from the class of the road")
            layer.report("assumption", rows, problem, code="speed-assumed-by-class")

    def _refuse_lacking_flows(self, has_stations: bool) -> None:
        """Where there is more to say than the model's reader will."""
        layer = self.layer
        if self._by_class:
            words = np.array(layer.filled_texts("road_class"), object)[self._lacks_flow]
            problem = tr(
                "there is no flow, and {column} is {found}, which has no default traffic,",
                column=layer.called("road_class"),
                found=listed(sorted({f"'{word}'" for word in words}), 5),
            )
            remedy = tr("Give a flow, or one of these classes: {known}.", known=", ".join(CLASSES))
        elif layer.has("road_class"):
            problem = tr("there is no flow")
            remedy = tr(
                "Give 'aadt' in vehicles a day, or the hourly flows. To assume the traffic from "
                '{column} instead, set emission.traffic_defaults = "measured".',
                column=layer.called("road_class"),
            )
        elif has_stations:
            problem = tr("there is no flow, and no station reaches the road,")
            remedy = tr("Add 'road_class' to assume their traffic, or set 'aadt' under [defaults].")
        else:
            return
        layer.report("error", self._lacks_flow, problem, remedy, code="flow-missing")

    def _fill(self, name: str, values: Floats, rows: Flags) -> None:
        for period, own in zip(self._periods, values.T, strict=True):
            _put(self.layer, f"{name}_{period.name}", own, rows)


def _by_period(*names: str) -> list[str]:
    return [name + ending for name in names for ending in ("", *(f"_{p}" for p in PERIODS))]


def _any_filled(layer: Layer, names: Iterable[str]) -> Flags:
    return np.any([layer.filled(name) for name in _by_period(*names)], axis=0)


def _has_default(layer: Layer, names: Iterable[str]) -> bool:
    return any(name in layer.defaults for name in _by_period(*names))


def _put(layer: Layer, name: str, values: Floats | float, rows: Flags) -> None:
    """Write into the layer's own copy of a column. The user's may be in another unit."""
    if rows.any():
        unit = "km/h" if "speed" in name else "share" if "share" in name else "/h"
        merged = np.where(rows, values, layer.given(name, unit))
        column = name if layer.columns.get(name) == name or name not in layer.frame else f"{name} "
        layer.frame, layer.columns[name] = layer.frame.assign(**{column: merged}), column
        layer.mark_used(name, rows)
