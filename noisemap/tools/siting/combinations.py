"""Choose several exits, with the traffic split between them."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

from noisemap.arrays import Flags, Ints
from noisemap.errors import InputError
from noisemap.messages import tr
from noisemap.study.garages import Siting
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.ranking import distinct_layouts, in_order
from noisemap.tools.siting.scores import Options, Scorer

POOL = 40  # candidates that are combined, and sets that are taken on to a further exit


def refuse_if_cramped(candidates: pd.DataFrame, settings: Siting) -> None:
    """Two exits at least must fit; whether more do is known only once they are combined."""
    xy = candidates[["x", "y"]].drop_duplicates().to_numpy()
    width = np.hypot(*np.ptp(xy, axis=0))
    if settings.exits > 1 and (len(xy) < settings.exits or width < settings.separation):
        raise _no_room(settings)


def _no_room(settings: Siting) -> InputError:
    message = tr(
        "No {exits} candidates were found that are {separation:g} m apart.\n"
        "Lower siting.separation or siting.exits, or draw more candidates.",
        exits=settings.exits,
        separation=settings.separation,
    )
    return InputError(message, code="exits-too-close")


def combine(
    scorer: Scorer, candidates: pd.DataFrame, scores: pd.DataFrame, estimated: bool
) -> tuple[Ints, pd.DataFrame]:
    """Sets of candidates, by (set, member), and their scores. `scores` are the candidates' own.

    Every pair of the pool is scored; only the best sets of each size get a further exit.
    """
    study = scorer.inputs.model.study
    settings, shares = study.siting, study.siting.shares
    pool = _pool(candidates, in_order(scores[scores["as_built"]], study)["option"], settings)
    exits = candidates.iloc[pool]
    apart, levels = _compatible(scorer.inputs, exits), scorer.levels(exits, estimated)
    sets = np.arange(len(pool))[:, None]
    for size in range(2, settings.exits + 1):
        grown: dict[frozenset[tuple[int, float]], list[int]] = {}
        for members in [row for row in sets if apart[row].all(axis=0).any()][:POOL]:
            for further in np.flatnonzero(apart[members].all(axis=0)).tolist():
                larger = [*members, further]
                grown.setdefault(frozenset(zip(larger, shares, strict=False)), larger)
        if not grown:
            raise _no_room(settings)
        scored = np.array(list(grown.values()))
        table = scorer.scores(exits, levels, Options(scored, shares[:size]))
        sets = scored[in_order(table[table["as_built"]], study)["option"]]
    return pool[scored], table


def _pool(candidates: pd.DataFrame, best_first: pd.Series, settings: Siting) -> Ints:
    """Good candidates that are spread over the site; then other places; then other directions."""
    order = best_first.to_numpy()
    xy = candidates[["x", "y"]].to_numpy()[order, None]
    spread = [distinct_layouts(xy, POOL, apart) for apart in (settings.separation / 2, 1e-6)]
    chosen = pd.unique(np.concatenate([*spread, np.arange(len(order))]))[:POOL]
    return order[np.sort(chosen)]


def _compatible(inputs: SitingInput, exits: pd.DataFrame) -> Flags:
    """By (exit, exit): far enough apart, and neither's ramp is in the way of the other."""
    settings, xy, ramps = inputs.model.study.siting, exits[["x", "y"]], inputs.ramps(exits)
    whole = inputs.shapes(exits) if inputs.has_drives else ramps
    room = min(settings.drive_width, settings.separation)
    in_the_way = (shapely.distance(ramps[:, None], whole) < room) & (inputs.ramp_length > 0)
    return (cdist(xy, xy) >= settings.separation) & ~in_the_way & ~in_the_way.T
