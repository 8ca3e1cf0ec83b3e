"""The windows at which exits are judged: their people, their levels today, and their limits.

A listed receiver counts as a window, in a building of its own where nobody lives.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats, Ints, Records
from noisemap.errors import InputError
from noisemap.mapping.buildings import BuildingStock, inside
from noisemap.mapping.exceedance import facade_limits
from noisemap.mapping.exposure import people_if_over
from noisemap.mapping.levels import Progress
from noisemap.mapping.neighbours import (
    Neighbours,
    energy_from,
    existing_energy,
    rows_near,
    whole_buildings,
)
from noisemap.mapping.peaks import garage_peaks
from noisemap.mapping.timeline import HOUR
from noisemap.messages import tr
from noisemap.study.limit_presets import PERIOD_LIMITS
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.surroundings import shapes_of

# A smaller rise is within the scatter of the road noise, so it puts no window over a limit.
LEAST_RISE = 0.1  # [dB]
RECEIVER = "receiver"  # in place of a building's use
_BEYOND_NEAREST = 1.5  # times the distance of its nearest window, the least reach of a candidate
_BEFORE_A_WALL = 4 * 10**-1.1  # what a unit of power gives at 1 m, over hard ground and by a wall


class Stations(NamedTuple):
    """The windows above one another are one station."""

    of_window: Ints
    first: Ints  # each one's first window


@dataclass(frozen=True)
class Windows:
    """In the order of their buildings. Levels are energies, and a missing limit is infinite."""

    stock: BuildingStock
    buildings: list[str]  # what each building of the stock, and then each receiver, is called
    uses: list[str]  # likewise
    receptors: Records
    building: Ints
    floor: Ints  # 0 at a receiver
    height: Floats
    side: Floats  # the azimuth that it faces; NaN at a receiver
    people: Floats  # whom it adds to its building's count if it is over a limit
    use_unknown: Flags  # its building has no people, and no stated use
    today: Floats  # (window, period): of all sources, and at least siting.quietest
    weights: Floats  # (period, criterion): they make the levels that are limited
    counted: Floats  # (window, criterion): of the sources that the limits cover
    limits: Floats  # (window, criterion)
    peaks: Floats  # (window, criterion): of the garages that are there today
    peak_limits: Floats  # (window, criterion)

    def __len__(self) -> int:
        return len(self.people)

    @property
    def xy(self) -> Floats:
        return np.column_stack([self.receptors["x"], self.receptors["y"]])

    @cached_property
    def stations(self) -> Stations:
        _, first, station = np.unique(self.xy, axis=0, return_index=True, return_inverse=True)
        return Stations(station.ravel(), first)

    @cached_property
    def in_use(self) -> Flags:
        """By (window, period). A school is in use by day only."""
        is_school = (np.array(self.uses) == "school")[self.building, None]
        return ~self.use_unknown[:, None] & (~is_school | (np.arange(len(self.weights)) == 0))

    @cached_property
    def over(self) -> Flags:
        """Over any limit today."""
        return ((self.counted > self.limits) | (self.peaks > self.peak_limits)).any(axis=1)

    @cached_property
    def room(self) -> Floats:
        """By (window, criterion): with more from an exit, it is over its limit by that exit.

        Where it is over already, the exit must break the limit alone, and be the main source.
        """
        room = np.maximum(self.limits - self.counted, (to_energy(LEAST_RISE) - 1) * self.counted)
        return np.where(self.counted > self.limits, self.counted, room)

    @cached_property
    def _runs(self) -> tuple[Ints, Floats]:
        building, first = np.unique(self.building, return_index=True)
        return first, np.append(self.stock.people, np.zeros(len(self.buildings)))[building]

    def people_at(self, flagged: Flags) -> Floats:
        """`mapping.exposure.people_over` in all, for flags by (…, window)."""
        first, residents = self._runs
        added = np.add.reduceat(flagged * self.people, first, axis=-1)
        return np.minimum(added, residents).sum(axis=-1)


def find_windows(inputs: SitingInput, candidates: pd.DataFrame) -> Neighbours:
    """Those on every floor of the buildings within reach, unless their use has no limits."""
    model, reach = inputs.model, inputs.model.study.siting.reach
    footprints, said_before = shapes_of(model, "buildings"), len(model.findings)
    exits = shapely.points(candidates[["x", "y"]].drop_duplicates())
    rows = rows_near(footprints, exits, reach)
    stock, facades = whole_buildings(model, rows, every_floor=True)
    if len(facades) == 0 and model.receivers.empty:
        message = tr(
            "There is no building within {reach:g} m of a candidate, so there are no windows at "
            "which to assess it.\nCheck the place of the candidates, or raise siting.reach.",
            reach=reach,
        )
        raise InputError(message, code="no-building-in-reach")
    judged = facades.xy[(stock.judged & ~stock.use_unknown)[facades.building]]
    judged = np.vstack([judged, model.receivers[["x", "y"]].to_numpy()[~model.listed.indoors]])
    if len(judged) == 0:
        message = tr(
            "No building within {reach:g} m of a candidate has people, or is a school or a "
            "hospital.\nCorrect the buildings' 'people' and 'use', or raise siting.reach.",
            reach=reach,
        )
        raise InputError(message, code="no-people-in-reach")

    # A candidate whose own neighbours were left out would be scored at others', and win.
    farthest = KDTree(judged).query(shapely.get_coordinates(exits))[0].max()
    longest = model.study.propagation.longest_path
    needed = min(_BEYOND_NEAREST * farthest, longest)
    at_risk = min(_distance_at_risk(inputs, candidates), longest)
    ways = inputs.shapes(candidates) if inputs.has_drives else inputs.ramps(candidates)
    more = np.union1d(rows_near(footprints, exits, needed), rows_near(footprints, ways, at_risk))
    if added := len(np.setdiff1d(more, rows)):
        del model.findings[said_before:]
        rows = np.union1d(rows, more)
        stock, facades = whole_buildings(model, rows, every_floor=True)
        message = tr(
            "Buildings beyond {reach:g} m are assessed too if they are a candidate's nearest, or "
            "if the exit alone could break a limit there: {count:,}.",
            reach=reach,
            count=added,
        )
        model.findings.note("assumption", "siting", message, code="reach-raised")
    _note_who_is_counted(inputs, stock, rows)
    return Neighbours(stock, facades.take(stock.judged[facades.building]))


def _distance_at_risk(inputs: SitingInput, candidates: pd.DataFrame) -> float:
    """Up to which the candidate with the longest drive could break the strictest limit alone."""
    longest = np.nan_to_num(shapely.length(candidates["drive"].to_numpy())).argmax()
    sounds, noise_limits = inputs.sources(candidates.iloc[[longest]]).sounds, inputs.noise_limits
    ratios = [1.0]
    for criterion in noise_limits.criteria:
        limit = np.nanmin(noise_limits.zones.limits[:, PERIOD_LIMITS.index(criterion.name)])
        movements = inputs.movements @ criterion.weights
        ratios.append(sounds.exposure.sum() / HOUR * movements / to_energy(limit))
        if criterion.peak_margin is not None and movements:
            ratios.append(sounds.peak.max() / to_energy(limit + criterion.peak_margin))
    return float(np.sqrt(_BEFORE_A_WALL * max(ratios)))


def _note_who_is_counted(inputs: SitingInput, stock: BuildingStock, rows: Ints) -> None:
    model = inputs.model
    if other := int((~stock.judged).sum()):
        message = tr(
            "Buildings whose use has no limits are not judged: {count:,} within reach.", count=other
        )
        model.findings.note("assumption", "siting", message, code="empty-buildings-not-assessed")
    in_a_run = np.flatnonzero(inside(model.area, shapes_of(model, "buildings")))
    if not (model.study.facades.every_floor and np.array_equal(in_a_run, rows)):
        message = tr(
            "People are counted on every floor of the {count:,} buildings near the candidates. A "
            "noise map of other buildings, or of one height only, counts other people.",
            count=len(stock),
        )
        model.findings.note("assumption", "siting", message, code="people-counted-in-reach")


def assess_today(
    inputs: SitingInput, near: Neighbours, workers: int | None, progress: Progress | None
) -> Windows:
    model, noise_limits, (stock, facades) = inputs.model, inputs.noise_limits, near
    outdoors = ~model.listed.indoors
    receivers, nobody = model.receivers[outdoors], np.zeros(outdoors.sum(), int)
    receptors = np.concatenate([facades.receptors, model.listed.receptors[outdoors]])
    at_receivers = noise_limits.limits(noise_limits.zones.at(receivers[["x", "y"]].to_numpy()))
    limits = np.vstack([facade_limits(noise_limits, stock, facades), at_receivers])
    use_unknown = np.append(stock.use_unknown[facades.building], nobody.astype(bool))
    _check_limits(inputs, limits[~use_unknown])
    weights = np.column_stack([criterion.weights for criterion in noise_limits.criteria])
    margins = np.array([criterion.peak_margin for criterion in noise_limits.criteria], float)
    peaks = np.zeros((len(receptors), len(weights)))
    if "garages" in noise_limits.sources and noise_limits.has_peak_rule:
        peaks = np.nan_to_num(to_energy(garage_peaks(model, receptors, workers)))

    listed, on_walls = existing_energy(model, facades, True, workers, progress)
    energy = np.concatenate([on_walls, listed[outdoors]])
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
        stock,
        [*stock.labels, *map(str, receivers["id"])],
        [*stock.use, *[RECEIVER] * len(receivers)],
        receptors,
        np.append(facades.building, len(stock) + np.arange(len(receivers))),
        np.append(facades.floor, nobody),
        np.append(facades.height, receivers["height"]),
        np.append(facades.azimuth, np.full(len(receivers), np.nan)),
        np.append(people_if_over(stock, facades), nobody),
        use_unknown,
        np.maximum(today, to_energy(quietest)),
        weights,
        energy_from(model, energy, noise_limits.sources) @ weights,
        np.nan_to_num(to_energy(limits), nan=np.inf),
        (peaks[:, :, None] * (weights > 0)).max(axis=1),
        np.nan_to_num(to_energy(limits + margins), nan=np.inf),
    )


def _check_limits(inputs: SitingInput, limits: Floats) -> None:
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
        inputs.model.findings.note("warning", "siting", message, code="windows-without-limit")
