"""A model that was fitted to roadside levels, as the emission of roads."""

import re
from pathlib import Path

import numpy as np

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats, Ints
from noisemap.errors import InputError
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import argument, listed, sentences, tr
from noisemap.regression import kunming
from noisemap.regression.meanings import CLASS_FLOWS, CLASS_SPEEDS
from noisemap.regression.model import Feature, FittedModel, load_model
from noisemap.regression.prediction import report_caveat
from noisemap.sources.cnossos_road import Conditions, stream_power
from noisemap.sources.open_field import open_field_transfer
from noisemap.sources.periodic import Context, matching_periods
from noisemap.sources.roadway import Segments
from noisemap.sources.traffic import EXTRA_HEAVY, HEAVY
from noisemap.text import key

_KERB, _MICROPHONE = 7.5, 1.2  # from the centre line, and above the ground, where not known [m]
_TOWN_SPEED = 50.0  # for the spectrum, where there is no speed [km/h]
_PLAUSIBLE = (20.0, 120.0)  # [dB(A)]


class FittedRoad:
    """Gives each line the power at which an infinite road in the open has the predicted level."""

    def __init__(self, layer: Layer, context: Context, name: str) -> None:
        self._layer, self._context = layer, context
        is_preset = name == kunming.PRESET
        self._model = kunming.preset_model() if is_preset else load_model(Path(name))
        self.label = f'"{name}"' if is_preset else Path(name).name
        self._meanings = {feature.meaning for feature in self._model.features}
        if not self._meanings & {"flow", *CLASS_FLOWS}:
            message = tr(
                "{model}: none of its features is a flow, so it cannot tell one road from "
                "another.\nFit it again with a flow, and say which that is with {option}.",
                model=self.label,
                option=argument("meanings", "--meaning"),
            )
            raise InputError(message, code="model-without-flow")
        # A "class_speed" is of no category of ours, and has a column of its own.
        self.needs_speed = bool((self._meanings - {"class_speed"}) & {"speed", *CLASS_SPEEDS})
        self._target = _leq_target(self._model, self.label)
        self._offset, self._distance, self._height = self._reference_place()
        self._own_columns = {
            feature.name: self._own_column(feature)
            for feature in self._model.features
            if feature.meaning in ("class_flow", "class_speed", "other")
        }
        report_caveat(self._model, layer.findings, "settings")

    def power(self, segments: Segments, flow: Floats, speed: Floats) -> Floats:
        moving = flow.any(axis=-1)
        speed = np.where(speed > 0, speed, np.nan)
        level = self._levels(segments.row, flow, speed, moving)
        spectrum = stream_power(flow, np.nan_to_num(speed, nan=_TOWN_SPEED), Conditions(), 2021)
        study = self._context.study
        transfer = open_field_transfer(study, self._distance, self._height)
        own = matching_periods(self._context.periods, study.periods.periods)
        received = np.where(moving, (spectrum * transfer[own]).sum(axis=-1), 1)
        return spectrum * np.where(moving, to_energy(level) / received, 0)[..., None]

    def _reference_place(self) -> tuple[float, float, float]:
        """Where the model's level holds [m].

        Returns the distance from the centre line to the model's distance 0, the distance from the
        centre line to the microphone, and the microphone's height.
        """
        reference, asked = self._model.reference, self._context.study.emission.reference_distance
        offset = reference.offset
        if offset is None:
            offset = 0.0 if reference.distance else _KERB
        distance = max(asked or offset + (reference.distance or 0.0), 1.0)
        height = reference.height or _MICROPHONE
        self._layer.note(
            "assumption",
            tr(
                "{model} gives {target} at {distance:g} m from the centre line and {height:g} m "
                "above the ground, which is taken to be open and hard. The spectrum is that of "
                "CNOSSOS-EU for the same traffic, at {speed:g} km/h where there is no speed.",
                model=self.label,
                target=self._target,
                distance=distance,
                height=height,
                speed=_TOWN_SPEED,
            ),
            code="model-reference-position",
        )
        if reference.offset is None and (asked is None or "distance" in self._meanings):
            if reference.distance:
                taken = tr("Its distances are taken to be from the centre line.")
            else:
                taken = tr(
                    "It is taken to have been measured {distance:g} m from the centre line.",
                    distance=_KERB,
                )
            message = sentences(
                tr("{model} does not say where the road's centre line was.", model=self.label),
                taken,
                tr("Half or twice the true distance is an error of 3 dB."),
            )
            self._layer.note("assumption", message, code="model-offset-assumed")
        return offset, distance, height

    def _own_column(self, feature: Feature) -> Floats:
        """Read a feature that is no standard column of roads, from the column of its own name."""
        layer, values = self._layer, np.full(len(self._layer), np.nan)
        for column in layer.frame.columns:
            if key(column) == key(feature.name):
                values = layer.column_numbers(column, "")
                layer.unused = [name for name in layer.unused if name != column]
        problem = tr(
            "there is no '{column}', which {model} needs,", column=feature.name, model=self.label
        )
        if feature.meaning == "class_flow" or feature.median is None:
            remedy = tr("Add that column, in the unit of the measurements.")
            layer.report("error", np.isnan(values), problem, remedy, code="model-feature-missing")
            layer.stop_if_refused()
        else:
            then = tr("Taken as {median:g}, the median of the measurements.", median=feature.median)
            layer.report("warning", np.isnan(values), problem, then, code="model-feature-assumed")
            values = np.nan_to_num(values, nan=feature.median)
        if feature.meaning == "class_flow":
            message = tr("'{column}' is used for both day and night.", column=feature.name)
            layer.note("assumption", message, code="model-flow-for-all-periods")
            return values * self._context.study.emission.traffic_factor
        return values

    def _levels(self, row: Ints, flow: Floats, speed: Floats, moving: Flags) -> Floats:
        layer, known = self._layer, self._traffic(row, flow, speed)
        values = {
            f.name: self._own_columns[f.name][row, None]
            if f.name in self._own_columns
            else f.factor * known[f.meaning]
            for f in self._model.features
        }
        level, (low, high) = self._model.predict(values)[self._target], _PLAUSIBLE
        outside = self._model.outside(values)
        for f in self._model.features:
            layer.report(
                "warning",
                row[(outside[f.name] & moving).any(axis=1)],
                tr(
                    "'{column}' is outside the {low:g} to {high:g} that {model} was fitted to",
                    column=f.name,
                    low=f.low or 0,
                    high=f.high or 0,
                    model=self.label,
                ),
                tr("The model is used all the same, and its error may be large."),
                code="outside-fitted-range",
            )
        remedy = tr("Check the traffic, or fit the model to measurements of similar traffic.")
        rows = row[(np.isnan(level) & moving).any(axis=1)]
        problem = tr("{model} predicts no level", model=self.label)
        layer.report("error", rows, problem, remedy, code="prediction-undefined")
        rows = row[((level > high) & moving).any(axis=1)]
        problem = tr("{model} predicts over {level:g} dB", model=self.label, level=high)
        layer.report("error", rows, problem, remedy, code="prediction-too-high")
        rows = row[((level < low) & moving).any(axis=1)]
        problem = tr("{model} predicts under {level:g} dB", model=self.label, level=low)
        layer.report("warning", rows, problem, code="prediction-very-low")
        layer.stop_if_refused()
        return level

    def _traffic(self, row: Ints, flow: Floats, speed: Floats) -> dict[str, Floats]:
        """The value of each kind of feature that a model can use, by (segment, period)."""
        total = flow.sum(axis=-1)
        share = flow / np.where(total > 0, total, np.nan)[..., None]
        mean_speed = np.nansum(share * speed, axis=-1)
        known = {"flow": total, "speed": mean_speed}
        known["distance"] = np.full_like(total, self._distance - self._offset)
        known["heavy_share"] = share[..., HEAVY] + share[..., EXTRA_HEAVY]
        for i, category in enumerate(CATEGORIES):
            known[category] = flow[..., i]
            known[f"speed_{category}"] = np.where(
                np.isnan(speed[..., i]), mean_speed, speed[..., i]
            )
        if "heavy" in self._meanings and "extra_heavy" not in self._meanings:
            known["heavy"] = flow[..., HEAVY] + flow[..., EXTRA_HEAVY]
            known["extra_heavy"] = np.zeros_like(total)
        if not self._meanings & {"flow", "class_flow"}:
            for category in (name for name in CATEGORIES if name not in self._meanings):
                self._layer.report(
                    "warning",
                    row[known[category].any(axis=1)],
                    tr(
                        "{model} has no feature for the '{category}' vehicles",
                        model=self.label,
                        category=category,
                    ),
                    tr("They add nothing to the level."),
                    code="model-ignores-category",
                )
        return known


def _leq_target(model: FittedModel, label: str) -> str:
    names = [target.name for target in model.targets]
    equivalent = [name for name in names if re.search("eq|等效", key(name))]
    others = r"^l_?a?f?_?\d|max|min|tni|npl|l_?de?n|peak"
    found = equivalent or [name for name in names if not re.search(others, key(name))]
    if len(found) != 1:
        message = tr(
            "{model}: a map needs one target that is an Leq, and it has {targets}.\n"
            "Fit it again with that target alone.",
            model=label,
            targets=listed(names),
        )
        raise InputError(message, code="model-without-leq")
    return found[0]
