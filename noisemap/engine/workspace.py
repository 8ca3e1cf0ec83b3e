"""The scratch space of one thread."""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records, record_type
from noisemap.engine.beams import BEAM, IN_SIGHT
from noisemap.engine.horizon import Horizon, new_horizon
from noisemap.engine.sources import Sources
from noisemap.propagation.compiling import BufferFull, index, inlined
from noisemap.propagation.lateral import LateralPath, new_detours
from noisemap.propagation.profile import Profile, new_profile
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import PathAttenuation, new_outcome

MOST_PERIODS = 3
SILENCE = 1e-100  # in place of no energy, as a divisor
PIECES_PER_CAPACITY = 16
MOST_BATCH = 256  # receptors in one call of a kernel

# The part t0..t1 of an emitter that lies in a beam, and the energy that it brings. `loudest_t` is
# where the strongest of its paths starts; -1 if it has none.
# A lateral path has a `side` and one `condition`.
PIECE = record_type(
    t0="f8", t1="f8", doubt="f8", boost="f8", loudest_t="f8", energy=("f8", (MOST_PERIODS,)),
    emitter="i4", beam="i4", side="i2", condition="i2", clear="u1", stands_in="?",
)  # fmt: skip
# A feature among the loudest at a receptor. With a `score` of 0 the place is empty.
RANKED = record_type(feature="i8", score="f8", energy=("f8", (MOST_PERIODS,)))
_TALLY = record_type(beams="i8", pieces="i8", outward=("f8", (2,)))


class BeamSearch(NamedTuple):
    tally: Records  # one row: how much of each list is in use, and how the receptor faces
    beams: Records
    pieces: Records
    points: Ints  # the point sources in range
    horizon: Horizon
    cuts: Floats
    seen: Ints  # scratch for `gather`
    found: Ints
    found_near_face: Ints
    boosts: Floats  # of what was found
    probe: Records  # one beam, for looking round a face
    loudest: Records  # (receptor of the batch, place); no places unless features are ranked
    by_feature: Floats  # scratch for ranking them


class SamplingTotals(NamedTuple):
    """Energies by period, for the pieces last listed. A kind is whether the way seems clear."""

    unscreened: Floats
    in_sight: Floats  # the part of that which seems clear
    expected: Floats
    doubt: Floats
    arrived: Floats
    variance: Floats
    direct: Floats  # what the group's direct sound brought
    sample: Floats  # what the last path brought
    previous: Floats  # by kind: what the path before it brought, per path earned
    faint: Floats  # by kind: the doubt of the pieces that earned less than a path,
    stood_for: Floats  # and that which those among them that got a path stand for
    savings: Floats  # by kind alone


class Workspace(NamedTuple):
    profile: Profile
    outcome: PathAttenuation
    detours: LateralPath
    search: BeamSearch
    ledger: SamplingTotals


def new_workspace(
    scene: Scene, sources: Sources, directions: int, capacity: int, ranks: int = 0
) -> Workspace:
    """Room for `capacity` points along a path, and for a multiple of that in beams and pieces."""
    items = max(len(scene.faces), len(sources.emitters)) + 1
    periods = sources.power.shape[1]
    features = sources.origins.stretches["feature"].max(initial=0) + 1
    search = BeamSearch(
        np.zeros(1, _TALLY),
        np.zeros(8 * capacity, BEAM),
        np.zeros(PIECES_PER_CAPACITY * capacity, PIECE),
        np.zeros(len(sources.points), np.int64),
        new_horizon(directions, len(scene.faces)),
        np.zeros(directions + 2),
        np.zeros(items, np.int8),
        np.zeros(items, np.int32),
        np.zeros(items, np.int32),
        np.zeros(items),
        np.zeros(1, BEAM),
        np.zeros((MOST_BATCH, ranks), RANKED),
        np.zeros((features if ranks else 0, periods)),
    )
    arrays = [*np.zeros((8, periods)), *np.zeros((3, 2, periods)), np.zeros(2)]
    return Workspace(
        new_profile(capacity),
        new_outcome(capacity),
        new_detours(capacity),
        search,
        SamplingTotals(*arrays),
    )


@inlined
def start_search(search: BeamSearch, receptor: Record) -> None:
    """Empty the lists, and open the receptor's direct beam."""
    tally, beam = search.tally[0], search.beams[0]
    tally.beams, tally.pieces = 1, 0
    tally.outward[0], tally.outward[1] = receptor.outward[0], receptor.outward[1]
    beam.x, beam.y, beam.order, beam.detour, beam.boost = receptor.x, receptor.y, 0, IN_SIGHT, 1.0


@inlined
def add_piece(pieces: Records, tally: Record, emitter: int, beam: int) -> Record:
    if tally.pieces == len(pieces):
        raise BufferFull
    piece = pieces[index(tally.pieces)]
    tally.pieces += 1
    piece.emitter, piece.beam, piece.side, piece.condition = emitter, beam, 0, 0
    piece.loudest_t, piece.stands_in = -1.0, False
    for period in range(MOST_PERIODS):
        piece.energy[period] = 0.0
    return piece


@inlined
def systematic_sample(savings: Floats, kind: int, share: float) -> bool:
    """Systematic sampling: shares add up, and the one that completes a whole is chosen."""
    saved = savings[index(kind)] + share
    savings[index(kind)] = saved - (saved >= 1)
    return saved >= 1
