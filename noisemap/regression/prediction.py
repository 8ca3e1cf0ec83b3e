"""A model's predictions for the rows of a table."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.named_sheets import LOUDEST, column_named, open_sheet, required_column
from noisemap.layers.sheet import Sheet
from noisemap.layers.stored import Score
from noisemap.messages import argument_with, lines, listed, tr
from noisemap.regression import kunming
from noisemap.regression.meanings import UNITS, counted_minutes
from noisemap.regression.model import Feature, FittedModel, completed, load_model
from noisemap.regression.samples import feature_column
from noisemap.text import key, plain

OUTSIDE = "outside_range"


class Prediction(NamedTuple):
    sheet: Sheet
    added: pd.DataFrame  # on the sheet's index
    scores: dict[str, Score]  # of the targets that the table has measurements of


def named_model(name: str | Path) -> FittedModel:
    """The preset of that name, or else the model in that file."""
    return kunming.preset_model() if key(name) == key(kunming.PRESET) else load_model(Path(name))


def report_caveat(model: FittedModel, findings: Findings, layer: str) -> None:
    """Pass on the warning that a model carries, if it has one.

    A model stores plain text. The preset's is translated; any other is shown as it was written.
    """
    if model.warning == kunming.CAVEAT:
        remedy = tr(
            "Fit them to your own counts, using `noisemap fit` with {option}.",
            option=argument_with("model", "kunming"),
        )
        findings.note("warning", layer, lines(kunming.CAVEAT, remedy), code="kunming-preset-dated")
    elif model.warning:
        message = tr("The model warns: {warning}", warning=model.warning)
        findings.note("warning", layer, message, code="model-caveat")


def predict_rows(model: FittedModel, given: Any, findings: Findings) -> Prediction:
    report_caveat(model, findings, "model")
    sheet = open_sheet(given, [feature.name for feature in model.features], findings)
    purpose = tr("which the model needs")
    columns = {f.name: required_column(sheet, f.name, purpose) for f in model.features}
    read = {f.name: _in_unit_of(f, sheet, columns[f.name]) for f in model.features}
    sheet.stop_if_refused()
    values = completed(model.features, read)
    levels, outside = model.predict(values), model.outside(values)

    gaps, skipped = np.zeros(len(sheet), bool), tr("They get no prediction.")
    for feature in model.features:
        column, empty = columns[feature.name], np.isnan(values[feature.name])
        gaps |= empty
        problem = tr("'{column}' is empty", column=column)
        sheet.report("warning", empty, problem, skipped, code="feature-empty")
        if outside[feature.name].any():
            sheet.report(
                "warning",
                outside[feature.name],
                tr(
                    "'{column}' is outside the measured {low:g} to {high:g}",
                    column=column,
                    low=feature.low,
                    high=feature.high,
                ),
                tr(
                    "Neither the prediction nor its interval can be trusted there; see '{output}'.",
                    output=OUTSIDE,
                ),
                code="outside-fitted-range",
            )
    undefined = np.isnan(levels[model.targets[0].name]) & ~gaps
    problem = tr("a feature is 0 or less, and the model takes its logarithm,")
    sheet.report("warning", undefined, problem, skipped, code="prediction-undefined")

    added: dict[str, Any] = {}
    for target in model.targets:
        added[f"{target.name}_predicted"] = level = levels[target.name]
        if target.margin is not None:
            added[f"{target.name}_low"] = level - target.margin
            added[f"{target.name}_high"] = level + target.margin
    added[OUTSIDE] = np.any(list(outside.values()), axis=0)
    if taken := [name for name in added if name in sheet.frame.columns]:
        message = tr(
            "{file}: it has {columns} already.\nRemove or rename those columns.",
            file=sheet.label,
            columns=listed(taken),
        )
        raise InputError(message, code="output-column-exists")
    return Prediction(sheet, pd.DataFrame(added, sheet.frame.index), _scores(sheet, levels))


def _in_unit_of(feature: Feature, sheet: Sheet, column: str) -> Floats:
    """A column's values in the unit that the model was fitted to, whichever unit its name gives."""
    values, unit = feature_column(sheet, column, feature.meaning), UNITS[feature.meaning]
    brackets = re.search(r"[(\[].+[)\]]$", plain(column))
    written, minutes = brackets[0] if brackets else "", counted_minutes(column)
    if unit == "/h" and (minutes != 60 or "/" in written):
        return values * (feature.factor / (minutes / 60))
    return values * feature.factor if unit == "share" and "%" in written else values


def _scores(sheet: Sheet, predicted: dict[str, Any]) -> dict[str, Score]:
    scores = {}
    findings, sheet.findings = sheet.findings, Findings()  # measurements are optional here
    for name, levels in predicted.items():
        if column := column_named(sheet, name):
            measured = sheet.column_numbers(column, "dB")
            both = (measured > 0) & (measured <= LOUDEST) & ~np.isnan(levels)
            if both.any():
                scores[name] = Score.of((levels - measured)[both])
    sheet.findings = findings
    return scores
