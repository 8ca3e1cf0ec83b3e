"""CAD drawings in DXF: their layers, their unit, and the storeys that their labels give."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely

from noisemap.arrays import Shapes
from noisemap.findings import Findings
from noisemap.layers.lengths import US_FOOT
from noisemap.layers.sheet import Sheet, Table
from noisemap.layers.tables import choose_part
from noisemap.messages import listed, sentences, tr
from noisemap.text import guess_encoding, plain

_INSUNITS = {
    "1": 0.0254, "2": 0.3048, "4": 0.001, "5": 0.01, "6": 1.0, "7": 1000.0, "10": 0.9144,
    "14": 0.1, "21": US_FOOT,
}  # fmt: skip
_TEMPLATE_UNITS = (0.001, 0.0254)  # a new drawing has one of these, whatever is drawn in it
_OUTLINE_SIZES, _LINE_SIZES = (2.0, 1500.0), (10.0, 10_000.0)  # of a plausible plan [m]
_NUMERALS = "一二三四五六七八九"
_STOREYS = re.compile(
    r"(?<![\d.a-z负下])(?<!(?<![\df层])-)(?:(\d{1,3})f?\+)?(\d{1,3}) ?"
    r"(?:f(?![a-z\d])|层(?!高)|層|floors?\b|store?ys?\b|stories\b)"
    r"|^(?:砼|混|砖|钢|木)(\d{1,3})$"  # a Chinese survey map gives the material, then the storeys
)
_LETTERED = re.compile(r"(?:^|[\s#楼])f(\d{1,3})(?:$|[\s/])")
_ABOVE_GROUND_FLOOR = re.compile(r"(?<![a-z\d])g ?\+ ?(\d{1,3})(?![\d.])")
_BARE_HEIGHT = re.compile(
    r"(?<![a-z])(?:h|高度)\s*[=:]\s*(\d{1,3}(?:\.\d+)?)(?![\d.,]|\s*(?:[cm]m|ft|feet|'))"
)
_HEIGHT = re.compile(r"(?<![a-z])(?:h|高度)\s*[=:]\s*(\d{1,3}(?:\.\d+)?)\s*(?:m|米)(?![a-z])")


@dataclass
class DrawingLayer(Table):
    """One layer of a drawing. The sizes are the whole drawing's, so that all layers scale alike."""

    declared: float | None = None  # the unit in its header [m]
    size: float = 0.0  # of a typical shape, in the drawing's unit
    plausible: tuple[float, float] = _LINE_SIZES


def read_drawing(path: Path, part: str | None, role: str, findings: Findings) -> DrawingLayer:
    label = f"{path.name}:{part}" if part else path.name
    data = path.read_bytes()
    frame = _entities(path, data)
    name = choose_part(path, sorted(set(frame["Layer"])), part, role, tr("layer"))
    shapes = np.array(frame.geometry.array, dtype=object)
    lettering = frame["SubClasses"].fillna("").str.contains("Text|Dimension|Leader").to_numpy(bool)
    texts = frame["Text"].notna().to_numpy() & (shapely.get_type_id(shapes) == 0)
    lettering, chosen = lettering | texts, (frame["Layer"] == name).to_numpy()
    rows = chosen & ~lettering
    drawing = DrawingLayer(label, pd.DataFrame(index=frame.index[rows]), "fid", shapes[rows])
    drawing.declared = _declared_unit(data)
    drawing.size, drawing.plausible = _typical_size(shapes[~lettering])
    if role == "buildings":
        labels = frame["Text"][texts].map(lambda text: plain(text).casefold())
        sheet = Sheet(role, drawing, findings)
        sheet.noun = tr("features")
        used = _read_labels(drawing, labels, shapes[texts], sheet)
        lettering[np.flatnonzero(texts)[used]] = False
    if count := (lettering & chosen).sum():
        message = tr(
            "{file}:{dxf_layer}: left out {count:,} texts and dimensions.",
            file=path.name,
            dxf_layer=name,
            count=count,
        )
        findings.note("repair", role, message, code="dxf-annotations-skipped")
    return drawing


