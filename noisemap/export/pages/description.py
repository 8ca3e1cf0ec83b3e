"""What a report says, as plain data. The page, the Word file and the workbook are made from it."""

import base64
import hashlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noisemap.errors import refuse_if_newer
from noisemap.export.pages.language import Translator

PAGE, DESCRIPTION, WORD, WORKBOOK = "report.html", "report.json", "report.docx", "tables.xlsx"
_FORMAT_VERSION = 1
# XML cannot hold control characters, halves of surrogate pairs, or the last two code points.
_NOT_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

Block = dict[str, Any]  # its "kind", and the parts that `Document` gives that kind
Cell = str | int | float | None


@dataclass(frozen=True)
class Description:
    """All of its text is finished and in `language`, and none of it is escaped."""

    title: str
    subtitle: str
    language: str
    facts: list[tuple[str, str]]  # the title block: a label and its value
    credit: str
    footer: str
    blocks: list[Block]
    statements: list[tuple[str, str]]  # each finding's kind and text, for other reports to quote

    @property
    def words(self) -> Translator:
        return Translator(self.language)

    def of_kind(self, *kinds: str) -> Iterator[Block]:
        return (block for block in self.blocks if block["kind"] in kinds)

    def store(self, path: Path) -> None:
        """The pictures are not stored again, because the page beside this file holds them."""
        blocks = [
            block | {"image": _digest(block["image"])} if "image" in block else block
            for block in self.blocks
        ]
        content = {"format_version": _FORMAT_VERSION, **vars(self), "blocks": blocks}
        path.write_text(json.dumps(content, ensure_ascii=False, separators=(",", ":")), "utf-8")

    @classmethod
    def load(cls, path: Path) -> "Description":
        content = json.loads(path.read_text("utf-8-sig"))
        refuse_if_newer(path, content.pop("format_version"), _FORMAT_VERSION)
        if pictures := [block for block in content["blocks"] if "image" in block]:
            found = re.findall(r';base64,([^"]+)"', path.with_name(PAGE).read_text("utf-8"))
            images = {_digest(image): image for image in found}
            for block in pictures:
                block["image"] = images[block["image"]]
        return cls(**content)


def _digest(image: str) -> str:
    return hashlib.sha256(base64.b64decode(image)).hexdigest()


def plain(text: object) -> str:
    """With a space in place of each character that no document can hold."""
    return _NOT_TEXT.sub(" ", str(text).replace("\r\n", "\n"))


def as_cell(value: Any) -> Cell:
    """A number stays a number, anything missing is None, and all else is text."""
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value if value is None or type(value) is int else str(value)


def shown_rows(table: Block) -> list[list[str]]:
    """The rows that the page and the Word file show, as text."""
    return [
        [
            "–" if cell is None else cell if isinstance(cell, str) else format(cell, form)
            for cell, form in zip(row, table["forms"], strict=True)
        ]
        for row in table["rows"][: table["shown"]]
    ]
