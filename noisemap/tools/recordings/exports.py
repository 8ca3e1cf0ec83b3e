"""Find the log in a file that a meter's software wrote.

Such a file may have settings above the log, a row of units under the column names, and totals or
other tables below. Its suffix says little: .rnd is CSV, and .xls is often plain text.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import locate
from noisemap.layers.named_sheets import open_sheet
from noisemap.layers.numbers import decimal_mark, is_empty
from noisemap.layers.sheet import Sheet, Table
from noisemap.layers.tables import EXCEL_SUFFIXES, TEXT_SUFFIXES, read_text_table
from noisemap.messages import listed, tr
from noisemap.text import decode, guess_encoding, key, plain
from noisemap.tools.recordings.names import INDEX_TABLE_KEYS, level_rank, time_columns

_Rows = list[tuple[int, list[str]]]  # each with its number in the file
_SAMPLE = 200_000  # characters, which are enough to find the delimiter
_HEADER_ROWS = 4  # the most rows from the column names to the first values
_MOST_HEADERS = 30
_WORKBOOK_MARKS, _AUDIO_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), (b"RIFF", b"RF64", b"fLaC")
_VALUE = re.compile(r"[(']?[+\-−]?[.,]?\d")
_NO_LEVEL = re.compile(r"[-*_]+([.,][-*_]+)?")  # as in --.-
_UNIT = re.compile(
    r"(?i)\[.*\]|\(?(db ?\(?[abcz]?\)?|m?s|sec|min|h|秒|[ymdhs]+([-:/. ][ymdhs]+)+)\)?"
)
_TOTALS = re.compile(
    r"(?i)\b(total|overall|summary|statistics|whole|checksum|average|mean|max|min)\b"
    r"|合计|总计|汇总|统计|平均|最大|最小"
)


class _Log(NamedTuple):
    score: tuple[int, ...]
    names: list[str]
    header: int  # its number in the file
    body: _Rows
    left_out: _Rows  # below the header
    lost: int  # how many of those look like rows of the log


def is_table(path: Path) -> bool:
    """Whether a file is text or a workbook, and not a recording."""
    start = _start_of(path)
    if start.startswith(_AUDIO_MARKS):
        return False
    if path.suffix.lower() in (*TEXT_SUFFIXES, *EXCEL_SUFFIXES):
        return True
    return start.startswith(_WORKBOOK_MARKS) or _is_text(start)


def open_log(given: Any, asked: Collection[str], findings: Findings) -> Sheet:
    """The table of levels in a file. `asked` are names that the user says are among its columns."""
    wanted = {*map(key, asked), *INDEX_TABLE_KEYS}
    if isinstance(given, pd.DataFrame):
        return open_sheet(given, wanted, findings)
    path, part = locate(given, "sound")
    start = _start_of(path)
    is_text = _is_text(start) and not start.startswith(_WORKBOOK_MARKS)
    found = _from_text(path, wanted, findings) if is_text else _from_workbook(path, part, wanted)
    if found is None or {*map(key, found[1].names)} >= INDEX_TABLE_KEYS:
        if is_text:  # an ordinary table
            return Sheet("table", read_text_table(path, "table", wanted, findings), findings)
        return open_sheet(given, wanted, findings)
    label, log, semicolons = found
    sheet = Sheet("table", _as_table(label, log, semicolons), findings)
    if log.header > 1:
        message = tr("the column names were found in row {row}.", row=log.header)
        sheet.note("repair", message, code="header-row-found")
    if log.left_out:
        rows = listed(number for number, _ in log.left_out)
        message = tr("left out units, comments, totals and other tables (row {rows}).", rows=rows)
        sheet.note("repair", message, code="comment-rows-skipped")
    if log.lost > 1:
        message = tr(
            "{count:,} rows that look like levels are in another section, and are left out.\n"
            "If they belong to the log, remove the lines between the sections.",
            count=log.lost,
        )
        sheet.note("warning", message, code="log-section-left-out")
    return sheet


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError:
        return b""  # the reader that its suffix calls for will say why


def _is_text(start: bytes) -> bool:
    text = decode(start)
    return "\n" in text and len(re.findall(r"[\x00-\x08\x0e-\x1f]", text)) <= len(text) / 100


def _from_text(path: Path, wanted: set[str], findings: Findings) -> tuple[str, _Log, bool] | None:
    data = path.read_bytes()
    text = decode(data)

    def score(delimiter: str) -> tuple[int, ...]:
        log = _find_log(_split(text[:_SAMPLE], delimiter), wanted)
        return (log.score[0], delimiter != " ", *log.score[1:]) if log else ()

    delimiter = max(",;\t|， ", key=score)
    log = _find_log(_split(text, delimiter), wanted)
    encoding, certain = guess_encoding(data)
    if log and not certain:
        message = tr("{file}: its text was read as {encoding}.", file=path.name, encoding=encoding)
        findings.note("assumption", "table", message, code="encoding-guessed")
    return log and (path.name, log, delimiter == ";")


def _split(text: str, delimiter: str) -> _Rows:
    if delimiter == " ":  # a date stays with its time, unless they have a name each
        gap = r"\s+" if re.search(r"(?i)\bdate\s+time\b", text) else r"\s{2,}|\s(?!\d+:\d\d)"
        lines = enumerate(text.split("\n"), 1)
        return [(number, re.split(gap, line.strip())) for number, line in lines if line.strip()]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        return []
    return [(number, row) for number, row in rows if any(row)]


def _from_workbook(path: Path, part: str | None, wanted: set[str]) -> tuple[str, _Log, bool] | None:
    """The sheet that is named, or else the only one with a log."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [name for name in book.sheet_names if part is None or key(name) == key(part)]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    except (CalamineError, OSError):
        return None
    logs = {}
    for name, cells in sheets.items():
        rows = [
            (number, [str(cell).strip() for cell in row]) for number, row in enumerate(cells, 1)
        ]
        log = _find_log([(number, row) for number, row in rows if any(row)], wanted)
        if log and log.score[0] and len(log.body) > 1:
            logs[f"{path.name}:{name}" if len(book.sheet_names) > 1 else path.name] = log
    return (*logs.popitem(), False) if len(logs) == 1 else None