def _entities(path: Path, data: bytes) -> Any:
    """Those of the model space. Paper space holds the frames and legends of printed sheets."""
    # GDAL follows $DWGCODEPAGE, although drawings since AutoCAD 2007 are in UTF-8 regardless.
    wide = b"\n".join(re.findall(rb"[\x80-\xff][^\r\n]*", data)[:2000])
    encoding = guess_encoding(wide)[0] if wide else None
    options = {}
    if encoding == "utf-8":
        options["ENCODING"] = "UTF-8"
    elif encoding == "gb18030" and _header(data, "DWGCODEPAGE").upper() in ("", "ANSI_1252"):
        options["ENCODING"] = "CP936"
    frame = pyogrio.read_dataframe(path, fid_as_index=True, on_invalid="fix", **options)
    return frame[frame["PaperSpace"].fillna(0) == 0]


def _header(data: bytes, variable: str) -> str:
    found = re.search(rb"\$%b\s+\d+\s+(\S+)" % variable.encode(), data[:200_000])
    return found[1].decode("ascii", "replace") if found else ""


def _declared_unit(data: bytes) -> float | None:
    # GDAL marks all that it writes as inches. Unlike CAD programs, it writes no date.
    by_gdal = _header(data, "HANDSEED") and not _header(data, "TDCREATE")
    code = _header(data, "INSUNITS")
    return None if code == "1" and by_gdal else _INSUNITS.get(code)


def _outlines(shapes: Shapes) -> Shapes:
    """The area within each polygon or closed line; None for other shapes."""
    areas = shapes.copy()
    areas[shapely.get_dimensions(shapes) != 2] = None
    for row in np.flatnonzero(shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)):
        areas[row] = shapely.Polygon(shapes[row].coords)
    return areas


def _typical_size(shapes: Shapes) -> tuple[float, tuple[float, float]]:
    """The median diagonal of the outlines, or else of the lines, and its plausible range [m].

    Each shape is weighted by its size, so that symbols count for little.
    """
    bounds = shapely.bounds(shapes)
    sizes = np.nan_to_num(np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T))
    closed = ~shapely.is_missing(_outlines(shapes))
    if not sizes.any():  # only points
        return float(np.hypot(*np.ptp(bounds[:, :2], axis=0))), _LINE_SIZES
    by_outlines = sizes[closed].sum() > sizes.sum() / 100
    sizes = sizes[closed] if by_outlines else sizes
    # The square root keeps one frame round the whole plan from outweighing its houses.
    median = np.quantile(sizes, 0.5, weights=np.sqrt(sizes), method="inverted_cdf")
    return float(median), _OUTLINE_SIZES if by_outlines else _LINE_SIZES


def drawing_unit(
    drawing: DrawingLayer, as_drawn: float, is_placed: Callable[[float], bool], sheet: Sheet
) -> float:
    """The length of the drawing's unit [m]. A header often keeps that of the template.

    `as_drawn` is the unit of its CRS, and `is_placed` tells whether its coordinates lie where they
    should in that CRS, if they are in a given unit.
    """
    declared, (least, most) = drawing.declared, drawing.plausible

    def fits(unit: float) -> bool:
        return least <= drawing.size * unit <= most

    if declared and abs(declared / as_drawn - 1) < 1e-4:
        declared = as_drawn  # a header does not tell the two kinds of foot apart
    unit, is_sure = declared or as_drawn, True
    if is_placed(as_drawn) or (declared and fits(as_drawn) and not fits(declared)):
        unit = as_drawn
    elif (
        declared == _INSUNITS["1"]
        and fits(0.001)
        and not is_placed(declared)
        and (is_placed(0.001) or drawing.size * 0.001 > 3 * least)
    ) or (unit == as_drawn and drawing.size * as_drawn > 3 * most and fits(0.001)):
        unit, is_sure = 0.001, False
    elif declared in _TEMPLATE_UNITS and fits(as_drawn) == fits(unit):
        typical = np.sqrt(least * most)
        unit = min(as_drawn, unit, key=lambda u: abs(np.log((drawing.size or 1) * u / typical)))
        is_sure = False
    if {declared or as_drawn, unit} != {as_drawn}:
        message = sentences(
            tr(
                "one unit of the drawing is taken as {unit:g} m, so a typical shape is "
                "{size:,.1f} m across.",
                unit=unit,
                size=drawing.size * unit,
            ),
            tr("Its header ($INSUNITS) says {unit:g} m.", unit=declared)
            if declared
            else tr("Its header ($INSUNITS) names no unit."),
            tr(
                'To name the unit, write for example [layer_unit] {layer} = "mm".', layer=sheet.role
            ),
        )
        sheet.note("repair" if is_sure else "warning", message, code="drawing-unit")
    return unit


