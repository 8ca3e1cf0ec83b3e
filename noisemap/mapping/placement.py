"""Check sources and receivers against the buildings that they stand among."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Flags, Floats, subdivide
from noisemap.emitters import Emitters
from noisemap.engine.tiles import ListedReceptors
from noisemap.layers.geometry import refuse_multipoints
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import has_z, source_vertical
from noisemap.messages import tr
from noisemap.propagation.site import Site

RANKS = 5  # of the loudest features, kept for each receiver
_SNAP_DISTANCE = 1.0  # a point up to this far inside a building is moved to its wall [m]
_STEP = 1.0  # lines are checked this finely [m]


def _under_roof(site: Site, xyz: Floats, draped: Flags) -> Flags:
    return site.roofs.value_at(xyz) > xyz[:, 2] + draped * site.terrain.altitude(xyz)


def clear_of_buildings(layer: Layer, emitters: Emitters, site: Site) -> Emitters:
    """Move points just inside a building to its wall, refuse deeper ones, report covered lines."""
    lines = emitters.take(~emitters.is_point)
    plan = shapely.linestrings(np.stack([lines.start[:, :2], lines.end[:, :2]], axis=1))
    lines = lines.take(np.unique(site.roofs.tree.query(plan, "intersects")[0]))
    start, end, segment = subdivide(lines.start, lines.end, _STEP)
    covered = _under_roof(site, (start + end) / 2, lines.draped[segment])
    metres = np.linalg.norm(end - start, axis=1)[covered].sum()
    layer.report(
        "warning",
        lines.feature[segment[covered]],
        tr("{metres:,.0f} m of source lie inside buildings", metres=metres),
        tr("Those parts are silent. A source on a roof needs a height above that roof's."),
        code="line-inside-building",
    )

    points = np.flatnonzero(emitters.is_point)
    inside = points[_under_roof(site, emitters.start[points], emitters.draped[points])]
    moved, too_deep = emitters.start.copy(), []
    for i in inside:
        point = shapely.Point(moved[i, :2])
        around = point.buffer(_SNAP_DISTANCE)
        roofs = shapely.union_all(site.roofs.polygons[site.roofs.tree.query(around)])
        free = around.difference(roofs.buffer(0.01))
        if free.is_empty:
            too_deep.append(i)
        else:
            moved[i, :2] = shapely.shortest_line(point, free).coords[1]
    layer.report(
        "error",
        emitters.feature[too_deep],
        tr("the point is inside a building"),
        tr("Move it to the wall where the sound comes out, or give it a height above the roof's."),
        code="point-inside-building",
    )
    layer.report(
        "repair",
        emitters.feature[np.setdiff1d(inside, too_deep).astype(int)],
        tr("the point is less than {distance:g} m inside a building", distance=_SNAP_DISTANCE),
        tr("It is moved out to the wall."),
        code="point-moved-to-wall",
    )
    aimed = np.setdiff1d(points[~np.isnan(emitters.azimuth[points])], too_deep)
    angle = np.radians(emitters.azimuth[aimed])
    ahead = moved[aimed] + _SNAP_DISTANCE * np.column_stack(
        [np.sin(angle), np.cos(angle), 0 * angle]
    )
    layer.report(
        "warning",
        emitters.feature[aimed[_under_roof(site, ahead, emitters.draped[aimed])]],
        tr("the point faces into a building"),
        tr(
            "'azimuth' is the direction in which its sound leaves, in degrees clockwise from north."
        ),
        code="point-faces-building",
    )
    return replace(
        emitters, start=moved, end=np.where(emitters.is_point[:, None], moved, emitters.end)
    )


def place_receivers(
    layer: Layer | None, site: Site, usual_height: float, measured: bool = False
) -> tuple[pd.DataFrame, ListedReceptors]:
    """The receivers' id, x, y and height, and the same as receptors.

    A `measured` place may have several rows. An assumed height is a warning there, because it
    changes the calibration.
    """
    if layer is None:
        nowhere = site.receptors(np.zeros((0, 2)), np.zeros(0))
        table = pd.DataFrame({name: np.zeros(0) for name in ("id", "x", "y", "height")})
        return table, ListedReceptors(nowhere, ranks=RANKS)
    refuse_multipoints(layer)
    vertical = source_vertical(layer, site.terrain, np.nan, quietly=True)
    unplaced = np.isnan(vertical.height) & ~has_z(layer)
    then = tr("Taken as {default:g} m.", default=usual_height)
    layer.report(
        "warning" if measured else "assumption",
        unplaced,
        tr("there is no 'height'"),
        then,
        code="height-assumed",
    )
    vertical = vertical._replace(height=np.where(unplaced, usual_height, vertical.height))
    layer.stop_if_refused()
    xyz = vertical.place(
        shapely.get_coordinates(layer.shapes, include_z=True), np.arange(len(layer))
    )
    ground = site.terrain.altitude(xyz)
    height = np.maximum(np.where(vertical.draped, xyz[:, 2], xyz[:, 2] - ground), 0)
    listed = ListedReceptors(site.receptors(xyz, ground + height), ranks=RANKS)
    layer.report(
        "warning",
        listed.indoors,
        tr("the receiver is inside a building"),
        tr("It gets no level."),
        code="receiver-inside-building",
    )

    ids = pd.Series(layer.texts("id" if "id" in layer.columns else "name"), dtype=object)
    unnamed = (ids == "").to_numpy()
    layer.report(
        "assumption",
        unnamed,
        tr("there is no 'id'"),
        tr("They are numbered from 1, in order."),
        code="receiver-id-assumed",
    )
    ids[unnamed] = (np.flatnonzero(unnamed) + 1).astype(str)
    if not measured:
        layer.report(
            "warning",
            ids.duplicated(keep=False).to_numpy(),
            tr("the id is not unique"),
            code="receiver-id-repeated",
        )
    if ids.str.fullmatch(r"0|[1-9][0-9]{0,14}").all():
        ids = ids.astype(int)
    return pd.DataFrame({"id": ids, "x": xyz[:, 0], "y": xyz[:, 1], "height": height}), listed
