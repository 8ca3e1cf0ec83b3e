"""A table of measurements, checked and turned into arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import as_text
from noisemap.layers.named_sheets import level_column, named_by, open_sheet, required_column
from noisemap.layers.sheet import Sheet
from noisemap.messages import argument, lines, tr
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
        message = tr(
            "{file}: it has {rows:,} rows, and the limit is {limit:,}.\n"
            "Average the measurements over longer periods.",
            file=sheet.label,
            rows=len(sheet),
            limit=MOST_ROWS,
        )
        raise InputError(message, code="too-many-rows")
    columns = {name: required_column(sheet, name, named_by("features")) for name in features}
    meant = meanings_of(columns, meanings)
    values = {name: feature_column(sheet, columns[name], meant[name]) for name in features}
    columns |= {name: required_column(sheet, name, named_by("target")) for name in targets}
    values |= {name: level_column(sheet, columns[name]) for name in targets}
    if group:
        labels = sheet.frame[required_column(sheet, group, named_by("group"))]
        codes = pd.factorize(np.array([as_text(v).casefold() or None for v in labels], object))[0]
    else:
        codes = np.arange(len(sheet))
    sheet.stop_if_refused()

    flows = {name: flow_of_speed(name, meant) for name in features if meant[name] in CLASS_SPEEDS}
    usable = codes >= 0
    _report_gaps(sheet, ~usable, str(group))
    for name in values:
        gaps = np.isnan(values[name])
        if flow := flows.get(name):  # a class that did not pass has no speed
            values[name] = np.where(values[flow] == 0, np.nan, values[name])
            gaps &= values[flow] != 0
        _report_gaps(sheet, gaps, columns[name])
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


def _report_gaps(sheet: Sheet, rows: Flags, column: str) -> None:
    problem = tr("'{column}' is empty", column=column)
    sheet.report(
        "warning", rows, problem, tr("They are left out."), code="incomplete-rows-left-out"
    )


def feature_column(sheet: Sheet, column: str, meaning: str) -> Floats:
    unit = UNITS[meaning]
    counts = unit == "/h" and counted_minutes(column) != 60  # they stay as they were counted
    values = sheet.column_numbers(column, None if counts else unit)
    problem = tr("'{column}' is too large", column=column)
    sheet.report(
        "error", abs(values) > _LARGEST, problem, tr("Correct it."), code="value-too-large"
    )
    if unit is not None:
        problem = tr("'{column}' is negative", column=column)
        remedy = tr("Leave the cell empty if it has no value.")
        sheet.report("error", values < 0, problem, remedy, code="value-negative")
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
    options = {"target": argument("target"), "features": argument("features")}
    for option, names in zip(options.values(), (targets, features), strict=True):
        if not 1 <= len(names) <= MOST_COLUMNS:
            message = tr(
                "{option} must name from 1 to {limit} columns, as in A,B.",
                option=option,
                limit=MOST_COLUMNS,
            )
            raise InputError(message, code="column-count-out-of-range")
    keys = [key(name) for name in (*targets, *features)]
    if twice := [name for name in (*targets, *features) if keys.count(key(name)) > 1]:
        message = tr(
            "'{column}' is named twice among {target} and {features}.\nKeep one.",
            column=twice[0],
            **options,
        )
        raise InputError(message, code="column-named-twice")


def _check_enough(sheet: Sheet, features: int, group: str | None, groups: Ints) -> None:
    needed = max(FEWEST_ROWS, features + 5)
    if len(groups) < needed:
        problem = tr(
            "{file}: too few rows. {complete} are complete, and fitting and testing a model with "
            "these features takes at least {needed}.",
            file=sheet.label,
            complete=len(groups),
            needed=needed,
        )
        warnings = [finding.message for finding in sheet.findings if finding.kind == "warning"]
        raise InputError(lines(problem, *warnings, tr("Add measurements.")), code="too-few-rows")
    if groups.max() + 1 < FEWEST_GROUPS:
        message = tr(
            "{file}: too few groups. '{column}' has {groups}, and holding out whole groups takes "
            "at least {needed}.\nAdd some, or group by another column.",
            file=sheet.label,
            column=group,
            groups=groups.max() + 1,
            needed=FEWEST_GROUPS,
        )
        raise InputError(message, code="too-few-groups")


def _check_varies(sheet: Sheet, column: str, values: Floats, meaning: str | None) -> None:
    """Refuse a constant column. `meaning` is None for a target."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) >= 2:
        return
    problem = tr(
        "'{column}' is constant ({value} in every row), so its effect cannot be fitted.",
        column=column,
        value=f"{distinct[0]:g}" if len(distinct) else tr("empty"),
    )
    option = argument("features" if meaning else "target")
    remedy = tr("Leave it out of {option}.", option=option)
    if meaning == "distance":
        remedy = tr(
            "Leave it out of {option}, and give it as {other}.",
            option=option,
            other=argument("reference_distance"),
        )
    sheet.note("error", lines(problem, remedy), code="column-constant")
