"""report.docx: a report with a title page, numbered headings, captions and page numbers."""

import base64
import io
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any

import resvg_py
from docx.enum.section import WD_ORIENT
from docx.shared import Length, Pt
from matplotlib import font_manager
from PIL import Image

from noisemap.export.pages.description import Block, Description
from noisemap.export.pages.word_styles import element, styled_file
from noisemap.export.pages.word_tables import add_facts, add_swatch, add_table, fitted

# The width and the height within the margins of A4 [pt].
_UPRIGHT, _TURNED = (481.0, 728.0), (728.0, 481.0)
_CAPTION = 48.0  # the room that is kept under a figure [pt]
_HEADING = 62.0  # and above one that follows a heading
# For drawings. Letters that the font lacks are taken from any other that is installed.
_SANS_SERIF = ("Arial", "Liberation Sans", "DejaVu Sans")
_TEXT_STYLES = {"paragraph": "Normal", "lead": "Lead", "note": "Note"}
_FIGURE_HEIGHTS = {"picture": 270.0, "drawing": 480.0}  # at most [pt]


def write_word(description: Description, path: Path) -> None:
    _WordFile(description).file.save(packed := io.BytesIO())
    # Packed again without the time of day, to make the file reproducible.
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            method = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            target.writestr(zipfile.ZipInfo(name), source.read(name), method)


class _WordFile:
    def __init__(self, description: Description) -> None:
        self._description, self.file = description, styled_file(description.words)
        self._style_ids = {style.name: style.style_id for style in self.file.styles}
        self._page = _UPRIGHT
        properties = self.file.core_properties
        properties.title, properties.author = description.title[:255], ""
        properties.comments = description.footer
        properties.created = properties.modified = datetime(2000, 1, 1)
        blocks = [block for block in description.blocks if block["kind"] != "sheet"]
        self._title_page()
        previous: Block = {"kind": ""}
        for block, page in zip(blocks, _pages(blocks), strict=True):
            turned = self._turn_to(page)
            first = len(self.file.element.body) - 1
            self._add(block, previous["kind"] == "heading")
            starts_annexes = block.get("annex") and block["label"].endswith("A")
            if (starts_annexes or not previous["kind"]) and not turned:
                self.file.element.body[first].get_or_add_pPr().pageBreakBefore_val = True
            previous = block
        self._margins()

    def _add(self, block: Block, after_heading: bool) -> None:
        kind = block["kind"]
        if kind == "heading":
            style = f"{'Annex' if block['annex'] else 'Heading'} {block['level'] - 1}"
            paragraph, number = self._paragraph(block["text"], style), self._bookmark(block)
            paragraph._p.insert(1, element("bookmarkStart", id=number, name=f"_Toc{number}"))
            paragraph._p.append(element("bookmarkEnd", id=number))
        elif kind in _TEXT_STYLES:
            self._paragraph(block["text"], _TEXT_STYLES[kind])
        elif kind == "items":
            for text in block["texts"]:
                self._paragraph(text, "List Bullet")
        elif kind == "table":
            self._caption(block).paragraph_format.keep_with_next = True
            add_table(self.file, block, fitted(block, self._page[0]))
            self._paragraph("", "Table End")
        else:
            self._figure(block, after_heading)

    def _paragraph(self, text: str, style: str) -> Any:
        paragraph = self.file.add_paragraph(text)
        paragraph._p.style = self._style_ids[style]  # by its name, it is searched for each time
        return paragraph

    def _bookmark(self, heading: Block) -> int:
        return next(i for i, block in enumerate(self._description.blocks, 1) if block is heading)

    def _title_page(self) -> None:
        description = self._description
        self._paragraph(description.title, "Title")
        self._paragraph(description.subtitle, "Subtitle")
        add_facts(self.file, description.facts, self._page[0])
        self._paragraph("\n".join(filter(None, [description.footer, description.credit])), "Note")
        sections = [block for block in description.of_kind("heading") if block["level"] == 2]
        if sections:
            self._paragraph(description.words("Contents"), "TOC Heading")
        for block in sections:
            paragraph = self._paragraph("", "toc 1")
            if block is sections[0]:
                # Without page numbers: only the reader's program knows where its pages break.
                _begin_field(paragraph, r'TOC \o "1-1" \u \n \h')
            run = paragraph.add_run(f"{block['label']}  {block['text']}")
            paragraph._p.append(element("hyperlink", run._r, anchor=f"_Toc{self._bookmark(block)}"))
            if block is sections[-1]:
                _end_field(paragraph)

    def _margins(self) -> None:
        first, *others = self.file.sections
        first.different_first_page_header_footer = True
        for section in others:
            section.different_first_page_header_footer = False
        title = " ".join(self._description.title.split())
        first.header.paragraphs[0].text = title if len(title) <= 100 else title[:99] + "…"
        [footer] = first.footer.paragraphs
        _field(footer, "PAGE", "1")
        footer.add_run(" / ")
        _field(footer, "NUMPAGES", "1")

    def _turn_to(self, page: tuple[float, float]) -> bool:
        if page == self._page:
            return False
        self._page, section = page, self.file.add_section()
        self.file.element.body[-2].style = self._style_ids["Table End"]
        section.orientation = WD_ORIENT.LANDSCAPE if page == _TURNED else WD_ORIENT.PORTRAIT
        section.page_width, section.page_height = section.page_height, section.page_width
        return True

    def _caption(self, block: Block) -> Any:
        paragraph = self._paragraph(block["label"] + " ", "Caption")
        _field(paragraph, rf"SEQ {block['label']} \* ARABIC", str(block["number"]))
        paragraph.add_run("  " + block["caption"])
        return paragraph

    def _figure(self, block: Block, after_heading: bool) -> None:
        png = io.BytesIO(_png(block))
        width, height = Image.open(png).size
        room = self._page[1] - _CAPTION - _HEADING * after_heading
        scale = min(self._page[0] / width, _FIGURE_HEIGHTS.get(block["kind"], room) / height)
        size: Length = Pt(scale * width)
        shape = self._paragraph("", "Figure").add_run().add_picture(png, size)
        shape._inline.docPr.set("descr", block["caption"])
        if block["keys"]:
            legend = self._paragraph("", "Legend")
            for colour, label in block["keys"]:
                add_swatch(legend, colour)
                legend.add_run("\u00a0" + label.replace(" ", "\u00a0") + "   ")
        self._caption(block)


