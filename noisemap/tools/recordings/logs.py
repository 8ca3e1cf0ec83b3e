"""Tables of sounds: a meter's short levels, or indices that were found before."""

import re
from collections.abc import Iterable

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
from noisemap.tools._common.arguments import names_in
from noisemap.tools.recordings.durations import row_durations
from noisemap.tools.recordings.names import INDEX_TABLE_KEYS, is_about_time, level_rank

_LONG_ROW = 10.0  # longer rows hide the peaks and the lulls [s]


def holds_indices(sheet: Sheet) -> bool:
    return set(map(key, sheet.frame.columns)) >= INDEX_TABLE_KEYS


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


def possible_names(asked: str | Iterable[str]) -> list[str]:
    """What a text with commas may name: each part, or several parts together, as in LAeq,T."""
    parts = names_in(asked)
    ranges = ((i, j + 1) for i in range(len(parts)) for j in range(i, len(parts)))
    return [",".join(parts[i:j]) for i, j in ranges] if isinstance(asked, str) else parts


def logged_levels(sheet: Sheet, asked: str | Iterable[str]) -> dict[str, tuple[Floats, Floats]]:
    """The levels and their seconds, of each column that is asked for or of the most likely one.

    Gaps are left out. The seconds are NaN if the log does not give them.
    """
    columns = _asked_columns(sheet, asked) or [_likely_column(sheet)]
    found = {column: level_column(sheet, column) for column in columns}
    sheet.stop_if_refused()
    seconds, logs = row_durations(sheet), {}
    for column, levels in found.items():
        kept = ~np.isnan(levels) & (seconds != 0)
        if kept.sum() < 2:
            message = tr(
                "{file}: '{column}' has fewer than two levels.\nGive a longer log.",
                file=sheet.label,
                column=column,
            )
            raise InputError(message, code="too-few-levels")
        problem, then = tr("'{column}' is empty", column=column), tr("The gaps are left out.")
        sheet.report("warning", np.isnan(levels), problem, then, code="log-gaps-left-out")
        logs[column] = levels[kept], seconds[kept]
        if _is_running_mean(levels[kept]):
            message = tr(
                "'{column}' looks like the Leq since the start, and not the level of each row.\n"
                "If so, its last value is the Leq, and these indices are wrong. Use a column such "
                "as LAeq_dt.",
                column=column,
            )
            sheet.note("warning", message, code="log-level-cumulative")
    if np.median(seconds) > _LONG_ROW:
        message = tr(
            "the indices are those of rows of {seconds:g} s. Apart from Leq, they differ from a "
            "meter's own maximum and percentile levels.",
            seconds=np.median(seconds),
        )
        sheet.note("assumption", message, code="log-rows-long")
    return logs


def _asked_columns(sheet: Sheet, asked: str | Iterable[str]) -> list[str]:
    """A comma parts two names only if no column has it in its name."""
    parts, columns = names_in(asked), []
    spelled = {",".join(names_in(key(c).replace(",_", ","))): c for c in sheet.frame.columns}
    while parts:
        most = len(parts) if isinstance(asked, str) else 1
        count = next((n for n in range(most, 1, -1) if key(",".join(parts[:n])) in spelled), 1)
        name, parts = ",".join(parts[:count]), parts[count:]
        if count > 1 and not column_named(sheet, name):  # it has a space after the comma
            name = spelled[key(name)]
        columns.append(required_column(sheet, name, named_by("column")))
    return columns


def _is_running_mean(levels: Floats) -> bool:
    """A mean since the start does fall, but never by more than a silent row would make it."""
    falls, rows = -np.diff(levels), np.arange(1, len(levels))
    possible = falls <= 10 * np.log10(1 + 1 / rows) + 0.101  # meters round to 0.1 dB
    settles = np.ptp(levels[len(levels) // 2 :]) < np.ptp(levels) / 2
    varies = np.ptp(levels) >= 1 and (falls > 0).sum() >= 5
    return bool(len(levels) >= 20 and possible.all() and settles and varies)


def _likely_column(sheet: Sheet) -> str:
    columns = list(sheet.frame.columns)
    if any(re.fullmatch(r"[\d.,]+", column) for column in columns[-1:]) and len(columns) <= 3:
        message = tr(
            "{file}: it has no column names.\nAdd a first row, such as LAeq.", file=sheet.label
        )
        raise InputError(message, code="column-names-missing")
    ranks = {column: rank for column in columns if (rank := level_rank(column))}
    likely = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    likely = likely or [column for column in columns if not is_about_time(column)]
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
