"""Spread a feature's power over its point, line or area, and aim it."""

import re
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import Floats, Ints, Shapes, line_segments, polygon_parts
from noisemap.emitters import DIRECTIVITY_ANGLES, Emitters, new_emitters
from noisemap.layers.geometry import AREA, LINE, POINT
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import Vertical
from noisemap.messages import tr
from noisemap.text import plain

_STRIP = 2.0  # an area is a set of lines at most this far apart [m]
_FEWEST_STRIPS = 4


class Aim(NamedTuple):
    azimuth: Floats
    directivity: Floats  # (feature, DIRECTIVITY_ANGLES) [dB]


def extent(layer: Layer) -> Floats:
    """Each feature's length [m] or area [m²]; 1 for a point."""
    dimension = shapely.get_dimensions(layer.shapes)
    return np.choose(dimension, [1.0, shapely.length(layer.shapes), shapely.area(layer.shapes)])


def spread_power(layer: Layer, vertical: Vertical, power: Floats, aim: Aim) -> Emitters:
    """Emitters from (feature, period, band) powers that are per point, per metre or per m²."""
    dimension = shapely.get_dimensions(layer.shapes)
    points, lines, areas = (np.flatnonzero(dimension == d) for d in (POINT, LINE, AREA))
    xyz, point = shapely.get_coordinates(layer.shapes[points], include_z=True, return_index=True)
    line_start, line_end, line = line_segments(layer.shapes[lines])
    strip_start, strip_end, area, width = strips(layer.shapes[areas])
    row = np.concatenate([points[point], lines[line], areas[area]])
    scale = np.concatenate([np.ones(len(point) + len(line)), width])
    return new_emitters(
        vertical.place(np.vstack([xyz, line_start, strip_start]), row),
        vertical.place(np.vstack([xyz, line_end, strip_end]), row),
        power[row] * scale[:, None, None],
        row,
        draped=vertical.draped[row],
        azimuth=aim.azimuth[row],
        directivity=aim.directivity[row],
    )


def strips(areas: Shapes) -> tuple[Floats, Floats, Ints, Floats]:
    """Fill each polygon with horizontal lines that are parallel to its longer side.

    Returns each line's start, its end, its feature, and the width of the strip that it stands for.
    """
    starts: list[Floats] = [np.zeros((0, 3))]
    ends, rows, widths = starts.copy(), [], []
    for polygon, row in zip(*polygon_parts(areas), strict=True):
        corners = shapely.get_coordinates(shapely.oriented_envelope(polygon))
        across, along = sorted(
            (corners[1] - corners[0], corners[3] - corners[0]), key=np.linalg.norm
        )
        count = max(_FEWEST_STRIPS, int(np.ceil(np.linalg.norm(across) / _STRIP - 1e-6)))
        feet = corners[0] + (np.arange(count)[:, None] + 0.5) / count * across
        hatching = shapely.intersection(
            shapely.linestrings(np.stack([feet, feet + along], axis=1)), polygon
        )
        start, end, _ = line_segments(shapely.get_parts(hatching))
        start[:, 2] = end[:, 2] = shapely.get_coordinates(polygon, include_z=True)[1:, 2].mean()
        starts.append(start)
        ends.append(end)
        rows += [row] * len(start)
        widths += [polygon.area / shapely.length(hatching).sum()] * len(start)
    return np.vstack(starts), np.vstack(ends), np.array(rows, int), np.array(widths)


def read_aim(layer: Layer) -> Aim:
    """The azimuth and directivity columns; NaN where they are empty."""
    azimuth = layer.numbers("azimuth", "°", -360, 360)
    directivity = np.full((len(layer), len(DIRECTIVITY_ANGLES)), np.nan)
    unreadable = np.zeros(len(layer), bool)
    for row, text in enumerate(layer.filled_texts("directivity")):
        words = re.findall(r"[^\s;\[\]]+", plain(text))
        try:
            values = np.array([word.rstrip(",") for word in words], float)
        except ValueError:
            values = np.array([np.nan])
        if len(values) > 1 and 12 % (len(values) - 1) == 0 and (abs(values) <= 60).all():
            directivity[row] = np.interp(
                DIRECTIVITY_ANGLES, np.linspace(0, 180, len(values)), values
            )
        else:
            unreadable[row] = len(values) > 0
    layer.report(
        "error",
        unreadable,
        tr("{column} cannot be read", column=layer.called("directivity")),
        tr(
            "Give 2, 3, 4, 5, 7 or 13 values in dB, at equal angles from the front to the back, as "
            '"0 -8 -8".'
        ),
        code="directivity-unreadable",
    )
    layer.report(
        "error",
        ~np.isnan(directivity[:, 0]) & np.isnan(azimuth),
        tr("there is a directivity but no 'azimuth'"),
        tr("Give the direction that it faces, in degrees clockwise from north."),
        code="directivity-without-azimuth",
    )
    return Aim(azimuth, directivity)
