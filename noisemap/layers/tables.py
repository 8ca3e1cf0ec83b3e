"""CSV and Excel tables as people save them."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.names.layers import COLUMNS
from noisemap.layers.numbers import decimal_mark
from noisemap.layers.sheet import Percentage, Table
from noisemap.layers.workbooks import Merge, Workbook
from noisemap.messages import Message, listed, tr
from noisemap.text import decode, guess_encoding, key, plain

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
EXCEL_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")

PLACE_COLUMNS = {
    "x": ("x", "easting", "east", "x坐标", "坐标x"),
    "y": ("y", "northing", "north", "y坐标", "坐标y"),
    "z": ("z",),
    "longitude": ("lon", "lng", "long", "longitude", "经度"),
    "latitude": ("lat", "latitude", "纬度"),
    "wkt": ("wkt", "geometry", "geom", "the_geom"),
}
_HEADER_SEARCH = 30  # rows
_Rows = list[tuple[int, list[Any]]]  # each with its number in the file


def read_text_table(path: Path, role: str, wanted: set[str], findings: Findings) -> Table:
    data = path.read_bytes()
    encoding, certain = guess_encoding(data)
    if not certain:
        findings.note(
            "assumption",
            role,
            tr("{file}: its text was read as {encoding}.", file=path.name, encoding=encoding),
            code="encoding-guessed",
        )
    text = decode(data)
    csv.field_size_limit(2**31 - 1)  # WKT can be long
    try:
        delimiter = max(
            ",;\t|，", key=lambda d: _best_header(_split(text[:50_000], d), role, wanted)[0]
        )
        table = _table(path.name, _split(text, delimiter), role, wanted, findings)
    except csv.Error as error:
        raise InputError(
            tr("{file}: not a readable table ({reason}).", file=path.name, reason=error),
            code="table-unreadable",
        ) from None
    if table.mark is None and delimiter == ";":
        table.mark = "?"  # semicolons come from places that write a thousand as 1.000
    return table


def read_excel_table(
    path: Path, sheet: str | None, role: str, wanted: set[str], findings: Findings
) -> Table:
    book = Workbook(path)
    names = [name for name, rows in book.values.items() if _filled(list(enumerate(rows)))]
    name = choose_part(path, names, sheet, role, tr("sheet"))
    label = f"{path.name}:{name}" if len(book.values) > 1 else path.name
    cells, merges = book.shown(name)
    rows = _filled(list(enumerate(cells, 1)))
    top = rows[_best_header(rows, role, wanted)[1]][0] - 1
    header = _merged_header(cells, merges, top, _known_names(role, wanted))
    below = [merge for merge in merges if merge.rows.start >= header.stop]
    if spread := _spread_merged(cells, below):
        message = tr(
            "{file}: the value of a merged cell counts for every cell that it covers (row {rows}).",
            file=label,
            rows=listed(spread),
        )
        findings.note("repair", role, message, code="merged-cells-spread")
    for column, heading in enumerate(cells[top]):
        if "%" in plain(str(heading)):  # under such a heading, 30% is the number 30
            for row in cells[header.stop :]:
                if column < len(row) and isinstance(row[column], Percentage):
                    row[column] = float(str(row[column]).removesuffix("%"))
    rows = [(number, row) for number, row in rows if number - 1 == top or number - 1 not in header]
    return _table(label, rows, role, wanted, findings)


def _merged_header(cells: list[list[Any]], merges: list[Merge], top: int, known: set[str]) -> range:
    """Gather in row `top` the names of a header that has cells merged over two rows.

    A name that stands over several columns joins theirs, as in "flow day". Returns its rows.
    """
    tall = [merge.rows for merge in merges if top in merge.rows and len(merge.rows) > 1]
    if not tall:
        return range(top, top + 1)
    rows = range(min(r.start for r in tall), max(r.stop for r in tall))
    origin = {
        (row, column): merge
        for merge in merges
        if merge.rows.start in rows
        for row in merge.rows
        for column in merge.columns
    }
    names = []
    for column in range(len(cells[top])):
        words, is_shared = [], False
        for row in range(rows.start, min(rows.stop, len(cells))):
            merge = origin.get((row, column), Merge(range(row, row + 1), range(column, column + 1)))
            word = str(cells[merge.rows.start][merge.columns.start]).strip()
            if word and word not in words:
                words.append(word)
                is_shared |= len(merge.columns) > 1
        first, last = (words or [""])[0], (words or [""])[-1]
        if len(words) < 2:
            names.append(first)
        elif not is_shared:  # a name over its unit
            names.append(last if key(last) in known else f"{first} ({plain(last).strip('()[]')})")
        else:
            unit = re.search(r"\s*[(\[].*[)\]]$|$", plain(first))
            both = f"{key(first)} {last}{unit[0] if unit else ''}"
            names.append(last if key(last) in known and key(both) not in known else both)
    cells[top][:] = names
    return rows


def _spread_merged(cells: list[list[Any]], merges: list[Merge]) -> list[int]:
    """Copy each merged value down its rows, and a number also across. Returns the rows' numbers."""
    changed = set()
    for rows, columns in merges:
        if rows.start >= len(cells) or columns.start >= len(cells[rows.start]):
            continue
        value = cells[rows.start][columns.start]
        is_number = re.match(r"\s*[+-]?\d", str(value))
        for number, row in enumerate(cells[rows.start : rows.stop], rows.start + 1):
            for column in columns if is_number else columns[:1]:
                if _filled([(number, row)]) and value != "" and row[column : column + 1] == [""]:
                    row[column] = value
                    changed.add(number)
    return sorted(changed)


