"""The cells of a workbook as its user sees them.

Calamine gives the values. It gives an error cell as empty and 30% as 0.3, so those two are looked
up in the file.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from noisemap.errors import InputError
from noisemap.layers.sheet import Percentage
from noisemap.messages import tr

_PERCENT = "%"  # stands for the format among the texts of errors
_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}  # ECMA-376, part 1, 18.8.30
_Special = tuple[int, int, str]  # row, column, and _PERCENT or the text that the cell shows


class Merge(NamedTuple):
    """The rows and columns of a merged cell, counted from 0."""

    rows: range
    columns: range


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self._name, self._data = path.name, path.read_bytes()
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
            self._sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        except CalamineError as error:
            raise self._unreadable(error) from None
        self.values: dict[str, list[list[Any]]] = {
            name: sheet.to_python(False) for name, sheet in self._sheets.items()
        }

    def shown(self, name: str) -> tuple[list[list[Any]], list[Merge]]:
        """A sheet's rows, with its errors as text and its percentages marked, and its merges."""
        rows = self.values[name]
        merges = [
            Merge(range(top, bottom + 1), range(left, right + 1))
            for (top, left), (bottom, right) in self._sheets[name].merged_cell_ranges or ()
        ]
        try:
            for row, column, text in self._special_cells(name, merges):
                if text != _PERCENT:
                    rows.extend([] for _ in range(len(rows), row + 1))
                    rows[row].extend([""] * (column + 1 - len(rows[row])))
                    rows[row][column] = text
                elif row < len(rows) and column < len(rows[row]):
                    value = rows[row][column]
                    rows[row][column] = Percentage(value) if type(value) in (int, float) else value
        except (ElementTree.ParseError, zipfile.BadZipFile, KeyError, ValueError) as error:
            raise self._unreadable(error) from None
        return rows, merges

    def _special_cells(self, name: str, merges: list[Merge]) -> Iterator[_Special]:
        if not self._data.startswith(b"PK"):
            yield from _xls_cells(self._data, name)
            return
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            if "content.xml" in archive.namelist():
                yield from _ods_cells(archive, name, merges)
            else:
                yield from _xlsx_cells(archive, name)

    def _unreadable(self, reason: Exception) -> InputError:
        return InputError(
            tr("{file}: not a readable workbook ({reason}).", file=self._name, reason=reason),
            code="workbook-unreadable",
        )


def _is_percent(number_format: str) -> bool:
    """A sign in quotes or after a backslash is only text, and does not multiply by 100."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Without their namespaces, which differ between the editions of a format."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _xlsx_cells(archive: zipfile.ZipFile, name: str) -> Iterator[_Special]:
    members = {member.replace("\\", "/").casefold(): member for member in archive.namelist()}

    def read(part: str) -> bytes:
        return archive.read(members[f"xl/{part.lstrip('/').removeprefix('xl/')}".casefold()])

    def find(part: str, path: str) -> list[dict[str, str]]:
        return [_attributes(e) for e in ElementTree.fromstring(read(part)).iterfind(path)]

    percent = set()
    if "xl/styles.xml" in members:
        own = find("styles.xml", "{*}numFmts/{*}numFmt")
        formats = _BUILT_IN_PERCENT | {f["numFmtId"]: f.get("formatCode", "") for f in own}
        for number, style in enumerate(find("styles.xml", "{*}cellXfs/{*}xf")):
            if _is_percent(formats.get(style.get("numFmtId", ""), "")):
                percent.add(str(number))
    targets = {r["Id"]: r["Target"] for r in find("_rels/workbook.xml.rels", "{*}Relationship")}
    parts = {s["name"]: targets[s["id"]] for s in find("workbook.xml", "{*}sheets/{*}sheet")}
    xml = read(parts[name])
    if not percent and not re.search(rb"""t=["']e["']|[<:]f[ >]""", xml):
        return  # a meter's long log is spared a second, slower reading
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element.iterfind("{*}c"):
            column = _column_number(cell.get("r", "")) if cell.get("r") else column + 1
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            if cell.get("t") == "e":
                yield row, column, value or "#VALUE!"
            elif formula is not None and not value and cell.get("t", "n") == "n":
                yield row, column, f"={formula}"  # written by a program, and never calculated
            elif cell.get("s", "0") in percent:
                yield row, column, _PERCENT
        element.clear()


def _column_number(reference: str) -> int:
    letters = reference.upper().rstrip("0123456789")
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def _ods_cells(archive: zipfile.ZipFile, name: str, merges: list[Merge]) -> Iterator[_Special]:
    """Also adds to `merges`, which Calamine does not read in this format."""
    tables = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table")
    table = {_attributes(table).get("name"): table for table in tables}[name]
    top = 0
    for line in table.iterfind(".//{*}table-row"):
        rows, left = range(top, top + int(_attributes(line).get("number-rows-repeated", 1))), 0
        for cell in line:
            given = _attributes(cell)
            columns = range(left, left + int(given.get("number-columns-repeated", 1)))
            down, across = (int(given.get(f"number-{n}-spanned", 1)) for n in ("rows", "columns"))
            if down * across > 1:
                merges.append(Merge(range(top, top + down), range(left, left + across)))
            kinds = {value for key, value in cell.items() if key.endswith("value-type")}
            if kinds & {"error", "percentage"}:
                text = "".join(cell.itertext()).strip() if "error" in kinds else _PERCENT
                yield from ((row, column, text) for row in rows for column in columns)
            left = columns.stop
        top = rows.stop


def _xls_cells(data: bytes, name: str) -> Iterator[_Special]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            logfile=io.StringIO(),
            ignore_workbook_corruption=True,
        )
        sheet = book.sheet_by_name(name)
    except Exception as error:  # xlrd has no common class for what a damaged file raises
        raise ValueError(error) from None
    formats = {key for key, f in book.format_map.items() if _is_percent(f.format_str or "")}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            elif book.xf_list[cell.xf_index].format_key in formats:
                yield row, column, _PERCENT
