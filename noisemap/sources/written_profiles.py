"""Speed profiles that the user gives: speeds at stations, or pieces of parabola."""

from collections import defaultdict

import numpy as np
import shapely

from noisemap.arrays import Floats
from noisemap.findings import Kind
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES
from noisemap.layers.stations import parse_entries
from noisemap.sources.profiles import SpeedProfile, from_pieces, from_stations
from noisemap.sources.traffic import EXTRA_HEAVY, FASTEST, HEAVY

_SLACK, _SLACK_SHARE = 1.0, 0.01  # by which a drawn line may differ from its design [m; of it]
_SEAM = 0.1  # between two pieces [m]
_LEAP = 5.0  # [km/h]
_ORIGIN = "Distances are in metres from the ramp's entry, also the l in v = e l² + f l + g."
_FORMS = (
    "Write speeds at stations as '0: 80; 120: 40', or pieces as '0-120: e f g; 120-300: 40', "
    "with decimal points."
)

Remark = tuple[Kind, str, str]  # the problem, and its remedy or result


class _Unusable(Exception):
    """With the problem and its remedy."""


def read_written_profiles(layer: Layer) -> list[list[SpeedProfile | None]]:
    """By feature and category. One that is refused is None, as is one that is not given."""
    general = _read_column(layer, "speed_profile")
    own = [_read_column(layer, f"speed_profile_{category}") for category in CATEGORIES]
    own[EXTRA_HEAVY] = own[HEAVY] | own[EXTRA_HEAVY]
    return [[column.get(row, general.get(row)) for column in own] for row in range(len(layer))]


def _read_column(layer: Layer, name: str) -> dict[int, SpeedProfile]:
    profiles, remarks = {}, defaultdict(list)
    texts = layer.filled_texts(name)
    for row, (text, length) in enumerate(zip(texts, shapely.length(layer.shapes), strict=True)):
        if text:
            try:
                profiles[row], doubts = _checked(_parsed(text), length)
            except _Unusable as error:
                doubts = [("error", error.args[0], error.args[1])]
            for remark in doubts:
                remarks[remark].append(row)
    for (kind, problem, then), rows in remarks.items():
        layer.report(kind, np.array(rows), f"{layer.called(name)} {problem}", then)
    return profiles


def _parsed(text: str) -> SpeedProfile:
    try:
        places, numbers = zip(*parse_entries(text), strict=True)
    except ValueError:
        raise _Unusable(f"is '{text[:40]}'", _FORMS) from None
    forms = {(len(place), len(values)) for place, values in zip(places, numbers, strict=True)}
    if not np.isfinite(np.concatenate([*places, *numbers])).all():
        raise _Unusable(f"is '{text[:40]}'", _FORMS)
    if forms == {(1, 1)}:
        return _stations(np.ravel(places), np.ravel(numbers))
    if forms <= {(2, 1), (2, 3)}:
        return _pieces(np.array(places), np.array([(0, 0, *values)[-3:] for values in numbers]))
    raise _Unusable(f"is '{text[:40]}'", _FORMS)


def _stations(along: Floats, speeds: Floats) -> SpeedProfile:
    _refuse_speeds(speeds.min(), speeds.max())
    if len(along) < 2:
        raise _Unusable("has one station, and so does not cover its ramp,", _FORMS)
    if not np.diff(along).all():
        raise _Unusable("has two speeds at one station", "Keep one.")
    return from_stations(along, speeds)


def _pieces(stretches: Floats, terms: Floats) -> SpeedProfile:
    start, end = stretches.T
    if (end <= start).any():
        raise _Unusable("has a piece that does not end after its start", _ORIGIN)
    for gap, reached in zip(start[1:] - end[:-1], end, strict=False):
        if abs(gap) > _SEAM:
            fault = "does not cover its ramp after" if gap > 0 else "has pieces that overlap before"
            raise _Unusable(f"{fault} {reached:g} m", "Start each piece where the one before ends.")
    return from_pieces([*start, end[-1]], terms)


def _refuse_speeds(lowest: float, highest: float) -> None:
    if lowest <= 0:
        remedy = f"Speeds must stay above 0; where traffic stops, 10 is a fair mean. {_ORIGIN}"
        raise _Unusable(f"gives a speed of {lowest:.3g} km/h", remedy)
    if highest > FASTEST:
        remedy = f"The limit is {FASTEST:g} km/h. {_ORIGIN}"
        raise _Unusable(f"gives a speed of {highest:.4g} km/h", remedy)


def _checked(profile: SpeedProfile, length: float) -> tuple[SpeedProfile, list[Remark]]:
    slack, doubts = max(_SLACK, _SLACK_SHARE * length), list[Remark]()
    extent = f"runs from {profile.limits[0]:g} to {profile.length:g} m"
    if profile.limits[0] > slack or profile.length < length - slack:
        problem = f"{extent}, and so does not cover its ramp of {length:.1f} m,"
        raise _Unusable(problem, f"Give speeds for the whole ramp. {_ORIGIN}")
    if profile.length > length + slack:
        then = "The rest is not used. Is it the profile of this line?"
        doubts.append(("warning", f"{extent}, beyond its ramp of {length:.1f} m,", then))
    profile = profile.fitted_to(length)
    lowest, highest = profile.speed_ranges()
    _refuse_speeds(lowest.min(), highest.max())
    entering, leaving = profile.end_speeds()
    if (abs(entering[1:] - leaving[:-1]) > _LEAP).any():
        doubts.append(("warning", f"leaps by over {_LEAP:g} km/h between two pieces", _ORIGIN))
    return profile, doubts
