"""The differences between two runs: the later minus the earlier."""

from collections.abc import Callable, Iterator
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats
from noisemap.engine.grid import Grid, Window, split
from noisemap.errors import InputError
from noisemap.layers.crs import crs_name
from noisemap.messages import listed
from noisemap.tools.compare.stored import StoredRun

_BLOCK_CELLS = 1024
_METHOD_SECTIONS = ("emission", "propagation", "facades", "limits", "exposure")


class Changes:
    def __init__(self, before: StoredRun, after: StoredRun) -> None:
        self.before, self.after, self.names = before, after, after.names
        self._refuse_unlike()
        self.grid = self._common_grid()
        if self.grid is None and self.receivers is None and self.buildings is None:
            raise InputError(
                f"{before.folder} and {after.folder} share no cell, receiver or building.\n"
                "Run both for the same area or the same receivers."
            )

    def blocks(self) -> Iterator[tuple[Window, dict[str, Floats]]]:
        """Each indicator's difference, as NAME_diff."""
        for block in split(self.grid.whole, _BLOCK_CELLS) if self.grid else ():
            pairs = {name: self._levels(name, block) for name in self.names}
            yield block, {f"{name}_diff": after - before for name, (before, after) in pairs.items()}

    @cached_property
    def receivers(self) -> gpd.GeoDataFrame | None:
        """Those that stand in the same place in both runs."""
        return self._joined("receivers", ["id", "x", "y", "height"], self.names, "height")

    @cached_property
    def buildings(self) -> gpd.GeoDataFrame | None:
        """Those that have the same footprint in both runs, at their loudest façades."""
        return self._joined("buildings", ["id", "name", "people"], [f"{n}_max" for n in self.names])

    @cached_property
    def exposure(self) -> pd.DataFrame | None:
        before, after = self.before.exposure(), self.after.exposure()
        if before is None or after is None:
            return None
        return _side_by_side(before, after.reindex(before.index)).reset_index()

    @cached_property
    def totals(self) -> dict[str, dict[str, float]]:
        before, after = self.before.totals, self.after.totals
        return {
            name: {"before": value, "after": after[name], "diff": round(after[name] - value, 2)}
            for name, value in before.items()
            if name in after
        }

    @cached_property
    def warnings(self) -> list[str]:
        before, after, warnings = self.before, self.after, []
        if (before.grid is None) != (after.grid is None):
            warnings.append("Only one of the runs has a grid, so no cell is compared.")
        elif before.grid != after.grid:
            shared = "the cells that both have are" if self.grid else "no cell is"
            warnings.append(
                f"The runs are on different grids, so {shared} compared, and the totals are of "
                "different ground. Give both studies the same area layer."
            )
        changed = [
            f"{section}.{name}"
            for section in _METHOD_SECTIONS
            for name, value in before.settings[section].items()
            if after.settings[section].get(name, value) != value
        ]
        backgrounds = [run.settings["contributions"].get("background") for run in (before, after)]
        changed += ["contributions.background"] * (backgrounds[0] != backgrounds[1])
        changed += ["calibration"] * (before.calibration != after.calibration)
        if changed:
            warnings.append(f"These settings differ, and add to the change: {listed(changed, 20)}.")
        for name, matched in (("receivers", self.receivers), ("buildings", self.buildings)):
            counts = [
                0 if (own := run.layer(name)) is None else len(own) for run in (before, after)
            ]
            if (lone := sum(counts) - 2 * (0 if matched is None else len(matched))) > 0:
                warnings.append(f"{lone:,} {name} are in one run alone, and have no difference.")
        blocks = split(self.grid.whole, _BLOCK_CELLS) if self.grid else ()
        if lone := sum(
            np.not_equal(*np.isnan(self._levels(self.names[-1], b))).sum() for b in blocks
        ):
            warnings.append(
                f"{lone:,} cells have a level in one run alone, and have no difference."
            )
        return warnings

    def _refuse_unlike(self) -> None:
        def hours(run: StoredRun) -> str:
            periods = run.study.periods.periods
            return ", ".join(f"{p.name} {p.start % 24:g}–{p.end % 24:g}" for p in periods)

        def cells(run: StoredRun) -> str:
            grid = run.study.grid
            return f"cells of {grid.cell:g} m, {grid.height:g} m above the ground"

        def refusal(problem: str, setting: str, trait: Callable[[StoredRun], str]) -> InputError:
            return InputError(
                f"The runs {problem}, and cannot be compared.\n"
                f"    {before.folder}: {trait(before)}\n    {after.folder}: {trait(after)}\n"
                f"Run both with the same {setting}."
            )

        before, after = self.before, self.after
        if hours(before) != hours(after):
            raise refusal("have different periods", "[periods]", hours)
        if before.crs != after.crs:
            raise refusal("are in different CRSs", "crs", lambda run: crs_name(run.crs))
        if before.grid and after.grid and cells(before) != cells(after):
            raise refusal("are on different grids", "[grid]", cells)

    def _common_grid(self) -> Grid | None:
        first, second = self.before.grid, self.after.grid
        if first is None or second is None:
            return None
        bounds = np.array([first.bounds(first.whole), second.bounds(second.whole)])
        common = np.append(bounds[:, :2].max(axis=0), bounds[:, 2:].min(axis=0))
        overlap = (common[2:] - common[:2]).min() > first.cell / 2
        return Grid.covering(common, first.cell) if overlap else None

    def _levels(self, name: str, block: Window) -> list[Floats]:
        assert self.grid is not None
        return [run.levels(name, self.grid, block) for run in (self.before, self.after)]

    def _joined(
        self, layer: str, kept: list[str], compared: list[str], also_alike: str = ""
    ) -> gpd.GeoDataFrame | None:
        frames = [run.layer(layer) for run in (self.before, self.after)]
        if frames[0] is None or frames[1] is None:
            return None
        before, after = (_by_place(frame, also_alike) for frame in frames)
        after = after[after.index.isin(before.index)]
        table = _side_by_side(before.loc[after.index, compared], after[compared])
        joined = after[[*kept, "geometry"]].join(table).reset_index(drop=True)
        return joined if len(joined) else None


def _by_place(frame: gpd.GeoDataFrame, column: str) -> gpd.GeoDataFrame:
    """Indexed by shape, to the centimetre, since ids may be no more than row numbers."""
    shapes = shapely.normalize(shapely.transform(frame.geometry.array, lambda xy: xy.round(2)))
    place = pd.Series(shapely.to_wkb(shapes, hex=True))
    place += frame[column].round(2).astype(str) if column else ""
    return frame.set_index([place, place.groupby(place).cumcount()])


def _side_by_side(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    sides = {"before": before, "after": after, "diff": after - before}
    return pd.DataFrame({f"{n}_{side}": table[n] for n in before for side, table in sides.items()})