def storeys_in(text: str) -> float:
    """The storeys above the ground in a label such as "18f/-2f" or "十八层"; NaN if it has none."""
    text = re.sub(f"(?:([{_NUMERALS}])?(十))?([{_NUMERALS}])?(?=层)", _in_digits, text)
    found = [int(a or 0) + int(b or c) for a, b, c in _STOREYS.findall(text)]
    found += [int(upper) + 1 for upper in _ABOVE_GROUND_FLOOR.findall(text)]
    found = found or [*map(int, _LETTERED.findall(text))]  # beside "18f", "f2" names the building
    return max(found, default=0) or np.nan


def _in_digits(numeral: re.Match[str]) -> str:
    tens, ones = (_NUMERALS.index(digit) + 1 if digit else 0 for digit in numeral.group(1, 3))
    return str(10 * (tens or 1) * bool(numeral[2]) + ones or "")


def _height_in(text: str) -> float:
    """A number with no unit that does not fit the storeys beside it may be an altitude."""
    storeys = storeys_in(text)
    bare = [h for h in map(float, _BARE_HEIGHT.findall(text)) if not (h > 5 * storeys + 8 or h < 2)]
    return max([*map(float, _HEIGHT.findall(text))] or bare, default=np.nan)


def _read_labels(
    drawing: DrawingLayer, texts: pd.Series, places: Shapes, sheet: Sheet
) -> list[int]:
    """Give each outline the storeys and the height of its labels. Returns the labels used.

    A label may be on any drawing layer, and belongs to the smallest outline around it.
    """
    outlines = _outlines(sheet.shapes)
    label, outline = shapely.STRtree(outlines).query(places, "within")
    area, smallest = shapely.area(outlines)[outline], np.full(len(places), np.inf)
    np.minimum.at(smallest, label, area)
    own = area <= 1.01 * smallest[label]  # a hatch repeats its outline
    label, outline = label[own], outline[own]
    xyz, row = shapely.get_coordinates(sheet.shapes, include_z=True, return_index=True)
    top = np.zeros(len(sheet))
    np.fmax.at(top, row, xyz[:, 2])
    used: list[int] = []
    for column, read in (("floors", storeys_in), ("height_m", _height_in)):
        values = np.array([read(text) for text in texts.iloc[label]], float)
        highest, lowest = np.full((2, len(sheet)), np.nan)
        np.fmax.at(highest, outline, values)
        np.fmin.at(lowest, outline, values)
        if column == "floors":  # an outline that is drawn at its roof is more exact than its label
            highest[(top >= 2.5 * highest) & (top <= 5 * highest)] = np.nan
        found = ~np.isnan(values) & ~np.isnan(highest[outline])
        if not found.any():
            continue
        drawing.frame[column] = highest
        used.extend(label[found])
        examples = listed(
            (f"'{text.upper()[:20]}'" for text in texts.iloc[label[found]].unique()), 3
        )
        sheet.report(
            "assumption",
            ~np.isnan(highest),
            tr(
                "'{column}' is read from labels such as {examples}",
                column=column,
                examples=examples,
            ),
            code="dxf-labels-read",
        )
        sheet.report(
            "warning",
            lowest < highest,
            tr("the outline holds labels that disagree"),
            tr("The highest is used. Draw an outline for each part of the building."),
            code="dxf-labels-disagree",
        )
    return used