def _find_log(rows: _Rows, wanted: set[str]) -> _Log | None:
    """The longest table that has a column of levels, or failing that, one of times."""
    logs: list[_Log] = []
    seen: list[list[str]] = []
    for top, (_, row) in enumerate(rows):
        if _VALUE.match(next(filter(None, row))) or row in seen:
            continue
        if log := _log_under(rows, top, wanted):
            logs.append(log)
            seen.append(row)
        if len(logs) == _MOST_HEADERS:
            break
    return max(reversed(logs), key=lambda log: log.score, default=None)


def _log_under(rows: _Rows, top: int, wanted: set[str]) -> _Log | None:
    """The log, if the row at `top` has the names of its columns."""
    header = rows[top][1]
    if all(_UNIT.fullmatch(cell) for cell in header if cell) and sum(map(bool, header)) > 1:
        return None
    below = [row for _, row in rows[top + 1 : top + 1 + _HEADER_ROWS]]
    names = _rejoined([plain(cell).lstrip("#/ ") for cell in header], below)
    levels = [i for i, name in enumerate(names) if level_rank(name) or key(name) in wanted]
    known = [names.index(name) for name in time_columns(names)] + levels
    starts = ((row, i) for row in below for i in known if _VALUE.match(_cell(row, i)))
    first, anchor = next(starts, (None, 0))
    if first is None:
        return None
    between = below[: below.index(first)]
    if any(level_rank(cell) for row in between if not _is_units(row) for cell in row):
        return None  # the names are further down
    body, left_out, lost = _sections(rows[top + 1 :], header, first, anchor, anchor in levels)
    units = below[0] if _is_units(below[0]) else []
    names = _distinct(names, rows[top - 1][1] if top else [], units)
    fits = not any(any(row[len(names) :]) for _, row in body[:100])
    score = (bool(levels), len(body), len(known), fits)
    return _Log(score, names, rows[top][0], body, left_out, lost)


