"""Two checks of a finished map, each made at a sample of its cells.

One finds where most of the sound comes from further than the method is meant for. The other finds
where sound is missing because a road stops at the rim of the data.
"""

import itertools
import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.arrays import Flags, Floats, Ints, Records
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.pools import TilePool, compute_tiles, open_pool
from noisemap.engine.problem import Problem
from noisemap.engine.tiles import ListedReceptors, ranked_type
from noisemap.findings import Finding
from noisemap.mapping.levels import Levels, thinned_cells
from noisemap.mapping.model import Model
from noisemap.mapping.scene_sources import build_problem
from noisemap.mapping.shortfall import TOO_LOW, Shortfall
from noisemap.messages import lines, listed, tr

METHOD_RANGE = 800.0  # CNOSSOS-EU is meant for paths up to this length [m]
_FAR_SAMPLES = (200, 2500)  # of a small and of a large map
_CELLS_PER_FAR_SAMPLE = 40
_SHORTFALL_SPACING, _MOST_SHORTFALL_SAMPLES = 30.0, 40_000  # [m]
_MOST_FACADES = 500
_SAME_PLACE = 60.0  # the ends of two carriageways [m]


class _Sample(NamedTuple):
    receptors: Records
    level: Floats  # of the whole day; NaN if there is none


def check_map(levels: Levels, workers: int | None = None, scheduler: str | None = None) -> Levels:
    """The levels with their `far_share` and `shortfall`. Warns of road ends that matter."""
    started = time.perf_counter()
    with open_pool(workers, scheduler) as pool:
        far_share = _far_share(levels, pool)
        shortfall, warning = _check_road_ends(levels, pool, hatched=True)
    if warning:
        levels.model.findings.add(warning)
    computing = levels.timings["computing"] + time.perf_counter() - started
    timings = levels.timings | {"computing": computing}
    return replace(levels, far_share=far_share, shortfall=shortfall, timings=timings)


def road_end_warning(levels: Levels, pool: TilePool) -> Finding | None:
    """The warning of `check_map`, for results whose maps do not show the shortfall."""
    return _check_road_ends(levels, pool, hatched=False)[1]


def _mapped_cells(levels: Levels) -> float:
    grid, area = levels.grid.grid, levels.grid.area
    return grid.size if area is None else min(area.area / grid.cell**2, grid.size)


def _lattice(levels: Levels, step: int) -> tuple[Ints, Ints, _Sample]:
    grid, site = levels.grid.grid, levels.model.problem.site
    rows, columns = thinned_cells(grid, step)
    x, y = np.meshgrid(
        grid.west + (columns + 0.5) * grid.cell, grid.north - (rows + 0.5) * grid.cell
    )
    xy = np.column_stack([x.ravel(), y.ravel()])
    receptors = site.receptors(xy, site.terrain.altitude(xy) + levels.grid.height)
    return rows, columns, _Sample(receptors, levels.on_grid(step)[levels.names[-1]].ravel())


def _share_from(
    problem: Problem, levels: Levels, sample: _Sample, pool: TilePool
) -> tuple[Floats, Ints]:
    """The energy of another problem over that of the sample, and its loudest feature there."""
    known = np.flatnonzero(np.isfinite(sample.level))
    receptors = ListedReceptors(sample.receptors[known], ranks=1)
    store: dict[str, Floats] = {}
    compute_tiles(receptors.tiles(problem), pool, store, None)
    found = np.zeros(len(sample.level), ranked_type(problem.groups, problem.power.shape[1], 1))
    for name, rows in itertools.chain.from_iterable(receptors.blocks()):
        found[known[rows]] = store[name]
    level = levels.of(found["energy"].astype(float).sum(axis=1))[levels.names[-1]]
    ratio = np.nan_to_num(to_energy(level)) / to_energy(sample.level)
    return ratio, found["loudest"]["feature"][:, 0]


