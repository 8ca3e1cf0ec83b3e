import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scenes import energy_sum, layer, road
from shapely import LineString, box

import noisemap
from noisemap.export.figures.run_figures import _StoredRun, texts_of
from noisemap.export.pages.document import Document
from noisemap.messages import tr
from noisemap.study.loading import load_study
from noisemap.tools.run.report_impact import add_impact

SETTINGS = {
    "limits": {"preset": "gb3096", "zone": "2", "strips": [{"road": "Ring", "road_width": 20}]},
    "facades": {"every_floor": True, "spacing": 30},
    "grid": {"enabled": False},
    "emission": {"base_year": 2025, "year": 2041, "growth": 0.03},
    "impact": {"project": "Ring", "years": [2027, 2041], "roads": "Ring"},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A housing block behind a barrier."""
    block = layer(box(-15, 30, 15, 42), name="<b>6#", floors=8)
    result = noisemap.run(
        roads=road(name="Ring"),
        barriers=layer(LineString([(-200, 8), (200, 8)]), height=4),
        buildings=block.assign(background_day=50, background_night=42),
        progress=False,
        workers=1,
        **SETTINGS,
    )
    result.save(folder := tmp_path_factory.mktemp("impact"))
    return folder


def rows_of(html):
    rows = re.findall(r"<tr.*?</tr>", html, re.S)
    return [re.findall(r"<t[dh][^>]*>\s*(.*?)\s*</t[dh]>", row, re.S) for row in rows]


def test_the_mapped_year_agrees_with_the_geopackage(folder):
    table = pd.read_csv(folder / "impact.csv").set_index(["floor", "zone"])
    facades = gpd.read_file(folder / "results.gpkg", layer="facades")
    for period, background in (("day", 50), ("night", 42)):
        rows = table[table["period"] == period]
        own = facades.groupby(["floor", "zone"])[[f"L{period}", f"limit_{period}"]].max()
        assert list(rows.index) == list(own.index)
        np.testing.assert_allclose(rows[["contribution_2041", "limit"]], own, atol=0.0051)
        predicted = energy_sum(own[f"L{period}"], background)
        np.testing.assert_allclose(rows["predicted_2041"], predicted, atol=0.0051)
    strips = gpd.read_file(folder / "results.gpkg", layer="strips")
    assert strips.area.sum() == pytest.approx(400 * 90 - 30.4 * 15.05, abs=1)


def test_the_verdict_and_the_figures_name_their_year_and_zones(folder):
    html = (folder / "report.html").read_text("utf-8")
    assert html.index("are for the traffic of 2041") < html.index("Traffic and emission")
    assert "elsewhere: 2" in html
    record = json.loads((folder / "run.json").read_text("utf-8"))
    _, _, page = next(_StoredRun(folder, record).pages())
    assert {"2041", "Edge of class 4a"} <= set(texts_of(page.figure))


def test_the_workbook_agrees_with_the_csv_files(folder):
    _, *book = pd.read_excel(folder / "tables.xlsx", None, header=None, engine="openpyxl").values()

    def sheet(caption):
        [found] = (each for each in book if caption in each.iloc[0, 0])
        rows = found[3:].set_axis(found.iloc[2], axis=1)
        return rows[rows.iloc[:, 1].notna()]

    def same(shown, stored):
        np.testing.assert_allclose(np.array(shown, float), np.array(stored, float), atol=0.0051)

    table, every = pd.read_csv(folder / "impact.csv"), sheet("all floors")
    same(every[["Floor", "Limit", "Current level"]], table[["floor", "limit", "current"]])
    titles = ["Background level", "Contribution", "Predicted level", "Increment", "Excess"]
    for year in (2027, 2041):
        names = ("background", "contribution", "predicted", "increment", "exceedance")
        stored = table.set_index(["floor", "zone", "period"])[[f"{n}_{year}" for n in names]]
        excess = stored.iloc[:, -1].copy()
        stored.iloc[:, -1] = excess.where(excess > 0).clip(lower=0.1)
        same(every[[f"{year} {title}" for title in titles]], stored)
        shown = sheet(f"protection targets in {year}")
        same(
            shown[titles], stored.loc[pd.MultiIndex.from_frame(shown[["Floor", "Zone", "Period"]])]
        )
        summary = sheet("in each year").query(f"Year == '{year}'")
        same(summary["Largest excess [dB]"], stored.iloc[:, -1].groupby("period").max())
    levels = pd.read_csv(folder / "distance_levels.csv")
    wide = levels.pivot(index=["year", "period"], columns="distance", values="level")
    same(sheet("at each distance").iloc[:, 2:], wide)


def test_the_report_shows_the_worst_floor_and_claims_no_conformity(folder):
    html = (folder / "report.html").read_text("utf-8")
    table = pd.read_csv(folder / "impact.csv")
    worst = table.loc[table["exceedance_2041"].idxmax()]
    shown = [row for row in rows_of(html) if len(row) == 12 and row[0] == "&lt;b&gt;6#"]
    place = [str(worst["floor"]), "south", worst["zone"], worst["period"]]
    *_, row = (row for row in shown if row[1:5] == place)
    names = ("background", "contribution", "predicted", "increment")
    expected = [worst["limit"], worst["current"], *(worst[f"{name}_2041"] for name in names)]
    assert [float(cell) for cell in row[5:-1]] == pytest.approx(expected, abs=0.056)
    assert (row[-1] == "–") == (worst["exceedance_2041"] <= 0)
    assert {"1", "8"} <= {row[1] for row in shown}
    assert "not by HJ 2.4" in html
    assert "<b>6#" not in html


def test_the_sections_can_be_made_in_chinese_from_the_csv_files(folder):
    study = load_study(None, SETTINGS | {"output": {"language": "zh"}})
    names = ("impact", "impact_sources", "distance_levels", "compliance_distances")
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in names}
    add_impact(page := Document(study, tr("Noise report")), study, tables)
    rows = rows_of(page.html())
    terms = ["现状值", "背景值", "贡献值", "预测值", "较现状增量", "超标量"]
    assert sum(row[-6:] == terms for row in rows) == 2
    distance = tables["compliance_distances"]["distance"].iloc[-1]
    assert rows[-1][-1] == f"{np.ceil(distance):.0f} m (50 dB)"
