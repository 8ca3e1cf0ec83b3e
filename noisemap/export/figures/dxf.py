"""Contour lines as a drawing for CAD."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio

from noisemap.export import colours
from noisemap.export.figures.plan import Plan, shapes_of


def write_contours_dxf(plan: Plan, scale: colours.Scale, path: Path) -> None:
    """A layer for each indicator and level, such as `Lday_55`. Without lines there is no file."""
    layers: list[str] = []
    pens: list[str] = []
    shapes = []
    for name in plan.layer_names:
        if name.startswith("contours_"):
            lines = plan.layer(name)
            indicator = name.removeprefix("contours_")
            layers += [f"{indicator}_{level:g}" for level in lines["level"]]
            pens += [
                scale.colours[i] or "#000000" for i in scale.classes(lines["level"].to_numpy())
            ]
            shapes.append(shapes_of(lines))
    if len(lines := plan.layer("limit_contours")):
        layers += [f"{indicator}_limit".replace("+", "_") for indicator in lines["indicator"]]
        pens += [colours.LIMIT] * len(lines)
        shapes.append(shapes_of(lines))
    if layers:
        columns = {"Layer": layers, "OGR_STYLE": [f"PEN(c:{pen})" for pen in pens]}
        frame = gpd.GeoDataFrame(columns, geometry=np.concatenate(shapes))
        units = {"INSUNITS": "METERS", "MEASUREMENT": "METRIC"}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # a DXF has none
            pyogrio.write_dataframe(
                frame, path, driver="DXF",
                dataset_options=units if pyogrio.__gdal_version__ >= (3, 11) else None,
            )  # fmt: skip
