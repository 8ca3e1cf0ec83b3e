"""What a study's levels are held against."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import SCHEMES, Periods, indicator_names, whole_day_weights
from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import Layer
from noisemap.layers.zones import Zones, read_zones
from noisemap.messages import tr
from noisemap.study.decisions import Limits
from noisemap.study.limit_presets import PERIOD_LIMITS, LimitPreset


class Criterion(NamedTuple):
    name: str  # one of PERIOD_LIMITS
    indicator: str  # what the limited level is called
    weights: Floats  # which make that level's energy of the periods'
    peak_margin: float | None  # by which a peak in those periods may pass the limit [dB]


@dataclass(frozen=True)
class NoiseLimits:
    title: str
    preset: LimitPreset | None
    zones: Zones
    criteria: list[Criterion]
    sources: tuple[str, ...]  # the layers whose sound counts, and perhaps "background"

    @property
    def has_peak_rule(self) -> bool:
        return any(criterion.peak_margin is not None for criterion in self.criteria)

    def limits(self, zone: Ints) -> Floats:
        """By (place, criterion) [dB(A)], for places in the given zones; NaN where there is none."""
        return self.zones.limits[:, [PERIOD_LIMITS.index(c.name) for c in self.criteria]][zone]


def read_limits(
    settings: Limits,
    periods: Periods,
    layer: Layer | None,
    heard: Collection[str],
    findings: Findings,
    also_covered: Collection[str] = (),
) -> NoiseLimits | None:
    """`heard` are the study's source layers, and "background" if it has one."""
    preset = settings.rules
    if layer is None and settings == type(settings)():
        return None
    zones = read_zones(layer, settings)
    limited = [n for i, n in enumerate(PERIOD_LIMITS) if np.isfinite(zones.limits[:, i]).any()]
    if not limited:
        remedy = f"Set zone to one of {', '.join(preset.zones)}" if preset else "Set day and night"
        raise InputError(f"[limits] gives no limit.\n{remedy}, or give a zones layer.")
    if layer is not None and np.isnan(zones.limits[-1]).all():
        findings.note("assumption", "limits", "Outside the zones there is no limit.")
    if preset:
        _check_hours(preset, periods, findings)
    criteria = [_criterion(name, settings, periods, "evening" not in limited) for name in limited]

    covered = settings.sources or (preset.sources if preset else heard)
    rules = NoiseLimits(
        preset.title if preset else tr("the study's own limits"),
        preset,
        zones,
        criteria,
        tuple(name for name in heard if name in (*covered, *also_covered)),
    )
    _note_scope(rules, heard, findings)
    return rules


def _criterion(name: str, settings: Limits, periods: Periods, evening_is_day: bool) -> Criterion:
    preset = settings.rules
    if name == "den":
        return Criterion(name, indicator_names(periods)[-1], whole_day_weights(periods), None)
    if name not in [period.name for period in periods]:
        raise InputError(
            "There is a limit for the evening, but the study has no evening.\nRemove it, or set "
            '[periods] scheme = "eu".'
        )
    # A preset's day lasts until the night.
    whole = name == "day" and evening_is_day and preset is not None and "day" in preset.periods
    members = [p for p in periods if p.name == name or (whole and p.name == "evening")]
    hours = np.array([period.hours * (period in members) for period in periods])
    margin = getattr(settings, "peak_margin_night" if name == "night" else "peak_margin_day")
    if margin is None and preset:
        margin = preset.peak_margins.get(name)
    return Criterion(name, "L" + "+".join(p.name for p in members), hours / hours.sum(), margin)


def _check_hours(preset: LimitPreset, periods: Periods, findings: Findings) -> None:
    remedy = "Leave [periods] out, and the preset brings its own."
    if "den" in preset.periods and len(periods) < 3:
        raise InputError(f"{preset.title} limits Lden, but the study has no evening.\n{remedy}")
    theirs, ours = SCHEMES[preset.scheme][-1], periods[-1]
    if (ours.start % 24, ours.end % 24) != (theirs.start, theirs.end):
        problem = (
            f"The night of {preset.title} is from {theirs.start:g} to {theirs.end:g} h, but the "
            f"study's is from {ours.start:g} to {ours.end:g} h."
        )
        if preset.fixed_hours:
            raise InputError(f"{problem}\n{remedy}")
        findings.note("warning", "limits", f"{problem}\nThe study's hours are used.")


def _note_scope(rules: NoiseLimits, heard: Collection[str], findings: Findings) -> None:
    preset = rules.preset
    if not set(rules.sources) - {"background"}:
        covers = f" {preset.title} covers {preset.covers}." if preset else ""
        raise InputError(
            f"The limits cover none of the study's sources ({', '.join(heard)}).{covers}\nChoose "
            f"another preset, or name those that count, as [limits] sources = "
            f'["{next(iter(heard))}"].'
        )
    notes = [f"{preset.title} covers {preset.covers}.", *preset.not_applied] if preset else []
    if left_out := [name for name in heard if name not in rules.sources]:
        notes.append(f"Not counted against the limits: {', '.join(left_out)}.")
    if rules.has_peak_rule:
        notes.append("The peak rule is applied to garages alone, at façades and receivers.")
    for note in notes:
        findings.note("assumption", "limits", note)
