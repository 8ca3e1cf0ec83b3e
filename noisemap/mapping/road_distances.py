"""The level against the distance from a road, and the distance at which it meets each limit.

The road's loudest cross-section is drawn out into a straight road on open, level ground.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisemap.acoustics.bands import a_weighted, to_decibels
from noisemap.arrays import Floats
from noisemap.emitters import Emitters, new_emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.pools import TilePool
from noisemap.engine.problem import Problem
from noisemap.mapping.impact_inputs import ImpactInputs
from noisemap.mapping.model import Model
from noisemap.mapping.scaled_energy import ScaledEnergy
from noisemap.mapping.scene_sources import build_problem
from noisemap.mapping.source_choice import folded
from noisemap.propagation.decks import ROAD_HEIGHT
from noisemap.propagation.site import build_site
from noisemap.study.impact import FARTHEST
from noisemap.study.method import propagation_method

RANGE = 5 * FARTHEST  # of the paths, and of the straight road to either side [m]
_ACROSS = 40.0  # lines of one road this near to each other are its lanes or carriageways [m]
_PARALLEL = np.cos(np.radians(25))
_NEAREST = 5.0  # to the outermost line of traffic [m]
_MOST_CUTS, _STEPS = 500, 80


class CrossSection(NamedTuple):
    centre: Floats  # x and y, midway between the outermost lines
    along: Floats  # the road's direction
    offsets: Floats  # of its lines, to the left of the centre [m]
    power: Floats  # of each line, as in Emitters

    @property
    def left(self) -> Floats:
        return np.array([-self.along[1], self.along[0]])


def loudest_cross_section(road: Emitters) -> CrossSection:
    start, step = road.start[:, :2], (road.end - road.start)[:, :2]
    heading = step / np.hypot(*step.T).clip(1e-9)[:, None]
    loudness = a_weighted(road.power).sum(axis=(1, 2))

    def cut(i: int) -> tuple[float, CrossSection]:
        middle, along = start[i] + step[i] / 2, heading[i]
        before, after = (start - middle) @ along, (start + step - middle) @ along
        crossing = np.flatnonzero(
            ((before <= 0) != (after <= 0)) & (abs(heading @ along) > _PARALLEL)
        )
        share = before[crossing] / (before - after)[crossing]
        left = np.array([-along[1], along[0]])
        offsets = (start[crossing] + share[:, None] * step[crossing] - middle) @ left
        lines, offsets = crossing[abs(offsets) <= _ACROSS], offsets[abs(offsets) <= _ACROSS]
        centre = (offsets.min() + offsets.max()) / 2
        section = CrossSection(middle + centre * left, along, offsets - centre, road.power[lines])
        return float(loudness[lines].sum()), section

    has_length = np.flatnonzero(step.any(axis=1))
    candidates = has_length[np.argsort(-loudness[has_length], kind="stable")][:_MOST_CUTS]
    cuts = [cut(i) for i in candidates]
    loudest = max(total for total, _ in cuts)
    # Rounding must not choose another of several equal sections in each year.
    return next(section for total, section in cuts if total >= loudest * (1 - 1e-9))


def distance_tables(
    model: Model, inputs: ImpactInputs, pool: TilePool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The levels at the study's distances, and the compliance distances."""
    settings, levels, compliance = model.study.impact, [], []
    half_widths = {folded(strip.road): strip.road_width / 2 for strip in model.study.limits.strips}
    asked = np.array(settings.distances, float)
    for road, year, section, distances, energy in _profiles(model, inputs, pool):
        half_width = half_widths.get(folded(road), np.nan)
        for criterion in inputs.criteria:
            level = np.fmax.reduce(to_decibels(energy @ criterion.weights))  # the louder side
            row = {"road": road, "year": year, "period": criterion.name}
            at_asked = pd.Series(level, distances).reindex(asked).to_numpy()
            columns = {"distance": asked, "from_boundary": asked - half_width, "level": at_asked}
            place = dict(zip("xy", section.centre, strict=True))
            levels.append(pd.DataFrame(row | columns | place))
            for zone, limit in _zone_limits(model, criterion.name):
                distance, bound = compliance_distance(distances, level, limit)
                found = {"distance": distance, "from_boundary": distance - half_width}
                compliance.append(row | {"zone": zone, "limit": limit} | found | {"bound": bound})
    return pd.concat(levels, ignore_index=True), pd.DataFrame(compliance)


def compliance_distance(distances: Floats, levels: Floats, limit: float) -> tuple[float, str]:
    """Beyond which the level stays within the limit, and whether that is only a bound."""
    over = np.flatnonzero(levels > limit)
    if not len(over):
        return distances[0], "at most"
    if over[-1] == len(distances) - 1:
        return distances[-1], "more than"
    pair = [over[-1] + 1, over[-1]]
    return float(np.exp(np.interp(limit, levels[pair], np.log(distances[pair])))), ""


def _profiles(
    model: Model, inputs: ImpactInputs, pool: TilePool
) -> Iterator[tuple[str, int, CrossSection, Floats, Floats]]:
    """For each road and year, the distances, and the energy by (side, distance, period)."""
    study = model.study
    endless = study.propagation.model_copy(update={"max_distance": RANGE})
    method = propagation_method(study.model_copy(update={"propagation": endless}))
    site = build_site(default_g=study.propagation.ground)

    def problem_of(emitters: Emitters) -> Problem:
        problem = build_problem(study, site, method, [emitters])
        return replace(problem, accuracy=ACCURACY_PRESETS["exact"])

    for road in study.impact.roads:
        known: list[tuple[Emitters, Floats]] = []  # equal emitters have equal receptors
        for year, sources in inputs.years.items():
            section = loudest_cross_section(sources.roads[road])
            nearest = section.offsets.max() + _NEAREST
            asked = [distance for distance in study.impact.distances if distance >= nearest]
            distances = np.union1d(np.geomspace(nearest, FARTHEST, _STEPS), asked)
            xy = section.centre + np.outer([*distances, *-distances], section.left)
            receptors = site.receptors(xy, np.full(len(xy), study.impact.height))
            energy = ScaledEnergy(problem_of, receptors, pool, known).of(_straight(section))
            yield road, year, section, distances, energy.reshape(2, len(distances), -1)


def _straight(section: CrossSection) -> Emitters:
    middles = section.centre + np.outer(section.offsets, section.left)
    start, end = (
        np.column_stack([middles + reach * section.along, np.full(len(middles), ROAD_HEIGHT)])
        for reach in (-RANGE, RANGE)
    )
    return new_emitters(start, end, section.power, np.zeros(len(middles), int), source_g=0.0)


def _zone_limits(model: Model, period: str) -> list[tuple[Any, float]]:
    """Each zone that the study has, with the highest limit first."""
    noise_limits = model.noise_limits
    assert noise_limits is not None
    names, column = noise_limits.zones.names, [c.name for c in noise_limits.criteria].index(period)
    limits = noise_limits.limits(np.arange(len(names)))[:, column]
    found = {(name, float(v)) for name, v in zip(names, limits, strict=True) if np.isfinite(v)}
    return sorted(found, key=lambda pair: (-pair[1], pair[0]))
