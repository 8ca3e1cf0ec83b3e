"""The colours and the widths of text that the Word file and the workbook share."""

import unicodedata

ACCENT, SHADE, MARKED, GREY = "#1D3F66", "#E8EEF5", "#FBE9E7", "#555555"


def text_width(text: str) -> int:
    """Of its longest line, in digits. A Chinese character is as wide as two."""
    return max(
        len(line) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in line)
        for line in text.split("\n")
    )
