"""Speed profiles that the user gives: speeds at stations, or pieces of parabola."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Floats
from noisemap.findings import Kind
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.layers.stations import parse_entries
from noisemap.messages import Message, sentences, tr
from noisemap.sources.profiles import SpeedProfile, from_pieces, from_stations
from noisemap.sources.traffic import EXTRA_HEAVY, FASTEST, HEAVY

# A drawn line may differ in length from its design by this many metres, or by this share.
_SLACK, _SLACK_SHARE = 1.0, 0.01
_LARGEST_GAP = 0.1  # between two pieces [m]
_LARGEST_JUMP = 5.0  # of the speed between two pieces [km/h]
_ORIGIN = tr("Distances are in metres from the ramp's entry, also the l in v = e l² + f l + g.")
_FORMS = tr(
    "Write speeds at stations as '0: 80; 120: 40', or pieces as '0-120: e f g; 120-300: 40', with "
    "decimal points."
)


class _Problem(NamedTuple):
    """What is wrong with one profile. Features with an equal problem share a finding."""

    kind: Kind
    text: Message  # follows the name of the column
    then: Message  # the remedy or the result
    code: str


class _UnusableProfile(Exception):
    def __init__(self, text: Message, remedy: Message, *, code: str) -> None:
        super().__init__(text)
        self.problem = _Problem("error", text, remedy, code)


def read_written_profiles(layer: Layer) -> list[list[SpeedProfile | None]]:
    """The profiles by feature and category. A profile that is refused or not given is None."""
    general = _read_column(layer, "speed_profile")
    own = [_read_column(layer, f"speed_profile_{category}") for category in CATEGORIES]
    own[EXTRA_HEAVY] = own[HEAVY] | own[EXTRA_HEAVY]
    return [[column.get(row, general.get(row)) for column in own] for row in range(len(layer))]


def _read_column(layer: Layer, name: str) -> dict[int, SpeedProfile]:
    profiles, rows_with = {}, defaultdict(list)
    texts = layer.filled_texts(name, used=name == "speed_profile")
    for row, (text, length) in enumerate(zip(texts, shapely.length(layer.shapes), strict=True)):
        if text:
            try:
                profiles[row], problems = _checked(_parsed(text), length)
            except _UnusableProfile as error:
                problems = [error.problem]
            for problem in problems:
                rows_with[problem].append(row)
    for (kind, fault, then, code), rows in rows_with.items():
        message = tr("{column} {fault}", column=layer.called(name), fault=fault)
        layer.report(kind, np.array(rows), message, then, code=code)
    return profiles


def _parsed(text: str) -> SpeedProfile:
    unreadable = _UnusableProfile(
        tr("is '{text}'", text=text[:40]), _FORMS, code="speed-profile-unreadable"
    )
    try:
        places, numbers = zip(*parse_entries(text), strict=True)
    except ValueError:
        raise unreadable from None
    forms = {(len(place), len(values)) for place, values in zip(places, numbers, strict=True)}
    if not np.isfinite(np.concatenate([*places, *numbers])).all():
        raise unreadable
    if forms == {(1, 1)}:
        return _stations(np.ravel(places), np.ravel(numbers))
    if forms <= {(2, 1), (2, 3)}:
        return _pieces(np.array(places), np.array([(0, 0, *values)[-3:] for values in numbers]))
    raise unreadable


def _stations(along: Floats, speeds: Floats) -> SpeedProfile:
    _refuse_speeds(speeds.min(), speeds.max())
    if len(along) < 2:
        fault = tr("has one station, and so does not cover its ramp,")
        raise _UnusableProfile(fault, _FORMS, code="speed-profile-too-short")
    if not np.diff(along).all():
        fault = tr("has two speeds at one station")
        raise _UnusableProfile(fault, tr("Keep one."), code="speed-profile-overlap")
    return from_stations(along, speeds)


def _pieces(stretches: Floats, terms: Floats) -> SpeedProfile:
    start, end = stretches.T
    if (end <= start).any():
        fault = tr("has a piece that does not end after its start")
        raise _UnusableProfile(fault, _ORIGIN, code="speed-profile-piece-reversed")
    remedy = tr("Start each piece where the one before ends.")
    for gap, reached in zip(start[1:] - end[:-1], end, strict=False):
        if gap > _LARGEST_GAP:
            fault = tr("does not cover its ramp after {distance:g} m", distance=reached)
            raise _UnusableProfile(fault, remedy, code="speed-profile-gap")
        if gap < -_LARGEST_GAP:
            fault = tr("has pieces that overlap before {distance:g} m", distance=reached)
            raise _UnusableProfile(fault, remedy, code="speed-profile-overlap")
    return from_pieces([*start, end[-1]], terms)


def _refuse_speeds(lowest: float, highest: float) -> None:
    if lowest <= 0:
        speed = lowest
        remedy = tr("Speeds must stay above 0; where traffic stops, 10 is a fair mean.")
    elif highest > FASTEST:
        speed, remedy = highest, tr("The limit is {high:g} km/h.", high=FASTEST)
    else:
        return
    fault = tr("gives a speed of {speed:.4g} km/h", speed=speed)
    raise _UnusableProfile(fault, sentences(remedy, _ORIGIN), code="speed-profile-out-of-range")


def _checked(profile: SpeedProfile, length: float) -> tuple[SpeedProfile, list[_Problem]]:
    """The profile fitted to a ramp of this length, and the warnings about it."""
    slack, warnings = max(_SLACK, _SLACK_SHARE * length), []
    extent = {"start": profile.limits[0], "end": profile.length, "length": length}
    if profile.limits[0] > slack or profile.length < length - slack:
        fault = tr(
            "runs from {start:g} to {end:g} m, and so does not cover its ramp of {length:.1f} m,",
            **extent,
        )
        remedy = sentences(tr("Give speeds for the whole ramp."), _ORIGIN)
        raise _UnusableProfile(fault, remedy, code="speed-profile-too-short")
    if profile.length > length + slack:
        fault = tr("runs from {start:g} to {end:g} m, beyond its ramp of {length:.1f} m,", **extent)
        then = tr("The rest is not used. Is it the profile of this line?")
        warnings.append(_Problem("warning", fault, then, code="speed-profile-too-long"))
    profile = profile.fitted_to(length)
    lowest, highest = profile.speed_ranges()
    _refuse_speeds(lowest.min(), highest.max())
    entering, leaving = profile.end_speeds()
    if (abs(entering[1:] - leaving[:-1]) > _LARGEST_JUMP).any():
        fault = tr("leaps by over {jump:g} km/h between two pieces", jump=_LARGEST_JUMP)
        warnings.append(_Problem("warning", fault, _ORIGIN, code="speed-profile-jump"))
    return profile, warnings
