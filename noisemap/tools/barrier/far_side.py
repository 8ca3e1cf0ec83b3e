"""The other side of the road, to which a barrier reflects sound."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Flags
from noisemap.tools.barrier.panels import Design
from noisemap.tools.barrier.search import BarrierSearch
from noisemap.tools.barrier.trials import Trials

ABSORBING = 0.8  # a highly absorbing wall
NOTABLE_RISE = 0.5  # [dB]
_MOST_CHECKED = 100


def on_source_side(trials: Trials, design: Design) -> Flags:
    """Whether each receptor lies on the same side of its nearest wall as the loudest source."""
    panels, problem = trials.panels.shapes[design > 0], trials.model.problem
    if not len(panels):
        return np.zeros(len(trials.receptors), bool)
    first, last = (shapely.get_coordinates(shapely.get_point(panels, i)) @ (1, 1j) for i in (0, -1))
    emitters, power = problem.emitters, problem.power.sum(axis=(1, 2))
    start, end = (emitters[f"x{i}"] + 1j * emitters[f"y{i}"] for i in "01")
    run, sources = np.where(start == end, 1e-9, end - start), []
    for middle in (first + last) / 2:
        foot = start + ((middle - start) / run).real.clip(0, 1) * run
        distance = np.maximum(abs(foot - middle), 1)
        seen = np.where(start == end, 1, np.minimum(emitters["length"], np.pi * distance))
        sources.append(foot[np.argmax(power * seen / distance**2)])
    x, y = trials.receptors["x"], trials.receptors["y"]
    nearest = shapely.STRtree(panels).nearest(shapely.points(x, y))
    source_side = ((np.array(sources) - first) / (last - first)).imag[nearest]
    return source_side * ((x + 1j * y - first[nearest]) / (last - first)[nearest]).imag > 0


def rise_if_absorbing(search: BarrierSearch, gain: pd.Series) -> float | None:
    """The greatest rise [dB] that is left, where `gain` has the greatest, if the wall absorbs.

    None if no level rises notably, or the wall absorbs already.
    """
    walls, model = search.trials.walls, search.trials.model
    rows = gain[gain <= -NOTABLE_RISE].nsmallest(_MOST_CHECKED).index.to_numpy()
    rows = rows[search.trials.today[rows].any(axis=1)]
    if not len(rows) or walls.absorption >= ABSORBING:
        return None
    settings = model.study.barrier.model_copy(update={"absorption": ABSORBING})
    model = replace(model, study=model.study.model_copy(update={"barrier": settings}))
    trials = Trials(replace(walls, model=model), search.before.levels, search.trials.workers)
    ratios = trials.ratios(search.design, rows).max(axis=1) / trials.today[rows].max(axis=1)
    return float(10 * np.log10(max(ratios.max(), 1)))
