"""One layer of a study: its values by our column names, and the means to report on its features."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Finding, Findings, Kind
from noisemap.layers.columns import check_known, match_columns, near_miss
from noisemap.layers.numbers import (
    Ambiguous,
    Mark,
    decimal_mark,
    is_empty,
    parse_number,
    unit_factor,
)
from noisemap.study.settings import Role, Study
from noisemap.text import key, listed, plain


@dataclass
class Table:
    """A file's rows as they were read. The frame's index identifies them to the user."""

    label: str
    frame: pd.DataFrame
    id_word: str  # what the index is called: "fid", "row" or "index"
    shapes: Shapes | None = None
    crs: Any = None
    mark: Mark | None = None


class Layer:
    def __init__(self, role: Role, table: Table, study: Study, findings: Findings) -> None:
        self.role, self.label, self.findings = role, table.label, findings
        self.frame, self.id_word, self.mark = table.frame, table.id_word, table.mark
        self.shapes: Shapes = np.full(len(self), None) if table.shapes is None else table.shapes
        self.crs: Any = None  # of the shapes as they are now, once it is known
        self.z_meaning = study.z.get(role)
        self.defaults = study.defaults.get(role, {})
        check_known(role, self.defaults, "defaults")
        mapping = study.columns.get(role, {})
        self.columns, guessed, self.unused = match_columns(
            role, list(self.frame.columns), mapping, self.label
        )
        if guessed:
            pairs = (f"'{column}' as {name}" for name, column in guessed.items())
            self.note("assumption", f"read {listed(pairs, 40)}.")

    def __len__(self) -> int:
        return len(self.frame)

    def keep(self, rows: Flags | Ints) -> None:
        self.frame, self.shapes = self.frame.iloc[rows], self.shapes[rows]

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.defaults

    def called(self, name: str) -> str:
        """A column as the user knows it, in quotes."""
        return f"'{self.columns.get(name, name)}'"

    def note(self, kind: Kind, message: str) -> None:
        self.findings.note(kind, self.role, f"{self.label}: {message}")

    def report(self, kind: Kind, rows: Flags | Ints, problem: str, then: str = "") -> None:
        """Record a finding on some features, if there are any. `then` is the remedy or result."""
        rows = np.unique(np.arange(len(self))[rows])
        if len(rows) == 0:
            return
        ids = tuple(map(str, self.frame.index[rows]))
        which = f"{self.id_word} {listed(ids)}"
        for name in ("id", "name"):
            if name in self.columns and kind != "assumption":
                values = [text[:40] for text in self.texts(name, rows[:8]) if text]
                which += f"; {self.columns[name]} {listed(values)}" if values else ""
        count = f"{len(rows):,} of {len(self):,} features ({which})"
        if len(rows) == len(self) > 1 and kind == "assumption":
            count = f"all {len(self):,} features"
        message = f"{self.label}: {problem} in {count}." + ("\n" + then if then else "")
        self.findings.add(
            Finding(kind, self.role, message, ids, tuple(self.shapes[rows]), self.crs)
        )

    def refuse_missing(self, what: str, remedy: str) -> None:
        """Stop because a column is absent."""
        self.note(
            "error",
            f"no column gives {what}, for any of its {len(self):,} features.\n{remedy} If it has "
            f"another name, give that under [columns.{self.role}]. The columns are: "
            f"{listed(self.frame.columns, 30) or 'none'}.",
        )

    @property
    def refused(self) -> bool:
        return any(f.kind == "error" and f.layer == self.role for f in self.findings)

    def stop_if_refused(self) -> None:
        self.findings.raise_errors(self.role)

    def report_unused(self) -> None:
        for column in self.unused:
            if (meant := near_miss(self.role, column)) and meant not in self.columns:
                self.note("warning", f"the column '{column}' is not used. Did you mean '{meant}'?")
        if self.unused:
            self.note("assumption", f"columns that are not used: {listed(self.unused, 20)}.")

    def texts(self, name: str, rows: Ints | slice = slice(None)) -> list[str]:
        """A column as text; empty where it has no value."""
        if name not in self.columns:
            return [""] * len(self.frame.index[rows])
        return [as_text(value) for value in self.frame[self.columns[name]].iloc[rows]]

    def choices(self, name: str, known: Mapping[str, Any], hint: Iterable[str]) -> list[Any]:
        """A column of words, as the values that `known` has for them; None where it is empty."""
        words = [
            "" if is_empty(text) and key(text) not in known else key(text)
            for text in self.texts(name)
        ]
        if name in self.defaults:
            self._report_default(name, np.array([not word for word in words]))
            words = [word or key(as_text(self.defaults[name])) for word in words]
        unknown = np.array([bool(word) and word not in known for word in words], bool)
        values = listed(
            sorted({f"'{word}'" for word, bad in zip(words, unknown, strict=True) if bad})
        )
        self.report(
            "error", unknown, f"{self.called(name)} is {values}", f"Use one of: {', '.join(hint)}."
        )
        return [known.get(word) for word in words]

    def numbers(
        self,
        name: str,
        unit: str = "",
        low: float = -np.inf,
        high: float = np.inf,
        *,
        needed: Flags | bool = True,
        remedy: str = "",
    ) -> Floats:
        """A column as numbers within limits; NaN where it is empty or absent.

        The study's default for the column fills the empty rows that are `needed`.
        """
        values = self._parsed(name, unit)
        values = self.with_default(name, unit, values, needed)
        outside = (values < low) | (values > high) | np.isposinf(values)
        if outside.any():
            limits = f"from {low:g} to {high:g}" if high < np.inf else f"of {low:g} or more"
            found = listed((f"{value:g}" for value in np.unique(values[outside])), 3)
            remedy = f"Give a number {limits}{_in_brackets(unit)}. {remedy}".strip()
            self.report("error", outside, f"{self.called(name)} is {found}", remedy)
        return values

    def with_default(self, name: str, unit: str, values: Floats, needed: Flags | bool) -> Floats:
        if name not in self.defaults:
            return values
        empty = np.isnan(values) & needed
        self._report_default(name, empty)
        try:
            return np.where(empty, parse_number(str(self.defaults[name]), unit, "."), values)
        except ValueError:
            self.note("error", f"'{name}' under [defaults.{self.role}] is not a number.")
            return values

    def assume(self, values: Floats, default: float | Floats, problem: str, then: str) -> Floats:
        """Fill the empty rows, and say so."""
        self.report("assumption", np.isnan(values), problem, then)
        return np.where(np.isnan(values), default, values)

    def _report_default(self, name: str, rows: Flags) -> None:
        then = f"Taken as {as_text(self.defaults[name])}, from [defaults.{self.role}]."
        self.report("assumption", rows, f"there is no {self.called(name)}", then)

    def _parsed(self, name: str, unit: str) -> Floats:
        if name not in self.columns:
            return np.full(len(self), np.nan)
        return self.column_numbers(self.columns[name], unit)

    def column_numbers(self, column: str, unit: str) -> Floats:
        """The numbers in one of the user's columns, in `unit`."""
        factor = 1.0
        if written := re.search(r"[(\[](.+)[)\]]$", plain(column)):
            known = unit_factor(written[1], unit)
            if known is None and _is_a_unit(written[1]):
                remedy = f"Convert its values to {unit or 'plain numbers'}, and rename it."
                self.note("error", f"the column '{column}' is in {written[1]}.\n{remedy}")
            factor = known or 1.0
        series = self.frame[column]
        if pd.api.types.is_numeric_dtype(series):
            return series.to_numpy(float, na_value=np.nan) * factor

        codes, distinct = pd.factorize(series)
        mark = decimal_mark(v for v in distinct if isinstance(v, str)) or self.mark
        values = np.full(len(distinct) + 1, np.nan)
        failures: dict[type, list[int]] = {}
        for i, value in enumerate(distinct):
            try:
                values[i] = parse_number(
                    str(value), unit, mark if isinstance(value, str) else ".", factor
                )
            except ValueError as error:
                failures.setdefault(type(error), []).append(i)
        for failure, bad in failures.items():
            examples = listed((f"'{str(distinct[i])[:30]}'" for i in bad), 3)
            remedy = f"Give a plain number{_in_brackets(unit)}."
            if failure is Ambiguous:
                remedy = "That may be a decimal or a thousand. Write it without separators."
            self.report("error", np.isin(codes, bad), f"'{column}' is {examples}", remedy)
        return values[codes]


def _in_brackets(unit: str) -> str:
    return "" if unit in ("", "share") else f" [{unit}]"


def _is_a_unit(text: str) -> bool:
    return bool(re.search(r"(?i)/|pcu|^(mm|cm|km|ft|mph|%|‰)$", text.strip()))


def as_text(value: Any) -> str:
    """A cell as text. A whole number is the same whether it was stored as 7 or as 7.0."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()
