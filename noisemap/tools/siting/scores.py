"""Score options at the windows. All paths are computed only for pairs that can change a score."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.acoustics.periods import indicator_levels
from noisemap.arrays import Flags, Floats, Ints
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.transfer_bounds import (
    ALL_PATHS,
    MAIN_PATHS,
    Options,
    Span,
    TransferBounds,
)
from noisemap.tools.siting.windows import Windows

# An exit affects the windows that it raises by this, and those this near to its worst one [dB].
AFFECTING_RISE, AFFECTING_RANGE = 1.0, 10.0
ROUNDS = 3
_SEEDS = 0.3  # of an option's highest bound: the pairs to look at first


class Affected(NamedTuple):
    """Pairs of an option and a window. Faint ones have only main paths, and may be too low."""

    option: Ints
    window: Ints
    level: Floats  # of the exit alone, for the whole day [dB(A)]
    increase: Floats  # [dB]


class Scorer:
    def __init__(self, inputs: SitingInput, windows: Windows, workers: int | None) -> None:
        self.inputs, self.windows, self._workers = inputs, windows, workers
        movements = inputs.movements
        # Most scores are the greatest, over the windows, of a mean or a peak times such a weight.
        self._rise = (movements / windows.today).max(axis=1).astype(np.float32)
        excess = (movements @ windows.weights / windows.limits).max(axis=1)
        self._mean_weights = _distinct(self._rise, excess)
        self._peak_weights = _distinct(((movements > 0) / windows.peak_limits).max(axis=1))
        tightest = (movements @ windows.weights / windows.room).max(axis=1)
        self._room = (1 / np.maximum(tightest, 1e-30)).astype(np.float32)

    def bounds(
        self,
        exits: pd.DataFrame,
        options: Options | None = None,
        advance: Callable[[int], None] | None = None,
        mapped: bool = False,
    ) -> TransferBounds:
        """By default each exit is an option. `advance` counts off the windows ROUNDS times.

        If they are to be `mapped`, all windows that they may affect get at least their main paths.
        """
        model = self.inputs.model
        options = options or Options(np.arange(len(exits))[:, None], np.ones((len(exits), 1)))
        drives, blind = self.inputs.drives(exits), model.study.siting.blind
        bounds = TransferBounds(model.problem, drives, options, self.windows, blind, self._workers)
        if model.study.propagation.accuracy == "exact":
            everything = np.ones((len(options.exits), len(self.windows)), bool)
            for _ in range(ROUNDS):
                bounds.refine(everything, ALL_PATHS, advance)
            return bounds

        mean, _ = bounds.spans()
        bounds.refine(_rivals(mean.high, _SEEDS * mean.high, self._mean_weights), MAIN_PATHS)
        for narrow in (bounds.bound_by_end_floors, partial(bounds.refine, stage=MAIN_PATHS)):
            mean, peak = bounds.spans()
            wanted = self._undecided(mean, peak) | (mapped and self._affected(mean.high, mean.low))
            narrow(wanted, advance=advance)
        bounds.refine(self._undecided(*bounds.spans()), ALL_PATHS, advance)
        return bounds

    def _undecided(self, mean: Span, peak: Span) -> Flags:
        undecided = (mean.high > self._room) & (mean.low <= self._room)
        undecided |= _rivals(mean.high, mean.low, self._mean_weights)
        return undecided | _rivals(peak.high, peak.low, self._peak_weights)

    def _affected(self, mean: Floats, surely: Floats) -> Flags:
        near_worst = mean > surely.max(axis=1, keepdims=True) * to_energy(-AFFECTING_RANGE)
        raised = mean * self._rise >= to_energy(AFFECTING_RISE) - 1
        return near_worst | raised | (mean > self._room)

    def scores(self, bounds: TransferBounds) -> pd.DataFrame:
        """A row for each option; docs/siting.md says what the columns are."""
        windows, movements = self.windows, self.inputs.movements
        spans = bounds.spans()
        count = len(spans[0].low)
        option, window = np.nonzero(self._undecided(*spans) | (spans[0].low > self._room))
        mean, peak = bounds.at(option, window)
        mean, peak = mean * movements, peak * (movements > 0)

        def greatest(values: Floats) -> Floats:
            found = np.full(count, np.nan)
            np.fmax.at(found, option, values)
            return found

        limited = mean @ windows.weights
        pushed = (limited > windows.room[window]).any(axis=1)
        people = windows.people[window] * pushed
        by_exit, added = (
            np.bincount(option, n, count) for n in (people, people * ~windows.over[window])
        )
        ratios = np.hstack([limited / windows.limits[window], peak / windows.peak_limits[window]])
        excess = greatest(to_decibels(ratios.max(axis=1)))
        levels = indicator_levels(mean, self.inputs.model.study.periods.periods)
        worst = np.full(count, -1)
        rising = np.argsort(np.nan_to_num([*levels.values()][-1], nan=-np.inf), kind="stable")
        worst[option[rising]] = window[rising]
        columns = {
            "people_over": whole_people(windows.people[windows.over].sum() + added),
            "people_by_exit": whole_people(by_exit),
            **{name: greatest(values) for name, values in levels.items()},
            "Lmax_night": greatest(to_decibels(peak[:, -1])),
            "increase": np.nan_to_num(greatest(_increase(mean, windows.today[window]))),
            "excess": excess,
        }
        table = pd.DataFrame(columns).round(2)
        return table.assign(meets_limit=(by_exit == 0) & ~(excess > 0), window=worst)

    def affected(self, bounds: TransferBounds, options: Ints) -> Affected:
        mean = bounds.spans()[0].low[options]
        chosen, window = np.nonzero(self._affected(mean, mean))
        energy = bounds.at(options[chosen], window)[0] * self.inputs.movements
        level = [*indicator_levels(energy, self.inputs.model.study.periods.periods).values()][-1]
        return Affected(
            options[chosen], window, level, _increase(energy, self.windows.today[window])
        )


def whole_people(people: Floats | Ints) -> Ints:
    """Rounded up, so that none is lost; and so that a fraction of a person decides no rank."""
    return np.ceil(people - 1e-6).astype(int)


def _increase(mean: Floats, today: Floats) -> Floats:
    return to_decibels(1 + (mean / today).max(axis=1))


def _distinct(*weights: Floats) -> list[Floats]:
    """Those by which the windows rank otherwise than they do unweighted."""
    return [(w / w.max()).astype(np.float32) for w in weights if w.min() < w.max()]


def _rivals(high: Floats, low: Floats, weights: list[Floats]) -> Flags:
    """The pairs that may be their option's greatest, unweighted or by one of the weights."""
    rivals = (high >= low.max(axis=1, keepdims=True)) & (high > 0)
    for weight in weights:
        best = (low * weight).max(axis=1, keepdims=True)
        rivals |= high * weight >= np.maximum(best, np.float32(1e-30))
    return rivals
