"""How the Z coordinate of a feature is read.

On sources and receivers, Z is a height above the ground. On buildings, barriers and terrain it is
an altitude. A `height` column is used in preference to Z. The study's [z] table can set
another meaning for a layer.
"""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, line_segments, subdivide
from noisemap.layers.layer import Layer
from noisemap.messages import Message, sentences, tr
from noisemap.propagation.terrain import FLAT, Terrain
from noisemap.study.settings import SOURCE_ROLES
from noisemap.study.source_types import MOVING

TALLEST_STRUCTURE = 650.0  # [m]
HIGHEST_ROAD = 150.0
_SURVEY_ERROR = 1.0  # an altitude this little under the terrain is taken to be on it [m]
_CHECKING_STEP = 10.0


class Vertical(NamedTuple):
    """Where each feature's vertical position comes from."""

    height: Floats  # its own height, or NaN where its Z is used
    draped: Flags  # False where Z is an altitude

    def place(self, xyz: Floats, row: Ints, least: float = 0.0) -> Floats:
        """Vertices of the features `row`, with the z to use; heights are at least `least`."""
        z = np.where(np.isnan(self.height[row]), xyz[:, 2], self.height[row])
        return np.column_stack([xyz[:, :2], np.where(self.draped[row], np.maximum(z, least), z)])


def has_z(layer: Layer) -> Flags:
    """Which features have a usable Z. A Z of 0 throughout is what 2D data gets on export."""
    if layer.z_meaning == "ignore":
        return np.zeros(len(layer), bool)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    if layer.z_meaning == "altitude":
        return np.bincount(row, np.isfinite(xyz[:, 2]), len(layer)) > 0
    return np.bincount(row, np.nan_to_num(xyz[:, 2]) != 0, len(layer)) > 0


def report_unused_z(layer: Layer, rows: Flags) -> None:
    """Report the features whose Z is not used, because they also have a height."""
    problem, then = tr("there is both a height and a Z"), tr("The height is used.")
    layer.report("assumption", rows, problem, then, code="height-overrides-z")


def source_vertical(
    layer: Layer,
    terrain: Terrain,
    default: float,
    quietly: bool = False,
    placed: Flags = np.False_,
    buried: Flags = np.False_,
) -> Vertical:
    """The vertical position of sources or receivers.

    With `quietly`, use of the `default` height is not reported, because the method prescribes it.
    The `placed` features have a height for each end instead, and the `buried` features may run
    under the ground.
    """
    with_z = has_z(layer)
    is_traffic = layer.role in MOVING
    highest = HIGHEST_ROAD if is_traffic else TALLEST_STRUCTURE
    lowest = -np.inf if buried.any() else 0
    height = layer.numbers("height", "m", lowest, highest, needed=~with_z & ~placed, used=True)
    if buried.any():
        problem = tr(
            "{column} is under 0, but there is no 'tunnel',", column=layer.called("height")
        )
        layer.report(
            "error",
            (height < 0) & ~buried,
            problem,
            tr("Give 0 or more [m]."),
            code="height-negative",
        )
    problem = tr("there are end heights as well as a height or a Z")
    layer.report(
        "assumption",
        placed & (with_z | (height > 0)),
        problem,
        tr("The end heights are used."),
        code="end-heights-used",
    )
    with_z, height = with_z & ~placed, np.where(placed, default, height)
    report_unused_z(layer, with_z & ~np.isnan(height))
    by_z = with_z & np.isnan(height)
    unplaced = np.isnan(height) & ~by_z
    if not quietly:
        layer.report(
            "assumption",
            unplaced,
            tr("there is no 'height'"),
            tr("Taken as {default:g} m.", default=default),
            code="height-assumed",
        )
    is_altitude = layer.z_meaning == "altitude"
    check_z(layer, by_z & ~buried, terrain, is_altitude, -_SURVEY_ERROR, highest)
    check_z(layer, by_z & buried, terrain, is_altitude, -np.inf, highest)
    return Vertical(np.where(unplaced, default, height), ~(by_z & is_altitude))


