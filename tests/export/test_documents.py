"""Word and Excel files, from a description that is put together by hand."""

import io
import re
import zipfile

import docx
import numpy as np
import openpyxl
import pytest
from docx.enum.section import WD_ORIENT
from PIL import Image

from noisemap.export.pages import document
from noisemap.export.pages.document import Document
from noisemap.export.pages.drawing import Drawing
from noisemap.messages import tr
from noisemap.study.settings import Study

TEXTS = [
    "=1+1",
    "{=SUM(A1)}",
    "@home",
    "007",
    "https://example.org/",
    "<r><t>rich</t></r>",
    '<w:fldSimple w:instr="DATE"/>',
    "{ PAGE } &P &amp; {count}",
    "1号楼 🏠",
]


def saved(page, folder):
    page.save(folder)
    return docx.Document(folder / "report.docx"), openpyxl.load_workbook(folder / "tables.xlsx")


def new_page(**study):
    return Document(Study(**study), tr("Noise report"))


def part(folder, name):
    with zipfile.ZipFile(folder / "report.docx") as file:
        return file.read(f"word/{name}.xml").decode()


def test_users_text_stays_text_and_numbers_stay_numbers(tmp_path):
    page = new_page(title=TEXTS[6], credit=TEXTS[0])
    page.heading(TEXTS[7])
    page.table({TEXTS[0]: TEXTS, "level": 1234.56 + np.arange(len(TEXTS))}, caption=TEXTS[5])
    word, book = saved(page, tmp_path)
    assert word.paragraphs[0].text == TEXTS[6]
    assert [cell.text for cell in word.tables[1].columns[0].cells] == [TEXTS[0], *TEXTS]
    assert word.tables[1].cell(1, 1).text == "1,234.6"
    fields = re.findall(r"<w:instrText>(\w+)", part(tmp_path, "document"))
    assert fields == ["TOC", "SEQ"]
    rows = list(book.worksheets[1].iter_rows(min_row=4))
    assert [(row[0].value, row[0].data_type, row[0].hyperlink) for row in rows] == [
        (text, "s", None) for text in TEXTS
    ]
    assert (rows[0][1].value, rows[0][1].number_format) == (1234.56, "#,##0.0")
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]


def test_characters_that_xml_cannot_hold_become_spaces(tmp_path):
    text = "a\x00b\x0bc\ud800d\uffffe"
    page = new_page(credit="a\x01b")
    page.heading(text)
    page.items([text])
    page.table({text: [text, "x" * 40_000], "level": [np.nan, -np.inf]})
    word, book = saved(page, tmp_path)
    assert [cell.text for cell in word.tables[1].rows[1].cells] == ["a b c d e", "–"]
    sheet = book.worksheets[1]
    assert [sheet["A4"].value, sheet["B4"].value, sheet["B5"].value] == ["a b c d e", None, None]
    assert len(sheet["A5"].value) == 32_767


def test_any_caption_gives_a_sheet_that_excel_accepts(tmp_path):
    page = new_page()
    captions = ["History", "contents", "'a/b\\c?*[d]:'", "///", "🏠" * 40, "x" * 40, "X" * 41]
    for caption in captions:
        page.sheet(caption, {"a": [1]})
    book = saved(page, tmp_path)[1]
    assert [sheet["A1"].value for sheet in book.worksheets[1:]] == captions
    assert len({name.lower() for name in book.sheetnames} - {"history"}) == len(captions) + 1
    assert max(len(name.encode("utf-16-le")) for name in book.sheetnames) <= 2 * 31


@pytest.mark.parametrize(("count", "where"), [(30, "tables.xlsx"), (70, "all.csv")])
def test_a_long_table_says_where_the_rest_is(tmp_path, monkeypatch, count, where):
    monkeypatch.setattr(document, "MOST_SHEET_ROWS", 50)
    page = new_page()
    page.table({"row": range(count)}, most_rows=10, file="all.csv")
    word, book = saved(page, tmp_path)
    assert len(word.tables[1].rows) == 1 + 10
    assert word.paragraphs[-1].text.endswith(f"first 10 of {count} rows. All are in {where}.")
    sheet = book.worksheets[1]
    assert [cell.value for cell in sheet["A"][3:]] == list(range(min(count, 50)))
    assert ("all.csv" in (sheet["A2"].value or "")) == (count > 50)


def test_the_layout_of_the_word_file(tmp_path):
    page = new_page(output={"language": "zh"})
    page.statements([("assumption", "甲"), ("warning", "乙")])
    page.heading("丙")
    page.table({f"{n}": [12345.6] for n in range(20)})
    page.paragraph("丁")
    Image.new("RGB", (300, 200)).save(png := io.BytesIO(), "png")
    page.page_figure(png.getvalue(), "戊")
    page.drawing(Drawing(np.array([0.0, 0, 100, 100])), "己")
    word, _ = saved(page, tmp_path)
    styled = [(p.style.name, p.text) for p in word.paragraphs if p.text]
    assert [style for style, text in styled if text in ("丙", "乙", "甲")][-1] == "List Bullet"
    order = [text for _, text in styled]
    assert order.index("乙") < order.index("丙") < order.index("甲")
    assert styled[-2][0] == "Annex 1"
    assert [t for style, t in styled if style == "Caption"] == ["表 1  丙", "图 1  戊", "图 2  己"]
    turned = [section.orientation == WD_ORIENT.LANDSCAPE for section in word.sections]
    assert turned == [False, True, False, True, False]
    assert len(word.inline_shapes) == 2
    assert "<w:tblHeader/>" in part(tmp_path, "document")
    assert ">PAGE<" in part(tmp_path, "footer1")
    for style in {style for style, _ in styled}:
        fonts = word.styles[style].element.xpath(".//w:rFonts/@w:eastAsia")
        assert fonts in (["SimSun"], ["SimHei"])
