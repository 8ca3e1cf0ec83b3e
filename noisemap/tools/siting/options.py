"""The best few options, lettered from A, with every path to every window computed."""

from dataclasses import dataclass
from string import ascii_uppercase

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.arrays import Floats, Ints
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.measures import Variant
from noisemap.tools.siting.ranking import Compliance, distinct_layouts, in_order
from noisemap.tools.siting.scores import Energies, Options, Scorer

_TRAFFIC = ("spaces", "flow")
_MOST_TRIES = 4


@dataclass(frozen=True)
class Option:
    """One or more exits, with the measures that they need."""

    letter: str
    exits: pd.DataFrame  # rows of the candidates
    variants: list[Variant]
    tried: pd.DataFrame  # its scores with each of them
    mean: Floats  # its energy alone with the best variant, by (window, period)
    peak: Floats  # likewise

    @property
    def scores(self) -> pd.Series:
        """With the best variant."""
        return self.tried[self.tried["as_built"]].iloc[0]

    @property
    def variant(self) -> Variant:
        return self.variants[self.scores["variant"]]

    @property
    def outcome(self) -> Compliance:
        return Compliance(self.scores["outcome"])

    @property
    def exit_names(self) -> list[str]:
        count = len(self.exits)
        return [self.letter + str(n + 1) * (count > 1) for n in range(count)]

    def garages(self, inputs: SitingInput) -> gpd.GeoDataFrame:
        """As a garages layer."""
        frame = inputs.garages(self.exits, [self.variant.columns])
        if len(frame) > 1:
            for name in (name for name in frame if name.startswith(_TRAFFIC)):
                frame[name] = frame[name].astype(float) * inputs.model.study.siting.shares
        frame.insert(0, "name", self.exit_names)
        return frame


def choose_options(
    scorer: Scorer,
    candidates: pd.DataFrame,
    sets: Ints,
    scores: pd.DataFrame,
    variants: list[Variant],
) -> tuple[list[Option], pd.DataFrame]:
    """The best sets of candidates that differ, and the scores with theirs computed in full.

    If that shows one of them to be worse than its estimate, the next best is computed too.
    """
    study, scores = scorer.inputs.model.study, scores.copy()
    settings, xy = study.siting, candidates[["x", "y"]].to_numpy()[sets]
    computed: dict[int, Energies] = {}

    def best_of(rows: pd.DataFrame) -> pd.DataFrame:
        rows = in_order(rows[rows["as_built"]], study)
        return rows.iloc[distinct_layouts(xy[rows["option"]], settings.best, settings.separation)]

    for _ in range(_MOST_TRIES):
        best = best_of(scores)
        fresh = best[~best["option"].isin(computed)]
        if fresh.empty:
            break
        used, members = np.unique(sets[fresh["option"]], return_inverse=True)
        exits, members = candidates.iloc[used], members.reshape(len(fresh), -1)
        levels = scorer.levels(exits, estimated=False)
        exact = scorer.scores(exits, levels, Options(members, settings.shares))
        exact["option"] = fresh["option"].to_numpy()[exact["option"]]
        exact.index = pd.Index(exact["option"] * len(variants) + exact["variant"])
        scores.loc[exact.index] = exact
        for option, own in zip(fresh["option"], members, strict=True):
            computed[option] = scorer.energies(levels, own, settings.shares)
        claims = ["outcome", "variant"]
        if np.array_equal(exact[exact["as_built"]][claims], fresh[claims]):
            break

    options, best = [], best_of(scores[scores["option"].isin(computed)])
    for letter, (_, row) in zip(ascii_uppercase, best.iterrows(), strict=False):
        mean, peak = (part[row["variant"]].T.astype(float) for part in computed[row["option"]])
        exits = candidates.iloc[sets[row["option"]]]
        tried = scores[scores["option"] == row["option"]]
        options.append(Option(letter, exits, variants, tried, mean, peak))
    return options, scores
