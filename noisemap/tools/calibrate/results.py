"""The files of `calibrate`."""

from pathlib import Path
from typing import Any

import folium
import numpy as np

from noisemap.export import colours, styles
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import CALIBRATION_RECORD, ResultFolder
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import Features, Row, View, map_page
from noisemap.export.webmap import outlines
from noisemap.mapping.corrections import Corrections, basis_of
from noisemap.mapping.model import Model
from noisemap.mapping.source_features import source_frame, source_labels
from noisemap.messages import tr
from noisemap.tools.calibrate.agreement import Agreement

RECORD = CALIBRATION_RECORD.name
_FILES = ("residuals.csv", "residuals.gpkg", "residuals.html")
_STAGES = {"before": tr("Before"), "after": tr("After"), "left_out": tr("After, when left out")}


def _result_folder(model: Model, folder: Path) -> ResultFolder:
    return ResultFolder(folder, CALIBRATION_RECORD, _FILES, model.files)


def check_calibration_folder(model: Model, folder: Path) -> None:
    _result_folder(model, folder).check()


def save_calibration(agreement: Agreement, folder: Path) -> dict[str, Any]:
    table, layer, page = _FILES
    with _result_folder(agreement.model, folder).writing() as (new, record):
        record |= _record(agreement)
        write_csv(agreement.residuals.drop(columns="geometry"), new / table)
        style = styles.graduated("point", "residual_before", colours.DIFFERENCE)
        write_layer(agreement.residuals.round(2), new / layer, "residuals", style)
        residual_map(agreement).save(new / page)
    return record


def _record(agreement: Agreement) -> dict[str, Any]:
    model = agreement.model
    values, uncertainties = (
        {
            name: None if np.isnan(value) else round(float(value), 2)
            for name, value in zip(model.groups.names, column, strict=True)
        }
        for column in agreement.offsets
    )
    record = {
        "corrections": values,
        "uncertainties": uncertainties,
        "places": agreement.places,
        "errors": agreement.errors,
        "basis": basis_of(model.study),
        "inputs": {{"receivers": "measurements"}.get(k, k): v for k, v in model.inputs.items()},
        "assumptions": [finding.as_json() for finding in model.findings],
        "outputs": [*_FILES, RECORD],
    }
    return Corrections.model_validate(record).model_dump()


def residual_map(agreement: Agreement) -> folium.Map:
    model, errors = agreement.model, agreement.errors
    words = Translator(model.study.output.language)
    views = [
        View(stage, words(label), words("Computed minus measured"), "dB", colours.DIFFERENCE)
        for stage, label in _STAGES.items()
    ]
    notes = [
        f"{words(_STAGES[stage])}: RMSE {score.rmse:.1f} dB" for stage, score in errors.items()
    ]
    layers = [*_surroundings(agreement, words), _measurements(agreement, words)]
    title = model.study.title or words("Calibration")
    return map_page(model.study, model.crs, title, views, layers, notes=notes)


def _surroundings(agreement: Agreement, words: Translator) -> list[Features]:
    model, layers = agreement.model, []
    if (buildings := model.layers.get("buildings")) is not None:
        layers.append(outlines(buildings, words))
    corrections = dict(zip(model.groups.names, agreement.offsets.values, strict=True))
    sources = source_frame(model).assign(label=source_labels(model))
    for role, part in sources.groupby("layer", sort=False):
        rows = [Row(words("Group"), part["group"])]
        rows.append(Row(words("Correction"), part["group"].map(corrections), "dB"))
        colour = colours.SOURCE_COLOURS[role]
        layers.append(
            Features(words(LAYER_NAMES[role]), part.geometry, part["label"], rows, colour, radius=4)
        )
    return layers


def _measurements(agreement: Agreement, words: Translator) -> Features:
    """One point for each position, with the mean of its residuals."""
    table = agreement.residuals
    points = table.groupby(["x", "y"], sort=False)
    first = points.head(1)
    means = {stage: points[f"residual_{stage}"].mean() for stage in _STAGES}
    rows = [Row(words(_STAGES[stage]), mean, "dB") for stage, mean in means.items()]
    for name in table["indicator"].unique():
        own = table["measured"].where(table["indicator"] == name)
        measured = own.groupby([table.x, table.y], sort=False).mean()
        rows.append(Row(words("{indicator}, measured", indicator=name), measured, UNIT))
    rows.append(Row(words("Main source"), first["dominant"]))
    headings = [words("Measurement {name}", name=name) for name in first["id"]]
    return Features(
        words("measurements"), first.geometry, headings, rows, colours.RECEPTOR, means, radius=8
    )
