"""A table's numbers, and the means to report on its rows."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Finding, Findings, Kind
from noisemap.layers.lengths import unit_in_name
from noisemap.layers.numbers import Ambiguous, Mark, decimal_mark, parse_number, unit_factor
from noisemap.messages import NO_TEXT, Message, lines, listed, sentences, tr
from noisemap.text import plain


@dataclass
class Table:
    """A file's rows as they were read. The frame's index identifies them to the user."""

    label: str
    frame: pd.DataFrame
    id_word: str  # what the index is called: "fid", "row" or "index"
    shapes: Shapes | None = None
    crs: Any = None
    mark: Mark | None = None


class Percentage(float):
    """A spreadsheet's cell that holds 0.3 and shows 30%."""

    def __str__(self) -> str:
        return f"{100 * self:.15g}%"


class Sheet:
    noun = tr("rows")

    def __init__(self, role: str, table: Table, findings: Findings) -> None:
        self.role, self.label, self.findings = role, table.label, findings
        self.frame, self.id_word, self.mark = table.frame, table.id_word, table.mark
        self.shapes: Shapes = np.full(len(self), None) if table.shapes is None else table.shapes
        self.crs: Any = None  # of the shapes as they are now, once it is known
        self.solid_bases: dict[Any, float] = {}  # the lowest Z of each shape that was a solid
        self.length_unit: float | None = 1.0  # of lengths that name none [m]; None if in doubt
        self.heading_factors: dict[str, float] = {}  # into our unit, where a name implies another

    def __len__(self) -> int:
        return len(self.frame)

    def note(self, kind: Kind, message: Message, *, code: str) -> None:
        """Record a finding on the whole table."""
        message = tr("{file}: {problem}", file=self.label, problem=message)
        self.findings.note(kind, self.role, message, code=code)

    def report(
        self,
        kind: Kind,
        rows: Flags | Ints,
        problem: Message,
        then: Message = NO_TEXT,
        *,
        code: str,
    ) -> None:
        """Record a finding on some rows, if there are any. `then` is the remedy or result."""
        rows = np.unique(np.arange(len(self))[rows])
        if len(rows) == 0:
            return
        ids = tuple(map(str, self.frame.index[rows]))
        values = {"file": self.label, "problem": problem, "total": len(self), "noun": self.noun}
        if len(rows) == len(self) > 1 and kind == "assumption":
            found = tr("{file}: {problem} in all {total:,} {noun}.", **values)
        else:
            named = "" if kind == "assumption" else self._named(rows)
            found = tr(
                "{file}: {problem} in {affected:,} of {total:,} {noun} ({id_word} {ids}{named}).",
                **values, affected=len(rows), id_word=self.id_word, ids=listed(ids), named=named,
            )  # fmt: skip
        shapes = tuple(self.shapes[rows])
        self.findings.add(
            Finding(kind, self.role, lines(found, then), ids, shapes, self.crs, code=code)
        )

    def _named(self, rows: Ints) -> str:
        """What else identifies some rows to the user."""
        return ""

    @property
    def refused(self) -> bool:
        return any(f.kind == "error" and f.layer == self.role for f in self.findings)

    def stop_if_refused(self) -> None:
        self.findings.raise_errors(self.role)

    def column_numbers(self, column: str, unit: str | None, way_out: Message = NO_TEXT) -> Floats:
        """The numbers in one of the user's columns, in `unit`; with None, in the column's own.

        `way_out` is a further remedy, for a column that cannot be read.
        """
        factor = 1.0
        if unit is not None and column in self.heading_factors:
            factor = self.heading_factors[column]
        elif unit is not None and (written := re.search(r"[(\[](.+)[)\]]$", plain(column))):
            known = unit_factor(written[1], unit)
            if known is None and _is_a_unit(written[1]):
                message = tr(
                    "the column '{column}' is in {found}.\n"
                    "Convert its values to {unit}, and rename it.",
                    column=column,
                    found=written[1],
                    unit=unit or tr("plain numbers"),
                )
                self.note("error", sentences(message, way_out), code="column-unit-unsupported")
            factor = known or self._unnamed_factor(column, unit)
        elif unit is not None:
            factor = self._unnamed_factor(column, unit)
        unit = unit or ""
        series = self.frame[column]
        if pd.api.types.is_numeric_dtype(series):
            return series.to_numpy(float, na_value=np.nan) * factor

        codes, distinct = pd.factorize(series)
        mark = decimal_mark(v for v in distinct if isinstance(v, str)) or self.mark
        values = np.full(len(distinct) + 1, np.nan)
        failures: dict[type, list[int]] = {}
        for i, value in enumerate(distinct):
            if isinstance(value, Percentage) and unit not in ("share", "%"):
                value = float(value)
            try:
                values[i] = parse_number(
                    str(value), unit, mark if isinstance(value, str) else ".", factor
                )
            except ValueError as error:
                failures.setdefault(type(error), []).append(i)
        for failure, bad in failures.items():
            examples = listed((f"'{str(distinct[i])[:30]}'" for i in bad), 3)
            problem = tr("'{column}' is {found}", column=column, found=examples)
            rows = np.isin(codes, bad)
            if failure is Ambiguous:
                remedy = tr("That may be a decimal or a thousand. Write it without separators.")
                self.report("error", rows, problem, remedy, code="number-ambiguous")
            else:
                remedy = tr("Give a plain number{unit}.", unit=in_brackets(unit))
                self.report("error", rows, problem, sentences(remedy, way_out), code="not-a-number")
        return values[codes]

    def _unnamed_factor(self, column: str, unit: str) -> float:
        """What converts the plain numbers of a column that has no unit in brackets."""
        if unit not in ("m", "m²"):
            return 1.0
        metres = unit_in_name(column) or self.length_unit
        if metres is None and any(map(_is_bare_length, self.frame[column].unique())):
            self.warn_of_feet(column, code="length-unit-assumed")
        return (metres or 1.0) ** (2 if unit == "m²" else 1)

    def warn_of_feet(self, column: str, *, code: str) -> None:
        message = tr(
            "x and y are not in metres, but '{column}' has no unit and is read as metres.\n"
            'If it is in feet, set [layer_unit] {layer} = "ft". If not, confirm it with "m".',
            column=column,
            layer=self.role,
        )
        self.note("warning", message, code=code)


def _is_bare_length(value: Any) -> bool:
    return bool(re.fullmatch(r"[-+\d.,]*[1-9][\d.,]*", plain(str(value))))


def in_brackets(unit: str) -> str:
    return "" if unit in ("", "share") else f" [{unit}]"


def _is_a_unit(text: str) -> bool:
    return bool(re.search(r"(?i)/|pcu|^(mm|cm|km|ft|mph|%|‰)$", text.strip()))
