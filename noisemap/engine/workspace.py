"""The scratch space of one thread."""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records, record_type
from noisemap.engine.beams import BEAM
from noisemap.engine.horizon import DIRECTIONS, new_horizon
from noisemap.engine.sources import Sources
from noisemap.propagation.compiling import BufferFull, inlined
from noisemap.propagation.lateral import Detours, new_detours
from noisemap.propagation.profile import Profile, new_profile
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Outcome, new_outcome

MOST_PERIODS = 3

# The part t0..t1 of an emitter that lies in a beam, and the energy that it brings. A lateral path
# has a `side` and one `condition`. `loudest_t` is where the strongest of its paths starts.
PIECE = record_type(
    t0="f8", t1="f8", importance="f8", loudest_t="f8", energy=("f8", (MOST_PERIODS,)),
    emitter="i4", beam="i4", side="i4", condition="i4",
)  # fmt: skip
_TALLY = record_type(beams="i8", pieces="i8", points="i8", paths="i8")


class Search(NamedTuple):
    tally: Records  # one row: how much of each list is in use
    beams: Records
    pieces: Records
    points: Ints  # the point sources in range
    horizon: Floats
    cuts: Floats
    seen: Ints
    found: Ints
    expected: Floats  # (group, period): the energy that the listed pieces should bring
    arrived: Floats


class Workspace(NamedTuple):
    profile: Profile
    outcome: Outcome
    detours: Detours
    search: Search


def new_workspace(scene: Scene, sources: Sources, groups: int, capacity: int) -> Workspace:
    """Room for `capacity` points along a path, and for a multiple of that in beams and pieces."""
    items = max(len(scene.faces), len(sources.emitters)) + 1
    periods = sources.power.shape[1]
    search = Search(
        np.zeros(1, _TALLY),
        np.zeros(8 * capacity, BEAM),
        np.zeros(16 * capacity, PIECE),
        np.zeros(len(sources.points), np.int64),
        new_horizon(),
        np.zeros(DIRECTIONS + 2),
        np.zeros(items, np.int8),
        np.zeros(items, np.int32),
        np.zeros((groups, periods)),
        np.zeros((groups, periods)),
    )
    return Workspace(new_profile(capacity), new_outcome(capacity), new_detours(capacity), search)


@inlined
def add_piece(pieces: Records, tally: Record, emitter: int, beam: int) -> Record:
    if tally.pieces == len(pieces):
        raise BufferFull
    piece = pieces[tally.pieces]
    tally.pieces += 1
    piece.emitter, piece.beam, piece.side, piece.condition = emitter, beam, 0, 0
    piece.loudest_t = 0.0
    for period in range(MOST_PERIODS):
        piece.energy[period] = 0.0
    return piece
