"""Each rule that an option must keep, at the window where that is hardest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Flags, Floats, Ints
from noisemap.tools.siting.options import Option
from noisemap.tools.siting.search import Search

ALONE, PEAK, TOGETHER = "alone", "peak", "together"


class Assessed:
    """An option's energies by (window, criterion), beside the limits and today's."""

    def __init__(self, search: Search, option: Option) -> None:
        self._windows = windows = search.windows
        self._criteria = [criterion.name for criterion in search.inputs.noise_limits.criteria]
        self._alone = option.mean @ windows.weights
        self._peak = (option.peak[:, :, None] * (windows.weights > 0)).max(axis=1)
        self._after = windows.counted + self._alone
        self.taken_over: Flags = self._alone > windows.room
        too_loud = (self._alone > windows.limits) | (self._peak > windows.peak_limits)
        self._broken: Flags = (too_loud | self.taken_over).any(axis=1)

    def rules(self) -> pd.DataFrame:
        """A row for each rule; docs/siting.md says what the columns are."""
        order = {ALONE: 0, PEAK: 1, TOGETHER: 2}
        rows = sorted(self._rules(), key=lambda row: order[row["rule"]])
        return pd.DataFrame(rows, columns=None if rows else ["rule", "window", "kept"])

    def _rules(self) -> Iterator[dict[str, Any]]:
        windows, judged = self._windows, ~self._windows.use_unknown
        for c in range(len(self._criteria)):
            limits, alone, before = windows.limits[:, c], self._alone[:, c], windows.counted[:, c]
            if (ratio := alone / limits * judged).any():
                yield {"rule": ALONE} | self._leq(ratio.argmax(), c) | {"kept": ratio.max() <= 1}
            if (ratio := self._peak[:, c] / windows.peak_limits[:, c] * judged).any():
                yield {"rule": PEAK} | self._peaks(ratio.argmax(), c) | {"kept": ratio.max() <= 1}
            within = judged & (before > 0) & (before <= limits) & np.isfinite(limits) & (alone > 0)
            if within.any():
                taken = within & self.taken_over[:, c]
                ratio = self._after[:, c] / (limits if taken.any() else np.maximum(before, 1e-30))
                window = (ratio * (taken if taken.any() else within)).argmax()
                yield {"rule": TOGETHER} | self._leq(window, c) | {"kept": not taken.any()}

    def over_today(self) -> pd.DataFrame:
        """For each criterion, the window that is furthest over its limit without the exit."""
        ratios = self._windows.counted / self._windows.limits * ~self._windows.use_unknown[:, None]
        over = np.flatnonzero(ratios.max(axis=0) > 1)
        return pd.DataFrame([self._leq(ratios[:, c].argmax(), c) for c in over])

    def buildings(self) -> pd.DataFrame:
        """For each building and criterion, the window that is worst with the exit there.

        `highest` and `peak` are the exit's greatest levels anywhere on the building.
        """
        windows, rows = self._windows, []
        for own in np.split(np.arange(len(windows)), np.flatnonzero(np.diff(windows.building)) + 1):
            for c in np.flatnonzero(np.isfinite(windows.limits[own]).any(axis=0)):
                window = own[(self._after[own, c] / windows.limits[own, c]).argmax()]
                peaks = self._peak[own, c] * np.isfinite(windows.peak_limits[own, c])
                greatest = {"highest": self._alone[own, c].max(), "peak": peaks.max()}
                rows.append(self._leq(window, c) | _levels(greatest))
        return pd.DataFrame(rows)

    def buildings_put_over(self, use_unknown: bool) -> Ints:
        return self._buildings_of(self._broken & (self._windows.use_unknown == use_unknown))

    def buildings_over_today(self) -> Ints:
        return self._buildings_of(self._windows.over & ~self._windows.use_unknown)

    def _buildings_of(self, flagged: Flags) -> Ints:
        return np.unique(self._windows.building[flagged])

    def _leq(self, window: Any, c: Any) -> dict[str, Any]:
        windows = self._windows
        return self._row(window, c, windows.limits, self._alone, windows.counted, self._after)

    def _peaks(self, window: Any, c: Any) -> dict[str, Any]:
        windows = self._windows
        after = np.maximum(windows.peaks, self._peak)
        return self._row(window, c, windows.peak_limits, self._peak, windows.peaks, after)

    def _row(self, window: Any, c: Any, *energies: Floats) -> dict[str, Any]:
        windows, names = self._windows, ("limit", "exit", "before", "after")
        return {
            "period": self._criteria[c],
            "building": windows.buildings[windows.building[window]],
            "use": windows.uses[windows.building[window]],
            "floor": windows.floor[window] or None,
            **_levels({name: e[window, c] for name, e in zip(names, energies, strict=True)}),
            "window": int(window),
        }


def _levels(energies: dict[str, Any]) -> dict[str, float]:
    levels = to_decibels(np.array(list(energies.values()), float)).round(2)
    return dict(zip(energies, levels.tolist(), strict=True))


def rule_table(search: Search) -> pd.DataFrame:
    """The rules of all the lettered options."""
    tables = {option.letter: Assessed(search, option).rules() for option in search.options}
    table = pd.concat(tables, names=["option", None]).reset_index("option").reset_index(drop=True)
    return table.drop(columns="window").astype({"floor": "Int64"} if "floor" in table else {})