def check_z(
    layer: Layer, used: Flags, terrain: Terrain, is_altitude: bool, lowest: float, highest: float
) -> None:
    """Refuse features whose Z puts them outside lowest..highest above the ground."""
    rows = np.flatnonzero(used)
    if len(rows) == 0:
        return
    xyz, index = shapely.get_coordinates(layer.shapes[rows], include_z=True, return_index=True)
    if is_altitude and layer.role in SOURCE_ROLES:
        lines = np.flatnonzero(shapely.get_dimensions(layer.shapes[rows]) == 1)
        start, end, line = line_segments(layer.shapes[rows[lines]])
        between, _, segment = subdivide(start, end, _CHECKING_STEP)
        xyz, index = np.vstack([xyz, between]), np.concatenate([index, lines[line[segment]]])
    row, z, ground = rows[index], xyz[:, 2], terrain.altitude(xyz)
    height = z - ground if is_altitude else z

    reading = tr("an altitude") if is_altitude else tr("a height above the ground")
    remedy = _z_remedy(layer.role, is_altitude, terrain.kind == FLAT)
    layer.report(
        "error", row[~np.isfinite(z)], tr("some vertices have no Z"), remedy, code="z-missing"
    )
    low, high = height < lowest, height > highest
    if low.any():
        depth = -height[low].min()
        if depth > 0:
            problem = tr(
                "Z, read as {reading}, lies {depth:,.1f} m under the ground",
                reading=reading,
                depth=depth,
            )
        else:
            problem = tr("Z, read as {reading}, lies at ground level", reading=reading)
        layer.report("error", row[low], problem, remedy, code="z-below-ground")
    if high.any():
        problem = tr(
            "Z, read as {reading}, lies {height:,.0f} m in the air",
            reading=reading,
            height=height[high].max(),
        )
        layer.report("error", row[high], problem, remedy, code="z-too-high")
    if not (low.any() or high.any()):
        if layer.z_meaning is None and not is_altitude:
            _check_not_altitudes(layer, rows, z, ground, remedy)
        layer.report(
            "assumption", rows, tr("Z is read as {reading}", reading=reading), code="z-meaning"
        )


def _z_remedy(role: str, is_altitude: bool, is_flat: bool) -> Message:
    """How to give Z its other meaning, or to ignore it."""
    if is_altitude:
        remedy = tr('If Z is the height, set [z] {layer} = "height".', layer=role)
    elif is_flat:
        remedy = tr(
            'If Z is the altitude, set [z] {layer} = "altitude" and give a terrain layer.',
            layer=role,
        )
    else:
        remedy = tr('If Z is the altitude, set [z] {layer} = "altitude".', layer=role)
    add_terrain = tr("With no terrain layer the ground is at altitude 0. Add one.")
    return sentences(
        add_terrain if is_altitude and is_flat else "",
        remedy,
        tr('To leave Z out, set [z] {layer} = "ignore".', layer=role),
    )


def _check_not_altitudes(
    layer: Layer, rows: Ints, z: Floats, ground: Floats, remedy: Message
) -> None:
    """Report Z values that are low enough to be heights, but are probably altitudes."""
    confirm = tr('If Z is the height, confirm it with [z] {layer} = "height".', layer=layer.role)
    remedy = sentences(confirm, remedy)
    is_traffic = layer.role in MOVING
    follows_terrain = z.std() > 0.5 and (z - ground).std() < z.std() / 2
    near_terrain = (
        np.median(z) > (2 if is_traffic else 20) and np.median(abs(z - ground)) < np.median(z) / 4
    )
    if follows_terrain or near_terrain:
        problem = tr(
            "Z is read as a height above the ground, but follows the terrain like an altitude"
        )
        layer.report("error", rows, problem, remedy, code="z-follows-terrain")
    elif is_traffic and z.min() > 3 and len(rows) == len(layer):
        problem = tr(
            "Z is read as a height, so nothing is nearer the ground than {lowest:.1f} m",
            lowest=z.min(),
        )
        layer.report("warning", rows, problem, remedy, code="z-all-elevated")
