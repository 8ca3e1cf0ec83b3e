"""The reports of the commands, held against their GeoPackages, and made later."""

import io
import json
import re
import shutil
import zipfile

import docx
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scenes import ROOT, layer, road, run_at
from shapely import LineString, Point, box

import noisemap
from noisemap.export.figures.run_figures import Figures, Picture
from noisemap.tools.run import results

DOCUMENTS = ("report.docx", "tables.xlsx")
LEVELS = ("Lday", "Lnight", "Ldn")


def estate(**keywords):
    """Named in Chinese, so that any Latin word in a Chinese report is ours."""
    buildings = layer(
        box(-20, 30, 10, 42), box(-20, 90, 10, 100), box(30, 60, 45, 70),
        name=["甲楼", "乙楼", "学校"], height=[9, 6, 6], floors=[3, 2, 2],
        people=[30, 12, 0], use=["dwelling", "dwelling", "school"],
    )  # fmt: skip
    traffic = {"flow_day": 1000, "flow_night": 200, "heavy_share": 0.1, "speed": 50}
    scene = {
        "roads": layer(LineString([(-200, 0), (200, 0)]), name="大街", **traffic),
        "garages": layer(Point(0, 84), name="车库", spaces=100),
        "buildings": buildings,
        "receivers": layer(Point(0, 15), Point(60, 120), id=["一", "二"], height=[1.5, 4]),
        "limits": {"preset": "gb3096", "zone": "2"},
        "facades": {"every_floor": True, "spacing": 15},
    }
    return run_at([], **scene | keywords)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    estate().save(folder := tmp_path_factory.mktemp("before"))
    return folder


def sheets(folder):
    """Each table of the workbook, by its caption."""
    book = list(
        pd.read_excel(folder / "tables.xlsx", None, header=None, engine="openpyxl").values()
    )
    return {
        re.sub(r"^Table \d+ ", "", sheet.iloc[0, 0]): sheet[3:]
        .set_axis(sheet.iloc[2], axis=1)
        .reset_index(drop=True)
        for sheet in book[1:]
    }


def word_text(folder):
    body = docx.Document(folder / "report.docx").element.body
    return "\n".join("".join(p.xpath(".//w:t/text()")) for p in body.xpath(".//w:p"))


def same(shown, stored):
    np.testing.assert_allclose(np.asarray(shown, float), np.asarray(stored, float), atol=1e-3)


