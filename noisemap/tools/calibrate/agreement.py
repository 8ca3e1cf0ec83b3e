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
from noisemap.messages import joined, listed, tr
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
        message = tr(
            "{file}: the limit is {most_places:,} places and "
            "{most_rows:,} rows.\nAverage the measurements, or choose some.",
            file=model.layers["receivers"].label,
            most_places=MOST_PLACES,
            most_rows=MOST_ROWS,
        )
        raise InputError(message, code="too-many-measurements")


def compare_with_measurements(levels: Levels, measured: Floats) -> Agreement:
    """`levels` are computed at the measured places, and `measured` is by (place, indicator)."""
    model, layer = levels.model, levels.model.layers["receivers"]
    periods = model.study.periods.periods
    weights = np.column_stack([np.eye(len(periods)), whole_day_weights(periods)])
    grouped = (by_group(model, levels.receivers.energy) @ weights).transpose(0, 2, 1)
    energy, background = np.split(grouped, [len(model.groups.names)], axis=2)
    fixed = background.sum(axis=2)

    given, silent = ~np.isnan(measured), energy.sum(axis=2) == 0
    layer.report(
        "warning",
        (given & silent).any(axis=1),
        tr("no source of the study contributes"),
        tr("Those levels are left out."),
        code="measurement-without-source",
    )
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
    _warn_of_poor_fit(agreement, row)
    return agreement


def _places(model: Model, rows: Ints) -> Ints:
    """Microphones close together, or above one another, are no test of each other."""
    xy, point = np.unique(model.receivers[["x", "y"]].to_numpy()[rows], axis=0, return_inverse=True)
    near = KDTree(xy).sparse_distance_matrix(KDTree(xy), _SAME_PLACE)
    return connected_components(near, directed=False)[1][point.ravel()]


def _count_places(model: Model, rows: Ints) -> int:
    places = len(np.unique(_places(model, rows))) if len(rows) else 0
    if places < FEWEST_PLACES:
        warnings = [
            f.message for f in model.findings if (f.kind, f.layer) == ("warning", "receivers")
        ]
        problem = tr(
            "{file}: too few places. {places} can be used, and leaving "
            "out one at a time takes at least {fewest}.",
            file=model.layers["receivers"].label,
            places=places,
            fewest=FEWEST_PLACES,
        )
        remedy = tr("Measure at more places near the sources.")
        raise InputError(joined([problem, *warnings, remedy], "\n"), code="too-few-measurements")
    return places


def _warn_of_poor_fit(agreement: Agreement, row: Ints) -> None:
    model, (values, uncertainties) = agreement.model, agreement.offsets
    left_out = agreement.residuals.residual_left_out.to_numpy()
    model.layers["receivers"].report(
        "warning",
        row[abs(left_out) > _SUSPECT],
        tr(
            "the level is more than {difference:g} dB from what the other places suggest",
            difference=_SUSPECT,
        ),
        tr("Look for a wrong position, or a source or a screen that the study lacks."),
        code="measurement-outlier",
    )
    names, warn = np.array(model.groups.names), model.findings.note
    if groups := listed(names[np.isnan(uncertainties)]):
        message = tr(
            "{groups} contributes too little at every measured place, and is left as it is.",
            groups=groups,
        )
        warn("warning", "calibration", message, code="group-not-measured")
    if groups := listed(names[uncertainties > PRIOR / 2]):
        message = tr(
            "The measurements say little about {groups}.\nMeasure nearer to it.", groups=groups
        )
        warn("warning", "calibration", message, code="correction-uncertain")
    if groups := listed(names[abs(values) > _SUSPECT]):
        message = tr(
            "The correction of {groups} is very large.\nCheck its input first.", groups=groups
        )
        warn("warning", "calibration", message, code="correction-large")
    if rms(left_out) > rms(agreement.residuals.residual_before.to_numpy()) + 0.005:
        message = tr(
            "The corrections make the error larger at places that are left out.\n"
            "It is better not to apply them."
        )
        warn("warning", "calibration", message, code="calibration-worsens")
