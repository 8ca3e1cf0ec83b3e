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
from noisemap.messages import listed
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


def predict_rows(model: FittedModel, given: Any, findings: Findings) -> Prediction:
    if model.warning:
        findings.note("warning", "model", model.warning)
    sheet = open_sheet(given, [feature.name for feature in model.features], findings)
    columns = {
        f.name: required_column(sheet, f.name, "which the model needs") for f in model.features
    }
    read = {f.name: _in_unit_of(f, sheet, columns[f.name]) for f in model.features}
    sheet.stop_if_refused()
    values = completed(model.features, read)
    levels, outside = model.predict(values), model.outside(values)

    gaps = np.zeros(len(sheet), bool)
    for feature in model.features:
        column, empty = columns[feature.name], np.isnan(values[feature.name])
        gaps |= empty
        sheet.report("warning", empty, f"'{column}' is empty", "They get no prediction.")
        if outside[feature.name].any():
            problem = f"'{column}' is outside the measured {feature.low:g} to {feature.high:g}"
            then = f"Neither the prediction nor its interval can be trusted there; see '{OUTSIDE}'."
            sheet.report("warning", outside[feature.name], problem, then)
    undefined = np.isnan(levels[model.targets[0].name]) & ~gaps
    problem = "a feature is 0 or less, and the model takes its logarithm,"
    sheet.report("warning", undefined, problem, "They get no prediction.")

    added: dict[str, Any] = {}
    for target in model.targets:
        added[f"{target.name}_predicted"] = level = levels[target.name]
        if target.margin is not None:
            added[f"{target.name}_low"] = level - target.margin
            added[f"{target.name}_high"] = level + target.margin
    added[OUTSIDE] = np.any(list(outside.values()), axis=0)
    if taken := [name for name in added if name in sheet.frame.columns]:
        raise InputError(f"{sheet.label}: it has {listed(taken)} already.\nRemove or rename that.")
    return Prediction(sheet, pd.DataFrame(added, sheet.frame.index), _scores(sheet, levels))


def _in_unit_of(feature: Feature, sheet: Sheet, column: str) -> Floats:
    """A column's values as the model was given them, though its brackets name another unit."""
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