def _sections(
    rows: _Rows, header: list[str], first: list[str], anchor: int, is_level: bool
) -> tuple[_Rows, _Rows, int]:
    """Part the log's rows from the others. The `anchor` column has a value in each of its rows."""

    def form(row: list[str]) -> tuple[str, int]:
        return re.sub(r"\d+([.,]\d+)?", "0", _cell(row, anchor)), len(row)

    body, left_out, lost = [], [], 0
    within, totals, interrupted = True, False, False
    for number, row in rows:
        lead, cell = next(filter(None, row)), _cell(row, anchor)
        filled = sum(map(bool, row))
        # A word in place of a level stays in the log, where it is refused.
        is_value = _VALUE.match(cell) or _is_blank(cell) or (is_level and len(row) == len(first))
        is_title = lead.startswith(("#", "//")) or (filled == 1 and not cell and len(first) > 1)
        is_total = _TOTALS.fullmatch(lead.rstrip("值:：. "))
        if row == header:
            within = not totals
        elif is_value and (_VALUE.match(lead) or not (is_title or is_total or _is_units(row))):
            alike = form(row) == form(first)
            if within and (alike or not interrupted):
                body.append((number, row))
                interrupted = False
                continue
            lost += alike
        elif filled == 1:
            interrupted = bool(body)
            if body and _TOTALS.search(lead):
                within, totals = False, True
        elif body and not _is_units(row):
            interrupted = True
            within &= any(map(_VALUE.match, row))  # or these are the names of another table
        left_out.append((number, row))
    return body, left_out, lost


def _cell(row: list[str], i: int) -> str:
    return row[i] if i < len(row) else ""


def _is_blank(cell: str) -> bool:
    return is_empty(cell) or bool(_NO_LEVEL.fullmatch(cell))


def _is_units(row: list[str]) -> bool:
    return any(map(_UNIT.fullmatch, row)) and not any(map(_VALUE.match, row))


def _rejoined(names: list[str], below: list[list[str]]) -> list[str]:
    """Mend a name such as LAeq,T, which the commas of a CSV file cut in two."""
    width = max(map(len, below), default=0)
    for i in range(len(names) - 1, 0, -1):
        whole = f"{names[i - 1]},{names[i]}"
        if len(names) > width and names[i] and level_rank(whole):
            names = [*names[: i - 1], whole, *names[i + 1 :]]
    return names


def _distinct(names: list[str], above: list[str], units: list[str]) -> list[str]:
    """Add a unit that says more than dB. Tell equal names apart by the row above, or by number."""
    told = [_cell(units, i).strip("[]") for i in range(len(names))]
    names = [
        f"{name} [{unit}]" if name and re.fullmatch(r"(?i)db\W*[abcz]\W*|m?s|min|h", unit) else name
        for name, unit in zip(names, told, strict=True)
    ]
    for marks in (above, [str(i + 1) for i in range(len(names))]):
        counts = Counter(names)
        names = [
            f"{name} ({_cell(marks, i)})" if name and counts[name] > 1 and _cell(marks, i) else name
            for i, name in enumerate(names)
        ]
    return names


def _as_table(label: str, log: _Log, semicolons: bool) -> Table:
    named = [i for i, name in enumerate(log.names) if name]
    for number, row in log.body:
        if any(row[named[-1] + 1 :]):
            message = tr(
                "{file}: row {row} has more values than there are column names.\n"
                "Put quotes round text that holds the separator, and write decimals as 0.5.",
                file=label,
                row=number,
            )
            raise InputError(message, code="row-too-long")
    cells = {log.names[i]: [_cell(row, i) for _, row in log.body] for i in named}
    frame = pd.DataFrame(cells, [number for number, _ in log.body], dtype=object)
    distinct = pd.unique(frame.to_numpy().ravel())
    frame = frame.mask(frame.isin(list(filter(_NO_LEVEL.fullmatch, distinct))), "")
    return Table(
        label, frame, tr("row"), mark=decimal_mark(distinct) or ("?" if semicolons else None)
    )
