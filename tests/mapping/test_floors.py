import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scenes import layer, model_of, road
from shapely import Point, box

import noisemap

TOWERS = (box(-30, 20, -10, 32), box(10, 20, 30, 32), box(-10, 60, 10, 72))


@pytest.fixture(scope="module")
def estate(tmp_path_factory):
    """The towers' fronts are in class 4a, and their other sides in class 1."""
    result = noisemap.run(
        roads=road(),
        garages=layer(Point(0, 45), flow_day=60, flow_night=20, azimuth=180),
        buildings=layer(
            *TOWERS,
            name=["6#楼", "=1+1", "店"],
            floors=[4, 3, 1],
            use=["dwelling", "school", "other"],
        ),
        zones=layer(box(-200, -20, 200, 20.5), zone="4a"),
        limits={"preset": "gb3096", "zone": "1"},
        facades={"every_floor": True, "spacing": 10},
        grid={"enabled": False},
        progress=False,
        workers=1,
    )
    folder = tmp_path_factory.mktemp("floors")
    result.save(folder)
    return result, folder


def test_each_floor_agrees_with_its_receptors_in_the_geopackage(estate):
    floors = pd.read_csv(estate[1] / "floors.csv", dtype={"building": str})
    facades = gpd.read_file(estate[1] / "results.gpkg", layer="facades")
    groups = facades.groupby(["building", "floor"])
    assert [*zip(floors["building"], floors["floor"], strict=True)] == list(groups.groups)
    for row, (_, own) in zip(floors.to_dict("records"), groups, strict=True):
        expected = {"quietest_side": own["azimuth"][own["Ldn"].idxmin()]}
        for name in ("Lday", "Lnight", "Ldn"):
            expected |= {name: own[name].max(), f"{name}_min": own[name].min()}
            expected[f"{name}_side"] = own["azimuth"][own[name].idxmax()]
        for name in ("exceedance", "exceedance_day", "exceedance_night", "exceedance_peak_night"):
            expected[name] = own[name].max()
        if own["limit_day"].notna().any():
            worst = own.loc[own["exceedance_day"].idxmax()]
            expected |= {"limit_day": worst["limit_day"], "side_day": worst["azimuth"]}
        if own["limit_night"].notna().any():
            expected["Lmax_night"] = own["Lmax_night"][own["exceedance_peak_night"].idxmax()]
        found = {name: row[name] for name in expected}
        assert found == pytest.approx(expected, abs=0.0051, nan_ok=True)
        judged = "over" if own["over_limit"].any() else "within"
        assert row["verdict"] == ("not judged" if row["name"] == "店" else judged)


def test_a_floor_is_judged_at_its_worst_side_and_not_at_its_loudest(estate):
    floor = estate[0].floors.iloc[1]
    assert (floor["Lday_side"], floor["limit_day"]) == (180, 55)
    assert floor["side_day"] in (90, 270)


def test_the_worst_floor_is_the_buildings_exceedance(estate):
    worst = estate[0].floors.groupby("building")["exceedance"].max()
    np.testing.assert_array_equal(worst, estate[0].buildings["exceedance"])


def test_facades_csv_is_the_layer_and_names_stay_text(estate):
    table = pd.read_csv(estate[1] / "facades.csv")
    facades = gpd.read_file(estate[1] / "results.gpkg", layer="facades")
    assert [*table, "geometry"] == list(facades)
    numbers = list(facades.select_dtypes("number"))
    np.testing.assert_allclose(table[numbers], facades[numbers], atol=0.0051, rtol=0)
    np.testing.assert_allclose(table["x"], facades.geometry.x, atol=0.0051, rtol=0)
    assert list(table["name"].unique()) == ["6#楼", "'=1+1", "店"]


def test_at_one_height_a_building_has_one_row_and_no_floor():
    settings = {"grid": {"enabled": False}, "facades": {"enabled": True, "spacing": 20}}
    result = noisemap.run(
        roads=road(), buildings=layer(*TOWERS, height=9), progress=False, **settings
    )
    assert result.floors["floor"].isna().all()
    np.testing.assert_array_equal(result.floors["Lden"], result.buildings["Lden_max"])


@pytest.mark.parametrize(
    ("columns", "labels"),
    [
        ({"name": ["2#", "1#", ""], "id": ["a", "b", "c"]}, ["2#", "1#", "c"]),
        ({"name": ["2", "1", ""]}, ["2", "1", "index 2"]),
        ({"name": ["A", "A", "B"], "id": ["a", "", "c"]}, ["A (a)", "A", "B"]),
        ({"id": [7, 7, 8]}, ["7 (index 0)", "7 (index 1)", "8"]),
    ],
)
def test_a_building_is_called_by_its_name_and_never_by_a_bare_row_number(columns, labels):
    model = model_of(roads=road(), buildings=layer(*TOWERS, height=9, **columns))
    assert model.stock.labels == labels
