"""A workbook is read as it is shown."""

import zipfile

import openpyxl
import pytest
from scenes import ROOT

from noisemap.findings import Findings
from noisemap.layers.named_sheets import open_sheet


def sheet_of(folder, rows, formats=(), merges=(), wanted=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in dict(formats).items():
        book.active[cell].number_format = number_format
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(folder / "table.xlsx")
    return open_sheet(folder / "table.xlsx", wanted, Findings())


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "unit", "expected"),
    [
        ("share", 0.3, "0%", "share", 0.3),
        ("大型车比例（%）", 0.3, "0.0%", "share", 0.3),
        ("share (%)", 30, '0"%"', "share", 0.3),
        ("share (%)", 30, r"0\%", "share", 0.3),
        ("gradient", 0.05, "0.00%", "%", 5),
        ("gradient", 0.01234, "0%", "%", 1.234),
        ("g", 0.7, "0%", "", 0.7),
        ("humidity (%)", 0.7, "0%", None, 70),
    ],
)
def test_percentages(heading, value, number_format, unit, expected, tmp_path):
    sheet = sheet_of(tmp_path, [[heading], [value]], {"A2": number_format})
    assert sheet.column_numbers(sheet.frame.columns[0], unit) == pytest.approx([expected])


@pytest.mark.parametrize("cell", ["#REF!", "=A2*2"])
def test_an_error_or_a_formula_with_no_value_is_no_empty_cell(cell, tmp_path):
    sheet = sheet_of(tmp_path, [["a", "b"], [1, 2], [3, cell]])
    sheet.column_numbers("b", "")
    assert [(f.code, f.features) for f in sheet.findings] == [("not-a-number", ("3",))]


def test_merged_titles_headers_and_values(tmp_path):
    rows = [
        ["Counts of 2024"],
        ["name", "flow", None, "speed"],
        [None, "day", "night", "km/h"],
        ["High Street", 900, 100, 50],
        [None, 70, None, None],
    ]
    merges = ["A1:D1", "A2:A3", "B2:C2", "A4:A5", "D4:D5", "B5:C5"]
    sheet = sheet_of(tmp_path, rows, merges=merges, wanted=["name", "flow_day", "speed"])
    assert sheet.frame.to_dict("list") == {
        "name": ["High Street"] * 2,
        "flow day": [900, 70],
        "flow night": [100, 70],
        "speed (km/h)": [50, 50],
    }
    assert sheet.findings.has("merged-cells-spread")


def write_ods(path):
    def cell(kind, value, more=""):
        given = f'office:value-type="{kind}" office:value="{value}"' * (kind != "string")
        given = given or 'office:value-type="string"'
        return f"<table:table-cell {given} {more}><text:p>{value}</text:p></table:table-cell>"

    shares = cell("percentage", 0.3) + cell("percentage", 0.05)
    rows = [
        "".join(cell("string", name) for name in ("flow", "speed", "heavy_share (%)", "gradient")),
        cell("float", 1000) + cell("float", 40, 'table:number-rows-spanned="2"') + shares,
        cell("string", "#DIV/0!", 'office:string-value="" calcext:value-type="error"')
        + f"<table:covered-table-cell/>{shares}",
    ]
    spaces = " ".join(f'xmlns:{n}="urn:{n}"' for n in ("office", "table", "text", "calcext"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="roads">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_the_other_formats(suffix, tmp_path):
    xls = ROOT / "tests/faults/input/excel-error-and-merged-cells/all.xls"
    sheet = open_sheet(xls if suffix == "xls" else write_ods(tmp_path / "a.ods"), [], Findings())
    assert sheet.frame["flow"].tolist() == [1000, "#DIV/0!"]
    assert sheet.column_numbers("speed", "km/h").tolist() == [40, 40]
    assert sheet.column_numbers("heavy_share (%)", "share") == pytest.approx([0.3, 0.3])
    assert sheet.column_numbers("gradient", "%") == pytest.approx([5, 5])
