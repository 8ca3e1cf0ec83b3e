"""Vertical sections, as the layers of sections.gpkg and as pages.

The file has no CRS: x is the distance along a section's line, and y is the altitude.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from rasterio.transform import Affine

from noisemap.arrays import Floats, Shapes
from noisemap.export import colours, styles
from noisemap.export.figures import drawing
from noisemap.export.figures.drawing import draw_shapes
from noisemap.export.figures.labels import Labels
from noisemap.export.figures.lettering import shortened
from noisemap.export.figures.page import Key, Page, TitleBlock, name_panel
from noisemap.export.figures.plan import Plan, shapes_of
from noisemap.export.figures.surfaces import Lattice, Surface
from noisemap.export.files import write_layer
from noisemap.export.geotiff import Raster
from noisemap.export.pages.language import Translator
from noisemap.mapping.sections import VerticalSection
from noisemap.messages import tr

SECTIONS_FILE = "sections.gpkg"
_CUT_LAYERS = ("sources", "barriers", "solids")  # by dimension
_FLATTEST = 0.15  # a section is stretched until it is this high for its length
_CUTS: dict[str, tuple[str, dict[str, Any]]] = {  # the lowest in the drawing first
    "building": (tr("Building"), drawing.BUILDING),
    "ground": (tr("Ground"), drawing.BUILDING | {"facecolor": colours.SOIL}),
    "deck": (tr("Deck"), drawing.BUILDING | {"facecolor": colours.DECK}),
    "barrier": (tr("Barrier"), drawing.BARRIER),
    "source": (tr("Source"), {"marker": "D", "markersize": 4, "color": "k", "mfc": "w", "ls": ""}),
}


@dataclass(frozen=True)
class SectionLevels:
    name: str
    cell: float
    points: pd.DataFrame  # its rows of sections.csv
    cuts: gpd.GeoDataFrame  # with `kind` and `name`

    def of_kind(self, *kinds: str) -> Shapes:
        return shapes_of(self.cuts[self.cuts["kind"].isin(kinds)])

    @cached_property
    def bounds(self) -> Floats:
        _, floor, length, ground = self.of_kind("ground")[0].bounds
        top = np.nanmax([self.points["altitude"].max(), ground]) + self.cell / 2
        return np.array([0, floor, length, top])

    @cached_property
    def _lattice(self) -> Lattice:
        transform = Affine(self.cell, 0, 0, 0, -self.cell, self.bounds[3])
        return Lattice(
            self._shape, transform, self.of_kind("ground", "building", "deck", "barrier")
        )

    @property
    def _shape(self) -> tuple[int, int]:
        columns, rows = np.ceil((self.bounds[2:] - self.bounds[:2]) / self.cell).astype(int)
        return rows, columns

    def surface(self, column: str) -> Surface:
        cells = np.full(self._shape, np.nan)
        down, along = self.bounds[3] - self.points["altitude"], self.points["distance"]
        cells[(down // self.cell).astype(int), (along // self.cell).astype(int)] = self.points[
            column
        ]
        return self._lattice.surface(cells)

    def contours(self, column: str, levels: Sequence[float]) -> dict[float, Shapes]:
        surface, frame = self.surface(column), shapely.box(*self.bounds)
        return {float(level): surface.contours(level, frame) for level in levels}


def write_sections(
    sections: list[VerticalSection],
    table: pd.DataFrame,
    names: list[str],
    scale: colours.Scale,
    path: Path,
) -> None:
    """`table` has the levels of the indicators in `names`."""
    places = gpd.points_from_xy(table["distance"], table["altitude"])
    points = gpd.GeoDataFrame(table, geometry=places)
    write_layer(points, path, "levels", styles.graduated("point", names[-1], scale))
    rows = [(section.name, *cut) for section in sections for cut in section.cuts]
    cuts = gpd.GeoDataFrame(rows, columns=["section", "kind", "name", "geometry"])
    palette = {k: style.get("facecolor") or style["color"] for k, (_, style) in _CUTS.items()}
    for dimension, (name, shape) in enumerate(zip(_CUT_LAYERS, styles.SHAPES, strict=True)):
        if len(own := cuts[shapely.get_dimensions(shapes_of(cuts)) == dimension]):
            write_layer(own, path, name, styles.categorised(shape, "kind", palette))
    lines = [
        (stored.name, name, level, line)
        for stored in _split([(s.name, s.cell) for s in sections], table, cuts)
        for name in names
        for level, own in stored.contours(name, scale.breaks).items()
        for line in own
    ]
    if lines:
        frame = gpd.GeoDataFrame(lines, columns=["section", "indicator", "level", "geometry"])
        write_layer(frame, path, "contours", styles.graduated("line", "level", scale))


def read_sections(plan: Plan) -> list[SectionLevels]:
    if len(plan.sections) == 0:
        return []
    file = Plan(plan.path.with_name(SECTIONS_FILE))
    cuts = pd.concat([file.layer(name) for name in _CUT_LAYERS if name in file.layer_names])
    return _split(plan.sections[["section", "cell"]].to_numpy(), file.layer("levels"), cuts)


def _split(sections: Any, points: pd.DataFrame, cuts: gpd.GeoDataFrame) -> list[SectionLevels]:
    return [
        SectionLevels(name, cell, points[points["section"] == name], cuts[cuts["section"] == name])
        for name, cell in sections
    ]


def draw_section(
    section: SectionLevels,
    rasters: Sequence[Raster],
    limits: Mapping[str, str],
    block: TitleBlock,
    words: Translator,
) -> Page:
    """A panel for each raster. `limits` names the criterion that limits each indicator."""
    length, height = section.bounds[2:] - section.bounds[:2]
    stretch = int(np.ceil(_FLATTEST * length / height))
    notes = [
        words(
            "Levels are computed in cells of {cell:g} m. Unlike façade levels, they include the "
            "reflection from the nearest wall.",
            cell=section.cell,
        )
    ]
    if stretch > 1:
        notes.append(words("Heights are drawn {times} times as large as lengths.", times=stretch))
    page = Page(words("Vertical section {name}", name=section.name), block, words, notes)
    keys = [
        Key(words(text), style) for k, (text, style) in _CUTS.items() if len(section.of_kind(k))
    ]
    keys += [Key(words("No value"), drawing.NO_LEVEL), Key(words("Contour line"), drawing.CONTOUR)]
    has_limit = False
    panels = page.panels(len(rasters), stretch * height / length)
    for raster, axes in zip(rasters, panels, strict=True):
        axes.set(xlim=section.bounds[::2], ylim=section.bounds[1::2])
        name_panel(axes, raster.description, words("Distance [m]"), words("Altitude [m]"))
        column = f"exceedance_{limits.get(raster.name)}"
        limit = np.zeros(0, object)
        if column in section.points:
            limit = section.contours(column, [0])[0]
        has_limit |= len(limit) > 0
        _draw_panel(axes, section, raster, limit, words)
    keys += [Key(words("Contour of the limit"), drawing.LIMIT)] * has_limit
    page.legend(rasters[0].unit, rasters[0].scale, keys)
    return page


def _draw_panel(
    axes: Axes, section: SectionLevels, raster: Raster, limit: Shapes, words: Translator
) -> None:
    contours = section.contours(raster.name, raster.scale.breaks)
    frame = shapely.box(*section.bounds)
    drawing.draw_bands(axes, section.surface(raster.name), raster.scale, frame)
    drawing.draw_contours(axes, contours, limit)
    draw_shapes(axes, section.of_kind("barrier"), 5, color="k", linewidth=3.2)
    for zorder, (kind, (_, style)) in enumerate(_CUTS.items(), 4):
        if kind == "source":
            axes.plot(*shapely.get_coordinates(section.of_kind(kind)).T, zorder=zorder, **style)
        else:
            draw_shapes(axes, section.of_kind(kind), zorder, **style)
    shapes = shapes_of(section.cuts)
    labels = Labels(axes, shapes)
    for name, shape in zip(section.cuts["name"], shapes, strict=True):
        if (text := shortened(name, 7, 110)) and not labels.inside(text, shape, 7):
            labels.beside(text, shape, 6.5)
    drawing.label_contours(labels, contours, limit, words("limit"))
