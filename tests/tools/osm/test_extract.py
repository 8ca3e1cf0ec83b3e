import json

import geopandas as gpd
import numpy as np
import pytest
from geopandas.testing import assert_geodataframe_equal
from osm_scenes import block, imported, way
from scenes import ROOT, shared

import noisemap
from noisemap.tools.osm.tags import metres, speed_limit


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("12.5", 12.5),
        ("12,5 m", 12.5),
        ("40'", 12.192),
        ("7'6\"", 2.286),
        ("30 ft", 9.144),
        ("tall", np.nan),
        ("-3", np.nan),
    ],
)
def test_heights(text, expected):
    assert metres(text) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("60", 60),
        ("30 mph", 48.28),
        ("FI:urban", 50),
        ("DE:zone30", 30),
        ("60;80", 60),
        ("none", np.nan),
        ("", np.nan),
    ],
)
def test_speed_limits(text, expected):
    assert speed_limit(text) == pytest.approx(expected, abs=0.01, nan_ok=True)


def square(x, y):
    return [(x, y), (x + 2, y), (x + 2, y + 2), (x, y + 2), (x, y)]


WAYS = [
    ([(0, 0), (20, 0), (60, 0)], {"highway": "motorway", "maxspeed": "100"}),
    ([(20, 0), (30, 10)], {"highway": "motorway_link"}),
    ([(40, 20), (30, 10)], {"highway": "motorway_link", "oneway": "-1"}),
    ([(0, 20), (40, 20)], {"highway": "residential", "name": "A &quot;B&quot;"}),
    (
        [(40, 20), (50, 20)],
        {"highway": "residential", "bridge": "yes", "maxspeed": "30 mph", "lanes": "3"},
    ),
    ([(50, 20), (60, 20)], {"highway": "residential", "tunnel": "yes"}),
    ([(0, 30), (60, 30)], {"highway": "footway"}),
    ([(0, 2), (15, 2)], {"barrier": "wall", "wall": "noise_barrier", "height": "4,5"}),
    (square(2, 10), {"building": "yes", "height": "40'"}),
    (square(6, 10), {"building": "house", "building:levels": "2"}),
    (square(10, 10), {"building": "yes"}),
    (square(14, 10), {"building": "roof"}),
    (square(50, 10), {"landuse": "grass"}),
]