@pytest.mark.slow
def test_every_table_agrees_with_the_geopackage(folder):
    tables = sheets(folder)
    buildings, facades, receivers, roads, garages = (
        gpd.read_file(folder / "results.gpkg", layer=name)
        for name in ("buildings", "facades", "receivers", "sources", "point_sources")
    )
    buildings = buildings.set_index("name")

    verdict = tables.pop("The verdict on each rule").set_index(["Rule", "Judged at"])
    assert len(verdict) == 6
    for rule, name, level, limit in (
        ("Level by day", "day", "level_day", 60),
        ("Level at night", "night", "level_night", 50),
        ("Peaks at night", "peak_night", "Lmax_night", 65),
    ):
        for kind, frame, owner in (("buildings", facades, "name"), ("receivers", receivers, "id")):
            judged, row = frame.dropna(subset=f"exceedance_{name}"), verdict.loc[rule, kind]
            worst = judged.loc[judged[level].idxmax()]
            counts = [judged[owner].nunique(), judged[owner][judged[level] > limit].nunique()]
            same(row[["Number judged", "Number over"]], counts)
            same(row[["Level [dB(A)]", "Limit [dB(A)]"]], [worst[level], limit])
            place = worst[owner]
            if kind == "buildings":
                side = {0: "north", 90: "east", 180: "south", 270: "west"}[worst["azimuth"]]
                place += f", floor {worst['floor']}, {side} side"
            assert row["Worst place"] == place
            assert row["Result"].startswith("over by" if worst[level] > limit else "within")
    assert verdict["Number over"]["Peaks at night", "buildings"] > 0

    table = tables.pop("The traffic, with the loudest road first")
    same(table[["Light [1/h]", "Heavy [1/h]", "Speed [km/h]"]], [[900, 100, 50], [180, 20, 50]])
    same(tables.pop("The movements at the garages").iloc[0, 1:], [35, 10])
    table = tables.pop("The sound power of the traffic, per metre")
    same(table.iloc[:, 1:], roads[["aadt", "lw_per_metre_day", "lw_per_metre_night"]])
    table = tables.pop("The sound power of the stationary sources, as a mean over each period")
    same(table.iloc[:, 1:], garages[["lw_total_day", "lw_total_night"]])
    same(tables.pop("The limits in each zone").iloc[:, 1:], [[60, 50]])

    table = tables.pop("The buildings over the limit, with the worst first")
    over = buildings[buildings["over_limit"]].sort_values("exceedance", ascending=False)
    assert list(table["Building"]) == list(over.index)
    same(table.iloc[:, 1:3], over[["people_over_limit", "exceedance"]])
    table = tables.pop("Schools and hospitals, at their worst façades")
    same(table.iloc[:, 2:4], buildings.loc[["学校"], ["level_day", "limit_day"]])
    table = tables.pop("The peaks of the garages, with the worst first")
    peaks = [*buildings["Lmax_night"].drop("学校"), *receivers["Lmax_night"]]
    same(table["Lmax [dB(A)]"], sorted(peaks, reverse=True))

    shown = [f"{name} [dB(A)]" for name in LEVELS]
    table = tables.pop("The loudest façade of each building, with the worst first")
    same(table[shown], buildings.loc[table["Building"], [f"{name}_max" for name in LEVELS]])
    table = tables.pop("The loudest window on each floor").set_index(["Building", "Floor"])
    floors = facades.groupby(["name", "floor"])[[*LEVELS, "Lmax_night"]].max()
    assert len(table) == len(floors) == 7
    same(table[[*shown, "Lmax, night"]], floors.loc[list(table.index)])
    table = tables.pop("The levels at the receivers")
    same(table[["Height [m]", *shown]], receivers[["height", *LEVELS]])

    for name in LEVELS:
        [caption] = [text for text in tables if text.startswith(f"Exposure to {name} ")]
        table = tables.pop(caption).set_index("dB(A)")
        same(table.loc["Total", ["People", "Buildings"]], [42, len(buildings)])
        for band, row in table.drop("Total").iterrows():
            low, high = map(float, re.findall(r"\d+", band))
            same(row["Buildings"], buildings[f"{name}_max"].between(low, high, "left").sum())
            if name == "Ldn":
                same(
                    row["People"], facades["people"][facades[name].between(low, high, "left")].sum()
                )
    table = tables.pop("The group that brings most to Ldn").set_index("Group")
    same(
        table["People"],
        facades.groupby("dominant")["people"].sum().reindex(table.index, fill_value=0),
    )
    # These three hold no results.
    assert set(tables) == {
        "The method",
        "The settings, as the study file names them",
        "The files that were read",
    }


@pytest.mark.slow
def test_the_tables_of_a_siting_agree_with_its_files(tmp_path):
    noisemap.site(
        roads=road(),
        buildings=layer(box(-15, 30, 15, 42), name="甲楼", floors=2),
        candidates=layer(Point(-30, 40), Point(25, 50), Point(60, 40), azimuth=180),
        siting={"spaces": 200, "ramp": "open", "length": 8, "measures": ["enclosing"]},
        facades={"spacing": 15},
        progress=False,
        workers=1,
    ).save(tmp_path)
    tables = sheets(tmp_path)
    options, rules, measures = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("options", "rules", "measures")
    )

    def agree(shown, stored, columns):
        for title, name in columns.items():
            assert list(shown[title]) == pytest.approx(list(stored[name]), abs=0.006, nan_ok=True)

    scores = {
        "People taken over a limit": "people_by_exit",
        "Largest increase [dB]": "increase",
        "Exit alone by day [dB(A)]": "Lday",
        "Exit alone at night [dB(A)]": "Lnight",
        "Night peak [dB(A)]": "Lmax_night",
    }
    agree(tables["The options"], options, scores)
    assert list(tables["The options"]["Result"] == "keeps every rule") == list(options.meets_limit)
    agree(tables["What noise control does for option A"], measures.query("option == 'A'"), scores)

    drawn = gpd.read_file(tmp_path / "candidates.gpkg", layer="options")
    exits = drawn.interpolate(8).get_coordinates().assign(drive=(drawn.length - 8).round())
    places = {"Easting [m]": "x", "Northing [m]": "y", "Drive [m]": "drive"}
    agree(tables["Where the exits are"], exits, places)

    rules["judged"] = rules["after"].where(rules["rule"] == "together", rules["exit"])
    levels = {"All sources, before": "before", "All sources, after": "after", "Limit": "limit"}
    shown = pd.concat(table for table in tables.values() if "Rule" in table)
    agree(shown, rules, levels | {"Level judged": "judged"})
    assert list(shown["Result"] == "kept") == list(rules["kept"])
    for text, rule in zip(shown["Building and floor"], rules.itertuples(), strict=True):
        assert text.startswith(f"{rule.building}, floor {rule.floor}, ")


