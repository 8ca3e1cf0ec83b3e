"""Put scored options in order."""

import numpy as np
import pandas as pd

from noisemap.acoustics.periods import indicator_names
from noisemap.arrays import Flags, Floats, Ints
from noisemap.study.settings import Study


def count_columns(study: Study) -> dict[str, str]:
    """The score of each count on which options are compared, the most important first."""
    whole_day = indicator_names(study.periods.periods)[-1]
    columns = {"people": "people_by_exit", "increase": "increase"}
    columns |= {"leq": whole_day, "peak": "Lmax_night"}
    return {name: columns[name] for name in (*study.siting.rank_by, *columns)}


def _counts(scores: pd.DataFrame, study: Study) -> Floats:
    return scores[list(count_columns(study).values())].fillna(-np.inf).to_numpy()


def best_first(scores: pd.DataFrame, study: Study) -> Ints:
    """The rows by the first count, then by the next where that is a tie, and so on."""
    return np.lexsort(_counts(scores, study).T[::-1])


def ranked(scores: pd.DataFrame, study: Study) -> pd.DataFrame:
    """In order, with each one's `rank`, and whether it is `unbeaten`."""
    table = scores.iloc[best_first(scores, study)]
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.assign(unbeaten=_unbeaten(_counts(table, study)))


def _unbeaten(counts: Floats) -> Flags:
    """Where no other row is as good on all counts and better on one. The rows are in order."""
    front: list[int] = []
    for i, own in enumerate(counts):  # only an earlier row can beat it
        others = counts[front]
        if not ((others <= own).all(axis=1) & (others < own).any(axis=1)).any():
            front.append(i)
    return np.isin(np.arange(len(counts)), front)


def spread_out(xy: Floats, count: int, apart: float) -> Ints:
    """`count` rows: the first that are `apart` from those before, then other places, then any."""
    chosen: list[int] = []
    for least in (apart, 1e-6, 0):
        free = np.ones(len(xy), bool)
        for row in chosen:
            free &= np.hypot(*(xy - xy[row]).T) >= least
        free[chosen] = False
        while free.any() and len(chosen) < count:
            chosen.append(int(free.argmax()))
            free &= np.hypot(*(xy - xy[chosen[-1]]).T) >= least
            free[chosen[-1]] = False
    return np.array(chosen)
