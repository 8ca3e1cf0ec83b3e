"""Tables of sounds: a meter's short levels, or indices that were found before."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from noisemap.acoustics.history import INDICES
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.layer import as_text
from noisemap.layers.named_sheets import column_named, level_column, required_column
from noisemap.layers.sheet import Sheet
from noisemap.messages import listed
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
    sheet.report("error", table.Leq.isna().to_numpy(), "'Leq' is empty", "Give it.")
    impossible = (table[list(INDICES)].abs() > 300).any(axis=1)
    impossible |= (table.Lstd < 0) | (table.Lmean > table.Leq + 0.1)
    remedy = "Levels are in dB, Lstd is 0 or more, and Lmean is at most Leq."
    sheet.report("error", impossible.to_numpy(), "the indices are impossible", remedy)
    sheet.stop_if_refused()
    named = column_named(sheet, "name")
    rows = (f"{sheet.id_word} {row}" for row in sheet.frame.index)
    table.insert(0, "name", list(map(as_text, sheet.frame[named]) if named else rows))
    return table


def logged_levels(sheet: Sheet, asked: Sequence[str]) -> dict[str, Floats]:
    """The levels of each column that is asked for, or of the only likely one, without gaps."""
    columns = [required_column(sheet, name, "which --column names") for name in asked]
    found = {column: level_column(sheet, column) for column in columns or [_likely_column(sheet)]}
    sheet.stop_if_refused()
    for column, levels in found.items():
        if np.count_nonzero(~np.isnan(levels)) < 2:
            raise InputError(f"{sheet.label}: '{column}' has fewer than two levels.\nLog more.")
        sheet.report("warning", np.isnan(levels), f"'{column}' is empty", "The gaps are left out.")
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
            then = "The gaps are left out: every row counts as the same length of time."
            problem = f"'{column}' jumps, from its usual step of {usual:g} s,"
            sheet.report("warning", timed[1:][jumps], problem, then)
            return float(steps[~jumps].mean())
    return np.nan


def _in_seconds(times: pd.Series) -> Floats:
    """A spreadsheet may leave its own form of a date: the days since 1900, with a fraction."""
    are_days = times.dropna().between(30_000, 70_000).all() and times.diff().median() < 0.05
    return (times * (86_400 if are_days else 1)).to_numpy(float)


def _likely_column(sheet: Sheet) -> str:
    columns = list(sheet.frame.columns)
    if any(re.fullmatch(r"[\d.,]+", column) for column in columns[-1:]) and len(columns) <= 3:
        raise InputError(f"{sheet.label}: it has no column names.\nAdd a first row, such as LAeq.")
    tiers = [[c for c in columns if _stem(c) in names] for names in _LEVELS]
    likely = next(filter(None, tiers), [c for c in columns if _stem(c) not in _TIMES])
    if len(likely) != 1:
        raise InputError(
            f"{sheet.label}: which column has the levels? It has {listed(columns, 30)}.\n"
            "Name one or more with --column."
        )
    if len(columns) > 1:
        sheet.note("assumption", f"the levels are those of '{likely[0]}'.")
    return likely[0]


def _stem(column: str) -> str:
    """Without the unit or the step of names such as LAeq_1s, level_dB or time_s."""
    return re.sub(r"([_,](dba?|s|dt|\d+_?m?s|\d+_?min))+$", "", key(column))


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
