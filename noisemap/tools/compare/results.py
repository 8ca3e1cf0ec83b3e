"""The folder that `noisemap compare` writes."""

from pathlib import Path
from typing import Any

import folium
import geopandas as gpd
import pandas as pd

from noisemap.errors import InputError
from noisemap.export import styles
from noisemap.export.colours import DIFFERENCE, SOURCE_COLOURS
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import COMPARE_RECORD, RUN_RECORD, ResultFolder
from noisemap.export.geotiff import Raster, raster_files, write_geotiffs
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages.document import report_files
from noisemap.export.pages.gains import gain_sentences
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import Features, Row, View, map_page, shown_step
from noisemap.export.webmap import building_headings, decisive_indicator
from noisemap.mapping.levels import thinned
from noisemap.messages import tr
from noisemap.tools.compare.changes import Changes
from noisemap.tools.compare.report import SHOWN_TOTALS, SIDES, ChangeReport
from noisemap.version import __version__

_STYLED_BY: dict[str, tuple[styles.Shape, str]] = {
    "receivers": ("point", "_diff"),
    "buildings": ("polygon", "_max_diff"),
}


def save_changes(changes: Changes, folder: Path) -> dict[str, Any]:
    """Write all the files, and return what went into the record."""
    if (folder / RUN_RECORD.name).exists():
        message = tr("{folder} holds the results of a run.\nChoose another folder.", folder=folder)
        raise InputError(message, code="folder-holds-run")
    before, after, rasters = changes.before, changes.after, _rasters(changes)
    tables = {"exposure_diff.csv": changes.exposure, "receivers_diff.csv": changes.receivers}
    tables |= {"floors_diff.csv": changes.gains.floors, "gains.csv": changes.gains.people}
    tables = {name: table for name, table in tables.items() if table is not None}
    layers = {"receivers": changes.receivers, "buildings": changes.buildings}
    layers = {name: frame for name, frame in layers.items() if frame is not None}
    outputs = raster_files(raster.name for raster in rasters) if changes.grid else []
    outputs += [*tables, *["changes.gpkg"] * bool(layers), "map.html", *report_files(after.study)]
    results = ResultFolder(folder, COMPARE_RECORD, outputs, [*before.files, *after.files])
    with results.writing() as (new, record):
        ranges = {}
        if changes.grid:
            ranges = write_geotiffs(
                new, after.study, after.crs, changes.grid, rasters, changes.blocks()
            )
        for name, table in tables.items():
            write_csv(pd.DataFrame(table).drop(columns="geometry", errors="ignore"), new / name)
        for name, frame in layers.items():
            shape, column = _STYLED_BY[name]
            style = styles.graduated(shape, changes.names[-1] + column, DIFFERENCE)
            write_layer(frame, new / "changes.gpkg", name, style)
        difference_map(changes).save(new / "map.html")
        ChangeReport(changes).save(new)
        record |= {
            "noisemap": __version__,
            "before": before.folder.resolve().name,
            "after": after.folder.resolve().name,
            "grid": changes.grid and vars(changes.grid),
            "difference_ranges": ranges,
            "totals": changes.totals,
            "gains": changes.gains.summary,
            "conclusion": str(gain_sentences(changes.gains)),
            "warnings": [str(f.message) for f in changes.findings if f.kind == "warning"],
            "assumptions": [finding.as_json() for finding in changes.findings],
        }
    return record


def difference_map(changes: Changes) -> folium.Map:
    study, grid = changes.after.study, changes.grid
    words = Translator(study.output.language)
    values = thinned(grid, changes.blocks(), shown_step(grid)) if grid else {}
    views = [
        View(
            name, words("{indicator} change", indicator=name), *raster[1:4], values.get(raster.name)
        )
        for name, raster in zip(changes.names, _rasters(changes), strict=True)
    ]

    def features(kind: str, frame: gpd.GeoDataFrame, headings: list[str], suffix: str) -> Features:
        columns = {name: name + suffix for name in changes.names}
        rows = [
            Row(words(label, indicator=name), frame[f"{column}_{side}"], unit)
            for name, column in columns.items()
            for side, label, unit in SIDES
        ]
        by_view = {name: frame[f"{column}_diff"] for name, column in columns.items()}
        heights = frame["height"].to_numpy()
        label = words(LAYER_NAMES[kind])
        return Features(label, frame.geometry, headings, rows, by_view=by_view, heights=heights)

    layers, sources = [], changes.after.layer("sources")
    for role, own in () if sources is None else sources.groupby("layer", sort=False):
        headings = [name or words(LAYER_NAMES[role]) for name in own["name"]]
        layers.append(
            Features(words(LAYER_NAMES[role]), own.geometry, headings, colour=SOURCE_COLOURS[role])
        )
    if changes.buildings is not None:
        own = changes.buildings
        names = building_headings(own["name"].fillna(""), own["label"], words)
        headings = [words("{building}, loudest façade", building=name) for name in names]
        layers.append(features("buildings", changes.buildings, headings, "_max"))
    if changes.receivers is not None:
        headings = [words("Receiver {name}", name=own) for own in changes.receivers["id"]]
        layers.append(features("receivers", changes.receivers, headings, ""))
    notes = [
        "{}: {before:,.0f} → {after:,.0f}".format(words(label), **changes.totals[name])
        for name, label in SHOWN_TOTALS.items()
        if name in changes.totals
    ]
    if conclusion := gain_sentences(changes.gains):
        notes.append(words.translated(conclusion))
    first, second = (run.folder.resolve().name for run in (changes.before, changes.after))
    return map_page(
        study,
        changes.after.crs,
        words("Change from {before} to {after}", before=first, after=second),
        views,
        layers,
        grid=grid,
        shown=decisive_indicator(changes.after.limited, changes.after.judged) or changes.names[-1],
        notes=[*notes, *(words.translated(finding.message) for finding in changes.findings)],
    )


def _rasters(changes: Changes) -> list[Raster]:
    words = Translator(changes.after.study.output.language)
    return [
        Raster(
            f"{name}_diff",
            words("{indicator}, after minus before", indicator=name),
            "dB",
            DIFFERENCE,
        )
        for name in changes.names
    ]
