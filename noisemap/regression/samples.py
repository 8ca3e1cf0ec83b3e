"""A table of measurements, checked and turned into arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import as_text
from noisemap.layers.named_sheets import level_column, open_sheet, required_column
from noisemap.layers.sheet import Sheet
from noisemap.messages import listed
from noisemap.regression.meanings import (
    CLASS_SPEEDS,
    UNITS,
    counted_minutes,
    flow_of_speed,
    meanings_of,
)
from noisemap.regression.model import Feature, completed
from noisemap.text import key

FEWEST_ROWS, FEWEST_GROUPS = 8, 3
MOST_ROWS, MOST_COLUMNS = 100_000, 50
_LARGEST = 1e12


@dataclass(frozen=True)
class Samples:
    label: str
    features: list[Feature]
    values: dict[str, Floats]  # by feature
    targets: list[str]
    levels: Floats  # (row, target)
    group: str | None
    groups: Ints  # numbered from 0; with no group column, each row is one


def read_samples(
    given: Any,
    targets: Sequence[str],
    features: Sequence[str],
    group: str | None,
    meanings: Mapping[str, str],
    findings: Findings,
) -> Samples:
    _check_names(targets, features)
    sheet = open_sheet(given, [*targets, *features, *filter(None, [group])], findings)
    if len(sheet) > MOST_ROWS:
        raise InputError(
            f"{sheet.label}: it has {len(sheet):,} rows, and the limit is {MOST_ROWS:,}.\n"
            "Average the measurements over longer periods."
        )
    columns = {name: required_column(sheet, name, "which --features names") for name in features}
    meant = meanings_of(columns, meanings)
    values = {name: feature_column(sheet, columns[name], meant[name]) for name in features}
    columns |= {name: required_column(sheet, name, "which --target names") for name in targets}
    values |= {name: level_column(sheet, columns[name]) for name in targets}
    if group:
        labels = sheet.frame[required_column(sheet, group, "which --group names")]
        codes = pd.factorize(np.array([as_text(v).casefold() or None for v in labels], object))[0]
    else:
        codes = np.arange(len(sheet))
    sheet.stop_if_refused()

    flows = {name: flow_of_speed(name, meant) for name in features if meant[name] in CLASS_SPEEDS}
    usable = codes >= 0
    sheet.report("warning", ~usable, f"'{group}' is empty", "They are left out.")
    for name in values:
        gaps = np.isnan(values[name])
        if flow := flows.get(name):  # a class that did not pass has no speed
            values[name] = np.where(values[flow] == 0, np.nan, values[name])
            gaps &= values[flow] != 0
        sheet.report("warning", gaps, f"'{columns[name]}' is empty", "They are left out.")
        usable &= ~gaps
    values = {name: column[usable] for name, column in values.items()}
    groups = pd.factorize(codes[usable])[0]
    _check_enough(sheet, len(features), group, groups)
    for name in values:
        _check_varies(sheet, columns[name], values[name], meant.get(name))
    sheet.stop_if_refused()

    described = [
        _feature(name, columns[name], meant[name], values[name], flows.get(name))
        for name in features
    ]
    levels = np.column_stack([values[name] for name in targets])
    full = completed(described, values)
    return Samples(sheet.label, described, full, list(targets), levels, group, groups)


def feature_column(sheet: Sheet, column: str, meaning: str) -> Floats:
    unit = UNITS[meaning]
    counts = unit == "/h" and counted_minutes(column) != 60  # they stay as they were counted
    values = sheet.column_numbers(column, None if counts else unit)
    sheet.report("error", abs(values) > _LARGEST, f"'{column}' is too large", "Correct it.")
    if unit is not None:
        remedy = "Leave the cell empty if it has no value."
        sheet.report("error", values < 0, f"'{column}' is negative", remedy)
    return values


def _feature(name: str, column: str, meaning: str, values: Floats, flow: str | None) -> Feature:
    low, median, high = map(float, np.nanquantile(values, [0, 0.5, 1]))
    factor = counted_minutes(column) / 60 if UNITS[meaning] == "/h" else 1.0
    if meaning == "heavy_share" and high > 1:
        factor = 100.0
    return Feature(
        name=name, meaning=meaning, factor=factor, low=low, high=high, median=median, speed_of=flow
    )


def _check_names(targets: Sequence[str], features: Sequence[str]) -> None:
    for option, names in (("--target", targets), ("--features", features)):
        if not 1 <= len(names) <= MOST_COLUMNS:
            raise InputError(f"{option} must name from 1 to {MOST_COLUMNS} columns, as in A,B.")
    keys = [key(name) for name in (*targets, *features)]
    if twice := [name for name in (*targets, *features) if keys.count(key(name)) > 1]:
        raise InputError(f"'{twice[0]}' is named twice among --target and --features.\nKeep one.")


def _check_enough(sheet: Sheet, features: int, group: str | None, groups: Ints) -> None:
    needed = max(FEWEST_ROWS, features + 5)
    if len(groups) < needed:
        gaps = [f.message.split("\n")[0] for f in sheet.findings if f.kind == "warning"]
        raise InputError(
            f"{sheet.label}: too few rows. {len(groups)} are complete, and fitting and testing a "
            f"model of {features} feature{'s' * (features > 1)} takes at least {needed}.\n"
            + "\n".join([*gaps, "Add measurements."])
        )
    if groups.max() + 1 < FEWEST_GROUPS:
        raise InputError(
            f"{sheet.label}: too few groups. '{group}' has {groups.max() + 1}, and holding out "
            f"whole groups takes at least {FEWEST_GROUPS}.\nAdd some, or group by another column."
        )


def _check_varies(sheet: Sheet, column: str, values: Floats, meaning: str | None) -> None:
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 2:
        remedy = f"Leave it out of {'--features' if meaning else '--target'}"
        remedy += ", and give it as --reference-distance." if meaning == "distance" else "."
        value = listed(f"{v:g}" for v in distinct) or "empty"
        problem = f"'{column}' is constant ({value} in every row), so nothing can be learned of it."
        sheet.note("error", f"{problem}\n{remedy}")