def choose_part(path: Path, names: list[str], asked: str | None, role: str, noun: Message) -> str:
    """The layer or sheet that was asked for, else the only one, else the one named as its role."""
    if asked is None and len(names) == 1:
        return names[0]
    exact = [name for name in names if name == asked]
    matches = exact or [name for name in names if key(name) == key(asked or role)]
    if len(matches) == 1:
        return matches[0]
    if not names:
        raise InputError(tr("{file}: it is empty.", file=path.name), code="file-empty")
    if asked:
        problem = tr("there is no {noun} '{name}'", noun=noun, name=asked)
    else:
        problem = tr("it has several {noun}s", noun=noun)
    example = f"{role} = " * (role in COLUMNS) + f'"{path.name}:{names[0]}"'
    raise InputError(
        tr(
            "{file}: {problem}. It has: {names}.\nChoose one after a colon, as in {example}.",
            file=path.name,
            problem=problem,
            names=listed(names, 30),
            example=example,
        ),
        code="layer-or-sheet-missing" if asked else "layer-or-sheet-ambiguous",
    )


def _split(text: str, delimiter: str) -> _Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return _filled([(reader.line_num, row) for row in reader])


def _filled(rows: _Rows) -> _Rows:
    return [(number, row) for number, row in rows if any(str(cell).strip() for cell in row)]


def _known_names(role: str, wanted: set[str]) -> set[str]:
    names = COLUMNS.get(role, {})
    return wanted.union(names, *names.values(), *PLACE_COLUMNS.values())


def _best_header(rows: _Rows, role: str, wanted: set[str]) -> tuple[tuple[int, int], int]:
    """The score and the position of the row, among the first, that looks most like a header."""
    known = _known_names(role, wanted)
    scores = [
        (sum(key(cell) in known for cell in row), sum(bool(str(cell).strip()) for cell in row))
        for _, row in rows[:_HEADER_SEARCH]
    ] or [(0, 0)]
    return max(scores), scores.index(max(scores))


def _table(label: str, rows: _Rows, role: str, wanted: set[str], findings: Findings) -> Table:
    if not rows:
        raise InputError(
            tr("{file}: it is empty.\nIt needs a row of column names, then the data.", file=label),
            code="table-empty",
        )
    _, top = _best_header(rows, role, wanted)
    header = [plain(str(cell)).lstrip("# ") for cell in rows[top][1]]
    if top > 0:
        findings.note(
            "repair",
            role,
            tr("{file}: the column names were found in row {row}.", file=label, row=rows[top][0]),
            code="header-row-found",
        )
    if twice := [name for name, count in Counter(map(key, header)).items() if name and count > 1]:
        raise InputError(
            tr(
                "{file}: the column '{column}' is there twice.\nRemove or rename one.",
                file=label,
                column=twice[0],
            ),
            code="column-repeated",
        )

    named = [i for i, name in enumerate(header) if name]
    body, remarks = {}, []
    for number, row in rows[top + 1 :]:
        filled = [i for i, cell in enumerate(row) if str(cell).strip()]
        if row == rows[top][1] or (len(filled) == 1 and re.match(r"\s*#\s", str(row[0]))):
            remarks.append(number)
        elif filled[-1] > max(named, default=-1):
            raise InputError(
                tr(
                    "{file}: row {row} has more values than there are column names.\n"
                    "Put quotes round text that holds the separator, and write decimals as 0.5.",
                    file=label,
                    row=number,
                ),
                code="row-too-long",
            )
        else:
            body[number] = [row[i] if i < len(row) else "" for i in named]
    if remarks:
        message = tr(
            "{file}: left out comments and repeated column names (row {rows}).",
            file=label,
            rows=listed(remarks),
        )
        findings.note("repair", role, message, code="comment-rows-skipped")
    frame = pd.DataFrame(list(body.values()), list(body), [header[i] for i in named], dtype=object)
    mark = decimal_mark(cell for row in body.values() for cell in row if isinstance(cell, str))
    return Table(label, frame, tr("row"), mark=mark)
