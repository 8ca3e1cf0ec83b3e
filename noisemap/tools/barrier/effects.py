"""What each panel does at each receptor, from the engine's own paths.

The sources are cut into short pieces, and the engine computes the receptors behind an even wall of
each of some heights. The energy of each piece then goes to the panel that its ray meets. A path
meets only one panel of a row, so the energy behind any design is a sum over its panels.
"""

import itertools
import threading
from dataclasses import dataclass, replace

import numba
import numpy as np
import shapely
from scipy.interpolate import PchipInterpolator

from noisemap.arrays import Flags, Floats, Ints, Records, expand, line_segments
from noisemap.engine.origins import NO_FEATURE_SEGMENTS
from noisemap.engine.pools import thread_pool
from noisemap.engine.problem import Problem
from noisemap.engine.tiles import ListedReceptors, Task
from noisemap.errors import InputError
from noisemap.messages import tr
from noisemap.tools.barrier.panels import Design
from noisemap.tools.barrier.trials import Trials

MOST_ENTRIES = 100_000_000  # of the table, at four bytes each
_MOST_EXACT = 6000  # receptors × heights; beyond this, only some heights are computed
_FEWEST_HEIGHTS = 6
_PIECE_PER_DISTANCE = 0.1  # far from the wall a piece of source may be this long
_RAYS = 3  # over which a piece is shared out
_ON_WALL, _ON_PARAPET = 0.05, 8.0  # how far from its line a panel may reflect [m]


@dataclass(frozen=True)
class Effects:
    """A model of the ratios at some receptors: `rest`, plus an entry of `table` for each panel."""

    rows: Ints  # the receptors
    table: Floats  # (receptor, criterion, panel, level)
    rest: Floats  # (receptor, criterion)

    def of_panels(self, design: Design) -> Floats:
        return self.table[:, :, np.arange(len(design)), design].sum(axis=2, dtype=float)

    def predict(self, design: Design) -> Floats:
        return self.rest + self.of_panels(design)

    def fitted(self, design: Design, ratios: Floats) -> "Effects":
        """With the rest that gives these ratios for this design."""
        return replace(self, rest=ratios - self.of_panels(design))


