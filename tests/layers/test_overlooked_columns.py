"""Columns and cells that are not read as their owner means, and so must be reported."""

import numpy as np
import pytest
from scenes import layer, model_of, refusal, road, write_raster
from shapely import LineString, Point, box

HOUSES = [box(x, 30, x + 20, 42) for x in (0, 30, 60)]
ROAD = road((0, 0), (100, 0))


def warnings_of(**keywords):
    return {finding.code for finding in model_of(**keywords).findings if finding.kind == "warning"}


def counted(**columns):
    return layer(LineString([(0, 0), (100, 0)]), aadt=10_000, speed=50, **columns)


@pytest.mark.parametrize("heading", ["pctPL", "txPL", "IMDP", "重型车占比"])
def test_an_unknown_column_of_lorries_draws_a_warning(heading):
    assert "heavy-vehicles-missing" in warnings_of(roads=counted(**{heading: 10}))


@pytest.mark.parametrize(("share", "doubted"), [(0.8, True), (0.08, False), (8, False)])
def test_a_share_that_may_be_in_per_cent_draws_a_warning(share, doubted):
    assert ("share-unit-assumed" in warnings_of(roads=counted(SV_Anteil=share))) == doubted


@pytest.mark.parametrize(
    ("column", "doubted"),
    [({"Bewertung": "A"}, True), ({"unit": "dB(A)"}, True), ({"hall": "A"}, False)],
)
def test_a_weighting_in_its_own_column_draws_a_warning(column, doubted):
    fan = layer(Point(0, 0), lw_63=80, lw_125=80, **column)
    assert ("spectrum-weighting-doubtful" in warnings_of(sources=fan)) == doubted


@pytest.mark.parametrize(("heading", "doubted"), [("Traufhöhe", True), ("Baujahr", False)])
def test_a_default_height_beside_an_unknown_column_of_heights_draws_a_warning(heading, doubted):
    houses, defaults = layer(*HOUSES, **{heading: 20}), {"buildings": {"height": 9}}
    found = warnings_of(roads=ROAD, buildings=houses, defaults=defaults)
    assert ("column-not-understood" in found) == doubted


@pytest.mark.parametrize(
    ("words", "doubted"), [(["住宅", "学校", "厂房"], True), (["砖混", "框架", "其他"], False)]
)
def test_uses_under_another_heading_draw_a_warning(words, doubted):
    houses = layer(*HOUSES, height=9, 建筑类型=words)
    found = warnings_of(roads=ROAD, buildings=houses, facades={"enabled": True})
    assert ("column-not-understood" in found) == doubted


def test_a_small_negative_mark_in_a_raster_is_refused(tmp_path):
    path = tmp_path / "ground.tif"
    write_raster(path, lambda x, y: np.where(np.hypot(x, y) < 30, -99, 20 + x / 100))
    assert "-99 m" in refusal(roads=ROAD, terrain=path)


@pytest.mark.parametrize("column", [{"楼层": "3F"}, {"Geschosse": "2+DG"}, {"background": 45}])
def test_a_foreign_column_does_not_stop_a_study_that_has_its_heights(column):
    model = model_of(roads=ROAD, buildings=layer(*HOUSES, height=9, **column))
    assert model.buildings.roof.tolist() == [9, 9, 9]
    assert any(f.kind == "warning" and next(iter(column)) in f.message for f in model.findings)
