import numpy as np
import pandas as pd
import pytest
import rasterio
from scenes import (
    ORIGIN,
    STREET_POINTS,
    energy_sum,
    layer,
    levels_at,
    refusal,
    road,
    run_at,
    said,
    spot_heights,
    street,
)  # fmt: skip
from shapely import LineString, Point, box
from worked import fans, heard, run


def roads(*lines, **columns):
    return layer(*map(LineString, lines), **({"flow": 1000, "speed": 50} | columns))


def test_groups_span_layers_equal_their_own_runs_and_add_up():
    scene = street() | {
        "garages": layer(Point(10, 8), Point(40, 8), spaces=50, kind=["main", None])
    }
    scene["roads"] = roads([(-200, 0), (200, 0)], [(-200, 45), (200, 45)], KIND=["main", "=side"])
    result = run_at(
        STREET_POINTS, **scene, contributions={"group_by": "kind", "background": [40, 35, 30]}
    )
    table = result.contributions.pivot(index="group", columns="id", values="Lnight")
    assert table.index.tolist() == ["=side", "background", "garages", "main"]
    np.testing.assert_allclose(energy_sum(*table.to_numpy()), result.receivers["Lnight"])
    np.testing.assert_allclose(result.contributions.groupby("id")["share"].sum(), 1)
    main = scene | {role: scene[role][:1] for role in ("roads", "garages")}
    np.testing.assert_allclose(
        table.loc["main"], levels_at(STREET_POINTS, "Lnight", **main), atol=0.01
    )
    np.testing.assert_allclose(table.loc["background"], 30)
    assert "Their group is 'garages'" in said(result)


@pytest.mark.slow
def test_the_rasters_of_the_groups(tmp_path):
    loud, faint = (-30, 0, 90), (30, 0, 80)
    groups = {"group_by": "name", "background": 45}
    house = layer(box(0, -60, 10, -50), height=9)
    run(90, sources=fans(loud, faint), buildings=house, contributions=groups, grid={}).save(
        tmp_path
    )

    def read(name, *points):
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            return np.array([*raster.sample(np.add(ORIGIN, points))]), raster.descriptions

    parts, names = read("contributions_Lday", (15, 5))
    assert names == ("fan 1", "fan 2", "background")
    assert parts[0] == pytest.approx([heard(loud, 15, 5), heard(faint, 15, 5), 45], abs=0.02)
    assert read("Lday", (15, 5))[0][0, 0] == pytest.approx(energy_sum(*parts[0]), abs=1e-4)
    dominant = read("dominant", (5, 5), (25, 5), (115, 85), (5, -55))[0].ravel()
    np.testing.assert_array_equal(dominant, [1, 2, 3, np.nan])


def test_the_five_loudest_features():
    seven = [(20 * i, 5 * i, 80 + 3 * (i % 3)) for i in range(1, 8)]
    top = run(sources=fans(*seven), receivers=layer(Point(70, 0), height=4)).top_sources
    levels = pd.Series({f"fan {i}": heard(fan, 70, 0) for i, fan in enumerate(seven, 1)}).nlargest(
        5
    )
    assert (top["rank"].tolist(), top["name"].tolist()) == ([1, 2, 3, 4, 5], levels.index.tolist())
    np.testing.assert_allclose(top["Lday"], levels, atol=0.03)


@pytest.mark.parametrize("terrain", [None, spot_heights(lambda x, y: 50 + 0.01 * x)])
def test_features_that_the_engine_joins_are_ranked_apart(terrain):
    scene = {
        "roads": roads([(-150, 0), (-10, 0)], [(30, 0), (-10, 0)], [(30, 0), (90, 0), (150, 0)]),
        "garages": layer(Point(0, 40), spaces=100),
    }
    top = run_at([(0, 20)], **scene, terrain=terrain).top_sources
    assert top[["layer", "feature"]].sum(axis=1).tolist() == [
        "roads1",
        "roads0",
        "roads2",
        "garages0",
    ]
    alone = [
        levels_at([(0, 20)], roads=scene["roads"][i : i + 1], terrain=terrain)[0] for i in (1, 0, 2)
    ]
    np.testing.assert_allclose(top["Lday"][:3], alone, atol=0.2)
    assert top["share"].sum() == pytest.approx(1, abs=0.002)


def test_groups_that_cannot_be_made_are_refused():
    assert "no source layer has such a column" in refusal(
        roads=road(), contributions={"group_by": "kind"}
    )
    many = roads(*([(0, i), (9, i)] for i in range(33)), name=range(33))
    assert "33 groups" in refusal(roads=many, contributions={"group_by": "name"})
    assert "one each for day" in refusal(roads=road(), contributions={"background": [40, 30]})
