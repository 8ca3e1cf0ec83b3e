"""Choose several exits, with the traffic split between them."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from noisemap.errors import InputError
from noisemap.messages import tr
from noisemap.study.garages import Siting
from noisemap.tools.siting.ranking import ranked, spread_out
from noisemap.tools.siting.scores import Scorer
from noisemap.tools.siting.transfer_bounds import Options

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


def combine(scorer: Scorer, candidates: pd.DataFrame) -> pd.DataFrame:
    """Ranked sets of the ranked candidates: exit_1 is the rank of the one with share_1, and so on.

    Every pair of the pool is scored; only the best sets of each size get a further exit.
    """
    study = scorer.inputs.model.study
    settings, shares = study.siting, study.siting.shares
    pool = candidates.iloc[
        spread_out(candidates[["x", "y"]].to_numpy(), POOL, settings.separation / 2)
    ]
    pool = pool.sort_values("rank")
    apart = cdist(pool[["x", "y"]], pool[["x", "y"]]) >= settings.separation
    sets = np.arange(len(pool))[:, None]
    for size in range(2, settings.exits + 1):
        grown: dict[frozenset[tuple[int, float]], list[int]] = {}
        for members in [row for row in sets if apart[row].all(axis=0).any()][:POOL]:
            for further in np.flatnonzero(apart[members].all(axis=0)).tolist():
                larger = [*members, further]
                grown.setdefault(frozenset(zip(larger, shares, strict=False)), larger)
        if not grown:
            raise _no_room(settings)
        sets = np.array(list(grown.values()))
        options = Options(sets, np.broadcast_to(shares[:size], sets.shape))
        table = ranked(scorer.scores(scorer.bounds(pool[["x", "y", "azimuth"]], options)), study)
        sets = sets[table.index]

    for member, share in enumerate(shares):
        table.insert(1 + 2 * member, f"exit_{member + 1}", pool["rank"].to_numpy()[sets[:, member]])
        table.insert(2 + 2 * member, f"share_{member + 1}", share)
    return table.reset_index(drop=True)