def test_word_shows_what_the_workbook_holds(folder):
    word, book = docx.Document(folder / "report.docx").tables[1:], sheets(folder).values()
    for table, sheet in zip(word, book, strict=True):
        rows = [[cell.text for cell in row.cells][: sheet.shape[1]] for row in table.rows]
        assert rows[0] == list(sheet)
        for texts, values in zip(rows[1:], sheet.to_numpy(), strict=False):
            for text, value in zip(texts, values, strict=True):
                if isinstance(value, str) or pd.isna(value):
                    assert text in (value, "–", "")
                else:
                    half = 0.5 * 10 ** -len(text.partition(".")[2])
                    assert float(text.replace(",", "")) == pytest.approx(value, abs=half + 1e-9)


def test_the_verdict_comes_first_and_the_assumptions_last(folder):
    paragraphs = docx.Document(folder / "report.docx").paragraphs
    first = next(i for i, p in enumerate(paragraphs) if p.style.name == "Heading 1")
    assert [p.text for p in paragraphs[first : first + 2]] == [
        "Verdict",
        "The limits are exceeded (GB 3096-2008).",
    ]
    assert "Assumptions" in [p.text for p in paragraphs if p.style.name == "Annex 1"]


@pytest.mark.parametrize(
    ("places", "expected"),
    [
        ({}, "The limits are kept wherever they were judged"),
        ({"zones": layer(box(900, 0, 990, 90), limit_day=40), "limits": {}}, "there is no verdict"),
    ],
)
def test_the_verdict_claims_only_what_was_judged(places, expected, tmp_path):
    limits = {"limits": {"day": 90, "night": 90, "peak_margin_night": 15}} | places
    run_at([(0, 50)], roads=road(), output={"documents": False}, **limits).save(tmp_path)
    blocks = json.loads((tmp_path / "report.json").read_text("utf-8"))["blocks"]
    assert expected in blocks[1]["text"]
    assert blocks[2]["rows"][-1][-1] == "not judged"  # no peak of a road is computed


@pytest.mark.slow
def test_documents_that_were_switched_off_are_made_later_and_are_chinese(tmp_path):
    estate(output={"documents": False, "language": "zh"}).save(tmp_path)
    assert not [name for name in DOCUMENTS if (tmp_path / name).exists()]
    assert noisemap.report(tmp_path) == [tmp_path / name for name in DOCUMENTS]
    text = word_text(tmp_path)
    body = text[text.index("评价结论") : text.rindex("\n假设\n")]
    body = body.replace("limits.strips", "")  # a key of the study
    assert set(re.findall(r"\b[a-z]{3,}\b", body, re.A)) <= {"noisemap"}
    # The next run knows them as its own, and leaves none that is stale.
    run_at([(0, 9)], roads=road(), output={"documents": False}).save(tmp_path)
    assert not [name for name in DOCUMENTS if (tmp_path / name).exists()]


def test_later_documents_are_the_same(folder, tmp_path):
    shutil.copytree(folder, copy := tmp_path / "copy")
    (copy / "report.docx").unlink()
    for file in noisemap.report(copy):
        assert file.read_bytes() == (folder / file.name).read_bytes()


