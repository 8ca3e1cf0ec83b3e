"""Measure, shorten and wrap text, in Latin or Chinese letters."""

import re
from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from noisemap.export.charts import without_glyph_warnings
from noisemap.export.fonts import families_for

MM = 72 / 25.4  # [pt]
LINE = 1.35  # the height of a line, in font sizes
# Chinese may be broken after any character, but not before punctuation.
_WORD = re.compile(r"[^\s\u2e80-\uffef]+[\s，。、；：）]*|\S[\s，。、；：）]*")


@lru_cache(4096)
def _letter_width(letter: str) -> float:
    """In font sizes. A bar on either side makes the blank around the letter count."""
    font = FontProperties(family=families_for(letter), size=1)
    with without_glyph_warnings():
        between, bars = (
            text_to_path.get_text_width_height_descent(text, font, False)[0]
            for text in (f"|{letter}|", "||")
        )
    return between - bars


def text_width(text: str, size: float) -> float:
    """Of the longest line [pt]."""
    return size * max(sum(map(_letter_width, line)) for line in text.split("\n"))


def shortened(text: str, size: float, width: float) -> str:
    """The text as one line that is at most `width` long [pt]."""
    text = " ".join(text.split())[:500]
    if text_width(text, size) <= width:
        return text
    while text and text_width(text + "…", size) > width:
        text = text[:-1]
    return text + "…"


def wrapped(text: str, size: float, width: float, most: int) -> list[str]:
    """At most `most` lines of at most `width` [pt]."""
    lines = [""]
    for word in _WORD.findall(" ".join(text.split())):
        if lines[-1] and len(lines) < most and text_width(lines[-1] + word.rstrip(), size) > width:
            lines.append("")
        lines[-1] += word
    return [shortened(line, size, width) for line in lines if line]


def write(axes: Axes, x: float, y: float, text: str, size: float, **style: Any) -> Text:
    """Plain text, whatever signs it has."""
    style = {"va": "center_baseline", "parse_math": False, **style}
    written = axes.text(x, y, text, fontsize=size, fontfamily=families_for(text), **style)
    written.set_in_layout(False)
    return written
