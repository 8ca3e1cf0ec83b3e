"""Emitters as the kernels read them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, a_weighted
from noisemap.arrays import Floats, Ints, Record, Records, record_type, records, subdivide
from noisemap.emitters import DIRECTIVITY_ANGLES, Emitters, join_emitters
from noisemap.engine.origins import Origins
from noisemap.engine.source_horizons import SourceHorizons, new_source_horizons
from noisemap.engine.straightening import straightened
from noisemap.propagation.cells import Cells, index_segments
from noisemap.propagation.compiling import inlined
from noisemap.propagation.decks import DECK_STEP
from noisemap.propagation.profile import AS_MAPPED, ON_DECK, Source
from noisemap.propagation.terrain import FLAT, Terrain

_CELL = 64.0  # [m]
_DRAPING_STEP = 40.0  # on hills, a longer segment's chord would misjudge its distance [m]
_LEAST_HEIGHT = 0.05  # of a source given by its altitude, where that is in the ground [m]
ABSORPTION_STEPS = 200  # in a byte, so that the records that kernels search stay small
_ANGLE_COUNT, _ANGLE_STEP = len(DIRECTIVITY_ANGLES), math.radians(DIRECTIVITY_ANGLES[1])

# z is the altitude and h the least height above the ground. `origin` is the row in its group.
EMITTER = record_type(
    x0="f8", y0="f8", z0="f8", x1="f8", y1="f8", z1="f8", length="f8", h0="f8", h1="f8",
    azimuth="f8", group="i4", origin="i4", draped="?", aimed="?", source_ground="f4",
    deck_width="f4", parapets=("f4", (2,)), directivity=("f4", (_ANGLE_COUNT,)),
    parapet_absorption=("u1", (2, BAND_COUNT)),
)  # fmt: skip


class Sources(NamedTuple):
    emitters: Records
    power: Floats  # (emitter, period, band), A-weighted
    total_power: Floats  # (emitter, period): the sum over the bands
    points: Ints
    line_cells: Cells
    horizons: SourceHorizons
    origins: Origins


def place_emitters(
    groups: Sequence[Emitters], terrain: Terrain, across_features: bool = True
) -> tuple[Records, Floats]:
    """Stand the emitters of all groups on the terrain. Returns them and their A-weighted power."""
    joined, origins = zip(
        *(straightened(emitters, across_features) for emitters in groups), strict=True
    )
    every, origin = join_emitters(list(joined)), np.concatenate(origins)
    group = np.repeat(np.arange(len(groups)), [len(emitters) for emitters in joined])
    step = np.where(every.deck[:, 0] > 0, DECK_STEP, _DRAPING_STEP)
    longest = np.where(every.draped & (terrain.kind != FLAT), step, np.inf)
    start, end, row = subdivide(every.start, every.end, longest)
    draped = every.draped[row]
    source_g = np.nan_to_num(every.source_g, nan=AS_MAPPED)
    emitters = records(
        EMITTER,
        len(row),
        source_ground=np.where(every.deck[:, 0] > 0, ON_DECK, source_g)[row],
        aimed=~np.isnan(every.azimuth[row]),
        azimuth=np.radians(np.nan_to_num(every.azimuth[row])),
        group=group[row],
        origin=origin[row],
        draped=draped,
        deck_width=every.deck[row, 0],
        parapets=every.deck[row, 1:],
        parapet_absorption=np.round(
            ABSORPTION_STEPS * np.nan_to_num(every.parapet_absorption[row])
        ),
        directivity=every.directivity[row],
    )
    for suffix, xyz in (("0", start), ("1", end)):
        emitters["h" + suffix] = np.where(draped, xyz[:, 2], _LEAST_HEIGHT)
        xyz[:, 2] += draped * terrain.altitude(xyz)
        emitters["x" + suffix], emitters["y" + suffix], emitters["z" + suffix] = xyz.T
    emitters["length"] = np.linalg.norm(end - start, axis=1)
    audible = every.power[row].any(axis=(1, 2))
    return emitters[audible], a_weighted(every.power[row[audible]])


def index_sources(
    emitters: Records, power: Floats, faces: int, groups: int, origins: Origins
) -> Sources:
    lines = np.flatnonzero(emitters["length"] > 0)
    cells = index_segments(emitters[lines], _CELL)
    return Sources(
        emitters,
        np.ascontiguousarray(power),
        power.sum(axis=2),
        np.flatnonzero(emitters["length"] == 0),
        cells._replace(items=lines[cells.items].astype(np.int32)),
        new_source_horizons(emitters, faces, groups, power.shape[1]),
        origins,
    )


@inlined
def source_at(emitter: Record, t: float) -> Source:
    """The point at the share t of an emitter's length."""
    return Source(
        emitter.x0 + t * (emitter.x1 - emitter.x0),
        emitter.y0 + t * (emitter.y1 - emitter.y0),
        emitter.h0 + t * (emitter.h1 - emitter.h0),
        -np.inf if emitter.draped else emitter.z0 + t * (emitter.z1 - emitter.z0),
        np.float64(emitter.source_ground),
    )


@inlined
def directivity_towards(emitter: Record, x: float, y: float) -> float:
    """The factor on the energy that leaves in the plan direction (x, y)."""
    if not emitter.aimed:
        return 1.0
    east, north = math.sin(emitter.azimuth), math.cos(emitter.azimuth)
    steps = math.atan2(abs(east * y - north * x), east * x + north * y) / _ANGLE_STEP
    below = min(int(steps), _ANGLE_COUNT - 2)
    low, high = emitter.directivity[below], emitter.directivity[below + 1]
    return 10 ** ((low + (high - low) * (steps - below)) / 10)
