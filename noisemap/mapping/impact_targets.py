"""The table of protection targets: what is there today, what a project adds, and their sum."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.arrays import Floats, Ints, Records
from noisemap.emitters import Emitters, join_emitters
from noisemap.engine.pools import TilePool
from noisemap.mapping.exceedance import facade_limits, facade_zones
from noisemap.mapping.groups import BACKGROUND
from noisemap.mapping.impact_inputs import ImpactInputs
from noisemap.mapping.levels import Levels
from noisemap.mapping.model import Model
from noisemap.mapping.scaled_energy import ScaledEnergy
from noisemap.mapping.scene_sources import build_problem
from noisemap.messages import listed, tr

_CLEARLY_LOUDER = 1.0  # by which another window must be further over the limit to get a row [dB]


class _Energies(NamedTuple):
    """By (place, criterion), after a first axis of the years for all but `current`."""

    current: Floats
    background: Floats
    contribution: Floats


def target_table(levels: Levels, inputs: ImpactInputs, pool: TilePool) -> pd.DataFrame:
    """A row for each target, floor, zone and period, with columns for each year."""
    model, places = levels.model, inputs.places
    receptors = np.concatenate([model.listed.receptors, model.facades.receptors])[places.index]
    energies = _energies(levels, inputs, receptors, pool)
    zone, limits = _limits(model, inputs)
    places = places.assign(zone=zone, x=receptors["x"], y=receptors["y"])
    sets = places.groupby(["kind", "row", "floor", "zone"]).ngroup().to_numpy()

    current, background, contribution = map(to_decibels, energies)
    predicted = to_decibels(energies.background + energies.contribution)
    given = {kind: ~np.isnan(values) for kind, values in inputs.measured.items()}
    is_new = not model.study.impact.existing
    origins = {
        "background_from": given["background"] | (given["current"] & is_new),
        "current_from": given["current"] | (given["background"] & is_new),
    }
    _warn_of_no_background(model, places["target"][~origins["background_from"].all(axis=1)])
    parts = []
    for i, criterion in enumerate(inputs.criteria):
        windows = _windows(sets, energies.contribution[..., i], predicted[..., i] - limits[:, i])
        for window, at in windows.items():
            columns: dict[str, Any] = {"window": window, "period": criterion.name}
            columns |= _from_source(model, inputs, receptors[at])
            columns |= {"limit": limits[at, i], "current": current[at, i]}
            for name, is_measured in origins.items():
                columns[name] = np.where(is_measured[at, i], "measured", "computed")
            for j, year in enumerate(inputs.years):
                level = predicted[j, at, i]
                columns[f"background_{year}"] = background[j, at, i]
                columns[f"contribution_{year}"] = contribution[j, at, i]
                columns[f"predicted_{year}"] = level
                columns[f"increment_{year}"] = level - current[at, i]
                columns[f"exceedance_{year}"] = level - limits[at, i]
            parts.append(places.iloc[at].assign(**columns, order=sets[at]))
    table = pd.concat(parts).sort_values("order", kind="stable").reset_index(drop=True)
    table["number"] = table.groupby(["kind", "row"]).ngroup() + 1
    table["floor"] = table["floor"].astype("Int64").mask(table["floor"] == 0)
    first = ["number", "target", "kind", "id", "floor", "zone", "period", "window", "side"]
    first += ["x", "y", "height"]
    return table[first + [name for name in table if name not in (*first, "name", "row", "order")]]


def _energies(
    levels: Levels, inputs: ImpactInputs, receptors: Records, pool: TilePool
) -> _Energies:
    model, study = levels.model, levels.model.study
    assert model.noise_limits is not None
    site, method, periods = model.problem.site, model.problem.method, len(study.periods.periods)
    of_run = np.concatenate([levels.receivers.energy, levels.facades.energy])[inputs.places.index]
    known = [(part, of_run[:, i]) for i, part in enumerate(model.groups.emitters(model.sources))]
    scaled = ScaledEnergy(lambda e: build_problem(study, site, method, [e]), receptors, pool, known)
    weights = np.column_stack([criterion.weights for criterion in inputs.criteria])

    def energy(parts: list[Emitters]) -> Floats:
        return scaled.of_all(parts, periods) @ weights

    ambient = of_run[:, -1] @ weights if BACKGROUND in model.noise_limits.sources else 0.0
    measured, current = (to_energy(inputs.measured[kind]) for kind in ("background", "current"))
    if not study.impact.existing:  # then all that is heard today is background
        measured = np.where(np.isnan(measured), current, measured)
    is_computed = np.isnan(measured)

    def background(others: list[Emitters]) -> Floats:
        return np.where(is_computed, energy(others) + ambient, measured)

    def computed_current() -> Floats:
        old_project = energy(inputs.today.project if study.impact.existing else [])
        return background(inputs.today.others if is_computed.any() else []) + old_project

    years = inputs.years.values()
    return _Energies(
        np.where(np.isnan(current), computed_current(), current),
        np.array([background(year.others if is_computed.any() else []) for year in years]),
        np.array([energy(year.project) for year in years]),
    )


def _limits(model: Model, inputs: ImpactInputs) -> tuple[Any, Floats]:
    """The zone's name by place, and the limit by (place, criterion)."""
    noise_limits, at = model.noise_limits, inputs.places.index
    assert noise_limits is not None
    listed_zone = noise_limits.zones.at(model.receivers[["x", "y"]].to_numpy())
    zone = np.concatenate([listed_zone, facade_zones(noise_limits, model.facades)])[at]
    limits = np.vstack(
        [noise_limits.limits(listed_zone), facade_limits(noise_limits, model.stock, model.facades)]
    )
    # `den` is the last criterion, and the only one that the table leaves out.
    return np.array(noise_limits.zones.names, object)[zone], limits[at, : len(inputs.criteria)]


