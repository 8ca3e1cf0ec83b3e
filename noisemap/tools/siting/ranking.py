"""Put scored options in order."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from noisemap.acoustics.periods import indicator_names
from noisemap.arrays import Flags, Floats, Ints
from noisemap.study.settings import Study


class Compliance(IntEnum):
    """How an option stands against the rules, from the best to the worst."""

    MEETS = 0
    DOUBTFUL = 1  # it puts only buildings of unknown use over a limit
    TIPS_OVER = 2  # alone it keeps every limit, but with today's noise a window goes over
    BREAKS = 3  # alone it breaks a limit


def count_columns(study: Study) -> dict[str, str]:
    """The score of each count on which options are compared."""
    whole_day = indicator_names(study.periods.periods)[-1]
    return {
        "people": "people_by_exit",
        "increase": "increase",
        "leq": whole_day,
        "peak": "Lmax_night",
    }


def _by_rules(scores: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "outcome": scores["outcome"],
        "people": scores["people_by_exit"],
        "excess": np.fmax(scores["excess"], 0).round(1),
    }


def best_variant(scores: Mapping[str, Any]) -> int:
    """Of one option's variants, the cheapest that keeps the rules, or else that comes nearest."""
    return int(np.lexsort([*_by_rules(scores).values()][::-1])[0])


def sort_keys(scores: pd.DataFrame, study: Study) -> pd.DataFrame:
    """What decides the rank, with the weightiest first. Lower is better."""
    columns = count_columns(study)
    keys: dict[str, Any] = {}
    for count in (*study.siting.rank_by, "rules", *columns):
        if count == "rules":
            keys |= _by_rules(scores) | {
                "cost": scores["variant"],
                "turns_back": scores["turns_back"],
            }
        else:
            keys[count] = scores[columns[count]].fillna(-np.inf)
    return pd.DataFrame(keys)


def in_order(scores: pd.DataFrame, study: Study) -> pd.DataFrame:
    return scores.iloc[np.lexsort(sort_keys(scores, study).to_numpy(float).T[::-1])]


def ranked(scores: pd.DataFrame, study: Study) -> pd.DataFrame:
    """In order, with each one's `rank`, and whether it is `unbeaten`."""
    table = in_order(scores, study)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    counts = table[list(count_columns(study).values())].fillna(-np.inf).to_numpy()
    return table.assign(unbeaten=_unbeaten(counts))


def _unbeaten(counts: Floats) -> Flags:
    """Where no other row is as good on all counts and better on one."""
    front: list[int] = []
    for i in np.lexsort(counts.T):  # only an earlier row can beat it
        own, others = counts[i], counts[front]
        if not ((others <= own).all(axis=1) & (others < own).any(axis=1)).any():
            front.append(i)
    return np.isin(np.arange(len(counts)), front)


def distinct_layouts(xy: Floats, count: int, apart: float) -> Ints:
    """Of layouts by (layout, exit, axis), up to `count`: the first that differ from those before.

    Two differ if one of them has an exit that is `apart` from all exits of the other.
    """
    chosen: list[int] = []
    free = np.ones(len(xy), bool)
    while free.any() and len(chosen) < count:
        chosen.append(int(free.argmax()))
        distance = cdist(xy.reshape(-1, 2), xy[chosen[-1]]).reshape(len(xy), xy.shape[1], -1)
        furthest = np.maximum(distance.min(axis=1).max(axis=1), distance.min(axis=2).max(axis=1))
        free &= furthest >= apart
    return np.array(chosen)
