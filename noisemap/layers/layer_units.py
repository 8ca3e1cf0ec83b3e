"""Bring the lengths of a layer that is not in metres into metres."""

import numpy as np
import shapely
from pyproj import CRS

from noisemap.layers.crs import horizontal_unit, in_area_of_use, vertical_unit
from noisemap.layers.drawings import DrawingLayer, drawing_unit
from noisemap.layers.layer import Layer
from noisemap.layers.lengths import metres_in
from noisemap.layers.vertical import has_z
from noisemap.messages import tr
from noisemap.study.settings import Role, Study

_LARGEST_COORDINATE = 1e8  # of any place on earth, in metres or feet


def stated_unit(study: Study, role: Role) -> float | None:
    """That of [layer_unit], in metres."""
    return metres_in(study.layer_unit.get(role, ""))


def scale_drawing(
    layer: Layer, drawing: DrawingLayer, crs: CRS | None, stated: float | None
) -> None:
    """Bring x and y into the unit of the CRS that holds for the drawing, and Z into metres."""
    if len(layer) == 0 or (crs is not None and crs.is_geographic):
        return
    as_drawn = horizontal_unit(crs)
    middle = np.nanmedian(shapely.bounds(layer.shapes)[:, :2], axis=0, keepdims=True)

    def is_placed(unit: float) -> bool:
        xy = middle * unit / as_drawn
        return bool(
            crs is not None
            and crs.area_of_use is not None
            and abs(xy).max() < _LARGEST_COORDINATE
            and abs(middle).min() > 10 * drawing.size  # a local origin lies within the plan
            and (in_area_of_use(xy, crs) or in_area_of_use(xy[:, ::-1], crs))
        )

    unit = stated or drawing_unit(drawing, as_drawn, is_placed, layer)
    across = 1.0 if abs(unit / as_drawn - 1) < 1e-4 else unit / as_drawn
    if stated or drawing.declared or across != 1:
        _scale(layer, across, unit / (vertical_unit(crs) or 1.0))
    else:
        set_length_unit(layer, crs, None)


def set_length_unit(layer: Layer, own: CRS | None, stated: float | None) -> None:
    """Settle the unit of Z, and of the columns of lengths that name none.

    Where x and y are in feet, they may be in feet too, or in metres if the layer was reprojected.
    They are then read as metres, with a warning.
    """
    in_doubt = (vertical_unit(own) or horizontal_unit(own)) != 1
    layer.length_unit = stated or (None if in_doubt else 1.0)
    if stated and stated != 1:
        layer.note(
            "assumption",
            tr(
                "lengths that name no unit are read in units of {unit:g} m, except x and y.",
                unit=stated,
            ),
            code="layer-unit-applied",
        )
    if vertical_unit(own) is not None:
        return  # Z is converted with the projection
    if stated:
        _scale(layer, 1.0, stated)
    elif in_doubt and has_z(layer).any():
        layer.warn_of_feet("Z", code="z-unit-assumed")


def _scale(layer: Layer, across: float, up: float) -> None:
    if (across, up) != (1, 1):
        factors = np.array([across, across, up])
        layer.shapes = shapely.transform(
            layer.shapes, lambda xyz: xyz * factors[: xyz.shape[1]], include_z=None
        )
