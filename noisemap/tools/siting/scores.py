"""Score options at the windows. Every path is computed for the windows that decide a score."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.acoustics.periods import indicator_names, whole_day_weights
from noisemap.arrays import Flags, Floats, Ints
from noisemap.tools.siting.exit_levels import ExitLevels
from noisemap.tools.siting.inputs import Columns, SitingInput
from noisemap.tools.siting.ranking import Compliance, best_variant
from noisemap.tools.siting.windows import Windows

# An exit affects the windows that it raises by this, and those this near to its worst one [dB].
AFFECTING_RISE, AFFECTING_RANGE = 1.0, 10.0
# The windows that are computed in a round, for each score of an option: as many as the budget of
# pairs of a point and a window allows, within these bounds.
_BUDGET, _FEWEST_RIVALS, _MOST_RIVALS = 300_000, 6, 48
# In each round, a window is a rival if its estimate is within this of the computed score [dB].
_DOUBTS = (np.inf, 0.5, 0.1)
_NEAR_A_LIMIT = float(to_energy(-3))
_BACKWARDS = -0.35  # the cosine of the angle from which a drive is said to turn back


class Options(NamedTuple):
    """Each is one or more exits, among which the traffic is shared."""

    exits: Ints  # (option, member): the exit's row
    shares: Sequence[float]  # by member

    @classmethod
    def single(cls, count: int) -> "Options":
        return cls(np.arange(count)[:, None], [1.0])


class Energies(NamedTuple):
    """The energies of an option alone, by (variant, period, window)."""

    mean: Floats
    peak: Floats


class _Ratios(NamedTuple):
    """By (variant, window). Each score is the greatest of one of these, or a count over 1."""

    levels: dict[str, Floats]  # energies, by the name of their column
    rise: Floats  # the exit's energy over today's
    alone: Floats  # over the limit, for Leq or peaks
    added: Floats  # over the room that today's noise leaves
    unknown: Floats  # the greater of those two, in buildings of unknown use
    over: Floats  # above 1 if the window is over a limit afterwards, but not today


class Scorer:
    def __init__(
        self,
        inputs: SitingInput,
        windows: Windows,
        variants: Sequence[Columns],
        workers: int | None,
        density: int = 1,
    ) -> None:
        self.inputs, self.windows = inputs, windows
        self._variants, self._workers, self._density = variants, workers, density
        periods = inputs.model.study.periods.periods
        self._names, self._whole_day = indicator_names(periods), whole_day_weights(periods)

        def inverse(values: Floats) -> Floats:
            return np.ascontiguousarray(1 / np.maximum(values.T, 1e-12), np.float32)

        self._in_use = np.ascontiguousarray(windows.in_use.T, np.float32)
        self._per_today = inverse(windows.today) * self._in_use
        self._per_limit, self._per_room = inverse(windows.limits), inverse(windows.room)
        self._per_headroom = inverse(windows.limits - windows.counted)
        in_period = (windows.weights > 0)[None]
        peak_limits = np.where(in_period, windows.peak_limits[:, None], np.inf).min(axis=2)
        self._per_peak_limit = inverse(peak_limits)

    def levels(self, exits: pd.DataFrame, estimated: bool) -> ExitLevels:
        levels = ExitLevels(
            self.inputs, exits, self._variants, self.windows, self._workers, self._density
        )
        if estimated:
            levels.estimate()
        else:
            levels.compute(np.ones_like(levels.computed))
        return levels

    def energies(self, levels: ExitLevels, members: Ints, shares: Sequence[float]) -> Energies:
        movements = self.inputs.movements.astype(np.float32)[:, None]
        mean = sum(levels.mean[e] * np.float32(s) for e, s in zip(members, shares, strict=True))
        peak = levels.peak[members].max(axis=0)
        return Energies(
            np.take(mean, levels.weather, axis=1) * movements,
            np.take(peak, levels.weather, axis=1) * (movements > 0),
        )

    def scores(self, exits: pd.DataFrame, levels: ExitLevels, options: Options) -> pd.DataFrame:
        """A row for each `option` and `variant`; docs/siting.md says what the scores are.

        `as_built` marks each option's best variant.
        """
        parts: dict[int, dict[str, Any]] = {}
        stale: Flags = np.ones(len(options.exits), bool)
        affordable = _BUDGET / (levels.points_per_exit * options.exits.size)
        rivals = int(np.clip(affordable, _FEWEST_RIVALS, _MOST_RIVALS))
        for doubt in (*_DOUBTS, None):
            wanted = np.zeros_like(levels.computed)
            for option in np.flatnonzero(stale).tolist():
                members = options.exits[option]
                ratios = self._ratios(self.energies(levels, members, options.shares))
                parts[option] = self._scores(ratios)
                built = best_variant(parts[option])
                parts[option]["as_built"] = np.arange(len(self._variants)) == built
                computed = levels.computed[members].all(axis=0)
                if doubt and not computed.all():
                    wanted[
                        np.ix_(members, _deciding(ratios, {0, built}, computed, doubt, rivals))
                    ] = True
            wanted &= ~levels.computed
            if not wanted.any():
                break
            levels.compute(wanted)
            stale = wanted.sum(axis=1)[options.exits].sum(axis=1) > 0
        table = pd.DataFrame(
            {name: np.concatenate([part[name] for part in parts.values()]) for name in parts[0]}
        )
        table["option"], table["variant"] = np.divmod(np.arange(len(table)), len(self._variants))
        table["turns_back"] = _turns_back(exits)[options.exits].sum(axis=1)[table["option"]]
        return table

    def _ratios(self, energies: Energies) -> _Ratios:
        mean, peak = energies
        unknown = self.windows.use_unknown
        limited = np.einsum("pc,vpw->vcw", self.windows.weights.astype(np.float32), mean)
        levels = dict(zip(self._names, (mean * self._in_use).swapaxes(0, 1), strict=False))
        whole_day = np.einsum("p,vpw->vw", self._whole_day.astype(np.float32), mean)
        levels[self._names[-1]] = whole_day * ~unknown
        levels["Lmax_night"] = peak[:, -1] * self._in_use[-1]
        of_peak = (peak * self._per_peak_limit).max(axis=1)
        alone = np.maximum((limited * self._per_limit).max(axis=1), of_peak)
        added = (limited * self._per_room).max(axis=1)
        over = np.maximum((limited * self._per_headroom).max(axis=1), of_peak)
        return _Ratios(
            levels,
            (mean * self._per_today).max(axis=1),
            alone * ~unknown,
            added * ~unknown,
            np.maximum(alone, added) * unknown,
            over * ~self.windows.over,
        )

    def _scores(self, ratios: _Ratios) -> dict[str, Any]:
        def greatest(values: Floats) -> Floats:
            return values.max(axis=1).astype(float)

        windows, whole_day = self.windows, ratios.levels[self._names[-1]]
        outcome = np.select(
            [greatest(ratio) > 1 for ratio in (ratios.alone, ratios.added, ratios.unknown)],
            [Compliance.BREAKS, Compliance.TIPS_OVER, Compliance.DOUBTFUL],
            Compliance.MEETS,
        )
        levels = {name: greatest(energy) for name, energy in ratios.levels.items()}
        levels |= {"increase": 1 + greatest(ratios.rise), "excess": greatest(ratios.alone)}
        decibels = to_decibels(np.array(list(levels.values()))).round(2)
        return {
            "people_over": windows.people_at(windows.over | (ratios.over > 1)).round().astype(int),
            # Rounded up, so that none is lost; and so that a fraction of a person decides no rank.
            "people_by_exit": np.ceil(windows.people_at(ratios.added > 1) - 1e-6).astype(int),
            **dict(zip(levels, decibels, strict=True)),
            "meets_limit": outcome == Compliance.MEETS,
            "outcome": outcome,
            "window": np.where(whole_day.any(axis=1), whole_day.argmax(axis=1), -1),
        }

    def affected(self, energies: Energies) -> pd.DataFrame:
        """The stations that the garage as described affects, with their level and increase."""
        ratios = self._ratios(Energies(energies.mean[:1], energies.peak[:1]))
        [level], [rise] = ratios.levels[self._names[-1]], ratios.rise
        affected = (level > level.max() * to_energy(-AFFECTING_RANGE)) | (ratios.added[0] > 1)
        affected |= rise >= to_energy(AFFECTING_RISE) - 1
        station = self.windows.stations.of_window[affected]
        highest = np.zeros((len(self.windows.stations.first), 2))
        np.maximum.at(highest, station, np.column_stack([level, 1 + rise])[affected])
        shown = np.unique(station)
        table = pd.DataFrame(to_decibels(highest[shown]), columns=["level", "increase"])
        return table.assign(station=shown)


def _deciding(
    ratios: _Ratios, variants: set[int], computed: Flags, doubt: float, count: int
) -> Ints:
    """The estimated windows that are the likeliest to change a score of some variants."""
    found = []

    def take(values: Floats, least: float) -> None:
        rows = np.flatnonzero((values > least) & ~computed)
        if len(rows) > count:
            rows = rows[np.argpartition(-values[rows], count)[:count]]
        found.append(rows)

    for variant in variants:
        for values in (*ratios.levels.values(), ratios.rise, ratios.alone):
            take(values[variant], (values[variant] * computed).max() * to_energy(-doubt))
        for values in (ratios.added, ratios.unknown):
            if (values[variant] * computed).max() <= 1:  # a pass needs more proof than a failure
                take(values[variant], _NEAR_A_LIMIT)
        for values in (ratios.added, ratios.over) if np.isinf(doubt) else ():
            nearness = np.minimum(values[variant], 1 / np.maximum(values[variant], 1))
            take(nearness, _NEAR_A_LIMIT)
    return np.unique(np.concatenate(found))


def _turns_back(exits: pd.DataFrame) -> Flags:
    """Whether the road lies behind each exit."""
    drives = exits["drive"].to_numpy()
    if shapely.is_missing(drives).any():
        return np.zeros(len(exits), bool)
    ends = shapely.get_coordinates(shapely.get_point(drives, -1))
    east, north = (ends - exits[["x", "y"]].to_numpy()).T
    return np.cos(np.arctan2(east, north) - np.radians(exits["azimuth"].to_numpy())) < _BACKWARDS
