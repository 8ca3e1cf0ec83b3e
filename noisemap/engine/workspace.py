"""The scratch space of one thread."""

from typing import NamedTuple

import numpy as np

from noisemap.arrays import Floats, Ints, Record, Records, record_type
from noisemap.engine.beams import BEAM, IN_SIGHT
from noisemap.engine.horizon import Horizon, new_horizon
from noisemap.engine.sources import Sources
from noisemap.propagation.compiling import BufferFull, index, inlined
from noisemap.propagation.lateral import LateralPath, new_lateral_path
from noisemap.propagation.profile import Profile, new_profile
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import PathAttenuation, new_path_attenuation

MOST_PERIODS = 3
TINY_ENERGY = 1e-100  # in place of no energy, as a divisor
PIECES_PER_CAPACITY = 16
MOST_BATCH = 256  # receptors in one call of a kernel

# The part t0..t1 of an emitter that lies in a beam, and the energy that it brings. `loudest_t` is
# where the strongest of its paths starts; -1 if it has none.
# `sampled` is set if it was chosen among the faint pieces. A lateral path has a `side` and one
# `condition`.
PIECE = record_type(
    t0="f8", t1="f8", importance="f8", sample_weight="f8", loudest_t="f8",
    energy=("f8", (MOST_PERIODS,)),
    emitter="i4", beam="i4", side="i2", condition="i2", clear="u1", sampled="?",
)  # fmt: skip
# A feature among the loudest at a receptor. With a `score` of 0 the place is empty.
RANKED = record_type(feature="i8", score="f8", energy=("f8", (MOST_PERIODS,)))
_COUNTS = record_type(beams="i8", pieces="i8", outward=("f8", (2,)))


class BeamSearch(NamedTuple):
    counts: Records  # one row: how much of each list is in use, and how the receptor faces
    beams: Records
    pieces: Records
    points: Ints  # the point sources in range
    horizon: Horizon
    cuts: Floats
    marks: Ints  # scratch for `segments_in_beam`
    found: Ints
    found_near_face: Ints
    sample_weights: Floats  # of what was found
    probe: Records  # one beam, for looking round a face
    loudest: Records  # (receptor of the batch, place); no places unless features are ranked
    by_feature: Floats  # scratch for ranking them


class SamplingTotals(NamedTuple):
    """Sums by period, for the pieces last listed. The strata are the screened and clear pieces."""

    unscreened: Floats  # free-field energy
    in_sight: Floats  # the part of that which seems clear
    expected: Floats  # energy, by the estimates
    importance: Floats
    arrived: Floats  # energy, by the paths
    variance: Floats  # of that
    direct: Floats  # energy of the group's direct sound
    sample: Floats  # energy of the last path
    cluster_energy: Floats  # of the sampled beam or line that is being summed
    path_rates: Floats  # paths per unit of importance
    line_energy: Floats  # rough free-field energy of all lines in range
    line_rates: Floats  # probability of sampling a line, per unit of that
    face_power: Floats  # the incident power on a face, while it is being summed
    previous: Floats  # by stratum: the energy of the path before, per path allocated
    faint_importance: Floats  # by stratum: the importance of the pieces allocated less than a path,
    sampled_importance: Floats  # and its estimate from those of them that were sampled
    accumulators: Floats  # of `systematic_sample`, by stratum alone


class Workspace(NamedTuple):
    profile: Profile
    attenuation: PathAttenuation
    lateral: LateralPath
    search: BeamSearch
    totals: SamplingTotals


def new_workspace(
    scene: Scene, sources: Sources, directions: int, capacity: int, ranks: int = 0
) -> Workspace:
    """Room for `capacity` points along a path, and for a multiple of that in beams and pieces."""
    items = max(len(scene.faces), len(sources.emitters)) + 1
    periods = sources.power.shape[1]
    features = sources.origins.segments["feature"].max(initial=0) + 1
    search = BeamSearch(
        np.zeros(1, _COUNTS),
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
    arrays = [*np.zeros((13, periods)), *np.zeros((3, 2, periods)), np.zeros(2)]
    return Workspace(
        new_profile(capacity),
        new_path_attenuation(capacity),
        new_lateral_path(capacity),
        search,
        SamplingTotals(*arrays),
    )


@inlined
def start_search(search: BeamSearch, receptor: Record) -> None:
    """Empty the lists, and open the receptor's direct beam."""
    counts, beam = search.counts[0], search.beams[0]
    counts.beams, counts.pieces = 1, 0
    counts.outward[0], counts.outward[1] = receptor.outward[0], receptor.outward[1]
    beam.x, beam.y, beam.order = receptor.x, receptor.y, 0
    beam.path_difference, beam.sample_weight = IN_SIGHT, 1.0


@inlined
def add_piece(pieces: Records, counts: Record, emitter: int, beam: int) -> Record:
    if counts.pieces == len(pieces):
        raise BufferFull
    piece = pieces[index(counts.pieces)]
    counts.pieces += 1
    piece.emitter, piece.beam, piece.side, piece.condition = emitter, beam, 0, 0
    piece.loudest_t, piece.sampled = -1.0, False
    for period in range(MOST_PERIODS):
        piece.energy[period] = 0.0
    return piece


@inlined
def systematic_sample(accumulators: Floats, stratum: int, probability: float) -> bool:
    """Add up the probabilities of a stratum, and choose each item that completes a whole."""
    total = accumulators[index(stratum)] + probability
    accumulators[index(stratum)] = total - (total >= 1)
    return total >= 1
