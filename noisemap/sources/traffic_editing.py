"""Change the traffic of roads and ramps, whichever columns, table or station it came from.

The traffic is read as the models read it, changed, and written back in its most detailed form, by
category and period. No other column can then overrule it.
"""

import copy
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from noisemap.arrays import Flags, Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.editing import LayerEditor
from noisemap.layers.layer import Layer
from noisemap.layers.names.common import PERIODS, without_period
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import tr
from noisemap.sources.daily_split import daily_shares
from noisemap.sources.flow_origin import CountedFlows, FlowOrigin
from noisemap.sources.periodic import Context, own_periods
from noisemap.sources.roadway import bridge_kinds, read_tunnels
from noisemap.sources.spans import NO_BRIDGE
from noisemap.sources.traffic import FLOW_NAMES, HEAVY, LIGHT, LORRIES, read_flows, read_speeds
from noisemap.text import key

_ALL = list(range(len(CATEGORIES)))
_TOTALS = ("aadt", "flow")
_FLOWS = (*_TOTALS, "heavy_share", "lorries", *(n for n in FLOW_NAMES if n not in _TOTALS))
_SPEEDS = ("speed", *(f"speed_{category}" for category in CATEGORIES))

Step = tuple[str, float, bool]  # a column, a number, and whether that is a factor