def compute_effects(trials: Trials, rows: Ints, row: Flags, around: Design) -> Effects:
    """Of the panels in `row`, while the others have their heights in `around`."""
    panels = trials.panels
    shape = (len(rows), trials.today.shape[1], len(panels), len(panels.heights))
    _refuse_if_too_large(shape)
    top = panels.tallest[row].max()
    count = min(top + 1, max(_FEWEST_HEIGHTS, _MOST_EXACT // len(rows)))
    levels = np.unique([*np.linspace(0, top, count).round().astype(int), *panels.tallest[row]])
    if trials.progress:
        trials.progress.start(len(levels) * len(rows), 0)
    designs = (np.where(row, np.minimum(level, panels.tallest), around) for level in levels)
    computed = np.stack([_by_panel(trials, design, rows, row) for design in designs], axis=-1)
    table = np.zeros(shape, np.float32)
    if len(levels) == top + 1:
        table[..., levels] = computed
    else:
        for panel in np.flatnonzero(row):
            curve = PchipInterpolator(panels.heights[levels], computed[:, :, panel] ** 0.25, -1)
            table[:, :, panel, : top + 1] = curve(panels.heights[: top + 1]) ** 4
    return Effects(rows, table, np.zeros(shape[:2])).fitted(around, trials.ratios(around, rows))


def _refuse_if_too_large(shape: tuple[int, ...]) -> None:
    if np.prod(shape, dtype=float) > MOST_ENTRIES:
        message = tr(
            "{receptors:,} receptors with {panels:,} panels of {heights} heights are too many for "
            "one design.\nRaise barrier.panel_length, barrier.height_step or facades.spacing, or "
            "give a smaller area.",
            receptors=shape[0],
            panels=shape[2],
            heights=shape[3] - 1,
        )
        raise InputError(message, code="design-too-large")


def _by_panel(trials: Trials, design: Design, rows: Ints, row: Flags) -> Floats:
    """The part of each ratio that comes by way of each panel, by (receptor, criterion, panel)."""
    panels = trials.panels
    start, end, owner = line_segments(panels.shapes[row])
    owner = np.flatnonzero(row)[owner]
    reach = np.where(panels.stands_on[owner] == "deck", _ON_PARAPET, _ON_WALL)
    segments = np.column_stack([start[:, :2], (end - start)[:, :2], reach])
    shortest = min(float(np.median(panels.length[row])) / 2, 10.0)
    problem = _in_short_pieces(trials.problem(design), panels.shapes[row], shortest)

    def compute(task: Task, stop: threading.Event) -> Floats:
        energy = np.zeros((len(task.receptors), trials.weights.shape[2], len(panels)))
        emitters = task.place.sources.emitters
        for runner, i in itertools.product(task.place.runners(stop), np.flatnonzero(task.wanted)):
            if runner.energy(task.receptors[i : i + 1]).any():
                search = runner.work.search
                pieces = search.pieces[: search.counts["pieces"][0]]
                _share_out(
                    pieces, search.beams, emitters, trials.weights, segments, owner, energy[i]
                )
        return energy

    listed = ListedReceptors(trials.receptors[rows])
    found = np.zeros((len(rows), trials.weights.shape[2], len(panels)), np.float32)
    with thread_pool(compute, trials.workers) as pool:
        results = pool.map(tile.task() for tile in listed.tiles(problem))
        tiles = itertools.chain.from_iterable(listed.blocks())
        for (_, members), energy in zip(tiles, results, strict=True):
            found[members] = energy * trials.per_energy[rows[members], :, None]
            if trials.progress:
                trials.progress.advance(len(members))
    return found


def _in_short_pieces(problem: Problem, lines: np.ndarray, shortest: float) -> Problem:
    """The same problem, with line sources so short that each lies behind one panel or two."""
    emitters, power, tree = problem.emitters, problem.power, shapely.STRtree(lines)
    for least in (16 * shortest, shortest):  # twice, as a long line is not near everywhere
        middles = shapely.points(*((emitters[f"{a}0"] + emitters[f"{a}1"]) / 2 for a in "xy"))
        distance = tree.query_nearest(middles, return_distance=True, all_matches=False)[1]
        longest = np.maximum(least, _PIECE_PER_DISTANCE * (distance - emitters["length"] / 2))
        counts = np.maximum(1, np.ceil(emitters["length"] / longest)).astype(int)
        row, rank = expand(counts)
        emitters, power = emitters[row], power[row]
        emitters["length"] /= counts[row]
        for axis in "xyzh":
            first = emitters[f"{axis}0"].copy()
            step = (emitters[f"{axis}1"] - first) / counts[row]
            emitters[f"{axis}0"] = first + rank * step
            emitters[f"{axis}1"] = first + (rank + 1) * step
    return replace(problem, emitters=emitters, power=power, feature_segments=NO_FEATURE_SEGMENTS)


# These two call no kernel of the engine, so Numba's own cache is right for them.
@numba.njit(cache=True, nogil=True, error_model="numpy")
def _segment_met(x: float, y: float, number: np.int64, beams: Records, segments: Floats) -> int:
    """The first segment that a beam's ray from (x, y) crosses, or else reflects from, or -1."""
    reflecting = -1
    while True:
        beam = beams[number]
        dx, dy = beam.x - x, beam.y - y
        if beam.order > 0:  # this leg ends on the face, which is the beam's aperture
            nx, ny = beam.by - beam.ay, beam.ax - beam.bx
            share = 1 + (nx * beam.ax + ny * beam.ay) / (nx * dx + ny * dy)
            dx, dy = share * dx, share * dy
        crossed, nearest = -1, 1 - 1e-4
        for i in range(len(segments)):
            sx, sy, ex, ey = segments[i, 0] - x, segments[i, 1] - y, segments[i, 2], segments[i, 3]
            if (dx * sy - dy * sx > 0) != (dx * (sy + ey) - dy * (sx + ex) > 0):
                along = (sx * ey - sy * ex) / (dx * ey - dy * ex)
                if 1e-4 < along < nearest:
                    crossed, nearest = i, along
        if crossed >= 0 or beam.order == 0:
            return crossed if crossed >= 0 else reflecting
        x, y, number, least = x + dx, y + dy, beam.parent, np.inf
        for i in range(len(segments)):
            sx, sy, ex, ey = x - segments[i, 0], y - segments[i, 1], segments[i, 2], segments[i, 3]
            if abs(sx) < abs(ex) + segments[i, 4] and abs(sy) < abs(ey) + segments[i, 4]:
                foot = min(max((sx * ex + sy * ey) / (ex * ex + ey * ey), 0.0), 1.0)
                squared = (sx - foot * ex) ** 2 + (sy - foot * ey) ** 2
                if squared < min(least, segments[i, 4] ** 2):
                    reflecting, least = i, squared


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _share_out(
    pieces: Records,
    beams: Records,
    emitters: Records,
    weights: Floats,
    segments: Floats,
    owner: Ints,
    energy: Floats,
) -> None:
    """Add each piece to energy[criterion, panel].

    A piece at the end of a line goes wholly to the last panel, as only that can change it.
    """
    met = np.empty(_RAYS, np.int64)
    for piece in pieces:
        if piece.loudest_t < 0:
            continue
        emitter, count = emitters[piece.emitter], 0
        for ray in range(_RAYS):
            t = piece.t0 + (piece.t1 - piece.t0) * (ray + 0.5) / _RAYS if emitter.length else 0.0
            x = emitter.x0 + t * (emitter.x1 - emitter.x0)
            y = emitter.y0 + t * (emitter.y1 - emitter.y0)
            met[count] = _segment_met(x, y, np.int64(piece.beam), beams, segments)
            count += met[count] >= 0
        for segment in met[:count]:
            for period in range(weights.shape[1]):
                for criterion in range(weights.shape[2]):
                    weight = weights[emitter.group, period, criterion] / count
                    energy[criterion, owner[segment]] += weight * piece.energy[period]
