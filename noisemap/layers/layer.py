"""One layer of a study: its values by our column names, and the means to report on its features."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints
from noisemap.findings import Findings
from noisemap.layers.columns import check_known, match_columns, near_miss
from noisemap.layers.numbers import is_empty, parse_number
from noisemap.layers.sheet import Sheet, Table, in_brackets
from noisemap.messages import NO_TEXT, Message, listed, sentences, tr
from noisemap.study.settings import Role, Study
from noisemap.text import key


class Layer(Sheet):
    noun = tr("features")
    role: Role

    def __init__(self, role: Role, table: Table, study: Study, findings: Findings) -> None:
        super().__init__(role, table, findings)
        self.z_meaning = study.z.get(role)
        self.defaults = study.defaults.get(role, {})
        check_known(role, self.defaults, "defaults")
        mapping = study.columns.get(role, {})
        self.columns, guessed, self.unused = match_columns(
            role, list(self.frame.columns), mapping, self.label
        )
        if guessed:
            pairs = (tr("'{column}' as {name}", column=c, name=n) for n, c in guessed.items())
            self.note(
                "assumption",
                tr("read {columns}.", columns=listed(pairs, 40)),
                code="columns-recognised",
            )

    def keep(self, rows: Flags | Ints) -> None:
        self.frame, self.shapes = self.frame.iloc[rows], self.shapes[rows]

    def has(self, name: str) -> bool:
        return name in self.columns or name in self.defaults

    def called(self, name: str) -> Message:
        """A column's name in the user's file, in quotes."""
        return tr("'{column}'", column=self.columns.get(name, name))

    def _named(self, rows: Ints) -> str:
        text = ""
        for name in ("id", "name"):
            if values := [value[:40] for value in self.texts(name, rows[:8]) if value]:
                text += f"; {self.columns[name]} {listed(values)}"
        return text

    def refuse_missing(
        self, what: Message, remedy: Message, *, code: str = "column-missing"
    ) -> None:
        """Stop because a column is absent."""
        self.note(
            "error",
            tr(
                "no column gives {what}, for any of its {total:,} features.\n{remedy} If it has "
                "another name, give that under [columns.{layer}]. The columns are: {columns}.",
                what=what,
                total=len(self),
                remedy=remedy,
                layer=self.role,
                columns=listed(self.frame.columns, 30) or tr("none"),
            ),
            code=code,
        )

    def report_unused(self) -> None:
        for column in self.unused:
            if (meant := near_miss(self.role, column)) and meant not in self.columns:
                self.note(
                    "warning",
                    tr(
                        "the column '{column}' is not used. Did you mean '{meant}'?",
                        column=column,
                        meant=meant,
                    ),
                    code="column-misspelt",
                )
        if self.unused:
            self.note(
                "assumption",
                tr("columns that are not used: {columns}.", columns=listed(self.unused, 20)),
                code="columns-unused",
            )

    def texts(self, name: str, rows: Ints | slice = slice(None)) -> list[str]:
        """A column as text; empty where it has no value."""
        if name not in self.columns:
            return [""] * len(self.frame.index[rows])
        return [as_text(value) for value in self.frame[self.columns[name]].iloc[rows]]

    def filled_texts(self, name: str) -> list[str]:
        """A column as text, with the study's default where it has no value."""
        texts = ["" if is_empty(text) else text for text in self.texts(name)]
        if name not in self.defaults:
            return texts
        self._report_default(name, np.array([not text for text in texts], bool))
        return [text or as_text(self.defaults[name]) for text in texts]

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
            "error",
            unknown,
            tr("{column} is {found}", column=self.called(name), found=values),
            tr("Use one of: {known}.", known=", ".join(hint)),
            code="value-unknown",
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
        remedy: Message = NO_TEXT,
    ) -> Floats:
        """A column as numbers within limits; NaN where it is empty or absent.

        The study's default for the column fills the empty rows that are `needed`.
        """
        values = self._parsed(name, unit)
        values = self.with_default(name, unit, values, needed)
        outside = (values < low) | (values > high) | np.isposinf(values)
        if outside.any():
            found = listed((f"{value:g}" for value in np.unique(values[outside])), 3)
            limits = {"minimum": low, "unit": in_brackets(unit)}
            if high < np.inf:
                give = tr(
                    "Give a number from {minimum:g} to {maximum:g}{unit}.", maximum=high, **limits
                )
            else:
                give = tr("Give a number of {minimum:g} or more{unit}.", **limits)
            remedy = sentences(give, remedy)
            self.report(
                "error",
                outside,
                tr("{column} is {found}", column=self.called(name), found=found),
                remedy,
                code="value-out-of-range",
            )
        return values

    def with_default(self, name: str, unit: str, values: Floats, needed: Flags | bool) -> Floats:
        """Fill the empty rows that are `needed` from the study's [defaults], if it has a value."""
        if name not in self.defaults:
            return values
        empty = np.isnan(values) & needed
        self._report_default(name, empty)
        try:
            return np.where(empty, parse_number(str(self.defaults[name]), unit, "."), values)
        except ValueError:
            self.note(
                "error",
                tr(
                    "'{column}' under [defaults.{layer}] is not a number.",
                    column=name,
                    layer=self.role,
                ),
                code="default-not-a-number",
            )
            return values

    def assume(
        self, values: Floats, default: float | Floats, problem: Message, then: Message, *, code: str
    ) -> Floats:
        """Fill the empty rows with a default, and record that as an assumption."""
        self.report("assumption", np.isnan(values), problem, then, code=code)
        return np.where(np.isnan(values), default, values)

    def _report_default(self, name: str, rows: Flags) -> None:
        then = tr(
            "Taken as {default}, from [defaults.{layer}].",
            default=as_text(self.defaults[name]),
            layer=self.role,
        )
        self.report(
            "assumption",
            rows,
            tr("there is no {column}", column=self.called(name)),
            then,
            code="study-default-used",
        )

    def _parsed(self, name: str, unit: str) -> Floats:
        if name not in self.columns:
            return np.full(len(self), np.nan)
        return self.column_numbers(self.columns[name], unit)


def as_text(value: Any) -> str:
    """A cell as text. A whole number is the same whether it was stored as 7 or as 7.0."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()
