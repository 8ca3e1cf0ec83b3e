"""Tables whose columns the user names."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import read_rows
from noisemap.layers.sheet import Sheet
from noisemap.messages import Message, argument, lines, listed, tr
from noisemap.text import key, suggestion

LOUDEST = 194  # [dB] a pressure of one atmosphere


def open_sheet(given: Any, wanted: Iterable[str], findings: Findings, role: str = "table") -> Sheet:
    sheet = Sheet(role, read_rows(role, given, set(map(key, wanted)), findings), findings)
    if not len(sheet):
        raise InputError(
            tr("{file}: it has column names, but no rows.", file=sheet.label), code="table-empty"
        )
    return sheet


def column_named(sheet: Sheet, name: str) -> str | None:
    """The column of that name, in any letter case and with any unit in brackets."""
    columns = list(sheet.frame.columns)
    matches = [c for c in columns if c == name] or [c for c in columns if key(c) == key(name)]
    if len(matches) > 1:
        raise InputError(
            tr(
                "{file}: {columns} could all be '{column}'.\nRename one.",
                file=sheet.label,
                columns=listed(matches),
                column=name,
            ),
            code="column-ambiguous",
        )
    return next(iter(matches), None)


def required_column(sheet: Sheet, name: str, purpose: str) -> str:
    column = column_named(sheet, name)
    if column is None:
        problem = tr(
            "{file}: there is no column '{column}', {purpose}.",
            file=sheet.label,
            column=name,
            purpose=purpose,
        )
        raise InputError(
            lines(problem, suggestion(name, sheet.frame.columns)), code="column-missing"
        )
    return column


def named_by(name: str) -> Message:
    """The `purpose` of a column that is required because the argument `name` asks for it."""
    return tr("which the argument {option} names", option=argument(name))


def level_column(sheet: Sheet, column: str) -> Floats:
    """Measured levels [dB]; a missing level is NaN. Placeholders such as -99 or 999 are refused."""
    levels = sheet.column_numbers(column, "dB")
    impossible = (levels <= 0) | (levels > LOUDEST)
    found = listed((f"{level:g}" for level in np.unique(levels[impossible])), 3)
    remedy = tr(
        "Give a level above 0 and up to {maximum} dB, or leave the cell empty.", maximum=LOUDEST
    )
    sheet.report(
        "error",
        impossible,
        tr("'{column}' is {found}", column=column, found=found),
        remedy,
        code="level-impossible",
    )
    return levels
