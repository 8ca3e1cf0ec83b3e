"""Tables whose columns the user names."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import read_rows
from noisemap.layers.sheet import Sheet
from noisemap.messages import listed
from noisemap.text import key, suggestion

LOUDEST = 194  # [dB] a pressure of one atmosphere


def open_sheet(given: Any, wanted: Iterable[str], findings: Findings, role: str = "table") -> Sheet:
    sheet = Sheet(role, read_rows(role, given, set(map(key, wanted)), findings), findings)
    if not len(sheet):
        raise InputError(f"{sheet.label}: it has column names, but no rows.")
    return sheet


def column_named(sheet: Sheet, name: str) -> str | None:
    """The column of that name, in any letter case and with any unit in brackets."""
    columns = list(sheet.frame.columns)
    matches = [c for c in columns if c == name] or [c for c in columns if key(c) == key(name)]
    if len(matches) > 1:
        raise InputError(f"{sheet.label}: {listed(matches)} could all be '{name}'.\nRename one.")
    return next(iter(matches), None)


def required_column(sheet: Sheet, name: str, purpose: str) -> str:
    column = column_named(sheet, name)
    if column is None:
        raise InputError(
            f"{sheet.label}: there is no column '{name}', {purpose}.\n"
            + suggestion(name, sheet.frame.columns)
        )
    return column


def level_column(sheet: Sheet, column: str) -> Floats:
    """Measured levels [dB]; NaN where there is none. Marks such as -99 or 999 are refused."""
    levels = sheet.column_numbers(column, "dB")
    impossible = (levels <= 0) | (levels > LOUDEST)
    found = listed((f"{level:g}" for level in np.unique(levels[impossible])), 3)
    remedy = f"Give a level above 0 and up to {LOUDEST} dB, or leave the cell empty."
    sheet.report("error", impossible, f"'{column}' is {found}", remedy)
    return levels
