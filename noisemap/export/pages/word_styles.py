"""An empty Word file with the report's styles, so that a user can restyle it all at once."""

from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from noisemap.export.pages.language import Translator
from noisemap.export.pages.layout import ACCENT, GREY

_LATIN, _SONG, _HEI = "Arial", "SimSun", "SimHei"  # Word and WPS have them; others substitute
_LANGUAGES = {"en": "en-GB", "zh": "zh-CN"}
_BLACK = "#000000"
TABLE_SIZES = {"Table Text": 9.0, "Table Small": 7.5}  # [pt]
# The size, the space before and the space after [pt], whether it is bold, and the colour.
_STYLES = {
    "Normal": (10.5, 0, 6, False, _BLACK),
    "Title": (24, 90, 10, True, ACCENT),
    "Subtitle": (15, 0, 30, False, GREY),
    "Heading 1": (14, 18, 6, True, ACCENT),
    "Heading 2": (11.5, 12, 4, True, ACCENT),
    "Annex 1": (14, 18, 6, True, ACCENT),
    "Annex 2": (11.5, 12, 4, True, ACCENT),
    "TOC Heading": (14, 30, 6, True, ACCENT),
    "toc 1": (10.5, 0, 3, False, _BLACK),
    "Lead": (11.5, 4, 8, True, _BLACK),
    "List Bullet": (10.5, 0, 4, False, _BLACK),
    "Note": (9, 4, 6, False, GREY),
    "Caption": (9.5, 8, 4, True, _BLACK),
    "Figure": (10.5, 6, 0, False, _BLACK),
    "Legend": (8.5, 2, 0, False, _BLACK),
    "Table End": (4, 0, 0, False, _BLACK),
    "Header": (8.5, 0, 0, False, GREY),
    "Footer": (8.5, 0, 0, False, GREY),
    **{name: (size, 1.5, 1.5, False, _BLACK) for name, size in TABLE_SIZES.items()},
}


def element(tag: str, *children: Any, **attributes: object) -> Any:
    """Of WordprocessingML, for what python-docx has no call."""
    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(v) for name, v in attributes.items()})
    made.extend(children)
    return made


def styled_file(words: Translator) -> Any:
    file = docx.Document()
    for name, look in _STYLES.items():
        _style(file.styles, name, *look)
    file.styles["TOC Heading"].base_style = file.styles["Normal"]  # so that it has no number
    for name in ("Caption", "Figure", "Legend", "Footer"):
        file.styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for name in ("Normal", "List Bullet", "Lead"):
        file.styles[name].paragraph_format.line_spacing = 1.15
    for name in ("Figure", "Legend", "TOC Heading"):
        file.styles[name].paragraph_format.keep_with_next = True
    for spacing in file.styles["List Bullet"].element.xpath(".//w:contextualSpacing"):
        spacing.getparent().remove(spacing)
    for language in file.styles.element.xpath("w:docDefaults//w:lang"):
        language.set(qn("w:val"), _LANGUAGES["en"])
        language.set(qn("w:eastAsia"), _LANGUAGES["zh"])
    _number_headings(file, 90, {"Heading 1": ("decimal", "%1"), "Heading 2": ("decimal", "%1.%2")})
    annex = words("Annex {letter}", letter="%1")
    _number_headings(file, 91, {"Annex 1": ("upperLetter", annex), "Annex 2": ("decimal", "%1.%2")})
    for mode in file.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        mode.set(qn("w:val"), "15")
    section = file.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(20)
    section.top_margin = section.bottom_margin = Mm(20)
    section.header_distance = section.footer_distance = Mm(10)
    file.core_properties.language = _LANGUAGES[words.language]
    return file


def _style(
    styles: Any, name: str, size: float, before: float, after: float, bold: bool, colour: str
) -> None:
    if name not in styles:
        base = name.replace("Annex", "Heading") if name.startswith("Annex") else "Normal"
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, name == "toc 1").base_style = styles[base]
    style = styles[name]
    style.font.size, style.font.bold, style.font.italic = Pt(size), bold, False
    style.font.color.rgb = RGBColor.from_string(colour[1:])
    # The template's theme fonts would overrule these names.
    fonts = style.element.get_or_add_rPr().get_or_add_rFonts()
    fonts.attrib.clear()
    for script in ("ascii", "hAnsi", "cs"):
        fonts.set(qn(f"w:{script}"), _LATIN)
    fonts.set(qn("w:eastAsia"), _HEI if bold else _SONG)
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0


def _number_headings(file: Any, number: int, levels: dict[str, tuple[str, str]]) -> None:
    """Word numbers the headings itself, so they stay right when a user adds a section."""
    definition = element(
        "abstractNum", element("multiLevelType", val="multilevel"), abstractNumId=number
    )
    numbering = file.part.numbering_part.element
    numbering.insert(0, definition)
    instance = numbering.add_num(number).numId
    for level, (name, (kind, text)) in enumerate(levels.items()):
        style = file.styles[name]
        parts = {"start": 1, "numFmt": kind, "pStyle": style.style_id, "suff": "space"}
        parts["lvlText"] = text + " "
        definition.append(
            element("lvl", *(element(t, val=v) for t, v in parts.items()), ilvl=level)
        )
        own = style.element.get_or_add_pPr().get_or_add_numPr()
        own.get_or_add_ilvl().val, own.get_or_add_numId().val = level, instance
