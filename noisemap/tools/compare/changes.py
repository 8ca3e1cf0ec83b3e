"""The differences between two runs: the later minus the earlier."""

from collections.abc import Callable, Iterator
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.arrays import Floats
from noisemap.engine.grid import Grid, Window, split
from noisemap.errors import InputError
from noisemap.export.pages.gains import one_height_warning
from noisemap.findings import Findings
from noisemap.layers.crs import crs_name
from noisemap.mapping.gains import Gains, RunTables, side_by_side
from noisemap.messages import Message, joined, listed, tr
from noisemap.tools.compare.stored import StoredRun

_BLOCK_CELLS = 1024
_METHOD_SECTIONS = ("emission", "propagation", "facades", "limits", "exposure")
_UNMATCHED = {
    "receivers": tr("{count:,} receivers are in one run alone, and have no difference."),
    "buildings": tr("{count:,} buildings are in one run alone, and have no difference."),
}


class Changes:
    def __init__(self, before: StoredRun, after: StoredRun) -> None:
        self.before, self.after, self.names = before, after, after.names
        self._refuse_unlike()
        self.grid = self._common_grid()
        if self.grid is None and self.receivers is None and self.buildings is None:
            message = tr(
                "{before} and {after} share no cell, receiver or building.\n"
                "Run both for the same area or the same receivers.",
                before=before.folder,
                after=after.folder,
            )
            raise InputError(message, code="runs-share-nothing")

    def blocks(self) -> Iterator[tuple[Window, dict[str, Floats]]]:
        """Each indicator's difference, as NAME_diff."""
        for block in split(self.grid.whole, _BLOCK_CELLS) if self.grid else ():
            pairs = {name: self._levels(name, block) for name in self.names}
            yield block, {f"{name}_diff": after - before for name, (before, after) in pairs.items()}

    @cached_property
    def gains(self) -> Gains:
        before, after = (
            RunTables(*map(run.layer, RunTables._fields)) for run in (self.before, self.after)
        )
        return Gains(before, after, self.names)

    @property
    def receivers(self) -> gpd.GeoDataFrame | None:
        return self.gains.receivers

    @property
    def buildings(self) -> gpd.GeoDataFrame | None:
        return self.gains.buildings

    @cached_property
    def exposure(self) -> pd.DataFrame | None:
        before, after = self.before.exposure(), self.after.exposure()
        if before is None or after is None:
            return None
        return side_by_side(before, after.reindex(before.index)).reset_index()

    @cached_property
    def totals(self) -> dict[str, dict[str, float]]:
        before, after = (
            _with_peak_rule(self.before, self.after),
            _with_peak_rule(self.after, self.before),
        )
        return {
            name: {"before": value, "after": after[name], "diff": round(after[name] - value, 2)}
            for name, value in before.items()
            if name in after
        }

    @cached_property
    def findings(self) -> Findings:
        """Warnings about what is not compared, and about what else adds to the differences."""
        before, after, findings = self.before, self.after, Findings()
        if (before.grid is None) != (after.grid is None):
            message = tr("Only one of the runs has a grid, so no cell is compared.")
            findings.note("warning", "study", message, code="grid-in-one-run")
        elif before.grid != after.grid and self.grid:
            message = tr(
                "The runs are on different grids, so the cells that both have are compared, and "
                "the totals are of different ground. Give both studies the same area layer."
            )
            findings.note("warning", "study", message, code="grids-differ")
        elif before.grid != after.grid:
            message = tr(
                "The runs are on different grids, so no cell is compared, and the totals are of "
                "different ground. Give both studies the same area layer."
            )
            findings.note("warning", "study", message, code="grids-do-not-overlap")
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
            message = tr(
                "These settings differ, and add to the change: {settings}.",
                settings=listed(changed, 20),
            )
            findings.note("warning", "study", message, code="settings-differ")
        for name, matched in (("receivers", self.receivers), ("buildings", self.buildings)):
            counts = [
                0 if (own := run.layer(name)) is None else len(own) for run in (before, after)
            ]
            if (lone := sum(counts) - 2 * (0 if matched is None else len(matched))) > 0:
                message = tr(_UNMATCHED[name], count=lone)
                findings.note("warning", name, message, code="features-in-one-run")
        if self.gains.hides_floors:
            findings.note("assumption", "facades", one_height_warning(), code="one-floor-only")
        blocks = split(self.grid.whole, _BLOCK_CELLS) if self.grid else ()
        if lone := sum(
            np.not_equal(*np.isnan(self._levels(self.names[-1], b))).sum() for b in blocks
        ):
            message = tr(
                "{count:,} cells have a level in one run alone, and have no difference.", count=lone
            )
            findings.note("warning", "study", message, code="cells-in-one-run")
        return findings

    def _refuse_unlike(self) -> None:
        def hours(run: StoredRun) -> Message:
            span = tr("{period} {start:g}–{end:g}")
            spans = [
                tr(span, period=PERIOD_NAMES[p.name], start=p.start % 24, end=p.end % 24)
                for p in run.study.periods.periods
            ]
            return joined(spans, ", ")

        def cells(run: StoredRun) -> Message:
            grid = run.study.grid
            return tr(
                "cells of {cell:g} m, {height:g} m above the ground",
                cell=grid.cell,
                height=grid.height,
            )

        def refusal(
            problem: Message, setting: str, describe: Callable[[StoredRun], str]
        ) -> Message:
            return tr(
                "{problem}\n    {before}: {first}\n    {after}: {second}\n"
                "Run both with the same {setting}.",
                problem=problem,
                setting=setting,
                before=before.folder,
                after=after.folder,
                first=describe(before),
                second=describe(after),
            )

        before, after = self.before, self.after
        if hours(before) != hours(after):
            problem = tr("The runs have different periods, and cannot be compared.")
            raise InputError(refusal(problem, "[periods]", hours), code="runs-differ-in-periods")
        if before.crs != after.crs:
            problem = tr("The runs are in different CRSs, and cannot be compared.")
            message = refusal(problem, "crs", lambda run: crs_name(run.crs))
            raise InputError(message, code="runs-differ-in-crs")
        if before.grid and after.grid and cells(before) != cells(after):
            problem = tr("The runs are on different grids, and cannot be compared.")
            raise InputError(refusal(problem, "[grid]", cells), code="runs-differ-in-grid")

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


def _with_peak_rule(run: StoredRun, other: StoredRun) -> dict[str, float]:
    """A run's totals. With no garages it has none for the peak rule, as nothing can break it."""
    counts = [name for name in other.totals if name.endswith("_over_peak_limit")]
    judged = [name for name in counts if name.replace("_peak", "") in run.totals]
    return run.totals | ({} if run.has_garages else dict.fromkeys(judged, 0))
