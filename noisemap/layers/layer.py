"""One layer of a study: its values by our column names, and the means to report on its features.

A layer records which cells its readers use. A reader that prefers one column to another calls
`overrule`. In the end, `report_unused` accounts for every other value that the user gave.
"""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Finding, Findings
from noisemap.layers.columns import check_known, match_columns
from noisemap.layers.names.common import IDENTITY
from noisemap.layers.names.layers import MAY_BE_FOREIGN
from noisemap.layers.numbers import is_empty, parse_number, unit_of
from noisemap.layers.sheet import Sheet, Table, in_brackets
from noisemap.layers.usage import Usage
from noisemap.layers.usual_names import read_usual_names, report_unknown_columns
from noisemap.messages import NO_TEXT, Message, listed, sentences, tr
from noisemap.study.settings import Role, Study
from noisemap.text import key


class Layer(Sheet):
    noun = tr("features")
    role: Role
    structures: Any = None  # of roads and ramps: what their bridges take from other layers

    def __init__(self, role: Role, table: Table, study: Study, findings: Findings) -> None:
        super().__init__(role, table, findings)
        self.z_meaning = study.z.get(role)
        self.defaults = study.defaults.get(role, {})
        check_known(role, self.defaults, "defaults")
        mapping = study.columns.get(role, {})
        self.mapped = set(mapping)  # the names on which the user has decided
        self.lookalikes: dict[str, str] = {}  # unused columns, and the name that they seem to give
        self.left_out = {name for name, column in mapping.items() if not column.strip()}
        self._usage, self._rows = Usage(len(self)), np.arange(len(self))
        self._report_again: Callable[[], None] | None = None
        self.columns, guessed, self.unused, sums = match_columns(
            role, list(self.frame.columns), mapping, self.label
        )
        for name, parts in sums.items():
            self.adopt(name, parts)
        guessed |= read_usual_names(self)
        if guessed:
            pairs = (tr("'{column}' as {name}", column=c, name=n) for n, c in guessed.items())
            self.note(
                "assumption",
                tr("read {columns}.", columns=listed(pairs, 40)),
                code="columns-recognised",
            )

    def keep(self, rows: Flags | Ints) -> None:
        self.frame, self.shapes = self.frame.iloc[rows], self.shapes[rows]
        self._rows = self._rows[rows]

    def append(self, frame: pd.DataFrame, shapes: Shapes) -> None:
        self.frame = pd.concat([self.frame, frame]) if len(self) else frame
        self.shapes = np.concatenate([self.shapes, shapes])
        self._rows = np.append(self._rows, self._usage.extend(len(frame)))

    def adopt(self, name: str, columns: list[str]) -> str:
        """Let one unused column, or the sum of several, give `name`. Returns its heading."""
        heading = " + ".join(columns)
        if len(columns) > 1:
            parts = {column: self.column_numbers(column, unit_of(name)) for column in columns}
            total = pd.DataFrame(parts).sum(axis=1, min_count=1).to_numpy()
            self.frame, self.heading_factors[heading] = self.frame.assign(**{heading: total}), 1.0
        self.columns[name] = heading
        self.unused = [column for column in self.unused if column not in columns]
        return heading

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

    def way_out(self, name: str) -> Message:
        """How to run without a column that only shares its name with one of ours."""
        if name not in self.columns or isinstance(self.columns[name], Message):
            return NO_TEXT  # a default, or a column that was joined from a table
        return tr(
            'If the column means something else, leave it out: [columns.{layer}] {name} = "".',
            layer=self.role,
            name=name,
        )

    def filled(self, name: str) -> Flags:
        """The rows in which the layer's own column has a value."""
        if name not in self.columns:
            return np.zeros(len(self), bool)
        return self.has_value(self.columns[name])

    def has_value(self, column: str) -> Flags:
        """The same for a column by the user's name."""
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            return cells.notna().to_numpy(bool)
        codes, distinct = pd.factorize(cells.astype(object).map(as_text))
        return np.array([not is_empty(text) for text in distinct], bool)[codes]

    def clear(self, name: str, rows: Flags) -> None:
        """Empty some cells. The caller reports why."""
        if name in self.columns and rows.any():
            column = self.columns[name]
            self.frame = self.frame.copy()
            self.frame[column] = self.frame[column].astype(object).where(~rows, None)

    def mark_used(self, name: str, rows: Flags | Ints | slice | bool = True) -> None:
        """Record that the values of these rows go into the model."""
        if isinstance(rows, bool | np.bool_):
            rows = np.full(len(self), rows)
        is_news = not self._usage.used.of(name, self._rows[rows]).all()
        self._usage.used.add(name, self._rows[rows])
        if is_news and self._report_again and self.has(name) and name not in IDENTITY:
            self._report_again()

    def is_used(self, name: str) -> Flags:
        return self._usage.used.of(name, self._rows)

    def is_overruled(self, name: str) -> Flags:
        return self._usage.overruled.of(name, self._rows)

    def overrule(
        self,
        name: str,
        rows: Flags,
        winner: Message,
        detail: Message = NO_TEXT,
        *,
        code: str = "value-overruled",
    ) -> None:
        """Warn that the given values of these rows lose to `winner`, and disagree with it."""
        rows = rows & self.filled(name)
        if not rows.any():
            return
        self._usage.overruled.add(name, self._rows[rows])
        problem = tr(
            "{column} is overruled by {winner}", column=self.shown(name, rows), winner=winner
        )
        then = tr("The values of {winner} are used. Correct or remove one of them.", winner=winner)
        self.report("warning", rows, problem, sentences(detail, then), code=code)

    def shown(self, name: str, rows: Flags) -> Message:
        """A column with its first values in some rows, as in "'speed' (50, 70)"."""
        values = self.frame[self.columns[name]][rows].astype(object).map(_in_short).unique()
        return tr("{column} ({values})", column=self.called(name), values=listed(values, 3))

    def report_unused(self, defaults: bool = True) -> None:
        """Account for the columns, the cells and the `defaults` that the model has not used."""
        report_unknown_columns(self)
        if self.refused:  # then its readers have not finished
            return
        # Some commands read more later on, as a siting search does with the people.
        self._report_again = partial(self._report_usage, defaults, [])
        self._report_again()

    def _report_usage(self, defaults: bool, earlier: list[Finding]) -> None:
        self.findings[:] = [finding for finding in self.findings if finding not in earlier]
        before = len(self.findings)
        self._report_unused_cells()
        for name in self.defaults if defaults else ():
            self._report_unused_default(name)
        earlier[:] = self.findings[before:]

    def _report_unused_cells(self) -> None:
        usage, unused = self._usage, {}
        for name in self.columns:
            counted = usage.used.of(name, self._rows) | usage.overruled.of(name, self._rows)
            if name not in IDENTITY and not counted.all():
                unused[name] = self.filled(name) & ~counted
        if shown := [self.shown(name, rows) for name, rows in unused.items() if rows.any()]:
            self.report(
                "assumption",
                np.any(list(unused.values()), axis=0),
                tr("some values are not needed"),
                tr("They have no effect: {columns}.", columns=listed(shown, len(shown))),
                code="values-unused",
            )

    def _report_unused_default(self, name: str) -> None:
        usage = self._usage
        if (usage.defaulted.of(name, self._rows) & usage.used.of(name, self._rows)).any():
            return
        values = {"layer": self.role, "name": name, "default": as_text(self.defaults[name])}
        message = sentences(
            tr("[defaults.{layer}] {name} = {default} changes no feature.", **values),
            tr("A default only fills the empty cells whose value is needed."),
            tr('To use it in place of the column, add [columns.{layer}] {name} = "".', **values)
            if self.filled(name).any()
            else "",
        )
        # A column that nothing has asked for may be meant for another command.
        is_asked_for = name in usage.used and len(self) > 0
        self.note("warning" if is_asked_for else "assumption", message, code="default-unused")

    def texts(self, name: str, rows: Ints | slice = slice(None), *, used: bool = True) -> list[str]:
        """A column as text; empty where it has no value. Unless `used`, call `mark_used` later."""
        self.mark_used(name, rows if used else False)
        if name not in self.columns:
            return [""] * len(self.frame.index[rows])
        return [as_text(value) for value in self.frame[self.columns[name]].iloc[rows]]

    def filled_texts(self, name: str, *, used: bool = True) -> list[str]:
        """A column as text, with the study's default where it has no value."""
        texts = ["" if is_empty(text) else text for text in self.texts(name, used=used)]
        if name not in self.defaults:
            return texts
        self._report_default(name, np.array([not text for text in texts], bool))
        return [text or as_text(self.defaults[name]) for text in texts]

    def choices(
        self, name: str, known: Mapping[str, Any], hint: Iterable[str], *, used: bool = True
    ) -> list[Any]:
        """A column of words, as the values that `known` has for them; None where it is empty."""
        remedy = tr("Use one of: {known}.", known=", ".join(hint))
        if self._may_be_foreign(name):
            is_known = [key(text) in known for text in self.texts(name, used=False)]
            self._clear_foreign(name, ~np.array(is_known, bool), remedy)
        words = [
            "" if is_empty(text) and key(text) not in known else key(text)
            for text in self.texts(name, used=used)
        ]
        if name in self.defaults:
            self._report_default(name, np.array([not word for word in words], bool))
            words = [word or key(as_text(self.defaults[name])) for word in words]
        unknown = np.array([bool(word) and word not in known for word in words], bool)
        values = listed(
            sorted({f"'{word}'" for word, bad in zip(words, unknown, strict=True) if bad})
        )
        self.report(
            "error",
            unknown,
            tr("{column} is {found}", column=self.called(name), found=values),
            sentences(remedy, self.way_out(name)),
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
        used: Flags | bool | None = None,
        remedy: Message = NO_TEXT,
    ) -> Floats:
        """A column as numbers within limits; NaN where it is empty or absent.

        The study's default for the column fills the empty rows that are `needed`. The rows
        that are `used` count towards the model: by default those that are flagged as `needed`, or
        else all. A caller that does not know them yet gives False, and calls `mark_used` later.
        """
        if used is None:
            used = True if isinstance(needed, bool) else needed
        self.mark_used(name, used)
        values = self.given(name, unit)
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
            if self._may_be_foreign(name) and (outside & self.filled(name)).any():
                self._clear_foreign(name, outside, sentences(give, remedy))
                return self.numbers(name, unit, low, high, needed=needed, used=used, remedy=remedy)
            remedy = sentences(give, remedy, self.way_out(name))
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
        self._usage.defaulted.add(name, self._rows[rows])
        if self._report_again:
            self._report_again()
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

    def given(self, name: str, unit: str) -> Floats:
        """The layer's own numbers, without limits or defaults. They do not count as used."""
        if name not in self.columns:
            return np.full(len(self), np.nan)
        if self._may_be_foreign(name):
            trial = copy(self)
            trial.findings = Findings()
            values = trial.column_numbers(self.columns[name], unit)
            if trial.findings.has("column-unit-unsupported"):
                values = np.full(len(self), np.nan)
            if trial.refused:
                remedy = tr("Give a plain number{unit}.", unit=in_brackets(unit))
                self._clear_foreign(name, np.isnan(values), remedy)
                if np.isnan(values).all():
                    return values
        return self.column_numbers(self.columns[name], unit, way_out=self.way_out(name))

    def _may_be_foreign(self, name: str) -> bool:
        """Whether the column may only share its name with ours, so that it must not stop a run."""
        is_open = name in self.columns and name not in self.mapped
        return is_open and name in MAY_BE_FOREIGN.get(self.role, ())

    def _clear_foreign(self, name: str, rows: Flags, remedy: Message) -> None:
        rows = rows & self.filled(name)
        if rows.any():
            self.report(
                "warning",
                rows,
                tr("{column} cannot be used", column=self.shown(name, rows)),
                sentences(tr("It is read as empty."), remedy, self.way_out(name)),
                code="value-foreign",
            )
            self.clear(name, rows)


def as_text(value: Any) -> str:
    """A cell as text. A whole number is the same whether it was stored as 7 or as 7.0."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def _in_short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)[:30]
