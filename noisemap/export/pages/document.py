"""Compose a report of text, tables and figures, and write it as a page, for Word and for Excel."""

import base64
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from noisemap.export.charts import without_glyph_warnings
from noisemap.export.colours import Scale
from noisemap.export.labels import COMPASS
from noisemap.export.pages.description import (
    DESCRIPTION,
    PAGE,
    WORD,
    WORKBOOK,
    Block,
    Description,
    as_cell,
    plain,
    shown_rows,
)
from noisemap.export.pages.drawing import Drawing
from noisemap.export.pages.language import Translator
from noisemap.findings import Finding, Kind
from noisemap.messages import tr
from noisemap.study.settings import Study
from noisemap.version import __version__

MOST_ROWS = 200  # of a table in the report, unless it says otherwise
MOST_SHEET_ROWS = 100_000  # Excel takes 1,048,576, but so many would take minutes to write
_HEADINGS = {"warning": tr("Warnings"), "repair": tr("Repairs"), "assumption": tr("Assumptions")}


def report_files(study: Study) -> list[str]:
    """The names of the files that `Document.save` writes."""
    return [PAGE, *[WORD, WORKBOOK] * study.output.documents, DESCRIPTION]


def write_documents(description: Description, folder: Path) -> None:
    from noisemap.export.pages.word import write_word
    from noisemap.export.pages.workbook import write_workbook

    write_word(description, folder / WORD)
    write_workbook(description, folder / WORKBOOK)


