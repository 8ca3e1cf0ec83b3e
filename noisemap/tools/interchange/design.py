"""One design of an interchange: its index, its profiles, and the levels at its receivers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.names.roads import CATEGORIES
from noisemap.mapping.assessment import assess
from noisemap.mapping.levels import Levels, Progress, compute_levels
from noisemap.mapping.model import Model
from noisemap.mapping.scene_sources import build_problem
from noisemap.messages import listed, tr
from noisemap.sources.ramps import ModelledRamps
from noisemap.text import key
from noisemap.tools.interchange.lines import ENERGIES, list_lines
from noisemap.tools.interchange.movements import GROUP_NAMES, MOVEMENTS, NONE

MOST_RAMPS = 100
WHOLE = "whole interchange"
_POWERS = ["power", "power_at_mean_speed"]


@dataclass(frozen=True)
class Design:
    name: str
    model: Model
    index: pd.DataFrame
    profiles: pd.DataFrame  # a row for each piece of each ramp
    receivers: pd.DataFrame
    judged: pd.DataFrame | None  # the receivers as `run` has them, if there are limits


class CheckedDesign:
    """All of a design that can be found, or refused, before any path is computed."""

    def __init__(self, name: str, model: Model, period: str, quadratic: bool) -> None:
        periods = [own.name for own in model.study.periods.periods]
        if key(period) not in periods:
            message = tr(
                "The period is '{period}'.\nUse one of: {known}.",
                period=period,
                known=listed(periods),
            )
            raise InputError(message, code="period-unknown")
        source = model.sources.get("ramps")
        if not isinstance(source, ModelledRamps):
            message = tr("The study has no ramps.\nName their layer under [layers], as ramps.")
            raise InputError(message, code="study-without-ramps")
        layer = model.layers["ramps"]
        if len(layer) > MOST_RAMPS:
            message = tr(
                "{file}: it has {count:,} ramps, and the limit is {limit}.\n"
                "Keep those of one interchange.",
                file=layer.label,
                count=len(layer),
                limit=MOST_RAMPS,
            )
            raise InputError(message, code="too-many-ramps")
        self._name, self._model, self._period = name, model, periods.index(key(period))
        self._source, self._ramps = source, (ramps := source.ramps)
        self._lines = list_lines(model, source, self._period, quadratic)

        said, mean_speeds = len(model.findings), ramps.speeds(mean=True)
        self._power_at_mean_speed = source.power_at(mean_speeds)
        del model.findings[said:]  # on speeds that nothing drives at
        own_period = np.argmax(source.context.weights[self._period])
        self._speeds = [own[:, own_period] for own in (source.speed, mean_speeds)]
        self._flow = ramps.flow[:, own_period]

    def design(self, progress: Progress | None) -> Design:
        pieces, model = self._pieces(), self._model
        levels = compute_levels(model, {}, {}, progress=progress) if len(model.receivers) else None
        return Design(
            self._name,
            self._model,
            self._index(pieces),
            self._profiles(pieces),
            self._receivers(levels),
            assess(levels).receivers if levels and model.noise_limits else None,
        )

    def _pieces(self) -> pd.DataFrame:
        """Each segment's length and its power per metre [pW/m]."""
        power, segments = self._source.emitters.power, self._ramps.segments
        pieces = pd.DataFrame({"row": segments.row, "metres": np.diff(segments.along, axis=0)[0]})
        for name, own in zip(_POWERS, (power, self._power_at_mean_speed), strict=True):
            pieces[name] = a_weighted(own[:, self._period]).sum(axis=-1)
        return pieces

    def _index(self, pieces: pd.DataFrame) -> pd.DataFrame:
        by_ramp = pieces[_POWERS].mul(pieces["metres"], axis=0).groupby(pieces["row"]).sum()
        error = pd.Series(_difference(*pieces[_POWERS].to_numpy().T))
        by_ramp["local"] = error.abs().groupby(pieces["row"]).max()
        lines = self._lines.reindex(columns=[*ENERGIES, "group", "name", "length", "row"])
        lines = lines.join(by_ramp, on="row").assign(kind="line")

        counted, sums = lines[lines["group"] != NONE], [*ENERGIES, *_POWERS]
        groups = counted.groupby("group", as_index=False)[sums].sum()
        groups = groups.assign(kind="group", name=groups["group"].map(GROUP_NAMES))
        whole = counted[ENERGIES].sum().to_frame().T.assign(kind="whole", group="all", name=WHOLE)
        table = in_order(pd.concat([lines, groups, whole], ignore_index=True))
        steady, changing, at_mean_speed, power, power_at_mean_speed = table[sums].to_numpy(float).T
        return table[["kind", "group", "name", "length"]].assign(
            index_steady=to_decibels(steady),
            index_changing=to_decibels(changing),
            design_index=to_decibels(steady + changing),
            lw_total=to_decibels(power),
            index_error=_difference(steady + changing, at_mean_speed),
            lw_error=_difference(power, power_at_mean_speed),
            lw_local_error=table["local"],
        )

    def _profiles(self, pieces: pd.DataFrame) -> pd.DataFrame:
        segments, (first, last) = self._ramps.segments, self._ramps.along
        names = self._lines.dropna(subset="row") if "row" in self._lines else self._lines[:0]
        names = names.reindex(columns=["row", "name"]).set_index("row")["name"]
        backward = self._ramps.backward[segments.row, None]
        start, end = np.where(
            backward, [segments.end, segments.start], [segments.start, segments.end]
        )
        table = pd.DataFrame({"ramp": pieces["row"].map(names), "start": first, "end": last})
        table = table.assign(x0=start[:, 0], y0=start[:, 1], x1=end[:, 0], y1=end[:, 1])
        flow = self._flow[segments.row]
        for i in np.flatnonzero(flow.any(axis=0)):
            for prefix, speeds in zip(("speed", "mean_speed"), self._speeds, strict=True):
                table[f"{prefix}_{CATEGORIES[i]}"] = np.where(flow[:, i] > 0, speeds[:, i], np.nan)
        table["lw"], table["lw_at_mean_speed"] = to_decibels(pieces[_POWERS].to_numpy().T)
        table = table.iloc[np.lexsort((first, segments.row))]
        return table.dropna(subset="ramp").reset_index(drop=True)

    def _receivers(self, true: Levels | None) -> pd.DataFrame:
        model = self._model
        if true is None:
            message = tr("There is no receivers layer, so there are no levels beside the index.")
            model.findings.note("warning", "receivers", message, code="index-without-receivers")
            return model.receivers
        at_mean = compute_levels(self._at_mean_speed(), {}, {})
        of_ramps = [layer == "ramps" for layer, _ in model.parts]
        energies = [levels.receivers.energy[..., self._period] for levels in (true, at_mean)]
        whole, ramps = (
            [energy[:, parts].sum(axis=1) for energy in energies]
            for parts in (slice(None), of_ramps)
        )
        return model.receivers.assign(
            **true.at_receivers(),
            leq=to_decibels(whole[0]),
            leq_ramps=to_decibels(ramps[0]),
            leq_error=_difference(*whole),
            leq_ramps_error=_difference(*ramps),
        )

    def _at_mean_speed(self) -> Model:
        model, source = self._model, self._source
        changed = replace(source.emitters, power=self._power_at_mean_speed)
        parts = model.groups.emitters(model.sources | {"ramps": replace(source, emitters=changed)})
        problem = build_problem(model.study, model.problem.site, model.problem.method, parts)
        return replace(model, problem=problem)


def in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Each group's lines and then its sum, and the whole at the end."""
    group = table["group"].map([*MOVEMENTS, "all"].index)
    return table.iloc[np.lexsort((table["kind"] != "line", group))].reset_index(drop=True)


def _difference(true: Floats, estimate: Floats) -> Floats:
    return np.round(to_decibels(estimate) - to_decibels(true), 9) + 0.0
