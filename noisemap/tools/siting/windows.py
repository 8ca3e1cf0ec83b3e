"""The windows at which exits are assessed: their people, their levels today, and their limits."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats, Ints
from noisemap.errors import InputError
from noisemap.mapping.exceedance import facade_zones
from noisemap.mapping.facades import Facades
from noisemap.mapping.levels import Progress
from noisemap.mapping.neighbours import Neighbours, energy_from, existing_energy, neighbours
from noisemap.messages import tr
from noisemap.tools.siting.inputs import SitingInput

# A smaller rise is within the scatter of the road noise, so it puts no window over a limit.
LEAST_RISE = 0.1  # [dB]
_BEYOND_NEAREST = 1.5  # times the distance of its nearest window, the least reach of a candidate


class Stations(NamedTuple):
    """The windows above one another are one station."""

    of_window: Ints
    lowest: Ints  # each one's window
    highest: Ints


@dataclass(frozen=True)
class Windows:
    """Levels are energies, and where there is no limit it is infinite."""

    facades: Facades
    buildings: list[str]  # what each building of the façades is called
    people: Floats
    today: Floats  # (window, period): of all sources, and at least siting.quietest
    weights: Floats  # (period, criterion): they make the levels that are limited
    counted: Floats  # (window, criterion): of the sources that the limits cover
    limits: Floats  # (window, criterion)
    peak_limits: Floats  # (window, period)

    def __len__(self) -> int:
        return len(self.people)

    @cached_property
    def stations(self) -> Stations:
        station = np.unique(self.facades.xy, axis=0, return_inverse=True)[1].ravel()
        upwards, counts = np.lexsort((self.facades.height, station)), np.bincount(station)
        return Stations(
            station, upwards[np.cumsum(counts) - counts], upwards[np.cumsum(counts) - 1]
        )

    @cached_property
    def over(self) -> Flags:
        return (self.counted > self.limits).any(axis=1)

    @cached_property
    def room(self) -> Floats:
        """By (window, criterion): with more from an exit, it is over its limit by that exit.

        Where it is over already, the exit must break the limit alone, and be the main source.
        """
        room = np.maximum(self.limits - self.counted, (to_energy(LEAST_RISE) - 1) * self.counted)
        return np.where(self.over[:, None], np.maximum(self.limits, self.counted), room)


def find_windows(inputs: SitingInput, candidates: pd.DataFrame) -> Neighbours:
    """Those on every floor within reach of any candidate, in buildings that have people."""
    model, reach = inputs.model, inputs.model.study.siting.reach
    exits = shapely.points(candidates[["x", "y"]].drop_duplicates())
    said_before = len(model.findings)
    stock, facades, people = neighbours(model, exits, reach, every_floor=True)
    if len(facades) == 0:
        message = tr(
            "There is no building within {reach:g} m of a candidate, so there are no windows at "
            "which to assess it.\nCheck the place of the candidates, or raise siting.reach.",
            reach=reach,
        )
        raise InputError(message, code="no-building-in-reach")
    if not people.any():
        message = tr(
            "No building within {reach:g} m of a candidate has people.\nFill in or remove the "
            "buildings' 'people', or raise siting.reach.",
            reach=reach,
        )
        raise InputError(message, code="no-people-in-reach")
    # A candidate whose own neighbours were left out would be scored at others', and win.
    farthest = KDTree(facades.xy[people > 0]).query(shapely.get_coordinates(exits))[0].max()
    needed = min(_BEYOND_NEAREST * farthest, model.study.propagation.longest_path)
    if needed > reach:
        del model.findings[said_before:]
        stock, facades, people = neighbours(model, exits, needed, every_floor=True)
        message = tr(
            "The reach is raised to {reach:.0f} m, to take in each candidate's neighbours.",
            reach=needed,
        )
        model.findings.note("assumption", "siting", message, code="reach-raised")
    if empty := len(np.unique(facades.building[people == 0])):
        message = tr(
            "Buildings with 0 people are not assessed: {count:,} within reach.", count=empty
        )
        model.findings.note("assumption", "siting", message, code="empty-buildings-not-assessed")
    return Neighbours(stock, facades.take(people > 0), people[people > 0])


def assess_today(
    inputs: SitingInput, near: Neighbours, workers: int | None, progress: Progress | None
) -> Windows:
    model, noise_limits, facades = inputs.model, inputs.noise_limits, near.facades
    limits = noise_limits.limits(facade_zones(noise_limits, facades))
    if np.isnan(limits).all():
        message = tr(
            "No window within reach lies in a zone, so none has a limit.\nExtend the zones, or "
            "give a limit for all other places under [limits]."
        )
        raise InputError(message, code="no-window-with-limit")
    if free := np.isnan(limits).all(axis=1).sum():
        message = tr(
            "{count:,} of {total:,} windows lie in no zone, so any level meets their limit.\n"
            "Give them one under [limits].",
            count=free,
            total=len(limits),
        )
        model.findings.note("warning", "siting", message, code="windows-without-limit")
    weights = np.column_stack([criterion.weights for criterion in noise_limits.criteria])
    margins = np.array([criterion.peak_margin for criterion in noise_limits.criteria], float)
    peaks = np.where(weights > 0, (limits + margins)[:, None], np.nan)

    energy = existing_energy(model, facades, False, workers, progress)[1]
    today, quietest = energy.sum(axis=1), model.study.siting.quietest
    if silent := (today < to_energy(quietest)).any(axis=1).sum():
        message = tr(
            "At {count:,} windows, today's level is under {level:g} dB(A). The increase is "
            "computed as if it were {level:g} dB(A).",
            count=silent,
            level=quietest,
        )
        model.findings.note("assumption", "siting", message, code="quietest-level-assumed")
    return Windows(
        facades,
        [name or own for name, own in zip(near.stock.names, near.stock.ids, strict=True)],
        near.people,
        np.maximum(today, to_energy(quietest)),
        weights,
        energy_from(model, energy, noise_limits.sources) @ weights,
        to_energy(np.where(np.isnan(limits), np.inf, limits)),
        to_energy(np.where(np.isnan(peaks), np.inf, peaks).min(axis=2)),
    )
