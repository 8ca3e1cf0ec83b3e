"""The tables of a design."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Floats
from noisemap.mapping.exposure import people_at, people_over
from noisemap.mapping.model import Model
from noisemap.propagation.decks import ROAD_HEIGHT
from noisemap.tools.barrier.far_side import on_source_side, rise_if_absorbing
from noisemap.tools.barrier.panels import Panels
from noisemap.tools.barrier.search import BarrierSearch


@dataclass(frozen=True)
class DesignTables:
    search: BarrierSearch

    @property
    def model(self) -> Model:
        return self.search.trials.model

    @property
    def layout(self) -> Panels:
        return self.search.trials.panels

    @property
    def priced(self) -> bool:
        return self.model.study.barrier.price is not None or bool((self.layout.price != 1).any())

    @cached_property
    def barriers(self) -> gpd.GeoDataFrame:
        return self.search.trials.walls.layer(self.search.design)

    @cached_property
    def panels(self) -> pd.DataFrame:
        """The long section: every panel, also those of no height."""
        layout = self.layout
        height = layout.heights[self.search.design]
        middle = shapely.line_interpolate_point(layout.shapes, 0.5, normalized=True)
        xy = shapely.get_coordinates(middle)
        base = self._base_altitude(xy)
        columns: dict[str, Any] = {"panel": np.arange(1, len(layout) + 1), "line": layout.line + 1}
        columns |= {"name": layout.names, "from": layout.start, "to": layout.start + layout.length}
        columns |= {"x": xy[:, 0], "y": xy[:, 1], "stands_on": layout.stands_on, "height": height}
        columns |= {"max_height": layout.heights[layout.tallest], "base_altitude": base}
        columns |= {"top_altitude": base + height, "area": height * layout.length}
        columns["cost"] = columns["area"] * (layout.price if self.priced else np.nan)
        return pd.DataFrame(columns)

    @cached_property
    def receptors(self) -> gpd.GeoDataFrame:
        """The receivers, and then the receptors on façades."""
        model, search = self.model, self.search
        stock, facades, ids = model.stock, model.facades, model.receivers["id"].astype(str)
        tables = [
            pd.concat([t for t in (each.receivers, each.facades) if len(t)], ignore_index=True)
            for each in (search.before, search.after)
        ]
        xy = np.column_stack([search.trials.receptors[axis] for axis in "xy"])
        none = np.full(len(ids), np.nan)
        columns: dict[str, Any] = {
            "kind": ["receiver"] * len(ids) + ["facade"] * len(facades),
            "id": [*ids, *np.array(stock.ids, object)[facades.building]],
            "label": [*ids, *np.array(stock.labels, object)[facades.building]],
            "floor": pd.array([*none, *np.where(facades.floor, facades.floor, np.nan)], "Int64"),
            "x": xy[:, 0],
            "y": xy[:, 1],
            "height": tables[0]["height"].to_numpy(float),
            "azimuth": np.append(none, facades.azimuth),
        }
        columns |= self._compared(*tables)
        if model.noise_limits:
            before, after = columns["exceedance_before"], columns["exceedance_after"]
            columns["exceedance_tallest"] = to_decibels(search.best_ratios)
            columns["outcome"] = _outcome(before, after, search.best_ratios > 1)
        columns["far_side"] = on_source_side(search.trials, search.design)
        return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*xy.T), crs=model.crs)

    @cached_property
    def floors(self) -> pd.DataFrame:
        """The loudest level of each floor, before and after."""
        if not len(self.model.facades):
            return pd.DataFrame(columns=["building", "name", "label", "floor", "height", "gain"])
        before, after = self.search.before.floors, self.search.after.floors
        identity = before[["building", "name", "label", "floor", "height"]]
        return identity.assign(**self._compared(before, after))

    @cached_property
    def unprotected(self) -> pd.DataFrame:
        """The receptors that are over the limit behind the barrier, the worst first."""
        table = pd.DataFrame(self.receptors.drop(columns="geometry"))
        if not self.model.noise_limits:
            return table[:0]
        over = table[table["exceedance_after"] > 0]
        return over.sort_values("exceedance_after", ascending=False, kind="stable")

    @cached_property
    def curve(self) -> pd.DataFrame:
        """Cost against benefit. The row of the design is from the run that confirms it."""
        search, layout, today = self.search, self.layout, self.search.trials.today.max(axis=1)
        ratios = today * 10 ** (-np.nan_to_num(self.receptors["gain"].to_numpy()) / 10)
        if self.model.noise_limits:
            ratios = 10 ** (self.receptors["exceedance_after"].fillna(-np.inf).to_numpy() / 10)
        points = [point for point in search.curve if (point.design != search.design).any()]
        start, rows = self._benefit(today), []
        for design, own in [*points, (search.design, ratios)]:
            row = {"area": layout.area(design), "cost": layout.cost(design)} | self._benefit(own)
            if self.model.noise_limits:
                for name in ("people", "receptors"):
                    over = f"{name}_over_limit"
                    row[f"{name}_protected"] = start[over] - row[over]
            rows.append(row | {"chosen": design is search.design})
        table = pd.DataFrame(rows).sort_values("cost", ignore_index=True)
        return table if self.priced else table.assign(cost=np.nan)

    @cached_property
    def rise_if_absorbing(self) -> float | None:
        """The greatest rise on the far side [dB], if the barrier absorbed."""
        far = self.receptors[self.receptors["far_side"]]
        return rise_if_absorbing(self.search, far["gain"])

    def _benefit(self, ratios: Floats) -> dict[str, float]:
        model, receivers = self.model, len(self.model.receivers)
        if model.noise_limits:
            people = people_over(model.stock, model.facades, ratios[receivers:] > 1).sum()
            return {"people_over_limit": people, "receptors_over_limit": int((ratios > 1).sum())}
        gain = -np.nan_to_num(to_decibels(ratios))
        people = np.zeros(0)
        if len(model.facades):
            whole_day = self.search.before.facades[self.search.before.levels.names[-1]]
            people = people_at(model.stock, model.facades, whole_day.to_numpy())
        return {"person_decibels": float(np.append(np.ones(receivers), people) @ gain)}

    def _compared(self, before: pd.DataFrame, after: pd.DataFrame) -> dict[str, Any]:
        """By the limit that is furthest exceeded afterwards; without one, by the whole day."""
        whole_day = self.search.before.levels.names[-1]
        criteria = self.model.noise_limits.criteria if self.model.noise_limits else []

        def of(table: pd.DataFrame, prefix: str, otherwise: Any) -> Floats:
            columns = [table[f"{prefix}_{criterion.name}"] for criterion in criteria]
            return np.column_stack([*columns, np.broadcast_to(otherwise, len(table))]).astype(float)

        excess = of(after, "exceedance", -1e9)
        decisive = np.nan_to_num(excess, nan=-np.inf).argmax(axis=1)
        rows = np.arange(len(after)), decisive
        old, new = (of(table, "level", table[whole_day])[rows] for table in (before, after))
        indicators = np.array([*(criterion.indicator for criterion in criteria), whole_day], object)
        columns = {"indicator": indicators[decisive], "before": old, "after": new}
        columns["gain"] = old - new
        if criteria:
            columns["limit"] = of(after, "limit", np.nan)[rows]
            for name, table in (("before", before), ("after", after)):
                columns[f"exceedance_{name}"] = np.fmax.reduce(of(table, "exceedance", np.nan), 1)
        return columns

    def _base_altitude(self, xy: Floats) -> Floats:
        problem = self.model.problem
        base, on_deck = problem.site.terrain.altitude(xy).copy(), self.layout.stands_on == "deck"
        decks = problem.emitters[problem.emitters["deck_width"] > 0]
        if on_deck.any() and len(decks):
            ends = np.stack([[decks[f"{axis}{end}"] for axis in "xyz"] for end in "01"])
            lines, points = (
                shapely.linestrings(ends.transpose(2, 0, 1)),
                shapely.points(xy[on_deck]),
            )
            nearest = lines[shapely.STRtree(lines).nearest(points)]
            foot = shapely.line_interpolate_point(
                nearest, shapely.line_locate_point(nearest, points)
            )
            base[on_deck] = shapely.get_z(foot) - ROAD_HEIGHT
        return base


def _outcome(before: Floats, after: Floats, out_of_reach: np.ndarray) -> np.ndarray:
    was, still = before > 0, after > 0
    cases = {
        "not judged": np.isnan(after) & ~was,
        "protected": was & ~still,
        "put over": ~was & still,
        "out of reach": still & out_of_reach,
        "not protected": still,
    }
    return np.select(list(cases.values()), list(cases), "within").astype(object)
