"""tables.xlsx: a sheet for each table of a report, after a sheet that lists them."""

import re
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter

from noisemap.export.pages.description import Block, Description, shown_rows
from noisemap.export.pages.layout import ACCENT, MARKED, SHADE, text_width

_LONGEST_NAME = 31  # of a sheet, in UTF-16 units
_LONGEST_TEXT = 32_767  # of a cell
_HEAD_ROW = 2  # below the caption and a line for a note
_A4 = 9


def write_workbook(description: Description, path: Path) -> None:
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        _Workbook(book, description).write()


class _Workbook:
    def __init__(self, book: Any, description: Description) -> None:
        self._book, self._description, self._words = book, description, description.words
        self._names: set[str] = {"history"}  # Excel keeps that name for itself
        self._format = cache(lambda **properties: book.add_format(properties))

    def write(self) -> None:
        description, words = self._description, self._words
        # The date is fixed, to make the file reproducible.
        self._book.set_properties(
            {"title": description.title[:255], "created": datetime(2000, 1, 1)}
        )
        contents = self._sheet(words("Contents"), description.title)
        contents.set_column(0, 0, 34)
        contents.set_column(1, 1, 90)
        self._text(contents, 1, 0, description.subtitle)
        lines = [*description.facts, (description.footer, ""), (description.credit, "")]
        for row, line in enumerate(lines, 2):
            for column, text in enumerate(line):
                self._text(contents, row, column, text)
        for row, table in enumerate(description.of_kind("table", "sheet"), len(lines) + 3):
            number = f"{table['label']} {table['number']} " if "number" in table else ""
            short = f"{table['number']} " if "number" in table else ""
            sheet = self._sheet(short + table["caption"], number + table["caption"])
            self._table(sheet, table)
            contents.write_url(row, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
            self._text(contents, row, 1, number + table["caption"])

    def _sheet(self, name: str, title: str) -> Any:
        sheet = self._book.add_worksheet(self._free_name(name))
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&C&P / &N")
        self._text(sheet, 0, 0, title, self._format(bold=True, font_size=13, font_color=ACCENT))
        return sheet

    def _free_name(self, wanted: str) -> str:
        """A name that Excel accepts, and that no other sheet has."""
        wanted = " ".join(re.sub(r"""\[[^]]*\]|[][:*?/\\'"<>!]""", " ", wanted).split()) or "_"
        name, count = _shortened(wanted, _LONGEST_NAME), 1
        while name.lower() in self._names:
            count += 1
            name = _shortened(wanted, _LONGEST_NAME - len(f" {count}")) + f" {count}"
        self._names.add(name.lower())
        return name

    def _table(self, sheet: Any, table: Block) -> None:
        rows, marked = table["rows"], set(table["marked"])
        if len(rows) < table["count"]:
            note = self._words(
                "The table shows the first {shown:,} of {count:,} rows. All are in {file}.",
                shown=len(rows),
                count=table["count"],
                file=table["file"] or "results.gpkg",
            )
            self._text(sheet, 1, 0, note, self._format(bold=True))
        head = self._format(bold=True, bg_color=SHADE, bottom=1, text_wrap=True, valign="top")
        sample, lines = shown_rows(table | {"shown": 100}), 1
        for column, (name, form) in enumerate(zip(table["names"], table["forms"], strict=True)):
            longest = max((text_width(row[column]) for row in sample), default=0)
            width = min(max(longest, min(text_width(name), 16), 6) + 3, 90)
            lines = max(lines, 1 + text_width(name) // (width - 2))
            sheet.set_column(column, column, width)
            self._text(sheet, _HEAD_ROW, column, name, head)
            look = {
                "num_format": _number_format(form),
                "text_wrap": longest > width,
                "valign": "top",
            }
            usual, standing_out = self._format(**look), self._format(**look, bg_color=MARKED)
            for row, cells in enumerate(rows):
                cell, style = cells[column], standing_out if row in marked else usual
                if isinstance(cell, str):
                    self._text(sheet, _HEAD_ROW + 1 + row, column, cell, style)
                elif cell is not None:
                    sheet.write_number(_HEAD_ROW + 1 + row, column, cell, style)
        sheet.set_row(_HEAD_ROW, 15 * lines + 3)
        sheet.freeze_panes(_HEAD_ROW + 1, 1)
        sheet.repeat_rows(_HEAD_ROW)
        sheet.autofilter(_HEAD_ROW, 0, _HEAD_ROW + len(rows), len(table["names"]) - 1)

    @staticmethod
    def _text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
        """Never a formula, a link or a number, whatever it looks like."""
        if text:
            sheet.write_string(row, column, text[:_LONGEST_TEXT], style)


def _shortened(name: str, units: int) -> str:
    return name.encode("utf-16-le")[: 2 * units].decode("utf-16-le", "ignore").strip()


def _number_format(form: str) -> str:
    """Excel's number format for one of Python's, such as "#,##0.0" for ",.1f"."""
    found = re.fullmatch(r"(\+?)z?(,?)(?:\.(\d+)([f%])|d?)", form)
    if not form or not found:
        return "General"
    sign, thousands, decimals, kind = found.groups()
    digits = ("#,##0" if thousands else "0") + ("." + "0" * int(decimals or 0)).rstrip(".")
    digits += "%" * (kind == "%")
    return f"+{digits};-{digits};{digits}" if sign else digits