class Document:
    """Takes finished text, in the language of `words`. No text is ever read as markup.

    Headings, tables and figures are numbered when the report is written.
    """

    def __init__(
        self, study: Study, title: str, date: str = "", version: str = __version__
    ) -> None:
        """`title` is a message. It becomes the subtitle if the study has a title of its own."""
        self.words, self._study = Translator(study.output.language), study
        self._title = self.words(title)
        self._facts = {self.words("Date"): date or f"{datetime.now(UTC):%Y-%m-%d}"}
        self._body: list[Block] = []
        self._annexes: list[Block] = []
        self._blocks = self._body
        self._version = version
        self._statements: list[tuple[str, str]] = []

    def fact(self, label: str, value: str) -> None:
        """A line of the title block."""
        self._facts[label] = value

    def heading(self, text: str, level: int = 2) -> None:
        """Level 2 starts a section, and level 3 a part of one."""
        self._add("heading", text=plain(text), level=level, annex=self._blocks is self._annexes)

    @contextmanager
    def annex(self, title: str) -> Iterator[None]:
        """What is added within it goes into an annex, after all the sections."""
        self._blocks = self._annexes
        self.heading(title)
        yield
        self._blocks = self._body

    def paragraph(self, text: str) -> None:
        self._add("paragraph", text=plain(text))

    def lead(self, text: str) -> None:
        """The answer that the reader came for, set to stand out."""
        self._add("lead", text=plain(text))

    def note(self, text: str) -> None:
        self._add("note", text=plain(text))

    def items(self, texts: Iterable[str]) -> None:
        if texts := [plain(text) for text in texts]:
            self._add("items", texts=texts)

    def table(
        self,
        columns: Mapping[str, Any],
        forms: Mapping[str, str] | None = None,
        bars: tuple[str, Sequence[str]] | None = None,
        *,
        caption: str = "",
        most_rows: int = MOST_ROWS,
        marked: Iterable[bool] = (),
        file: str = "",
    ) -> None:
        """A table of the report, which is also a sheet of the workbook.

        Numbers get one decimal, or their column's format in `forms`. `bars` charts a column beside
        the table, with a colour for each row that is charted. Without a `caption`, the last heading
        is used. The report shows the first `most_rows`, and the workbook has the others too; `file`
        names another file that has them all. The rows that are `marked` stand out.
        """
        table = _tabulated(columns, forms or {})
        lengths = []
        if bars:
            at = list(columns).index(bars[0])
            values = [abs(row[at] or 0) for row in table["rows"][: len(bars[1])]]
            longest = max(values, default=0) or 1
            lengths = [(100 * v / longest, c) for v, c in zip(values, bars[1], strict=True)]
            lengths += [(0, "")] * (len(table["rows"]) - len(lengths))
        rows = [row for row, mark in enumerate(marked) if mark and row < MOST_SHEET_ROWS]
        caption, shown = plain(caption or self._last_heading()), min(most_rows, table["count"])
        self._add(
            "table", **table, caption=caption, shown=shown, bars=lengths, marked=rows, file=file
        )
        if shown < table["count"]:
            whole = self._study.output.documents and table["count"] <= MOST_SHEET_ROWS
            text = tr("The table shows the first {shown:,} of {count:,} rows. All are in {file}.")
            file = WORKBOOK if whole else file or WORKBOOK
            self.note(self.words(text, shown=shown, count=table["count"], file=file))

    def sheet(
        self,
        caption: str,
        columns: Mapping[str, Any],
        forms: Mapping[str, str] | None = None,
        *,
        file: str = "",
    ) -> None:
        """A table that only the workbook has."""
        table = _tabulated(columns, forms or {})
        self._add("sheet", **table, caption=plain(caption), marked=[], file=file)

    def picture(self, figure: Figure, caption: str, scale: Scale | None = None) -> None:
        """A small map or chart. Keep words out of it: Matplotlib may have no font for them."""
        keys = zip(scale.colours, scale.labels, strict=True) if scale else ()
        self._figure("picture", caption, keys, image=_encoded(figure))

    def chart(self, figure: Figure, caption: str) -> None:
        """A figure with words in it, as wide as the text. Check them with `font_finding`."""
        self._figure("chart", caption, (), image=_encoded(figure))

    def page_figure(self, figure: Figure | bytes, caption: str) -> None:
        """A figure, or its PNG, that takes a whole page. In Word, a wide one turns its page."""
        self._figure("page_figure", caption, (), image=_encoded(figure))

    def drawing(self, drawing: Drawing, caption: str) -> None:
        self._figure(
            "drawing", caption, drawing.keys, svg=plain(drawing.svg(self.words(COMPASS[0])))
        )

    def findings(self, findings: Iterable[Finding]) -> None:
        """The warnings become a section here. The repairs and assumptions go into annexes."""
        self.statements([(f.kind, self.words.translated(f.message)) for f in findings])

    def statements(self, statements: Sequence[tuple[Kind, str]]) -> None:
        """As `findings`, for their kinds and finished texts."""
        self._statements += [(kind, plain(text)) for kind, text in statements]
        for kind, title in _HEADINGS.items():
            texts = [text for own, text in statements if own == kind]
            if texts and kind == "warning":
                self.heading(self.words(title))
                self.items(texts)
            elif texts:
                with self.annex(self.words(title)):
                    self.items(texts)

    def shared_statements(
        self, cases: Mapping[str, Sequence[tuple[Kind, str]]], own: Sequence[tuple[Kind, str]] = ()
    ) -> None:
        """The report's `own`, then the cases'. Each of those names its case, unless all have it."""
        shared = set.intersection(*map(set, cases.values()))
        named = [
            (kind, self.of_case("" if (kind, text) in shared else case, text))
            for case, statements in cases.items()
            for kind, text in statements
        ]
        self.statements([*own, *dict.fromkeys(named)])

    def of_case(self, case: str, text: str) -> str:
        """A text about one of several designs or runs. A report of only one calls it ""."""
        return self.words("{case}: {text}", case=case, text=text) if case else text

    def settings(self, settings: Mapping[str, Any]) -> None:
        """An annex with the settings under the keys of the study file, a row for each section."""
        rows = {name: _as_text(value) for name, value in settings.items()}
        rows = {name: text for name, text in rows.items() if text}
        with self.annex(self.words("Settings")):
            self.table(
                {self.words("Section"): rows, self.words("Values"): rows.values()},
                caption=self.words("The settings, as the study file names them"),
            )

    def description(self) -> Description:
        own = plain(self._study.title)
        return Description(
            title=own or plain(self._title),
            subtitle=plain(self._title) if own else "",
            language=self.words.language,
            facts=[(plain(label), plain(value)) for label, value in self._facts.items()],
            credit=plain(self._study.credit),
            footer=self.words("Computed with noisemap {version}.", version=self._version),
            blocks=_numbered([*self._body, *self._annexes], self.words),
            statements=self._statements,
        )

    def html(self) -> str:
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        template = environment.from_string(
            (files(__package__) / "document.html").read_text("utf-8")
        )
        return template.render(**vars(self.description()), shown_rows=shown_rows)

    def save(self, folder: Path) -> None:
        """Write the files of `report_files`."""
        description = self.description()
        (folder / PAGE).write_text(self.html(), "utf-8")
        description.store(folder / DESCRIPTION)
        if self._study.output.documents:
            write_documents(description, folder)

    def _add(self, kind: str, **parts: Any) -> None:
        self._blocks.append({"kind": kind, **parts})

    def _figure(
        self, kind: str, caption: str, keys: Iterable[tuple[str, str]], **content: str
    ) -> None:
        keys = [(colour, plain(label)) for colour, label in keys]
        self._add(kind, caption=plain(caption), keys=keys, **content)

    def _last_heading(self) -> str:
        headings = (block["text"] for block in reversed(self._blocks) if block["kind"] == "heading")
        return next(headings, self._title)


