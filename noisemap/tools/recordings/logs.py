"""Tables of sounds: a meter's short levels, or indices that were found before."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from noisemap.acoustics.history import INDICES
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.layer import as_text
from noisemap.layers.named_sheets import column_named, level_column, named_by, required_column
from noisemap.layers.sheet import Sheet
from noisemap.messages import argument, listed, tr
from noisemap.text import key

# In order of preference: a meter logs the short Leq beside its maximum and its peak.
_LEVELS = (
    ("laeq",),
    ("leq", "lbeq", "lceq", "lzeq", "等效声级"),
    ("level", "levels", "spl", "lp", "lpa", "la", "laf", "las", "l", "db", "dba", "声级", "噪声值"),
)
_TIMES = (
    "time",
    "t",
    "seconds",
    "timestamp",
    "datetime",
    "date_time",
    "start_time",
    "时间",
    "date",
)
KNOWN_COLUMNS = (*(name for names in _LEVELS for name in names), *_TIMES, *INDICES)
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"


def holds_indices(sheet: Sheet) -> bool:
    return all(column_named(sheet, name) for name in ("Leq", "Lmean", "Lstd"))


def given_indices(sheet: Sheet) -> pd.DataFrame:
    """A row for each sound, with whichever indices the table has."""
    table = pd.DataFrame(np.nan, range(len(sheet)), ["seconds", *INDICES])
    for name in table:
        if column := column_named(sheet, name):
            table[name] = sheet.column_numbers(column, "s" if name == "seconds" else "dB")
    problem, remedy = tr("'{column}' is empty", column="Leq"), tr("Give it.")
    sheet.report("error", table.Leq.isna().to_numpy(), problem, remedy, code="level-missing")
    impossible = (table[list(INDICES)].abs() > 300).any(axis=1)
    impossible |= (table.Lstd < 0) | (table.Lmean > table.Leq + 0.1)
    problem = tr("the indices are impossible")
    remedy = tr("Levels are in dB, Lstd is 0 or more, and Lmean is at most Leq.")
    sheet.report("error", impossible.to_numpy(), problem, remedy, code="indices-impossible")
    sheet.stop_if_refused()
    named = column_named(sheet, "name")
    rows = (f"{sheet.id_word} {row}" for row in sheet.frame.index)
    table.insert(0, "name", list(map(as_text, sheet.frame[named]) if named else rows))
    return table


def logged_levels(sheet: Sheet, asked: Sequence[str]) -> dict[str, Floats]:
    """The levels of each column that is asked for, or of the only likely one, without gaps."""
    columns = [required_column(sheet, name, named_by("column")) for name in asked]
    found = {column: level_column(sheet, column) for column in columns or [_likely_column(sheet)]}
    sheet.stop_if_refused()
    for column, levels in found.items():
        if np.count_nonzero(~np.isnan(levels)) < 2:
            message = tr(
                "{file}: '{column}' has fewer than two levels.\nGive a longer log.",
                file=sheet.label,
                column=column,
            )
            raise InputError(message, code="too-few-levels")
        problem, then = tr("'{column}' is empty", column=column), tr("The gaps are left out.")
        sheet.report("warning", np.isnan(levels), problem, then, code="log-gaps-left-out")
    return {column: levels[~np.isnan(levels)] for column, levels in found.items()}


def logging_step(sheet: Sheet) -> float:
    """The usual seconds between rows, or NaN. Reports where the clock jumps."""
    columns = [c for name in _TIMES for c in sheet.frame.columns if _stem(c) == name]
    for column in columns:
        texts = sheet.frame[column].map(as_text)
        clock = texts.str.extract(_CLOCK).apply(_numbers)
        if clock[0].notna().any():
            seconds = clock.fillna({2: 0}).to_numpy(float) @ [3600, 60, 1]
        elif key(column) in _TIMES or key(column).endswith("_s"):
            seconds = _in_seconds(_numbers(texts))
        else:
            continue
        timed = np.flatnonzero(~np.isnan(seconds))
        steps = np.diff(seconds[timed])
        if clock[0].notna().any():
            steps %= 43200  # dates are written in many ways, and hours may run to 12
        if (steps > 0).any() and len(timed) > len(sheet) / 2:
            usual = float(np.median(steps[steps > 0]))  # several rows may share one second
            jumps = (steps > 1.5 * usual) | ((steps != 0) & (steps < usual / 2))
            sheet.report(
                "warning",
                timed[1:][jumps],
                tr(
                    "'{column}' jumps, from its usual step of {step:g} s,",
                    column=column,
                    step=usual,
                ),
                tr("The gaps are left out: every row counts as the same length of time."),
                code="log-clock-jumps",
            )
            return float(steps[~jumps].mean())
    return np.nan


def _in_seconds(times: pd.Series) -> Floats:
    """A spreadsheet may leave its own form of a date: the days since 1900, with a fraction."""
    are_days = times.dropna().between(30_000, 70_000).all() and times.diff().median() < 0.05
    return (times * (86_400 if are_days else 1)).to_numpy(float)


def _likely_column(sheet: Sheet) -> str:
    columns = list(sheet.frame.columns)
    if any(re.fullmatch(r"[\d.,]+", column) for column in columns[-1:]) and len(columns) <= 3:
        message = tr(
            "{file}: it has no column names.\nAdd a first row, such as LAeq.", file=sheet.label
        )
        raise InputError(message, code="column-names-missing")
    tiers = [[c for c in columns if _stem(c) in names] for names in _LEVELS]
    likely = next(filter(None, tiers), [c for c in columns if _stem(c) not in _TIMES])
    if len(likely) != 1:
        message = tr(
            "{file}: which column has the levels? It has {columns}.\n"
            "Name one or more with the argument {option}.",
            file=sheet.label,
            columns=listed(columns, 30),
            option=argument("column"),
        )
        raise InputError(message, code="level-column-ambiguous")
    if len(columns) > 1:
        message = tr("the levels are those of '{column}'.", column=likely[0])
        sheet.note("assumption", message, code="level-column-assumed")
    return likely[0]


def _stem(column: str) -> str:
    """A column's name without the unit or the step that follows it, as in LAeq_1s or level_dB."""
    return re.sub(r"([_,](dba?|s|dt|\d+_?m?s|\d+_?min))+$", "", key(column))


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
