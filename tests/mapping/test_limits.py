import numpy as np
import pytest
import rasterio
from scenes import ORIGIN, energy_sum, layer, model_of, refusal, road, run_at, said
from shapely import Point, box
from worked import fans, heard, run

AT_10_M = layer(Point(0, 10), height=4)


@pytest.mark.parametrize(
    ("limits", "expected", "scheme"),
    [
        ({"preset": "GB 3096-2008", "zone": "1类"}, [55, 45], "dn"),
        ({"preset": "gb3096", "zone": 2}, [60, 50], "dn"),
        ({"preset": "gb3096", "zone": "4b"}, [70, 60], "dn"),
        ({"preset": "gb3096", "zone": "4a", "night": 52}, [70, 52], "dn"),
        ({"preset": "TA Lärm", "zone": "General residential"}, [55, 40], "dn"),
        ({"preset": "16. BImSchV", "zone": "residential"}, [59, 49], "dn"),
        ({"preset": "WHO 2018"}, [45, 53], "den"),
        ({"day": 50, "evening": 48}, [50, 48], "den"),
    ],
)
def test_presets_bring_their_limits_and_periods(limits, expected, scheme):
    model = model_of(roads=road(), garages=layer(Point(0, 9), spaces=9), limits=limits)
    assert model.noise_limits.limits(np.array([-1])).tolist() == [expected]
    assert "".join(period.name[0] for period in model.study.periods.periods) == scheme


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"limits": {"preset": "gb3096"}}, "Set zone to one of 0, 1, 2"),
        ({"limits": {"preset": "gb3096", "zone": 5}}, "has no zone '5'"),
        ({"limits": {"zone": 1}}, "needs a 'preset'"),
        ({"limits": {"preset": "ta_laerm", "zone": "mixed"}}, "cover none of the study's sources"),
        ({"limits": {"preset": "who2018"}, "periods": {"scheme": "cn"}}, "no evening"),
        ({"limits": {"evening": 50}, "periods": {"scheme": "cn"}}, "no evening"),
        (
            {"limits": {"preset": "16bimschv", "zone": "mixed"}, "periods": {"scheme": "eu"}},
            "from 22 to 6 h",
        ),
        ({"zones": layer(box(0, 0, 9, 9), zone="2")}, "with a preset under [limits]"),
        ({"zones": layer(box(0, 0, 9, 9), zone="4"), "limits": {"preset": "gb3096"}}, "is '4'"),
    ],
)
def test_limits_that_cannot_be_applied_are_refused(settings, words):
    assert words in refusal(roads=road(), **settings)


def test_zones():
    zones = layer(
        box(-50, -50, 50, 50), box(0, 0, 20, 20), box(-500, 15, 500, 30), 功能区=["2类", "1", "4A"]
    )
    points = [(-9, 9), (9, 9), (9, 18), (9, 70)]
    result = run_at(points, roads=road(), zones=zones, limits={"preset": "gb3096"})
    np.testing.assert_array_equal(result.receivers["limit_day"], [60, 55, 70, np.nan])
    assert result.receivers["over_limit"].tolist() == [True, True, True, False]
    assert "the smaller polygon counts" in said(result)
    elsewhere = run_at(points, roads=road(), zones=zones, limits={"preset": "gb3096", "zone": 3})
    assert elsewhere.receivers["zone"].tolist() == ["2", "1", "4a", "3"]


def test_a_preset_counts_only_what_it_covers_and_says_so():
    scene = {"roads": road(), "sources": fans((0, 0, 90)), "receivers": AT_10_M}
    result = run(
        **scene, limits={"preset": "ta_laerm", "zone": "mixed"}, contributions={"background": 60}
    )
    assert result.receivers["exceedance_night"][0] == pytest.approx(62 - 45, abs=0.02)
    for words in ("Not counted against the limits: roads, background", "its loudest hour"):
        assert words in said(result)


def test_a_presets_day_includes_the_evening():
    hours = {"day": [6, 18], "evening": [18, 22], "night": [22, 6]}
    limits = {"preset": "16bimschv", "zone": "residential"}
    place = run_at([(0, 10)], roads=road(), periods=hours, limits=limits).receivers.iloc[0]
    mean = 10 * np.log10((12 * 10 ** (place.Lday / 10) + 4 * 10 ** (place.Levening / 10)) / 16)
    assert place["exceedance_day"] == pytest.approx(mean - 59)


@pytest.mark.parametrize(("background", "reduction"), [(0, 7.0), (52, 10.02), (56, np.nan)])
def test_how_far_the_cause_must_fall(background, reduction):
    place = run(
        sources=fans((0, 0, 90)),
        receivers=AT_10_M,
        limits={"day": 60, "night": 55},
        contributions={"background": background},
    ).receivers.iloc[0]
    assert place["exceedance"] == pytest.approx(energy_sum(62, background) - 55, abs=0.02)
    assert (place["cause"], place["enough_alone"]) == (
        "sources",
        "no" if background > 55 else "yes",
    )
    assert place["reduction"] == pytest.approx(reduction, abs=0.02, nan_ok=True)


def test_buildings_over_the_limit_and_a_zone_drawn_on_their_walls():
    houses = [box(-2, 10.1, 2, 14), box(30.1, -2, 34, 2), box(-2, -104, 2, -100.1)]
    result = run(
        sources=fans((0, 0, 90)),
        buildings=layer(*houses, height=9, people=[10, 20, 40]),
        zones=layer(*houses, limit_night=[61, 52, 45]),
    )
    buildings = result.buildings
    np.testing.assert_allclose(buildings["exceedance"], [1, 0.46, -3], atol=0.03)
    np.testing.assert_allclose(buildings["reduction"], [1, 0.46, np.nan], atol=0.03)
    assert buildings["people_over_limit"].tolist() == [5, 10, 0]


def test_a_night_peak_alone_can_pass_the_limit():
    scene = {"garages": layer(Point(0, 0), flow_day=1, flow_night=1, height=4, van_share=1)}
    place = run(**scene, receivers=AT_10_M, limits={"preset": "gb3096", "zone": 1}).receivers.iloc[
        0
    ]
    assert place["exceedance_night"] < 0
    assert place["Lmax_night"] == pytest.approx(94 - 20 - 8, abs=0.1)
    assert place["exceedance"] == place["reduction"] == pytest.approx(66 - 45 - 15, abs=0.1)
    assert (place["over_limit"], place["cause"]) == (True, "garages")


def test_the_exceedance_raster(tmp_path):
    fan = (0, 0, 90)
    zones = layer(box(0, -60, 60, 60), limit_day=50, limit_night=40)
    run(50, sources=fans(fan), zones=zones, grid={"cell": 10}).save(tmp_path)
    for name, limit in (("exceedance", 40), ("exceedance_day", 50)):
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            inside, outside = np.ravel([*raster.sample(np.add(ORIGIN, [(25, 5), (-25, 5)]))])
        assert inside == pytest.approx(heard(fan, 25, 5) - limit, abs=0.02)
        assert np.isnan(outside)