def extended(description: Description, more: Document) -> Description:
    """A report with further sections, which go before its annexes."""
    blocks = description.blocks
    at = next((i for i, block in enumerate(blocks) if block.get("annex")), len(blocks))
    blocks = [*blocks[:at], *more.description().blocks, *blocks[at:]]
    return replace(description, blocks=_numbered(blocks, description.words))


def _numbered(blocks: list[Block], words: Translator) -> list[Block]:
    """Headings get a `label`. Tables and figures get a `label` and a `number`."""
    numbered, sections, annexes, parts = [], 0, 0, 0
    counts = {"table": 0, "figure": 0}
    labels = {"table": words("Table"), "figure": words("Figure")}
    for block in blocks:
        if block["kind"] == "heading":
            first = block["level"] == 2
            sections += first and not block["annex"]
            annexes += first and block["annex"]
            parts = 0 if first else parts + 1
            label = chr(ord("A") + annexes - 1) if block["annex"] else str(sections)
            if not first:
                label = f"{label}.{parts}"
            elif block["annex"]:
                label = words("Annex {letter}", letter=label)
            block = block | {"label": label}
        elif block["kind"] == "table" or "keys" in block:
            series = "table" if block["kind"] == "table" else "figure"
            counts[series] += 1
            block = block | {"label": labels[series], "number": counts[series]}
        numbered.append(block)
    return numbered


def _tabulated(columns: Mapping[str, Any], forms: Mapping[str, str]) -> Block:
    # Text is cleaned first, as pandas cannot hold all that a file's name may.
    cleaned = ([plain(v) if isinstance(v, str) else v for v in own] for _, own in columns.items())
    frame = pd.DataFrame(dict(enumerate(cleaned)))
    usual = zip(columns, map(_usual_form, frame.dtypes), strict=True)
    kept = frame.head(MOST_SHEET_ROWS)
    cells = kept.astype(object).where(kept.notna(), None)
    return {
        "names": [plain(name) for name in columns],
        "numeric": [dtype.kind in "fiu" for dtype in frame.dtypes],
        "forms": [forms.get(name, form) for name, form in usual],
        "rows": [[as_cell(value) for value in row] for row in cells.to_numpy().tolist()],
        "count": len(frame),
    }


def _encoded(figure: Figure | bytes) -> str:
    if isinstance(figure, Figure):
        with without_glyph_warnings():
            figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
        figure = png.getvalue()
    return base64.b64encode(figure).decode()


def _usual_form(dtype: Any) -> str:
    return {"f": "z,.1f", "i": ",", "u": ","}.get(dtype.kind, "")


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        parts = {name: _as_text(part) for name, part in value.items()}
        return ";  ".join(
            f"{name} = {{{text}}}" if isinstance(value[name], Mapping) else f"{name} = {text}"
            for name, text in parts.items()
            if text
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
