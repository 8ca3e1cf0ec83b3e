"""The one rule for Z.

On sources and receivers, Z is a height above the ground. On buildings, barriers and terrain it is
an altitude. A `height` column wins over Z, and the study's [z] table overrides the rule.
"""

from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, line_segments, subdivide
from noisemap.layers.layer import Layer
from noisemap.propagation.terrain import FLAT, Terrain
from noisemap.study.settings import SOURCE_ROLES

TALLEST_STRUCTURE = 650.0  # [m]
HIGHEST_ROAD = 150.0
_SURVEY_ERROR = 1.0  # an altitude this little under the terrain is taken to be on it [m]
_CHECKING_STEP = 10.0
_ON_WHEELS = ("roads", "ramps", "garages")


class Vertical(NamedTuple):
    """Where each feature's vertical position comes from."""

    height: Floats  # its own height, or NaN where its Z is used
    draped: Flags  # False where Z is an altitude

    def place(self, xyz: Floats, row: Ints, least: float = 0.0) -> Floats:
        """Vertices of the features `row`, with the z to use; heights are at least `least`."""
        z = np.where(np.isnan(self.height[row]), xyz[:, 2], self.height[row])
        return np.column_stack([xyz[:, :2], np.where(self.draped[row], np.maximum(z, least), z)])


def has_z(layer: Layer) -> Flags:
    """Which features have a Z to go by. Zeros throughout are what 2D data gets on export."""
    if layer.z_meaning == "ignore":
        return np.zeros(len(layer), bool)
    xyz, row = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    if layer.z_meaning == "altitude":
        return np.bincount(row, np.isfinite(xyz[:, 2]), len(layer)) > 0
    return np.bincount(row, np.nan_to_num(xyz[:, 2]) != 0, len(layer)) > 0


def source_vertical(
    layer: Layer,
    terrain: Terrain,
    default: float,
    quietly: bool = False,
    placed: Flags = np.False_,
    buried: Flags = np.False_,
) -> Vertical:
    """For sources and receivers. `quietly` is for a default that the method itself prescribes.

    The `placed` features have end heights instead, and the `buried` may run under the ground.
    """
    raised = has_z(layer)
    on_wheels = layer.role in _ON_WHEELS
    highest = HIGHEST_ROAD if on_wheels else TALLEST_STRUCTURE
    lowest = -np.inf if buried.any() else 0
    height = layer.numbers("height", "m", lowest, highest, needed=~raised & ~placed)
    if buried.any():
        problem = f"{layer.called('height')} is under 0, but there is no 'tunnel',"
        layer.report("error", (height < 0) & ~buried, problem, "Give 0 or more [m].")
    problem = "there are end heights as well as a height or a Z"
    layer.report("assumption", placed & (raised | (height > 0)), problem, "They are used.")
    raised, height = raised & ~placed, np.where(placed, default, height)
    layer.report(
        "assumption",
        raised & ~np.isnan(height),
        "there is both a height and a Z",
        "The height is used.",
    )
    by_z = raised & np.isnan(height)
    unplaced = np.isnan(height) & ~by_z
    if not quietly:
        layer.report("assumption", unplaced, "there is no 'height'", f"Taken as {default:g} m.")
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

    reading = "an altitude" if is_altitude else "a height above the ground"
    other = "height" if is_altitude else "altitude"
    remedy = f'If Z is the {other}, set [z] {layer.role} = "{other}"'
    remedy += (
        " and give a terrain layer. " if other == "altitude" and terrain.kind == FLAT else ". "
    )
    remedy += f'To leave Z out, set [z] {layer.role} = "ignore".'
    if is_altitude and terrain.kind == FLAT:
        remedy = f"With no terrain layer the ground is at altitude 0. Add one. {remedy}"
    layer.report("error", row[~np.isfinite(z)], "some vertices have no Z", remedy)
    low, high = height < lowest, height > highest
    if low.any():
        depth = -height[low].min()
        where = f"{depth:,.1f} m under the ground" if depth > 0 else "at ground level"
        layer.report("error", row[low], f"Z, read as {reading}, lies {where}", remedy)
    if high.any():
        where = f"{height[high].max():,.0f} m in the air"
        layer.report("error", row[high], f"Z, read as {reading}, lies {where}", remedy)
    if not (low.any() or high.any()):
        if layer.z_meaning is None and not is_altitude:
            _doubt_heights(layer, rows, z, ground, remedy)
        layer.report("assumption", rows, f"Z is read as {reading}")


def _doubt_heights(layer: Layer, rows: Ints, z: Floats, ground: Floats, remedy: str) -> None:
    """Catch altitudes that are low enough to pass for heights."""
    remedy = f'If Z is the height, confirm it with [z] {layer.role} = "height". {remedy}'
    on_wheels = layer.role in _ON_WHEELS
    follows = z.std() > 0.5 and (z - ground).std() < z.std() / 2
    rests = (
        np.median(z) > (2 if on_wheels else 20) and np.median(abs(z - ground)) < np.median(z) / 4
    )
    if follows or rests:
        problem = "Z is read as a height above the ground, but follows the terrain like an altitude"
        layer.report("error", rows, problem, remedy)
    elif on_wheels and z.min() > 3 and len(rows) == len(layer):
        problem = f"Z is read as a height, so nothing is nearer the ground than {z.min():.1f} m"
        layer.report("warning", rows, problem, remedy)