class TrafficEditor(LayerEditor):
    """For a layer whose traffic has been settled."""

    def __init__(self, layer: Layer, variant: str, context: Context, origin: FlowOrigin) -> None:
        super().__init__(layer, variant)
        self._context, self.origin = context, origin

    def our_name(self, name: str) -> str:
        return key(name) if without_period(key(name)) == "lorries" else super().our_name(name)

    def uncuttable(self) -> Flags:
        trial = self._trial()
        whole = super().uncuttable() | self.has_value("height_start")
        for row, stretches in read_tunnels(trial).items():
            whole[row] |= np.isfinite(stretches).all()
        return whole | (bridge_kinds(trial) != NO_BRIDGE)

    def _take(self, rows: Ints) -> None:
        super()._take(rows)
        source, counts = self.origin
        self.origin = FlowOrigin(
            source[rows], counts and CountedFlows._make(p[rows] for p in counts)
        )

    def append(self, other: Layer) -> Flags:
        had_evening, new = self._has_evening(self.layer), super().append(other)
        counts, count = self.origin.counts, len(other)
        if counts:
            blanks = (np.nan, False, False, "", np.nan)
            counts = CountedFlows._make(
                np.concatenate([part, np.full((count, *part.shape[1:]), blank, part.dtype)])
                for part, blank in zip(counts, blanks, strict=True)
            )
        if had_evening != self._has_evening(other):  # the study has none, so it is part of the day
            self._copy_day_to_evening(new if had_evening else ~new)
            if counts and not had_evening:
                counts = counts._replace(flow=counts.flow[:, [0, 0, 1]])
        self.origin = FlowOrigin(np.append(self.origin.source, ["given"] * count), counts)
        return new

    def _has_evening(self, layer: Layer) -> bool:
        return len(own_periods(_quiet(layer), self._context)[0].periods) == len(PERIODS)

    def _copy_day_to_evening(self, rows: Flags) -> None:
        for name in [name for name in self.layer.columns if name.endswith("_day")]:
            cells = self.cells(name)[rows]
            self.write(f"{without_period(name)}_evening", rows, cells)

    def rewrite(self, rows: Flags, values: Mapping[str, Any], factors: Mapping[str, float]) -> bool:
        stems = _FLOWS + _SPEEDS * (self.layer.role == "roads")
        others = [
            {name: value for name, value in given.items() if without_period(name) not in stems}
            for given in (values, factors)
        ]
        steps = [(n, self.number(n, v), False) for n, v in values.items() if n not in others[0]]
        steps += [(name, factor, True) for name, factor in factors.items() if name not in others[1]]
        # From the general to the particular, which thus wins.
        steps.sort(key=lambda step: (step[2], stems.index(without_period(step[0])), len(step[0])))
        changed = super().rewrite(rows, *others)
        if flows := [step for step in steps if without_period(step[0]) in _FLOWS]:
            changed |= self._change_flows(rows, flows)
        if speeds := [step for step in steps if step not in flows]:
            changed |= self._change_speeds(rows, speeds)
        return changed

    def _trial(self) -> Layer:
        return _quiet(self.layer)

    @property
    def _periods(self) -> Any:
        return own_periods(self._trial(), self._context)[0].periods

    def _flows(self) -> Floats:
        split = self._context.study.emission.daily_split
        return self.origin.with_counts(read_flows(self._trial(), self._periods, split))

    def _during(self, name: str) -> slice:
        """The periods that a column is for."""
        names, period = [p.name for p in self._periods], name.rpartition("_")[2]
        if period not in PERIODS:
            return slice(None)
        if period not in names:
            message = tr("'{column}' is for a period that the study does not have.", column=name)
            raise InputError(message, code="variant-period-unknown")
        first = names.index(period)
        is_whole_day = period == "day" and len(self._context.periods) < len(names)
        return slice(first, first + 1 + is_whole_day)

    def _change_flows(self, rows: Flags, steps: list[Step]) -> bool:
        old = self._flows()[rows]
        new, total_is_set = old.copy(), False
        for name, number, is_factor in steps:
            stem, flow = without_period(name), new[:, self._during(name)]
            total = flow.sum(axis=-1)
            if stem == "heavy_share":
                _share_out(flow, flow[..., HEAVY] * number if is_factor else total * number)
            elif is_factor:
                flow[..., _categories(stem)] *= number
            else:
                self._set_flow(flow, stem, number)
                if total_is_set and stem not in (*_TOTALS, "light", "aadt_light"):
                    flow[..., LIGHT] += total - flow.sum(axis=-1)
                total_is_set |= stem in _TOTALS
            if number < 0 or (flow < -1e-6).any():
                message = tr(
                    "'{column}' would leave a negative flow.\nA share is written as 0.12 for 12 %, "
                    "and no category can exceed the total.",
                    column=name,
                )
                raise InputError(message, code="variant-flow-negative")
        differs = ~np.isclose(new, old).all(axis=(1, 2))
        written = rows.copy()
        written[rows] = differs | total_is_set
        # Cars are written where the layer has any, as the readers then ask for them in every row.
        wanted = (old + new).any(axis=(0, 1)) | (np.arange(len(CATEGORIES)) == LIGHT) * any(
            without_period(name) in (*_TOTALS, "light", "aadt_light") for name in self.layer.columns
        )
        self._replace(_FLOWS, CATEGORIES, wanted, written, new[written[rows]].clip(0))
        if self.origin.counts:
            self.origin.counts.flow[written] = np.nan
        return bool(differs.any())

    def _set_flow(self, flow: Floats, stem: str, number: float) -> None:
        """Keep the mix of the vehicles, and for a daily figure its course over the day."""
        kinds = _categories(stem)
        own = flow[..., kinds]
        usual = np.zeros(own.shape[1:])
        usual[:, kinds.index(HEAVY) if stem == "lorries" else 0] = 1.0
        now = own.sum(axis=-1, keepdims=True)
        if stem.startswith("aadt"):
            hours = np.array([[period.hours] for period in self._periods])
            split = self._context.study.emission.daily_split
            usual *= daily_shares(self._periods, split)[:, None] / hours
            now = (now * hours).sum(axis=1, keepdims=True)
        flow[..., kinds] = number * np.where(now > 0, own / np.where(now > 0, now, 1), usual)

    def _change_speeds(self, rows: Flags, steps: list[Step]) -> bool:
        flow = self._flows()
        old = read_speeds(self._trial(), self._periods, np.ones(flow.shape, bool))[rows]
        new = old.copy()
        for name, number, is_factor in steps:
            stem, speed = without_period(name), new[:, self._during(name)]
            if is_factor:
                speed[..., _categories(stem)] *= number
            elif stem == "speed":  # a limit: it does not hurry those that were slower than the cars
                slower = speed < speed[..., LIGHT].max(axis=1)[:, None, None]
                speed[:] = np.where(slower, np.minimum(speed, number), number)
            else:
                speed[..., _categories(stem)] = number
        self._replace(_SPEEDS, _SPEEDS[1:], np.ones(len(CATEGORIES), bool), rows, new)
        return bool((~np.isclose(new, old) & (flow[rows] > 0)).any())

    def _replace(
        self,
        stems: tuple[str, ...],
        names: tuple[str, ...],
        wanted: Flags,
        rows: Flags,
        new: Floats,
    ) -> None:
        """Put values by (row, period, category) in place of all the columns of one quantity."""
        periods = self._periods
        self.clear([name for name in self.layer.columns if without_period(name) in stems], rows)
        for category in np.flatnonzero(wanted):
            for i, period in enumerate(periods):
                self.write(f"{names[category]}_{period.name}", rows, new[:, i, category])
                self.layer.mark_used(f"{names[category]}_{period.name}", rows)


def _quiet(layer: Layer) -> Layer:
    """A copy to read from. The source model reports on the layer itself."""
    trial = copy.copy(layer)
    trial.findings, trial.columns, trial.shapes = (
        Findings(),
        dict(layer.columns),
        layer.shapes.copy(),
    )
    return trial


def _categories(stem: str) -> list[int]:
    category = re.sub("^(aadt|speed)_", "", stem)
    if category in CATEGORIES:
        return [CATEGORIES.index(category)]
    return LORRIES if category == "lorries" else _ALL


def _share_out(flow: Floats, heavy: Floats) -> None:
    """Give the flows that many heavy vehicles, in place of others."""
    total = flow.sum(axis=-1)
    others = total - flow[..., HEAVY]
    flow *= ((total - heavy) / np.where(others > 0, others, np.inf))[..., None]
    flow[..., HEAVY] = heavy
    flow[..., LIGHT] += total - flow.sum(axis=-1)
