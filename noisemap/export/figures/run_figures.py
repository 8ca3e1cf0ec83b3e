"""All the figures of a run, drawn from the files in its result folder."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages

from noisemap.acoustics.periods import indicator_names
from noisemap.export import colours
from noisemap.export.charts import SOFTWARE, texts_of, without_glyph_warnings, write_png
from noisemap.export.figures.dxf import write_contours_dxf
from noisemap.export.figures.elevations import (
    USUAL_ELEVATIONS,
    chosen_buildings,
    draw_elevation,
    windows_of,
)
from noisemap.export.figures.maps import MapContent, draw_map
from noisemap.export.figures.page import Page, TitleBlock
from noisemap.export.figures.plan import Plan
from noisemap.export.figures.sections import SECTIONS_FILE, draw_section, read_sections
from noisemap.export.figures.stored_maps import StoredMaps
from noisemap.export.files import write_csv
from noisemap.export.fonts import font_finding
from noisemap.export.geotiff import UNIT, Raster
from noisemap.export.legends import indicators, level_scale
from noisemap.export.pages.document import Document
from noisemap.export.pages.language import Translator
from noisemap.findings import Finding
from noisemap.messages import tr
from noisemap.study.settings import Study

Kind = Literal["map", "section", "elevation"]
PDF, DXF, WINDOWS = "figures.pdf", "contours.dxf", "elevations.csv"
_DPI = 160
_STYLE: dict[Any, Any] = {"hatch.linewidth": 0.35, "savefig.bbox": "standard", "text.usetex": False}
_HEADINGS = {"map": tr("Maps"), "section": tr("Vertical sections"), "elevation": tr("Elevations")}
_METHODS = {"cnossos": "CNOSSOS-EU", "iso9613": "ISO 9613-2"}


class Picture(NamedTuple):
    kind: Kind
    caption: str
    png: bytes  # of a whole A4 page


class Figures(NamedTuple):
    pictures: list[Picture]
    findings: list[Finding]

    def add_to(self, report: Document) -> None:
        for kind, pictures in itertools.groupby(self.pictures, lambda picture: picture.kind):
            report.heading(report.words(_HEADINGS[kind]))
            for picture in pictures:
                report.page_figure(picture.png, picture.caption)


NO_FIGURES = Figures([], [])


def figure_files(study: Study, sections: int) -> list[str]:
    """The names of all the files that `write_figures` may write."""
    wanted = study.output.elevations
    elevations = range(USUAL_ELEVATIONS if wanted is None else len(wanted))
    return [
        *(f"map_{name}.png" for name in (*indicators(study), "exceedance", "dominant")),
        *(f"section_{number + 1}.png" for number in range(sections)),
        *(f"elevation_{number + 1}.png" for number in elevations),
        *(PDF, DXF, WINDOWS),
    ]


def write_figures(folder: Path, record: dict[str, Any], out: Path | None = None) -> Figures:
    """Draw the figures of the results in `folder`, whose run.json holds `record`, into `out`."""
    out, run = out or folder, _StoredRun(folder, record)
    pictures, texts = [], []
    metadata = {"Creator": SOFTWARE, "CreationDate": None}
    with (
        rc_context(_STYLE),
        without_glyph_warnings(),
        PdfPages(out / PDF, metadata=metadata) as pdf,
    ):
        for kind, name, page in run.pages():
            write_png(page.figure, path := out / f"{kind}_{name}.png", _DPI)
            pictures.append(Picture(kind, page.title, path.read_bytes()))
            pdf.savefig(page.figure, dpi=_DPI)
            texts += texts_of(page.figure)
    write_contours_dxf(run.plan, level_scale(run.study), out / DXF)
    if run.windows:
        write_csv(pd.concat(run.windows), out / WINDOWS)
    finding = font_finding(texts)
    return Figures(pictures, [finding] if finding else [])


class _StoredRun:
    def __init__(self, folder: Path, record: dict[str, Any]) -> None:
        self._folder, self._record, settings = folder, record, record["settings"]
        shown = ("title", "credit", "periods", "grid", "output")
        self.study = Study.model_validate(
            {name: settings[name] for name in shown if name in settings}
        )
        self.plan = Plan(folder / "results.gpkg")
        self.words = words = Translator(self.study.output.language)
        self._block = TitleBlock(
            self.study.title,
            record["created"][:10],
            _METHODS[settings["propagation"]["method"]],
            words("local metres") if record["crs"] == "local metres" else record["crs"],
            self.study.credit,
            settings.get("emission", {}).get("year"),
        )
        scale = level_scale(self.study)
        self._rasters = {
            name: Raster(name, text, UNIT, scale) for name, text in indicators(self.study).items()
        }

    def pages(self) -> Iterator[tuple[Kind, str, Page]]:
        notes = list(self._map_notes())
        for content in self._grid_maps() if self._record["grid"] else self._point_maps():
            page = draw_map(self.plan, content, self._block, self.words, notes)
            yield "map", content.raster.name, page
        limits = self._criteria()
        first, *_, night, whole_day = self._rasters.values()
        rasters = [first if "Lday" in limits or len(self._rasters) == 3 else whole_day, night]
        common = rasters, limits, self._block, self.words
        for number, section in enumerate(read_sections(self.plan), 1):
            yield "section", str(number), draw_section(section, *common)
        for number, windows in enumerate(self.windows, 1):
            yield "elevation", str(number), draw_elevation(windows, *common)

    @cached_property
    def windows(self) -> list[pd.DataFrame]:
        """The façade receptors of each building that gets an elevation."""
        chosen = chosen_buildings(self.plan, self.study.output.elevations)
        tables = (windows_of(self.plan, building) for _, building in chosen.iterrows())
        return [table for table in tables if len(table)]

    def _criteria(self) -> dict[str, str]:
        """The limit that each indicator is shown with, by its name in the columns."""
        files = self.plan, Plan(self._folder / SECTIONS_FILE)
        layers = zip(files, ("facades", "levels"), strict=True)
        columns = {column for file, name in layers for column in file.layer(name, "fid = 1")}
        criteria = {name: "den" if name == "Ldn" else name[1:] for name in self._rasters}
        return {name: own for name, own in criteria.items() if f"exceedance_{own}" in columns}

    def _map_notes(self) -> Iterator[str]:
        if self._record["grid"]:
            yield self.words(
                "Levels are computed {height:g} m above the ground, in cells of {cell:g} m.",
                height=self.study.grid.height,
                cell=self.study.grid.cell,
            )
        if "barriers" in self._record["inputs"] and not len(self.plan.barriers):
            yield self.words("The results do not hold the barriers, so they are not drawn.")

    def _point_maps(self) -> Iterator[MapContent]:
        yield from map(MapContent, self._rasters.values())
        if "exceedance" in self.plan.assessed or "exceedance" in self.plan.receivers:
            title = self.words("Level over the limit")
            yield MapContent(Raster("exceedance", title, "dB", colours.EXCEEDANCE))

    def _grid_maps(self) -> Iterator[MapContent]:
        # While a run is being saved, its folder holds nothing else, and its record no list.
        files = self._record.get("outputs") or [path.name for path in self._folder.iterdir()]
        others = sorted(name.removesuffix(".tif") for name in files if name.endswith(".tif"))
        maps = StoredMaps(self._folder, self.plan, list(dict.fromkeys([*self._rasters, *others])))
        shortfall = maps.surface("edge_shortfall") if "edge_shortfall" in others else None
        nowhere = np.zeros(0, object)
        for name, raster in self._rasters.items():
            surface = maps.surface(name)
            contours = maps.contours(surface, raster.scale.breaks)
            limit = maps.limits.get(name, nowhere)
            yield MapContent(raster, surface, maps.bounds, contours, limit, shortfall)
        if "exceedance" in others:
            raster = Raster("exceedance", maps.description("exceedance"), "dB", colours.EXCEEDANCE)
            surface = maps.surface("exceedance")
            contours = maps.contours(surface, raster.scale.breaks)
            limit = contours.pop(0)
            yield MapContent(raster, surface, maps.bounds, contours, limit, shortfall)
        if "dominant" in others:
            scale = colours.categories(maps.categories("dominant"))
            whole_day = indicator_names(self.study.periods.periods)[-1]
            title = self.words("The group that brings most to {indicator}", indicator=whole_day)
            raster = Raster("dominant", title, "", scale)
            yield MapContent(raster, maps.category_surface("dominant"), maps.bounds)