@pytest.mark.slow
def test_a_folder_of_the_first_release(tmp_path):
    with zipfile.ZipFile(ROOT / "tests" / "released" / "format-1.zip") as archive:
        archive.extractall(tmp_path)
    (mine := tmp_path / "results" / "report.docx").write_text("mine")
    with pytest.raises(noisemap.InputError, match="no earlier run"):
        noisemap.report(mine.parent)
    assert mine.read_text() == "mine"
    mine.unlink()
    noisemap.report(mine.parent)
    tables = sheets(mine.parent)
    receivers = gpd.read_file(mine.parent / "results.gpkg", layer="receivers")
    same(tables["The levels at the receivers"]["Lden [dB(A)]"], receivers["Lden"])
    assert "Peaks at night" in set(tables["The verdict on each rule"]["Rule"])
    assert len(docx.Document(mine).inline_shapes) == 6  # 4 indicators, exceedance, main source


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("run.json", "report-without-result"),
        ("report.json", "results-damaged"),
        ("report.html", "results-damaged"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, monkeypatch, name, code):
    Image.new("RGB", (8, 8)).save(png := io.BytesIO(), "png")  # report.html alone holds it
    figures = Figures([Picture("map", "Lday", png.getvalue())], [])
    monkeypatch.setattr(results, "write_figures", lambda folder, record: figures)
    run_at([(0, 50)], roads=road()).save(tmp_path)
    word = (tmp_path / "report.docx").read_bytes()
    (tmp_path / name).write_text("{")
    with pytest.raises(noisemap.InputError) as error:
        noisemap.report(tmp_path)
    assert error.value.code == code
    assert (tmp_path / "report.docx").read_bytes() == word


@pytest.mark.slow
def test_a_comparison(folder, tmp_path):
    wall = layer(LineString([(-100, 6), (100, 6)]), height=5)
    estate(barriers=wall).save(tmp_path / "after")
    noisemap.compare(folder, tmp_path / "after").save(out := tmp_path / "change")
    tables = sheets(out)
    for name, caption, key, suffix in (
        (
            "buildings",
            "The loudest façade of each building, with the largest change first",
            "name",
            "_max",
        ),
        ("receivers", "The receivers, with the largest change first", "id", ""),
    ):
        stored, table = (
            gpd.read_file(out / "changes.gpkg", layer=name).set_index(key),
            tables[caption],
        )
        columns = [f"{n}{suffix}_{side}" for n in LEVELS for side in ("before", "after", "diff")]
        same(table.iloc[:, 1:], stored.loc[table.iloc[:, 0], columns])
    for case, run in (("Before", folder), ("After", tmp_path / "after")):
        assert tables[f"{case}: The verdict on each rule"].equals(
            sheets(run)["The verdict on each rule"]
        )


@pytest.mark.slow
def test_an_interchange_leads_with_its_levels(tmp_path):
    ramp = layer(LineString([(0, 0), (300, 0)]), flow=400, movement="right", name="A")
    designs = [{"title": f"{v} km/h", "ramps": ramp.assign(speed=v)} for v in (40, 80)]
    house = layer(Point(150, 30), id="house", height=4)
    result = noisemap.interchange(*designs, receivers=house, limits={"day": 55}, progress=False)
    result.save(tmp_path)
    tables = sheets(tmp_path)
    assert next(iter(tables)) == "Leq at the receivers, day [dB(A)]"
    slow, fast = result.receivers["Lday"]
    same(next(iter(tables.values())).iloc[0, 1:], [slow, fast, fast - slow])
    same(tables["80 km/h: The verdict on each rule"]["Level [dB(A)]"], [fast])
    same(tables["The design index, day"].iloc[:, 1:], result.comparison.iloc[:-1, 3:])

    # As the first release left it, without a description.
    record = json.loads((tmp_path / "interchange.json").read_text("utf-8"))
    record["outputs"].remove("report.json")
    (tmp_path / "interchange.json").write_text(json.dumps(record))
    noisemap.report(tmp_path)
    assert sheets(tmp_path)["receivers.csv"]["Lday"].tolist() == pytest.approx(
        [slow, fast], abs=0.01
    )
