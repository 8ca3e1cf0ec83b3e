"""Garage exits and car parks: the long-term mean of vehicles that come at random."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.periods import Periods
from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Findings, Kind
from noisemap.layers.geometry import AREA
from noisemap.layers.layer import Layer
from noisemap.layers.sheet import Table
from noisemap.messages import NO_TEXT, Message, lines, listed, tr
from noisemap.sources.garage_figures import PRESETS, USUAL_PARK_PRESET, USUAL_PRESET
from noisemap.sources.garage_sounds import Sounds, plan_length, read_sounds
from noisemap.sources.modelled import ModelledLayer
from noisemap.sources.periodic import (
    Context,
    by_period,
    called_by_period,
    has_any,
    listed_by_period,
    refuse_gaps,
)
from noisemap.study.settings import Study

_OWN_TURNOVER_SPREAD, _PRESET_SPREAD = 1.25, 4.0  # factors within which two figures agree
_IMPLAUSIBLE_FLOW = 2000.0


@dataclass(frozen=True)
class ModelledGarages(ModelledLayer):
    movements: Floats  # an hour, by (garage, the study's period)
    uncalibrated: Sounds  # where they were drawn; there is a place for each emitter

    @property
    def sounds(self) -> Sounds:
        """As in the map: moved out of walls, and calibrated."""
        own = self.uncalibrated
        places = replace(own.places, start=self.emitters.start, end=self.emitters.end)
        return replace(own, places=places, power=own.power * self.gain[:, None])


def model_garages(layer: Layer, context: Context) -> ModelledGarages:
    movements = read_movements(layer, context.periods)
    sounds = read_sounds(
        layer, context.terrain, rated=context.study.limits.rates_impulses, site=context.site
    )
    places = sounds.places
    power = movements[places.feature] * _mean_power(sounds)[:, None]
    emitters = replace(places, power=power[..., None] * places.power)
    return ModelledGarages(layer, context, emitters, movements @ context.weights.T, sounds)


class _Described(Layer):
    def report(
        self,
        kind: Kind,
        rows: Flags | Ints,
        problem: Message,
        then: Message = NO_TEXT,
        *,
        code: str,
    ) -> None:
        """There are no features to point the user to."""
        if len(np.arange(len(self))[rows]):
            found = tr("{problem} for this garage.", problem=problem)
            self.note(kind, lines(found, then), code=code)


def described_garages(
    label: str, columns: pd.DataFrame, shapes: Shapes, study: Study, findings: Findings
) -> Layer:
    """A layer of garages that come from settings rather than from a file."""
    unmapped = study.without_entries("garages", ("columns", "z"))
    return _Described("garages", Table(label, columns, "row", shapes), unmapped, findings)


def _mean_power(sounds: Sounds) -> Floats:
    """Each place's A-weighted power at one movement an hour [pW], per metre on a segment."""
    return sounds.exposure / 3600 / np.where(sounds.places.is_point, 1, plan_length(sounds.places))


def read_movements(layer: Layer, periods: Periods) -> Floats:
    """Movements an hour, by (garage, period)."""
    columns = listed(f"flow_{period.name}" for period in periods)
    remedy = tr("Give {columns} in movements an hour, or 'spaces'.", columns=columns)
    if not (has_any(layer, "flow") or layer.has("spaces")):
        layer.refuse_missing(tr("the movements"), remedy)
        layer.stop_if_refused()
    flow = by_period(layer, "flow", periods, "/h", complete=not layer.has("spaces"))
    spaces = layer.numbers("spaces", "", 0, needed=np.isnan(flow).any(axis=1))
    by_spaces = np.isnan(flow) & ~np.isnan(spaces)[:, None]
    turnover = by_period(
        layer, "turnover", periods, "share", 0, 10, needed=by_spaces.any(axis=1), complete=False
    )
    presets = layer.choices("preset", {name: name for name in PRESETS}, PRESETS, used=False)
    by_shape = np.where(
        shapely.get_dimensions(layer.shapes) == AREA, USUAL_PARK_PRESET, USUAL_PRESET
    )
    presets = [word or usual for word, usual in zip(presets, by_shape.tolist(), strict=True)]
    _compare_spaces(layer, periods, flow, spaces, presets)
    for name, preset in PRESETS.items():
        chosen = np.array([word == name for word in presets], bool)
        taken, usual = by_spaces & np.isnan(turnover) & chosen[:, None], preset.turnover(periods)
        layer.mark_used("preset", taken.any(axis=1))
        rates = listed_by_period((f"{rate:.3g}" for rate in usual), periods)
        layer.report(
            "assumption",
            taken.any(axis=1),
            tr("the movements come from {column}", column=layer.called("spaces")),
            tr(
                "Per space and hour: {rates} (the preset {preset}, from {origin}).",
                rates=rates,
                preset=name,
                origin=preset.origin,
            ),
            code="garage-figure-assumed",
        )
        turnover = np.where(taken, usual, turnover)
    flow = np.where(by_spaces, spaces[:, None] * turnover, flow)
    layer.stop_if_refused()
    refuse_gaps(
        layer, np.isnan(flow), "flow" if has_any(layer, "flow") else "spaces", periods, remedy
    )
    layer.report(
        "warning",
        (flow > _IMPLAUSIBLE_FLOW).any(axis=1),
        tr("there are over {most:,.0f} movements an hour", most=_IMPLAUSIBLE_FLOW),
        tr("Is that a daily figure?"),
        code="garage-flow-high",
    )
    return flow


def _compare_spaces(
    layer: Layer, periods: Periods, flow: Floats, spaces: Floats, presets: list[str]
) -> None:
    """Warn where the given movements of a day are far from those that the spaces would give."""
    if "spaces" not in layer.columns:
        return
    rate = np.array([PRESETS[name].turnover(periods) for name in presets]).reshape(flow.shape)
    is_own = np.zeros(flow.shape, bool)
    for i, period in enumerate(periods):
        for name in ("turnover", f"turnover_{period.name}"):
            own = layer.given(name, "share")
            is_own[:, i] |= ~np.isnan(own)
            rate[:, i] = np.where(np.isnan(own), rate[:, i], own)
    hours = np.array([period.hours for period in periods])
    given, expected = flow @ hours, spaces * (rate @ hours)
    factor = np.where(is_own.all(axis=1), _OWN_TURNOVER_SPREAD, _PRESET_SPREAD)
    rows = (spaces > 0) & ((given > factor * expected) | (expected > factor * given))
    if rows.any():
        detail = tr(
            "The spaces would give {expected:,.0f} movements a day. The flows give {given:,.0f}.",
            expected=expected[rows][0],
            given=given[rows][0],
        )
        layer.overrule("spaces", rows, called_by_period(layer, "flow", periods), detail)
