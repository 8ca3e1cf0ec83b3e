"""Who gains and who loses between two runs, by building and floor.

The count of people over a limit can stay the same when a measure helps many of them. It also puts
a building's people at its loudest windows, which are seldom on the floors that a barrier screens.
So here every floor has its share of the people, and what they gain is counted in decibels.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats, Ints

STEPS = (1, 3, 5)  # [dB]
_NEAR_WALL = 1.0  # a receptor is looked for this far from its building [m]
_TALL = 3  # floors


class RunTables(NamedTuple):
    """The layers of those names, as `run` writes them. None where it has none."""

    buildings: gpd.GeoDataFrame | None
    facades: gpd.GeoDataFrame | None
    receivers: gpd.GeoDataFrame | None


@dataclass(frozen=True)
class Gains:
    """A difference is after minus before, so a gain is a negative difference."""

    before: RunTables
    after: RunTables
    names: list[str]  # of the indicators, with that of the whole day last

    @cached_property
    def receivers(self) -> gpd.GeoDataFrame | None:
        """The receivers that stand in the same place in both runs."""
        frames = self.before.receivers, self.after.receivers
        return _joined(*frames, ["id", "x", "y", "height"], self.names, "height")

    @cached_property
    def buildings(self) -> gpd.GeoDataFrame | None:
        """The buildings that have the same footprint in both runs, at their loudest façades."""
        frames, compared = (self.before.buildings, self.after.buildings), self.names
        both = _joined(
            *frames, ["id", "name", "label", "height", "people"], [f"{n}_max" for n in compared]
        )
        if both is None or self._windows is None:
            return both
        assert self.before.buildings is not None
        sums = _sums(self._windows, ["building"], self.names[-1])
        sums = sums.reindex(range(len(self.before.buildings)))
        sums = sums.set_axis(_by_place(self.before.buildings).index).reindex(_by_place(both).index)
        return both.assign(**{name: column.to_numpy() for name, column in sums.items()})

    @cached_property
    def floors(self) -> pd.DataFrame | None:
        """A row for each building and floor, with the levels of its loudest window."""
        windows, buildings = self._windows, self.before.buildings
        if windows is None or buildings is None:
            return None
        groups = windows.groupby(["building", "floor"])
        compared = [name for name in (*self.names, "exceedance") if f"{name}_before" in windows]
        sides = (
            groups[[f"{name}_{side}" for name in compared]].max().set_axis(compared, axis=1)
            for side in ("before", "after")
        )
        table = groups[["people"]].sum().join(side_by_side(*sides))
        table = table.join(_sums(windows, ["building", "floor"], self.names[-1])).reset_index()
        own = buildings.iloc[table["building"]].reset_index(drop=True)
        texts = {"building": own["id"], "name": own["name"], "label": own.get("label", own["id"])}
        floor = table["floor"].where(table["floor"] > 0).astype("Int64")
        rest = table.drop(columns=["building", "floor", "exceedance_diff"], errors="ignore")
        return pd.DataFrame(texts | {"floor": floor}).join(rest)

    @cached_property
    def people(self) -> pd.DataFrame | None:
        """A row for each indicator: the people who gain and lose, and their person-decibels."""
        if self._windows is None:
            return None
        rows = {name: _shares(self._windows, name).sum() for name in self.names}
        return pd.DataFrame(rows).T.rename_axis("indicator").reset_index()

    @cached_property
    def summary(self) -> dict[str, float]:
        """The figures for the whole day."""
        windows, floors = self._windows, self.floors
        if windows is None or floors is None:
            return {}
        summary = _shares(windows, self.names[-1]).sum().to_dict()
        summary |= floors[["largest_gain", "largest_loss"]].max().fillna(0).to_dict()
        if "exceedance_before" in windows:
            before, after = (_ranked(windows, f"exceedance_{side}") for side in ("before", "after"))
            removed = np.fmax(before, 0) - np.fmax(after, 0)
            summary["excess_removed"] = (windows["people"] * removed).sum()
        return {name: round(float(value), 2) + 0.0 for name, value in summary.items()}

    @property
    def hides_floors(self) -> bool:
        """Whether tall buildings were computed at one height, which then stands for all floors."""
        windows, buildings = self._windows, self.before.buildings
        if windows is None or buildings is None or windows["floor"].any():
            return False
        return bool(((buildings["floors"] >= _TALL) & (buildings["people"] > 0)).any())

    @cached_property
    def _windows(self) -> pd.DataFrame | None:
        """The façade receptors that both runs have, floor by floor.

        Each floor has an equal share of its building's people, at the louder half of its windows.
        `people` is thus for a rank, and not for the window of that row: see `_ranked`.
        """
        before, after, buildings = self.before.facades, self.after.facades, self.before.buildings
        if before is None or after is None or buildings is None:
            return None
        if ("floor" in before) != ("floor" in after):
            return None
        first, second = (_by_window(frame) for frame in (before, after))
        shared = first.index.isin(second.index)
        if not shared.any():
            return None
        table = pd.DataFrame({"building": _owners(before, buildings)})
        table["floor"] = before["floor"].to_numpy() if "floor" in before else 0
        storeys = table.groupby("building")["floor"].transform("nunique")
        table["people"] = buildings["people"].to_numpy()[table["building"]] / storeys
        later = second.reindex(first.index)
        for name in (*self.names, "exceedance"):
            if name in first and name in later:
                table[f"{name}_before"] = first[name].to_numpy(float)
                table[f"{name}_after"] = later[name].to_numpy(float)
        table = table[shared].sort_values(["building", "floor"], kind="stable", ignore_index=True)
        floors = table.groupby(["building", "floor"])
        half = np.maximum(floors["people"].transform("size") // 2, 1)
        return table.assign(people=table["people"] * (floors.cumcount() < half) / half)


def floors_over_limit(tables: RunTables) -> int | None:
    """None unless every floor was judged."""
    facades, buildings = tables.facades, tables.buildings
    if facades is None or buildings is None or not {"floor", "exceedance"} <= {*facades}:
        return None
    over = facades[facades["exceedance"] > 0]
    return len({*zip(_owners(over, buildings), over["floor"], strict=True)})


def side_by_side(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    sides = {"before": before, "after": after, "diff": after - before}
    return pd.DataFrame({f"{n}_{side}": table[n] for n in before for side, table in sides.items()})


def _ranked(windows: pd.DataFrame, column: str) -> Floats:
    """Each floor's values from the highest down.

    Before and after are compared rank by rank, so a side that becomes the louder one counts.
    """
    values = windows[column].to_numpy()
    loudness = np.nan_to_num(values, nan=-np.inf)
    return values[np.lexsort((-loudness, windows["floor"], windows["building"]))]


def _shares(windows: pd.DataFrame, name: str) -> pd.DataFrame:
    """What the people at each rank add to the counts."""
    before, after = (_ranked(windows, f"{name}_{side}") for side in ("before", "after"))
    gain, people = (before - after).round(2), windows["people"]
    # A window that no sound reaches any more has gained, though by no figure.
    counted = np.where(np.isnan(gain), 1e3 * (1.0 * np.isnan(after) - np.isnan(before)), gain)
    columns: Mapping[str, pd.Series] = {
        **{f"people_gain_{step}": people * (counted >= step) for step in STEPS},
        **{f"people_lose_{step}": people * (counted <= -step) for step in STEPS},
        "person_decibels": people * np.nan_to_num(gain),
    }
    return pd.DataFrame(columns)


def _sums(windows: pd.DataFrame, by: list[str], name: str) -> pd.DataFrame:
    keys = [windows[column] for column in by]
    gain = windows[f"{name}_before"] - windows[f"{name}_after"]
    largest = pd.DataFrame({"largest_gain": gain, "largest_loss": -gain}).clip(lower=0) + 0.0
    return largest.groupby(keys).max().join(_shares(windows, name).groupby(keys).sum())


def _owners(facades: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame) -> Ints:
    """The row of each receptor's building. Users' ids may repeat, and then the place decides."""
    ids, wanted = buildings["id"].to_numpy(), facades["building"].to_numpy()
    rows = pd.Series(range(len(ids))).groupby(ids).first().reindex(wanted).to_numpy(int, copy=True)
    unsure = np.flatnonzero(buildings["id"].duplicated(keep=False).to_numpy()[rows])
    points, footprints = facades.geometry.to_numpy()[unsure], buildings.geometry.to_numpy()
    point, row = shapely.STRtree(footprints).query(points, "dwithin", _NEAR_WALL)
    order = np.argsort(-shapely.distance(points[point], footprints[row]))
    order = order[(wanted[unsure[point]] == ids[row])[order]]
    rows[unsure[point[order]]] = row[order]
    return rows


def _by_window(facades: gpd.GeoDataFrame) -> pd.DataFrame:
    level = facades["floor"] if "floor" in facades else facades["height"].round(1)
    keys = [facades.geometry.x.round(2), facades.geometry.y.round(2), level]
    return pd.DataFrame(facades).set_index([*keys, facades.groupby(keys).cumcount()])


def _by_place(frame: gpd.GeoDataFrame, column: str = "") -> gpd.GeoDataFrame:
    """Indexed by shape, to the centimetre, since ids may be no more than row numbers."""
    shapes = shapely.normalize(shapely.transform(frame.geometry.array, lambda xy: xy.round(2)))
    place = pd.Series(shapely.to_wkb(shapes, hex=True))
    place += frame[column].round(2).astype(str) if column else ""
    return frame.set_index([place, place.groupby(place).cumcount()])


def _joined(
    first: gpd.GeoDataFrame | None,
    second: gpd.GeoDataFrame | None,
    kept: list[str],
    compared: list[str],
    also_alike: str = "",
) -> gpd.GeoDataFrame | None:
    if first is None or second is None:
        return None
    before, after = (_by_place(frame, also_alike) for frame in (first, second))
    after = after[after.index.isin(before.index)]
    table = side_by_side(before.loc[after.index, compared], after[compared])
    both = after.filter([*kept, "geometry"]).join(table).reset_index(drop=True)
    return both if len(both) else None
