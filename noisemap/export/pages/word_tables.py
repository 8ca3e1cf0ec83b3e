"""A report's tables in Word."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Pt, RGBColor
from docx.table import _Cell

from noisemap.arrays import Floats
from noisemap.export.pages.description import Block, shown_rows
from noisemap.export.pages.layout import ACCENT, MARKED, SHADE, text_width
from noisemap.export.pages.word_styles import TABLE_SIZES, element

_DIGIT = 0.62  # a digit's width over the font's size, with room for a wider font than Arial
_PADDING = 4.0  # at each side of a cell [pt]
_LONGEST_WORD = 18  # a longer one may be broken [digits]
_SHORT_CELL, _LONG_CELL = 16, 70  # [digits]
_BOLD = 1.2  # how much wider a head is
_BAR = 12  # the length of the longest bar [characters]
_KEPT_TOGETHER = 12  # a table of up to so many rows stays on one page


class Fitted(NamedTuple):
    style: str
    widths: Floats  # [pt]
    fits: bool  # without breaking a word or a number


def fitted(table: Block, room: float) -> Fitted:
    """The size of type and the widths of the columns, for a page that has so many points."""
    # The larger type is used only if short cells, such as results, then stay on one line.
    for (style, size), needed in zip(TABLE_SIZES.items(), (1, 0), strict=True):
        steps = _widths(table) * _DIGIT * size + 2 * _PADDING
        if steps[needed].sum() <= room:
            widths = np.array([np.interp(room, steps.sum(axis=1), column) for column in steps.T])
            return Fitted(style, widths * room / widths.sum(), True)
    return Fitted(style, steps[0] * room / steps[0].sum(), False)


def _widths(table: Block) -> Floats:
    """By (step, column) [digits]: so that no word breaks, no short cell, and hardly any cell."""
    widths = []
    for name, *cells in zip(table["names"], *shown_rows(table), strict=True):
        longest = max(map(text_width, cells), default=1)
        least = max(_BOLD * _longest_word([name]), _longest_word(cells), min(longest, 8)) + 0.3
        roomy = max(least, min(longest, _SHORT_CELL))
        wanted = max(roomy, min(longest, _LONG_CELL), min(_BOLD * text_width(name), _SHORT_CELL))
        widths.append((least, roomy, wanted + 1))
    return np.array(widths + [(1.6 * _BAR,) * 3] * bool(table["bars"])).T


def _longest_word(texts: Sequence[str]) -> int:
    # Chinese may break anywhere, but a column of single characters cannot be read.
    words = re.findall(r"[!-\u2e7f]+|\S{1,2}", " ".join(texts))
    return min(max(map(text_width, words), default=1), _LONGEST_WORD)


def add_table(file: Any, table: Block, fit: Fitted) -> None:
    """With a head that is repeated on each page, and rows that no page break splits."""
    rows, bars = [table["names"], *shown_rows(table)], table["bars"]
    made, style = _ruled_table(file, len(rows), fit.widths), file.styles[fit.style].style_id
    for number, (row, texts) in enumerate(zip(made.rows, rows, strict=True)):
        properties = row._tr.get_or_add_trPr()
        properties.extend([element("cantSplit"), *[element("tblHeader")] * (number == 0)])
        shade = SHADE if number == 0 else MARKED if number - 1 in table["marked"] else ""
        with_next = number < len(rows) - 1 and (len(rows) <= _KEPT_TOGETHER or number < 2)
        for column, own in enumerate(row._tr.tc_lst):
            cell = _Cell(own, made)
            cell.width = Pt(fit.widths[column])
            if shade:
                own.tcPr.append(element("shd", val="clear", color="auto", fill=shade[1:]))
            own.tcPr.append(element("vAlign", val="center"))
            [paragraph] = cell.paragraphs
            paragraph._p.style = style
            if with_next:
                paragraph.paragraph_format.keep_with_next = True
            if column < len(texts):
                paragraph.add_run(texts[column]).bold = number == 0 or None
                if table["numeric"][column]:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif number:
                length, colour = bars[number - 1]
                add_swatch(paragraph, colour, round(length / 100 * _BAR))


def add_facts(file: Any, facts: Sequence[tuple[str, str]], room: float) -> None:
    widths = np.array([0.3, 0.7]) * room
    for row, texts in zip(_ruled_table(file, len(facts), widths).rows, facts, strict=True):
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width = Pt(widths[column])
            cell.paragraphs[0].add_run(text).bold = column == 0 or None
            cell.paragraphs[0].paragraph_format.space_before = Pt(6)


def add_swatch(paragraph: Any, colour: str, length: int = 1) -> None:
    run = paragraph.add_run(("█" if colour else "□") * length)
    run.font.color.rgb = RGBColor.from_string((colour or "#888888")[1:7])


def _ruled_table(file: Any, rows: int, widths: Floats) -> Any:
    table = file.add_table(rows, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    rules = {"top": (8, ACCENT), "bottom": (8, ACCENT), "insideH": (2, "#BBBBBB")}
    borders = [element(at, val="single", sz=size, color=c[1:]) for at, (size, c) in rules.items()]
    margins = [element(side, w=round(20 * _PADDING), type="dxa") for side in ("left", "right")]
    [layout] = table._tbl.tblPr.xpath("w:tblLayout")  # the schema fixes the order of these three
    layout.addprevious(element("tblBorders", *borders))
    layout.addnext(element("tblCellMar", *margins))
    return table