def _far_share(levels: Levels, pool: TilePool) -> float | None:
    """The share of the cells at which paths longer than METHOD_RANGE bring most of the energy."""
    model, method = levels.model, levels.model.problem.method
    if model.grid is None:
        return None
    if method.max_distance <= METHOD_RANGE:
        return 0.0
    cells = _mapped_cells(levels)
    step = math.sqrt(cells / np.clip(cells / _CELLS_PER_FAR_SAMPLE, *_FAR_SAMPLES))
    sample = _lattice(levels, max(round(step), 1))[2]
    near = replace(model.problem, method=method._replace(max_distance=METHOD_RANGE))
    share = _share_from(near, levels, sample, pool)[0]
    if (background := model.study.background) is not None:
        level = levels.of(to_energy(np.array([background])))[levels.names[-1]]
        share += to_energy(level - sample.level)
    return float((share < 0.5).sum() / max(np.isfinite(share).sum(), 1))


def _listed_sample(levels: Levels, receptors: Records, energy: Floats, step: int) -> _Sample:
    return _Sample(receptors[::step], levels.of(energy[::step].sum(axis=-2))[levels.names[-1]])


def _check_road_ends(
    levels: Levels, pool: TilePool, hatched: bool
) -> tuple[Shortfall | None, Finding | None]:
    model, ends = levels.model, levels.model.road_ends
    if not ends.names:
        return None, None
    problem = model.problem
    missing = build_problem(model.study, problem.site, problem.method, [ends.continuations])
    missing = replace(missing, accuracy=ACCURACY_PRESETS["draft"])
    matters = np.zeros(len(ends.names), bool)

    def lacking(sample: _Sample) -> Floats:
        ratio, end = _share_from(missing, levels, sample, pool)
        decibels = to_decibels(1 + ratio)
        matters[end[decibels >= TOO_LOW]] = True
        return decibels

    at_receivers = lacking(
        _listed_sample(levels, model.listed.receptors, levels.receivers.energy, 1)
    )
    shortfall = None
    if model.grid:
        fewest = math.ceil(math.sqrt(_mapped_cells(levels) / _MOST_SHORTFALL_SAMPLES))
        step = max(round(_SHORTFALL_SPACING / model.grid.grid.cell), fewest, 1)
        rows, columns, sample = _lattice(levels, step)
        elsewhere = lacking(sample)
        shortfall = Shortfall(model.grid.grid, rows, columns, elsewhere.reshape(len(rows), -1))
    else:
        step = len(model.facades) // _MOST_FACADES + 1
        elsewhere = lacking(
            _listed_sample(levels, model.facades.receptors, levels.facades.energy, step)
        )
    if not matters.any():
        return shortfall, None
    most = float(np.nanmax(np.concatenate([at_receivers, elsewhere])))
    shown = shortfall if hatched else None
    return shortfall, _warning(model, matters, most, shown, at_receivers >= TOO_LOW)


def _warning(
    model: Model, matters: Flags, most: float, shortfall: Shortfall | None, receivers: Flags
) -> Finding:
    ends = model.road_ends
    xy, power = ends.continuations.start[:, :2], ends.continuations.power.sum(axis=(1, 2))
    named: list[int] = []
    for end in np.argsort(-power, kind="stable"):
        if matters[end] and all(math.dist(xy[end], xy[other]) > _SAME_PLACE for other in named):
            named.append(end)
    places = (
        tr("{road} at ({x:.0f}, {y:.0f})", road=ends.names[end], x=xy[end, 0], y=xy[end, 1])
        for end in named
    )
    parts = [
        tr(
            "Major roads stop at the rim of the data: {places}. If they go on in reality, the "
            "levels near them are too low, by up to {most:.0f} dB.",
            places=listed(places, 5),
            most=most,
        )
    ]
    if shortfall and shortfall.share > 0:
        parts.append(
            tr(
                "About {percent:.0f} % of the map is at least {least:g} dB too low. It is hatched "
                "on the maps, and edge_shortfall.tif says by how much.",
                percent=math.ceil(100 * shortfall.share),
                least=TOO_LOW,
            )
        )
    if receivers.any():
        parts.append(
            tr(
                "These receivers are at least {least:g} dB too low: {ids}.",
                least=TOO_LOW,
                ids=listed(model.receivers["id"][receivers].astype(str)),
            )
        )
    parts.append(
        tr(
            "Extend the roads well beyond the area that you map. Ignore this if they really "
            "end there."
        )
    )
    return Finding(
        "warning",
        ends.layers[named[0]],
        lines(*parts),
        tuple(ends.names[end] for end in named),
        tuple(shapely.points(xy[named])),
        model.crs,
        code="road-stops-at-edge",
    )
