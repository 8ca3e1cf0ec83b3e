"""The folder that `noisemap variants` writes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from noisemap.acoustics.periods import indicator_names
from noisemap.export import styles
from noisemap.export.colours import DIFFERENCE
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import VARIANTS_RECORD, ResultFolder
from noisemap.export.geotiff import Extremes, Raster, raster_files, write_geotiffs
from noisemap.export.pages.document import report_files
from noisemap.export.pages.gains import gain_sentences
from noisemap.export.pages.language import Translator
from noisemap.export.records import provenance, recorded_settings
from noisemap.layers.crs import crs_name
from noisemap.tools._common.console import reporting
from noisemap.tools._common.paths import PathLike
from noisemap.tools.variants.comparison import (
    Models,
    VariantComparison,
    VariantOutcome,
    compare_variants,
    read_models,
)
from noisemap.tools.variants.report import VariantsReport
from noisemap.tools.variants.webmap import variants_map
from noisemap.version import __version__

_TABLES = {
    "gains.csv": "people",
    "floors_diff.csv": "floors",
    "buildings_diff.csv": "buildings",
    "receivers_diff.csv": "receivers",
}
_LAYERS = "changes.gpkg"


def variants_into(
    folder: Path,
    study: PathLike,
    keywords: Mapping[str, Any],
    workers: int | None,
    scheduler: str | None,
) -> dict[str, Any]:
    """`variants` and `save`, with the folder checked first. Returns the record."""
    with reporting(True) as bar:
        models = read_models(study, keywords)
        _result_folder(models, folder).check()
        comparison = compare_variants(models, workers, scheduler, bar)
    return save_variants(comparison, folder)


def _result_folder(models: Models, folder: Path) -> ResultFolder:
    study = models.base.study
    names = indicator_names(study.periods.periods) if models.base.grid else []
    rasters = raster_files(_raster_name(stem, name) for stem in models.stems for name in names)
    files = ["variants.csv", *_TABLES, *rasters, _LAYERS, "map.html", *report_files(study)]
    inputs = [*models.base.files, *(file for own in models.variants for file in own.model.files)]
    return ResultFolder(folder, VARIANTS_RECORD, files, inputs)


def _raster_name(stem: str, indicator: str) -> str:
    return f"{stem}_{indicator}_diff"


def save_variants(comparison: VariantComparison, folder: Path) -> dict[str, Any]:
    """Write all the files, and return what went into the record."""
    model = comparison.base.model
    with _result_folder(comparison.models, folder).writing() as (new, record):
        write_csv(comparison.summary, new / "variants.csv")
        for file, name in _TABLES.items():
            if (table := comparison.table(name)) is not None:
                write_csv(pd.DataFrame(table).drop(columns="geometry", errors="ignore"), new / file)
        entries = []
        for own in comparison.outcomes:
            _write_layers(own, new / _LAYERS)
            entries.append(
                {
                    "name": own.name,
                    "stem": own.stem,
                    "conclusion": str(gain_sentences(own.gains)),
                    "totals": own.figures,
                    "difference_ranges": _write_rasters(own, new),
                    "inputs": own.variant.model.inputs,
                }
            )
        variants_map(comparison).save(new / "map.html")
        VariantsReport(comparison).save(new)
        record |= {
            "noisemap": __version__,
            "crs": crs_name(model.crs),
            "grid": model.grid and vars(model.grid.grid),
            "totals": json.loads(comparison.summary.iloc[0, 1:].dropna().to_json()),
            "variants": entries,
            "settings": recorded_settings(model.study),
            **provenance(model),
        }
    return record


def _write_rasters(own: VariantOutcome, folder: Path) -> Extremes:
    model = own.base.model
    if model.grid is None:
        return {}
    words = Translator(model.study.output.language)
    rasters = [
        Raster(
            _raster_name(own.stem, name),
            words("{indicator}, '{name}' minus the base", indicator=name, name=own.name),
            "dB",
            DIFFERENCE,
        )
        for name in own.base.levels.names
    ]
    blocks = (
        (block, {_raster_name(own.stem, name): values for name, values in parts.items()})
        for block, parts in own.blocks()
    )
    return write_geotiffs(folder, model.study, model.crs, model.grid.grid, rasters, blocks)


def _write_layers(own: VariantOutcome, path: Path) -> None:
    whole_day, crs = own.base.levels.names[-1], own.base.model.crs
    styled: tuple[tuple[str, styles.Shape, str], ...] = (
        ("buildings", "polygon", "_max_diff"),
        ("receivers", "point", "_diff"),
    )
    for name, shape, column in styled:
        if (frame := getattr(own.gains, name)) is not None:
            style = styles.graduated(shape, whole_day + column, DIFFERENCE)
            write_layer(frame, path, f"{own.stem}_{name}", style)
    rows = [
        (applied.variant, applied.change.layer, str(label), shapely.force_2d(shape))
        for applied in own.variant.model.changes
        for label, shape in zip(applied.labels, applied.shapes, strict=True)
    ]
    if rows:
        changed = gpd.GeoDataFrame(
            rows, columns=["variant", "layer", "feature", "geometry"], crs=crs
        )
        write_layer(changed, path, f"{own.stem}_changed")
