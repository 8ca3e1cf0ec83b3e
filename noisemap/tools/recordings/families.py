"""Cluster the indices over a set of sounds, and find the typical index of each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from noisemap.acoustics.history import FAMILIES, INDICES
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.json_rows import as_records
from noisemap.messages import argument, listed, tr

FEWEST_SOUNDS = 5


@dataclass(frozen=True)
class Clustering:
    table: pd.DataFrame  # a row for each index
    tree: Floats  # as scipy's linkage gives it
    cophenetic: float  # how well the tree keeps the distances; 1 is perfect

    def as_json(self) -> dict[str, Any]:
        return {"cophenetic": round(self.cophenetic, 3), "indices": as_records(self.table, 3)}


def cluster_indices(sounds: pd.DataFrame) -> Clustering:
    """Average linkage of the indices' distances in dB, cut into as many clusters as families."""
    values = sounds[list(INDICES)]
    if (lacking := values.isna().any(axis=1)).any():
        message = tr(
            "{option} needs all eleven indices, and {sounds} lacks some.\nLeave it out.",
            option=argument("cluster"),
            sounds=listed(sounds.name[lacking]),
        )
        raise InputError(message, code="indices-incomplete")
    if len(values.round(2).drop_duplicates()) < FEWEST_SOUNDS:
        message = tr(
            "{option} needs at least {needed} different sounds.\nGive more.",
            option=argument("cluster"),
            needed=FEWEST_SOUNDS,
        )
        raise InputError(message, code="too-few-sounds")
    distances = pdist(values.T) / np.sqrt(len(values))
    tree = hierarchy.linkage(distances, "average")
    clusters = pd.factorize(hierarchy.fcluster(tree, len(FAMILIES), "maxclust"))[0] + 1
    families = [family for family, names in FAMILIES.items() for _ in names]
    squares = values.corr().fillna(0).to_numpy() ** 2  # a constant index correlates with none
    table = pd.DataFrame({"index": INDICES})
    for name, labels in (("cluster", clusters.tolist()), ("family", families)):
        table[name] = labels
        table[f"{name}_r2"], table[f"{name}_typical"] = _typical(squares, labels)
    return Clustering(table, tree, float(hierarchy.cophenet(tree, distances)[0]))


def _typical(squares: Floats, labels: Sequence[object]) -> tuple[pd.Series, pd.Series]:
    """Each index's mean r² with the others of its group, and whether it is the group's highest."""
    label = np.array(labels)
    same_group = (label[:, None] == label) & ~np.eye(len(label), dtype=bool)
    mean = pd.DataFrame(squares).where(same_group).mean(axis=1)
    return mean, mean.index.to_series().isin(mean.fillna(1).groupby(label).idxmax())