@pytest.fixture
def extract(tmp_path):
    nodes = {
        place: i
        for i, place in enumerate(dict.fromkeys(p for points, _ in WAYS for p in points), 1)
    }
    text = "".join(
        f'<node id="{i}" lon="{15 + x / 1e4}" lat="{50 + y / 1e4}"/>' for (x, y), i in nodes.items()
    )
    text += (
        '<node id="900" lon="15.0002" lat="50.0015"><tag k="amenity" v="parking_entrance"/></node>'
    )
    for i, (points, tags) in enumerate(WAYS, 1):
        members = "".join(f'<nd ref="{nodes[p]}"/>' for p in points)
        text += (
            f'<way id="{i}">{members}'
            + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
            + "</way>"
        )
    (tmp_path / "town.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{text}</osm>')
    return tmp_path / "town.osm"


@pytest.mark.slow
def test_from_extract_to_map_in_two_commands(extract, command, tmp_path):
    folder = tmp_path / "town"
    assert (
        "1 roads in tunnels"
        in command("osm", extract, "--out", folder, "--building-height", 9, "--verbose").out
    )
    roads, ramps = (
        gpd.read_file(folder / f"{role}.gpkg").set_index("id") for role in ("roads", "ramps")
    )
    assert roads.index.tolist() == [1, 4, 5]
    assert roads["height"].tolist() == [0, 0, 0]
    assert roads["width"].dropna().to_dict() == {5: 3 * 3.5 + 2}
    assert roads["name"][4] == 'A "B"'
    halfway = np.sqrt((100**2 + 30**2) / 2)
    assert ramps[["speed_in", "speed_out"]].to_numpy().ravel() == pytest.approx(
        [100, halfway, halfway, 30], abs=0.1
    )
    assert (ramps["flow_day"] < roads["flow_day"][1] / 2).all()
    assert sorted(gpd.read_file(folder / "buildings.gpkg")["height"]) == [6, 9, 12.19]
    assert gpd.read_file(folder / "barriers.gpkg")["height"].tolist() == [4.5]
    assert gpd.read_file(folder / "ground.gpkg")["g"].tolist() == [1]
    assert gpd.read_file(folder / "garages.gpkg")["spaces"].isna().tolist() == [True]

    assert command("run", folder / "study.toml", "--out", folder / "results").status == 0
    assert "Traffic is assumed" in (folder / "results" / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_same_extract_gives_the_same_files_and_edits_are_kept(extract, tmp_path):
    noisemap.import_osm(extract, tmp_path / "town")
    noisemap.import_osm(extract, tmp_path / "town")
    (tmp_path / "town" / "study.toml").write_text("# mine")
    with pytest.raises(noisemap.InputError, match=r"(?s)study\.toml is there already.*new folder"):
        noisemap.import_osm(extract, tmp_path / "town")
    assert (tmp_path / "town" / "study.toml").read_text() == "# mine"


@pytest.mark.slow
def test_what_was_assumed_has_codes_and_values(extract, command, tmp_path):
    record = json.loads(command("osm", extract, "--out", tmp_path / "town", "--json").out)
    values = {finding["code"]: finding["values"] for finding in record["findings"]}
    assert values["osm-building-height-estimated"] == {"count": 1, "total": 3}
    assert record["assumptions"] == noisemap.import_osm(extract, tmp_path / "town")


def test_an_error_names_the_flag_only_on_the_command_line(extract, command, tmp_path, monkeypatch):
    monkeypatch.setattr("noisemap.tools.osm.reading.LARGEST_WHOLE_EXTRACT", 1)
    assert "with --clip." in command("osm", extract, "--out", tmp_path / "town").err
    with pytest.raises(noisemap.InputError, match=r"with clip\.") as refused:
        noisemap.import_osm(extract, tmp_path / "town")
    assert refused.value.code == "extract-too-large"


def test_a_clip_is_the_area_and_keeps_the_sources_in_range(tmp_path):
    ways = [way([(x, 0), (x, 50)], highway="primary") for x in (0, 1950, 2300)]
    ways += [way(block(x, 0), building="house") for x in (-1950, -2300)]
    clip = (14.9999, 49.6525, 15.0001, 49.6526)
    town = imported(tmp_path, *ways, clip=clip)
    area = town["area"]
    assert area.to_crs(4326).total_bounds == pytest.approx(clip, abs=1e-6)
    assert town["roads"]["id"].tolist() == [1, 2]
    assert town["buildings"]["id"].tolist() == ["way/4"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kotka", "helsinki"])
def test_the_shipped_districts_are_what_the_command_makes(name, tmp_path):
    """If they differ, run scripts/districts.py."""
    noisemap.import_osm(shared(f"osm/{name}.osm.pbf"), tmp_path)
    for path in tmp_path.glob("*.gpkg"):
        assert_geodataframe_equal(
            gpd.read_file(path),
            gpd.read_file(ROOT / "data" / name / path.name),
            check_less_precise=True,
            check_like=True,
        )
    result = noisemap.run(
        tmp_path / "study.toml", grid={"cell": 200}, facades={"enabled": False}, progress=False
    )
    assert 45 < np.nanmedian(result.levels["Lden"]) < 70


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"not a map", [], "cannot be read"),
        (None, ["--clip", 1, 1, 2, 2], "no roads within the clip"),
        (None, ["--clip", 16, 50, 15, 51], "west south east north"),
    ],
)
def test_bad_extracts(content, options, words, extract, command, tmp_path):
    extract.write_bytes(content or extract.read_bytes())
    done = command("osm", extract, "--out", tmp_path / "town", *options)
    assert (done.status, words in done.err) == (2, True)
    assert not (tmp_path / "town").exists()
