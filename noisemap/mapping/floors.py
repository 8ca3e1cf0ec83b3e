"""Sum up the façade receptors of each building, or of each of its floors."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Floats
from noisemap.mapping.exceedance import Exceedance
from noisemap.mapping.exposure import highest
from noisemap.mapping.facades import Facades
from noisemap.mapping.model import Model

Columns = dict[str, Any]


@dataclass(frozen=True)
class FacadeSummary:
    """Picks one receptor from each set of receptors, which `facades.building` numbers."""

    table: pd.DataFrame  # the façades layer
    facades: Facades
    count: int  # of the sets

    def at_highest(self, values: Any, *names: str) -> Columns:
        rows = highest(self.facades, np.asarray(values), self.count)
        return {name: self.table[name].reindex(rows).to_numpy() for name in names}

    def loudest(self, indicator: str) -> tuple[Floats, Floats]:
        """The level, and the azimuth of its side."""
        level, azimuth = self.at_highest(self.table[indicator], indicator, "azimuth").values()
        return level, np.where(np.isnan(level), np.nan, azimuth)

    def quietest(self, indicator: str) -> tuple[Floats, Floats]:
        """A side that no source reaches is the quietest, and has no level."""
        lowest = -self.table[indicator].fillna(-np.inf)
        level, azimuth = self.at_highest(lowest, indicator, "azimuth").values()
        return level, np.where(np.isnan(self.loudest(indicator)[0]), np.nan, azimuth)

    def against_limits(self, exceedance: Exceedance, sides: bool = False) -> Columns:
        """Each rule at the receptor that is worst by that rule."""
        columns = self.at_highest(exceedance.worst, "zone")
        for i, criterion in enumerate(exceedance.noise_limits.criteria):
            name = criterion.name
            worst = self._worst_or_loudest(exceedance.exceedances[:, i], exceedance.levels[:, i])
            columns |= self.at_highest(
                worst, f"limit_{name}", f"level_{name}", f"exceedance_{name}"
            )
            if sides:
                azimuth = self.at_highest(worst, "azimuth")["azimuth"]
                columns[f"side_{name}"] = np.where(
                    np.isnan(columns[f"level_{name}"]), np.nan, azimuth
                )
            if f"Lmax_{name}" in self.table:
                excess = exceedance.peak_exceedances[:, i]
                worst = self._worst_or_loudest(excess, exceedance.peaks[:, i])
                columns |= self.at_highest(worst, f"Lmax_{name}", f"exceedance_peak_{name}")
        return columns | self.at_highest(exceedance.worst, "exceedance")

    def _worst_or_loudest(self, excess: Floats, level: Floats) -> Floats:
        """What ranks a set's receptors: the excess, or the level if none has a limit."""
        owner = self.facades.building
        has_limit = np.bincount(owner, ~np.isnan(excess))[owner] > 0
        return np.where(has_limit, excess, level)


def floor_table(
    model: Model, table: pd.DataFrame, indicators: list[str], exceedance: Exceedance | None
) -> pd.DataFrame:
    """`table` is the façades layer. Without `every_floor`, a building has one row and no floor."""
    stock, facades = model.stock, model.facades
    stride = facades.floor.max(initial=0) + 1
    keys, owner = np.unique(facades.building * stride + facades.floor, return_inverse=True)
    building, floor = np.divmod(keys, stride)
    summary = FacadeSummary(table, replace(facades, building=owner), len(keys))

    columns = stock.identities(building) | {"label": np.array(stock.labels, object)[building]}
    columns["floor"] = floor if model.study.facades.every_floor else np.full(len(keys), np.nan)
    columns |= summary.at_highest(table[indicators[-1]], "height")
    for name in indicators:
        columns[name], columns[f"{name}_side"] = summary.loudest(name)
    for name in indicators:
        columns[f"{name}_min"], quietest_side = summary.quietest(name)
    columns["quietest_side"] = quietest_side
    if exceedance:
        columns |= summary.against_limits(exceedance, sides=True)
        excess = columns["exceedance"]
        has_limit = np.bincount(owner, np.isfinite(exceedance.limits).any(axis=1)) > 0
        columns["over_limit"] = excess > 0
        columns["verdict"] = np.select(
            [excess > 0, excess <= 0, has_limit], ["over", "within", "no level"], "not judged"
        ).astype(object)
    return pd.DataFrame(columns)
