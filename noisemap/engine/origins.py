"""Which feature each part of an emitter came from, once lines have been joined across features."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Records, record_type, records
from noisemap.emitters import Emitters
from noisemap.engine.straightening import run_heads

# A segment as a source model made it. `run` names the straight run that it was joined into.
FEATURE_SEGMENT = record_type(x0="f8", y0="f8", x1="f8", y1="f8", run="i8", feature="i8")
NO_FEATURE_SEGMENTS = np.zeros(0, FEATURE_SEGMENT)


class Origins(NamedTuple):
    segments: Records
    first: Ints  # emitter e lies on segments[first[e]:stop[e]]
    stop: Ints
    weights: Floats  # of the periods, for ranking the features


def _run_name(group: Ints | int, head: Ints) -> Ints:
    return (np.asarray(group, np.int64) << 32) + head


def list_feature_segments(groups: Sequence[Emitters]) -> Records:
    """For the emitters that `place_emitters` makes of the same groups. Sorted by run."""
    parts = []
    for number, emitters in enumerate(groups):
        head = run_heads(emitters)
        mixed = np.isin(head, head[emitters.feature != emitters.feature[head]])
        rows = np.flatnonzero(mixed | (head == np.arange(len(head))))
        run, feature = _run_name(number, head[rows]), emitters.feature[rows]
        part = records(FEATURE_SEGMENT, len(rows), run=run, feature=feature)
        part["x0"], part["y0"] = emitters.start[rows, :2].T
        part["x1"], part["y1"] = emitters.end[rows, :2].T
        parts.append(part[np.argsort(run, kind="stable")])
    return np.concatenate(parts)


def origins_of(emitters: Records, segments: Records, weights: Floats) -> Origins:
    run = _run_name(emitters["group"], emitters["origin"])
    segments = segments[np.isin(segments["run"], run)]
    first, stop = (np.searchsorted(segments["run"], run, side) for side in ("left", "right"))
    return Origins(segments, first, stop, np.array(weights, float))
