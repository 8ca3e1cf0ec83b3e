"""Set a study's levels beside measured ones, before and after correcting its groups."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from noisemap.acoustics.periods import whole_day_weights
from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.layers.stored import Score, rms
from noisemap.mapping.contributions import by_group
from noisemap.mapping.levels import Levels
from noisemap.mapping.model import Model
from noisemap.messages import listed
from noisemap.tools.calibrate.offsets import (
    PRIOR,
    Observations,
    Offsets,
    fit_offsets,
    left_out_levels,
)

FEWEST_PLACES, MOST_PLACES, MOST_ROWS = 3, 500, 10_000
_SUSPECT = 8.0  # a residual or a correction this large points to a fault in the input [dB]
_SAME_PLACE = 2.0  # in plan [m]


@dataclass(frozen=True)
class Agreement:
    model: Model
    offsets: Offsets  # by the model's group names
    residuals: gpd.GeoDataFrame  # a row for each measured level
    places: int

    @property
    def errors(self) -> dict[str, Score]:
        return {
            stage: Score.of(self.residuals[f"residual_{stage}"].to_numpy())
            for stage in ("before", "after", "left_out")
        }


def check_measurements(model: Model, measured: Floats) -> None:
    """Refuse too few or too many places, before any is computed."""
    rows = np.flatnonzero(~np.isnan(measured).all(axis=1) & ~model.listed.indoors)
    if len(rows) > MOST_ROWS or _count_places(model, rows) > MOST_PLACES:
        raise InputError(
            f"{model.layers['receivers'].label}: the limit is {MOST_PLACES:,} places and "
            f"{MOST_ROWS:,} rows.\nAverage the measurements, or choose some."
        )


def compare_with_measurements(levels: Levels, measured: Floats) -> Agreement:
    """`levels` are computed at the measured places, and `measured` is by (place, indicator)."""
    model, layer = levels.model, levels.model.layers["receivers"]
    periods = model.study.periods.periods
    weights = np.column_stack([np.eye(len(periods)), whole_day_weights(periods)])
    grouped = (by_group(model, levels.receivers.energy) @ weights).transpose(0, 2, 1)
    energy, background = np.split(grouped, [len(model.groups.names)], axis=2)
    fixed = background.sum(axis=2)

    given, silent = ~np.isnan(measured), energy.sum(axis=2) == 0
    problem = "no source of the study is heard"
    layer.report("warning", (given & silent).any(axis=1), problem, "Those levels are left out.")
    row, indicator = cells = np.nonzero(given & ~silent)
    places = _count_places(model, row)
    observed = Observations(energy[cells], fixed[cells], measured[cells], _places(model, row))
    offsets = fit_offsets(observed)

    before, after = observed.levels(0 * offsets.values), observed.levels(offsets.values)
    table = model.receivers.iloc[row].reset_index(drop=True)
    table = table.assign(
        indicator=np.array(levels.names)[indicator],
        measured=observed.measured,
        before=before,
        after=after,
        residual_before=before - observed.measured,
        residual_after=after - observed.measured,
        residual_left_out=left_out_levels(observed) - observed.measured,
        dominant=np.array(model.groups.names)[observed.shares(offsets.values).argmax(axis=1)],
    )
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.x, table.y), crs=model.crs)
    agreement = Agreement(model, offsets, frame, places)
    _doubt(agreement, row)
    return agreement


def _places(model: Model, rows: Ints) -> Ints:
    """Microphones close together, or above one another, are no test of each other."""
    xy, point = np.unique(model.receivers[["x", "y"]].to_numpy()[rows], axis=0, return_inverse=True)
    near = KDTree(xy).sparse_distance_matrix(KDTree(xy), _SAME_PLACE)
    return connected_components(near, directed=False)[1][point.ravel()]


def _count_places(model: Model, rows: Ints) -> int:
    places = len(np.unique(_places(model, rows))) if len(rows) else 0
    if places < FEWEST_PLACES:
        doubts = [
            f.message for f in model.findings if (f.kind, f.layer) == ("warning", "receivers")
        ]
        problem = (
            f"{model.layers['receivers'].label}: too few places. {places} can be used, and leaving "
            f"out one at a time takes at least {FEWEST_PLACES}."
        )
        raise InputError("\n".join([problem, *doubts, "Measure at more places near the sources."]))
    return places


def _doubt(agreement: Agreement, row: Ints) -> None:
    model, (values, uncertainties) = agreement.model, agreement.offsets
    left_out = agreement.residuals.residual_left_out.to_numpy()
    model.layers["receivers"].report(
        "warning",
        row[abs(left_out) > _SUSPECT],
        f"the level is more than {_SUSPECT:g} dB from what the other places suggest",
        "Look for a wrong position, or a source or a screen that the study lacks.",
    )
    for groups, message in (
        (np.isnan(uncertainties), "No measurement hears enough of {}, which is left as it is."),
        (uncertainties > PRIOR / 2, "The measurements say little about {}.\nMeasure nearer to it."),
        (abs(values) > _SUSPECT, "The correction of {} is very large.\nCheck its input first."),
    ):
        if groups.any():
            names = listed(np.array(model.groups.names)[groups])
            model.findings.note("warning", "calibration", message.format(names))
    if rms(left_out) > rms(agreement.residuals.residual_before.to_numpy()) + 0.005:
        message = "The corrections make the error larger at places that are left out."
        model.findings.note("warning", "calibration", f"{message}\nBetter not apply them.")
