"""Buildings that are given as 3D solids, with faces for their floor, walls and roof."""

import struct

import numpy as np
import shapely

from noisemap.arrays import Floats, Shapes
from noisemap.layers.layer import Layer
from noisemap.messages import tr

_PRECISION = 0.001  # [m]
_THINNEST_FACE = 0.02  # seen from above, a narrower face is a wall [m]
_ROOF_STEP = 10.0  # more than any pitched roof of a house rises [m]
_AS_POLYGONS = {15: 6, 16: 6, 17: 3}  # WKB's polyhedral surface, TIN and triangle


def z_range(shapes: Shapes) -> tuple[Floats, Floats]:
    """The lowest and the highest Z of each shape; NaN if it has none."""
    xyz, row = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    lowest, highest = np.full((2, len(shapes)), np.nan)
    np.fmin.at(lowest, row, xyz[:, 2])
    np.fmax.at(highest, row, xyz[:, 2])
    return lowest, highest


def flatten_solids(layer: Layer) -> None:
    """Replace each solid by its footprint at its highest Z, and remember its lowest."""
    lowest, highest = z_range(layer.shapes)
    several = (shapely.get_dimensions(layer.shapes) == 2) & (
        shapely.get_num_geometries(layer.shapes) > 1
    )
    solid = several & (highest > lowest)
    solid[solid] = ~shapely.is_valid(layer.shapes[solid])  # seen from above, its faces overlap
    stepped = np.zeros(len(layer), bool)
    for row in np.flatnonzero(solid):
        faces = shapely.get_parts(layer.shapes[row])
        plans = shapely.force_2d(faces)
        is_wall = shapely.area(plans) <= _THINNEST_FACE * shapely.length(plans) / 2
        plans = shapely.make_valid(plans, method="structure", keep_collapsed=False)
        footprint = _union(plans[~is_wall])
        layer.shapes[row] = shapely.force_3d(footprint, highest[row])
        if is_wall.any() or shapely.area(plans).sum() > 1.9 * footprint.area:
            layer.solid_bases[layer.shapes[row]] = lowest[row]  # it is more than a roof
        if highest[row] - lowest[row] > _ROOF_STEP:
            upper = ~is_wall & (z_range(faces)[1] > highest[row] - _ROOF_STEP)
            stepped[row] = _union(plans[upper]).area < 0.7 * footprint.area
    layer.report(
        "assumption",
        solid,
        tr("the shape is a 3D solid"),
        tr("Its footprint is used, with a flat roof at its highest point."),
        code="solid-flattened",
    )
    layer.report(
        "warning",
        stepped & ~layer.filled("height"),
        tr("much of the roof is over {step:g} m lower than its highest point", step=_ROOF_STEP),
        tr("The whole building gets that height. Split it into its parts, or give a 'height'."),
        code="solid-roof-stepped",
    )


def solid_base(layer: Layer) -> Floats:
    """The lowest Z of each feature that was a solid; NaN for the others."""
    if not layer.solid_bases:
        return np.full(len(layer), np.nan)
    return np.array([layer.solid_bases.get(shape, np.nan) for shape in layer.shapes])


def _union(plans: Shapes) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.union_all(plans, grid_size=_PRECISION))
    union = shapely.MultiPolygon([part for part in parts if part.area > 0])
    return shapely.simplify(union, _PRECISION)


def with_plain_polygons(wkb: bytes) -> bytes:
    """WKB with its polyhedral surfaces and TINs as multipolygons, which have the same layout."""
    data = bytearray(wkb)

    def mend(at: int) -> int:
        number = struct.Struct("<I" if data[at] else ">I")
        (code,) = number.unpack_from(data, at + 1)
        flavour, kind = divmod(code & 0xFFFF, 1000)
        width = 8 * (2 + (flavour + 1) // 2 + (code >> 30).bit_count())
        number.pack_into(data, at + 1, code - kind + _AS_POLYGONS.get(kind, kind))
        if kind == 1:
            return at + 5 + width
        (count,), at = number.unpack_from(data, at + 5), at + 9
        if kind == 2:
            return at + count * width
        for _ in range(count):
            at = at + 4 + width * number.unpack_from(data, at)[0] if kind in (3, 17) else mend(at)
        return at

    mend(0)
    return bytes(data)
