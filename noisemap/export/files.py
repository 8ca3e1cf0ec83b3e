"""Tables, layers and records as files."""

import json
import re
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from noisemap.export.styles import embed_styles


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write numbers with two decimals, and text so that no spreadsheet runs it as a formula."""
    escaped = table.apply(lambda cells: cells if cells.dtype.kind in "fiub" else _escaped(cells))
    escaped = escaped.rename(columns=_escape_formula)
    text = escaped.to_csv(index=False, float_format="%.2f", lineterminator="\n")
    # Without a byte-order mark Excel garbles anything but ASCII; with one, some scripts stumble.
    path.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", newline="")


def _escaped(cells: pd.Series) -> pd.Series:
    return cells.map(_escape_formula)


def _escape_formula(value: object) -> object:
    if (
        isinstance(value, str)
        and re.match(r"[=+\-@\t\r]", value)
        and not re.fullmatch(r"-?[\d.]+", value)
    ):
        return f"'{value}"
    return value


def write_layer(
    frame: gpd.GeoDataFrame, path: Path, name: str, style: str = "", append: bool = False
) -> None:
    """Write a GeoPackage 1.3, for older QGIS. Its date is fixed, to make the file reproducible."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # a site plan has none
        before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
        try:
            pyogrio.write_dataframe(
                frame, path, name, "GPKG", append=append, dataset_options={"VERSION": "1.3"}
            )
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
    if style:
        embed_styles(path, {name: style})


def write_json(value: object, path: Path) -> None:
    path.write_text(
        json.dumps(value, indent=2, ensure_ascii=False) + "\n", "utf-8", "backslashreplace"
    )
