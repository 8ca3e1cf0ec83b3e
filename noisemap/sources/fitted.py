"""A model that was fitted to roadside levels, as the emission of roads."""

import re
from pathlib import Path

import numpy as np

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats, Ints
from noisemap.errors import InputError
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import listed
from noisemap.regression import kunming
from noisemap.regression.meanings import CLASS_FLOWS, CLASS_SPEEDS
from noisemap.regression.model import Feature, FittedModel, load_model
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
    """Gives each line the power at which it would, if endless and in the open, be as predicted."""

    def __init__(self, layer: Layer, context: Context, name: str) -> None:
        self._layer, self._context = layer, context
        is_preset = name == kunming.PRESET
        self._model = kunming.preset_model() if is_preset else load_model(Path(name))
        self.label = f'"{name}"' if is_preset else Path(name).name
        self._meanings = {feature.meaning for feature in self._model.features}
        if not self._meanings & {"flow", *CLASS_FLOWS}:
            raise InputError(
                f"{self.label}: none of its features is a flow, so it cannot tell one road from "
                "another.\nFit it again with a flow, and say which that is with --meaning."
            )
        # A "class_speed" is of no category of ours, and has a column of its own.
        self.needs_speed = bool((self._meanings - {"class_speed"}) & {"speed", *CLASS_SPEEDS})
        self._target = _leq_target(self._model, self.label)
        self._offset, self._distance, self._height = self._reference_place()
        self._own_columns = {
            feature.name: self._own_column(feature)
            for feature in self._model.features
            if feature.meaning in ("class_flow", "class_speed", "other")
        }
        if self._model.warning:
            layer.findings.note("warning", "settings", self._model.warning)

    def power(self, segments: Segments, flow: Floats, speed: Floats) -> Floats:
        moving = flow.any(axis=-1)
        speed = np.where(speed > 0, speed, np.nan)
        level = self._levels(segments.row, flow, speed, moving)
        spectrum = stream_power(flow, np.nan_to_num(speed, nan=_TOWN_SPEED), Conditions(), 2021)
        study = self._context.study
        transfer = open_field_transfer(study, self._distance, self._height)
        own = matching_periods(self._context.periods, study.periods.periods)
        heard = np.where(moving, (spectrum * transfer[own]).sum(axis=-1), 1)
        return spectrum * np.where(moving, to_energy(level) / heard, 0)[..., None]

    def _reference_place(self) -> tuple[float, float, float]:
        """From the centre line to the model's distance 0 and to the microphone, and its height."""
        reference, asked = self._model.reference, self._context.study.emission.reference_distance
        offset = reference.offset
        if offset is None:
            offset = 0.0 if reference.distance else _KERB
        distance = max(asked or offset + (reference.distance or 0.0), 1.0)
        height = reference.height or _MICROPHONE
        self._layer.note(
            "assumption",
            f"{self.label} gives {self._target} at {distance:g} m from the centre line and "
            f"{height:g} m up, taken to be over open, hard ground. The spectrum is that of "
            f"CNOSSOS-EU for the same traffic, at {_TOWN_SPEED:g} km/h where there is no speed.",
        )
        if reference.offset is None and (asked is None or "distance" in self._meanings):
            what = "its distances are" if reference.distance else f"it was measured {_KERB:g} m"
            self._layer.note(
                "assumption",
                f"{self.label} does not say where the road's centre line was, so {what} from it. "
                "Half or twice the true distance is an error of 3 dB.",
            )
        return offset, distance, height

    def _own_column(self, feature: Feature) -> Floats:
        """A feature that roads have no name for: the column that is called as it is."""
        layer, values = self._layer, np.full(len(self._layer), np.nan)
        for column in layer.frame.columns:
            if key(column) == key(feature.name):
                values = layer.column_numbers(column, "")
                layer.unused = [name for name in layer.unused if name != column]
        problem = f"there is no '{feature.name}', which {self.label} needs,"
        if feature.meaning == "class_flow" or feature.median is None:
            remedy = "Add that column, in the unit of the measurements."
            layer.report("error", np.isnan(values), problem, remedy)
            layer.stop_if_refused()
        else:
            then = f"Taken as {feature.median:g}, the median of the measurements."
            layer.report("warning", np.isnan(values), problem, then)
            values = np.nan_to_num(values, nan=feature.median)
        if feature.meaning == "class_flow":
            layer.note("assumption", f"'{feature.name}' holds day and night.")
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
                f"'{f.name}' is outside the {f.low or 0:g} to {f.high or 0:g} that {self.label} "
                "was fitted to",
                "The model is used all the same, and may be far out.",
            )
        for wrong, what in ((np.isnan(level), "no level"), (level > high, f"over {high:g} dB")):
            remedy = "Check the traffic, or fit the model to measurements that are like it."
            rows = row[(wrong & moving).any(axis=1)]
            layer.report("error", rows, f"{self.label} predicts {what}", remedy)
        faint = row[((level < low) & moving).any(axis=1)]
        layer.report("warning", faint, f"{self.label} predicts under {low:g} dB")
        layer.stop_if_refused()
        return level

    def _traffic(self, row: Ints, flow: Floats, speed: Floats) -> dict[str, Floats]:
        """What each meaning comes to, by (segment, period)."""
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
                problem = f"{self.label} has no feature for the '{category}' vehicles"
                self._layer.report(
                    "warning", row[known[category].any(axis=1)], problem, "They add nothing."
                )
        return known


def _leq_target(model: FittedModel, label: str) -> str:
    names = [target.name for target in model.targets]
    equivalent = [name for name in names if re.search("eq|等效", key(name))]
    others = r"^l_?a?f?_?\d|max|min|tni|npl|l_?de?n|peak"
    found = equivalent or [name for name in names if not re.search(others, key(name))]
    if len(found) != 1:
        raise InputError(
            f"{label}: a map needs one target that is an Leq, and it has {listed(names)}.\n"
            "Fit it again with that target alone."
        )
    return found[0]
