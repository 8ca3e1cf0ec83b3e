"""DXF drawings: their unit, their place and their labels."""

import geopandas as gpd
import numpy as np
import pytest
from scenes import model_of, shared
from shapely import box

from noisemap.layers.drawings import storeys_in


def drawing(path, scale=1, units=None, origin=(0, 0), labels=(("18F", 0, 30),), encoding="utf-8"):
    """A road of 80 m, a house of 40 by 15 m, and a podium round that."""

    def place(x, y):
        return [10, (x + origin[0]) * scale, 20, (y + origin[1]) * scale]

    def line(layer, points, closed):
        head = [0, "LWPOLYLINE", 8, layer, 90, len(points), 70, int(closed)]
        return head + [code for point in points for code in place(*point)]

    codes = [0, "SECTION", 2, "HEADER", 9, "$DWGCODEPAGE", 3, "ANSI_936"]
    codes += [9, "$INSUNITS", 70, units] * (units is not None)
    codes += [0, "ENDSEC", 0, "SECTION", 2, "ENTITIES", *line("道路", [(-40, 0), (40, 0)], False)]
    for outline in (box(-20, 25, 20, 40), box(-30, 15, 30, 45)):
        codes += line("建筑", outline.exterior.coords[:-1], True)
    for text, x, y in (*labels, ("2层", 0, 20)):
        codes += [0, "TEXT", 8, "标注", *place(x, y), 40, 3, 1, text]
    path.write_text("\n".join(map(str, [*codes, 0, "ENDSEC", 0, "EOF", ""])), encoding)
    return path


def read(path, crs="local", **keywords):
    return model_of(
        roads=f"{path}:道路",
        buildings=f"{path}:建筑",
        crs=crs,
        defaults={"roads": {"flow": 100, "speed": 50}},
        **keywords,
    )


def warned(model):
    found = {f.code for f in model.findings if f.kind == "warning" and f.layer == "buildings"}
    return found - {"no-open-facade"}  # of a tower on a podium


CHINA = {"origin": (515_000, 3_350_000)}


@pytest.mark.parametrize(
    ("drawn", "keywords", "warnings"),
    [
        ({"scale": 1000, "units": 4, "encoding": "gbk"}, {}, set()),
        ({"scale": 100, "units": 5}, {}, set()),
        ({"scale": 1 / 0.3048, "units": 2}, {}, set()),
        ({"scale": 1 / 0.0254, "units": 1}, {}, set()),
        ({"units": 4}, {}, set()),  # the template's unit, on a plan in metres
        ({"units": 1}, {}, set()),
        ({"scale": 1000}, {}, {"drawing-unit"}),
        ({"scale": 1000, "units": 6}, {"layer_unit": {"roads": "mm", "buildings": "mm"}}, set()),
        ({"scale": 1000, "units": 6}, {}, {"drawing-unit"}),
        ({"scale": 1000, "units": 4, **CHINA}, {"crs": 4549}, set()),
        ({"scale": 1000, "units": 1, **CHINA}, {"crs": 4549}, {"drawing-unit"}),
        ({"scale": 1000, "units": 1}, {}, {"drawing-unit"}),
        ({"units": 4, **CHINA}, {"crs": 4549}, set()),
    ],
)
def test_the_unit(drawn, keywords, warnings, tmp_path):
    model = read(drawing(tmp_path / "plan.dxf", **drawn), **keywords)
    assert model.layers["roads"].shapes[0].length == pytest.approx(80)
    assert model.layers["buildings"].shapes[0].area == pytest.approx(600)
    assert model.stock.floors.tolist() == [18, 2]
    assert warned(model) == warnings


def test_gdal_writes_inches_into_the_header_of_any_drawing(tmp_path):
    frame = gpd.GeoDataFrame(geometry=[box(0, 0, 900, 900).exterior])
    with pytest.warns(UserWarning, match="crs"):
        frame.to_file(tmp_path / "area.dxf")
    model = read(drawing(tmp_path / "plan.dxf"), area=tmp_path / "area.dxf")
    assert model.area.area == pytest.approx(900**2)
    assert not model.findings.has("drawing-unit")


@pytest.mark.parametrize(
    ("label", "storeys"),
    [
        *(
            (text, 18)
            for text in ("18f", "18 f", "18层", "十八层", "3#楼 18f/-2f", "17+1f", "砼18")
        ),
        *(
            (text, 18)
            for text in ("地上18层 地下2层", "11f-18f", "18f/2d", "18 floors", "18f h=54m")
        ),
        *((text, 18) for text in ("f18", "3# f18", "g+17", "2b+g+17", "f20 18f")),
        ("二十层", 20),
        ("六层", 6),
        *((text, np.nan) for text in ("-1f", "b2f", "地下二层", "3#", "18", "20ft", "层高3.0")),
    ],
)
def test_labels(label, storeys):
    assert storeys_in(label) == pytest.approx(storeys, nan_ok=True)


def test_a_labelled_height_and_labels_that_disagree(tmp_path):
    labels = [("18F H=56.5m", 0, 30), ("11F", 9, 30)]
    model = read(drawing(tmp_path / "plan.dxf", labels=labels))
    assert model.stock.height.tolist() == [56.5, 6]
    assert warned(model) == {"dxf-labels-disagree"}


def test_an_estates_plan_has_the_storeys_of_its_shapefile():
    plan = shared("estate-cn/plan.dxf")
    model = model_of(
        roads=plan.with_name("roads.shp"),
        buildings=f"{plan}:建筑",
        crs=4549,
        periods={"scheme": "cn"},
        grid={"cell": 100},
    )
    assert model.stock.floors.tolist() == list(
        gpd.read_file(plan.with_name("buildings.shp"))["层数"]
    )
    assert not warned(model)


@pytest.mark.parametrize(("label", "height"), [("H=54.30", 54.3), ("18F H=254.30", 54)])
def test_a_height_with_no_unit(label, height, tmp_path):
    model = read(drawing(tmp_path / "plan.dxf", labels=[(label, 0, 30)]))
    assert model.stock.height.tolist() == pytest.approx([height, 6])