def _pages(blocks: list[Block]) -> list[tuple[float, float]]:
    """The page that each block needs. A heading goes with what follows, a note with its table."""
    pages: list[tuple[float, float]] = []
    for block in blocks:
        wide = block["kind"] == "table" and not fitted(block, _UPRIGHT[0]).fits
        if block["kind"] == "page_figure":
            width, height = Image.open(io.BytesIO(_png(block))).size
            wide = width > height
        pages.append(
            pages[-1] if pages and block["kind"] == "note" else _TURNED if wide else _UPRIGHT
        )
    for at in reversed(range(len(blocks) - 1)):
        if blocks[at]["kind"] == "heading":
            pages[at] = pages[at + 1]
    return pages


def _png(figure: Block) -> bytes:
    if "image" in figure:
        return base64.b64decode(figure["image"])
    # The drawing is part of a page, which gives it its namespace.
    svg = figure["svg"].replace("<svg", '<svg xmlns="http://www.w3.org/2000/svg"', 1)
    installed = font_manager.get_font_names()
    font = next(name for name in _SANS_SERIF if name in installed)
    return bytes(resvg_py.svg_to_bytes(svg, background="white", zoom=2, sans_serif_family=font))


def _field(paragraph: Any, instruction: str, result: str) -> None:
    """`instruction` is always ours. Users' text goes only into runs, where it is never read."""
    _begin_field(paragraph, instruction)
    paragraph.add_run(result)
    _end_field(paragraph)


def _begin_field(paragraph: Any, instruction: str) -> None:
    text = element("instrText")
    text.text = instruction
    for part in (
        element("fldChar", fldCharType="begin"),
        text,
        element("fldChar", fldCharType="separate"),
    ):
        paragraph.add_run()._r.append(part)


def _end_field(paragraph: Any) -> None:
    paragraph.add_run()._r.append(element("fldChar", fldCharType="end"))
