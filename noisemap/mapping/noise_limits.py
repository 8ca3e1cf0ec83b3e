"""The noise limits of a study, and the criteria by which its levels are compared with them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.periods import SCHEMES, Periods, indicator_names, whole_day_weights
from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import Layer
from noisemap.layers.zones import Zones, read_zones
from noisemap.messages import lines, listed, sentences, tr
from noisemap.study.decisions import Limits
from noisemap.study.limit_presets import PERIOD_LIMITS, LimitPreset


class Criterion(NamedTuple):
    name: str  # one of PERIOD_LIMITS
    indicator: str  # what the limited level is called
    weights: Floats  # of the periods' energies in that level
    peak_margin: float | None  # by which a peak in those periods may exceed the limit [dB]


@dataclass(frozen=True)
class NoiseLimits:
    title: str
    preset: LimitPreset | None
    zones: Zones
    criteria: list[Criterion]
    sources: tuple[str, ...]  # the layers whose sound counts, and perhaps "background"
    strips: tuple[shapely.Polygon, ...] = ()  # the zones that were laid along roads

    @property
    def has_peak_rule(self) -> bool:
        return any(criterion.peak_margin is not None for criterion in self.criteria)

    def limits(self, zone: Ints) -> Floats:
        """By (place, criterion) [dB(A)], for places in the given zones; a missing limit is NaN."""
        return self.zones.limits[:, [PERIOD_LIMITS.index(c.name) for c in self.criteria]][zone]


def read_limits(
    settings: Limits,
    periods: Periods,
    layer: Layer | None,
    present: Collection[str],
    findings: Findings,
    also_covered: Collection[str] = (),
) -> NoiseLimits | None:
    """`present` lists the study's source layers, and "background" if it has a background level."""
    preset = settings.limit_preset
    if layer is None and settings == type(settings)():
        return None
    zones = read_zones(layer, settings)
    limited = [n for i, n in enumerate(PERIOD_LIMITS) if np.isfinite(zones.limits[:, i]).any()]
    if not limited:
        if preset:
            remedy = tr(
                "Set zone to one of {zones}, or give a zones layer.", zones=", ".join(preset.zones)
            )
        else:
            remedy = tr("Set day and night, or give a zones layer.")
        raise InputError(lines(tr("[limits] gives no limit."), remedy), code="limit-missing")
    if layer is not None and np.isnan(zones.limits[-1]).all():
        findings.note(
            "assumption",
            "limits",
            tr("Outside the zones there is no limit."),
            code="no-limit-outside-zones",
        )
    if preset:
        _check_hours(preset, periods, findings)
    criteria = [_criterion(name, settings, periods, "evening" not in limited) for name in limited]

    covered = settings.sources or (preset.sources if preset else present)
    noise_limits = NoiseLimits(
        preset.title if preset else tr("the study's own limits"),
        preset,
        zones,
        criteria,
        tuple(name for name in present if name in (*covered, *also_covered)),
    )
    _note_scope(noise_limits, present, findings)
    return noise_limits


def _criterion(name: str, settings: Limits, periods: Periods, evening_is_day: bool) -> Criterion:
    preset = settings.limit_preset
    if name == "den":
        return Criterion(name, indicator_names(periods)[-1], whole_day_weights(periods), None)
    if name not in [period.name for period in periods]:
        raise InputError(
            tr(
                "There is a limit for the evening, but the study has no evening.\n"
                'Remove it, or set [periods] scheme = "eu".'
            ),
            code="limit-needs-evening",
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
    remedy = tr("Leave [periods] out, and the preset brings its own.")
    if "den" in preset.periods and len(periods) < 3:
        raise InputError(
            tr(
                "{preset} limits Lden, but the study has no evening.\n{remedy}",
                preset=preset.title,
                remedy=remedy,
            ),
            code="limit-needs-lden",
        )
    theirs, ours = SCHEMES[preset.scheme][-1], periods[-1]
    if (ours.start % 24, ours.end % 24) != (theirs.start, theirs.end):
        problem = tr(
            "The night of {preset} is from {preset_start:g} to {preset_end:g} h, but the "
            "study's is from {start:g} to {end:g} h.",
            preset=preset.title,
            preset_start=theirs.start,
            preset_end=theirs.end,
            start=ours.start,
            end=ours.end,
        )
        if preset.fixed_hours:
            raise InputError(lines(problem, remedy), code="limit-night-hours-fixed")
        findings.note(
            "warning",
            "limits",
            lines(problem, tr("The study's hours are used.")),
            code="limit-night-hours-differ",
        )


def _note_scope(noise_limits: NoiseLimits, present: Collection[str], findings: Findings) -> None:
    preset = noise_limits.preset
    scope = (
        tr("{preset} covers {covered}.", preset=preset.title, covered=preset.covers)
        if preset
        else ""
    )
    if not set(noise_limits.sources) - {"background"}:
        problem = tr(
            "The limits cover none of the study's sources ({layers}).", layers=listed(present)
        )
        remedy = tr(
            'Choose another preset, or name those that count, as [limits] sources = ["{example}"].',
            example=next(iter(present)),
        )
        raise InputError(lines(sentences(problem, scope), remedy), code="limits-cover-no-source")
    if preset:
        findings.note("assumption", "limits", sentences(scope), code="limit-scope")
        for code, note in preset.not_applied.items():
            findings.note("assumption", "limits", note, code=code)
    if left_out := [name for name in present if name not in noise_limits.sources]:
        message = tr("Not counted against the limits: {layers}.", layers=listed(left_out))
        findings.note("assumption", "limits", message, code="sources-not-counted")
    if noise_limits.has_peak_rule:
        message = tr("The peak rule is applied to garages alone, at façades and receivers.")
        findings.note("assumption", "limits", message, code="peak-rule-garages-only")