def _windows(sets: Ints, contribution: Floats, excess: Floats) -> dict[str, Ints]:
    """The places that get a row. The arrays are by (year, place).

    Each set has that of its largest contribution. Where another source takes another window of it
    over the limit, that window must not go unseen.
    """
    excess = np.nan_to_num(excess, nan=-np.inf)
    facing, worst = (
        pd.Series(values.max(axis=0)).groupby(sets).idxmax().to_numpy()
        for values in (contribution, excess)
    )
    at_facing, at_worst = excess[:, facing], excess[:, worst]
    differs = (at_worst > 0) & ((at_facing <= 0) | (at_worst >= at_facing + _CLEARLY_LOUDER))
    return {"project": facing, "worst": worst[differs.any(axis=0)]}


def _from_source(model: Model, inputs: ImpactInputs, receptors: Records) -> dict[str, Floats]:
    """The distance in plan to the nearest point of the project, and the height above it."""
    parts = next(iter(inputs.years.values())).project
    if not parts or not len(receptors):
        return dict.fromkeys(("distance", "above_source"), np.full(len(receptors), np.nan))
    emitters, xy = join_emitters(parts), np.column_stack([receptors["x"], receptors["y"]])
    ends = np.stack([emitters.start[:, :2], emitters.end[:, :2]], axis=1)
    nearest = shapely.STRtree(shapely.convex_hull(shapely.multipoints(ends))).nearest(
        shapely.points(xy)
    )
    start, step = emitters.start[nearest], (emitters.end - emitters.start)[nearest]
    along = ((xy - start[:, :2]) * step[:, :2]).sum(axis=1) / (step[:, :2] ** 2).sum(axis=1).clip(
        1e-9
    )
    point = start + along.clip(0, 1)[:, None] * step
    altitude = point[:, 2] + emitters.draped[nearest] * model.problem.site.terrain.altitude(point)
    return {"distance": np.hypot(*(xy - point[:, :2]).T), "above_source": receptors["z"] - altitude}


def _warn_of_no_background(model: Model, targets: pd.Series) -> None:
    """`targets` are those whose background is not measured in some period."""
    if len(targets) and model.study.background is None:
        message = tr(
            "Some protection targets have no measured background ({names}). Theirs has only the "
            "study's other sources, if any, so the predicted level may be too low and the "
            "increment too high.\n"
            "Give measured levels under [[impact.measured]], or set contributions.background.",
            names=listed(targets.unique()),
        )
        model.findings.note("warning", "impact", message, code="target-without-background")
