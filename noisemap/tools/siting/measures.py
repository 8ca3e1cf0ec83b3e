"""The ways to build the garage: as it is described, and with each set of measures."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.study.settings import Study
from noisemap.tools.siting.inputs import Columns, SitingInput
from noisemap.tools.siting.ranking import count_columns

NO_MEASURE = "none"
_CHANGES = {
    "enclosing": {"ramp": "enclosed"},
    "lining": {"lining": "yes"},
    "quiet_grating": {"grating": "quiet"},
    "quiet_door": {"door": "quiet"},
}


class Variant(NamedTuple):
    measures: tuple[str, ...]
    columns: Columns  # in which it differs from the garage as described
    has_effect: bool

    @property
    def name(self) -> str:
        return " + ".join(self.measures) or NO_MEASURE


def list_variants(inputs: SitingInput, candidate: pd.DataFrame) -> list[Variant]:
    """No measure, each alone, and every larger set in which each one changes something.

    They are in order of cost: fewer measures first, and then as the study lists them.
    """
    measures = inputs.model.study.siting.measures
    sets = [s for n in range(len(measures) + 1) for s in itertools.combinations(measures, n)]
    columns = [_changes(inputs, each) for each in sets]
    sounds = inputs.sources(candidate, columns).sounds
    energy = dict(zip(sets, np.bincount(sounds.places.feature, sounds.exposure), strict=True))
    variants = []
    for each, changes in zip(sets, columns, strict=True):
        fewer = itertools.combinations(each, len(each) - 1) if each else ()
        has_effect = all(energy[rest] != energy[each] for rest in fewer)
        if has_effect or len(each) == 1:
            variants.append(Variant(each, changes, has_effect))
    return variants


def _changes(inputs: SitingInput, measures: tuple[str, ...]) -> Columns:
    possible = [each for each in measures if inputs.ramp != "none" or each != "enclosing"]
    return {name: word for each in possible for name, word in _CHANGES[each].items()}


def measure_table(scores: pd.DataFrame, variants: list[Variant], study: Study) -> pd.DataFrame:
    """From one option's scores with each variant that has an effect, a row for every variant.

    The first that meets the limit is the `cheapest`.
    """
    effective = [variant.name for variant in variants if variant.has_effect]
    rows = [effective.index(v.name) if v.has_effect else 0 for v in variants]
    table = scores.iloc[rows].reset_index(drop=True)
    table.insert(0, "measures", [variant.name for variant in variants])
    for at, (name, count) in enumerate({"gain": "leq", "peak_gain": "peak"}.items(), 1):
        levels = table[count_columns(study)[count]]
        table.insert(at, name, (levels.iloc[0] - levels).round(2))
    return table.assign(cheapest=table["meets_limit"] & (table["meets_limit"].cumsum() == 1))
