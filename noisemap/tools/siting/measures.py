"""What building an exit otherwise would gain."""

import itertools

import numpy as np
import pandas as pd

from noisemap.arrays import Ints
from noisemap.tools.siting.ranking import count_columns
from noisemap.tools.siting.scores import Scorer
from noisemap.tools.siting.transfer_bounds import Options

NO_MEASURE = "none"
CHANGES = {
    "enclosing": {"ramp": "enclosed"},
    "lining": {"lining": "yes"},
    "quiet_grating": {"grating": "quiet"},
    "quiet_door": {"door": "quiet"},
}


def try_measures(
    scorer: Scorer, candidates: pd.DataFrame, chosen: Ints, ranks: Ints
) -> pd.DataFrame:
    """Scores of some options, each a row of `chosen` candidates, with each set of measures.

    Sets are in order of cost: fewer measures first, and then as the study lists them. The first
    that meets the limit is the `cheapest`.
    """
    study = scorer.inputs.model.study
    variants = _variants(scorer)
    built = pd.DataFrame([_columns(scorer, measures) for measures in variants], dtype=object)
    places = candidates.iloc[chosen.ravel()][["x", "y", "azimuth"]]
    exits = places.merge(built, how="cross")
    number = np.arange(len(exits)).reshape(*chosen.shape, len(variants))
    members = number.swapaxes(1, 2).reshape(-1, chosen.shape[1])
    options = Options(members, np.broadcast_to(study.siting.shares, members.shape))

    table = scorer.scores(scorer.bounds(exits, options)).drop(columns="window")
    table.insert(0, "rank", np.repeat(ranks, len(variants)))
    table.insert(1, "measures", [" + ".join(v) or NO_MEASURE for v in variants] * len(chosen))
    as_given = table.iloc[np.arange(len(table)) // len(variants) * len(variants)]
    for at, (name, count) in enumerate({"gain": "leq", "peak_gain": "peak"}.items(), 2):
        column = count_columns(study)[count]
        table.insert(at, name, (as_given[column].to_numpy() - table[column]).round(2))
    met_so_far = table.groupby("rank")["meets_limit"].cumsum()
    return table.assign(cheapest=table["meets_limit"] & (met_so_far == 1))


def _columns(scorer: Scorer, measures: tuple[str, ...]) -> dict[str, object]:
    names = [name for change in CHANGES.values() for name in change]
    columns = {name: scorer.inputs.columns.get(name) for name in names}
    return columns | {name: word for each in measures for name, word in CHANGES[each].items()}


def _variants(scorer: Scorer) -> list[tuple[str, ...]]:
    """No measure, each alone, and every larger set in which each one changes something."""
    measures = scorer.inputs.model.study.siting.measures
    sets = [s for n in range(len(measures) + 1) for s in itertools.combinations(measures, n)]
    exits = pd.DataFrame([_columns(scorer, each) for each in sets], dtype=object)
    sounds = scorer.inputs.drives(exits.assign(x=0.0, y=0.0, azimuth=0.0)).sounds
    energy = dict(zip(sets, np.bincount(sounds.places.feature, sounds.exposure), strict=True))
    return [
        each
        for each in sets
        if len(each) < 2
        or all(energy[rest] != energy[each] for rest in itertools.combinations(each, len(each) - 1))
    ]
