"""A layer accounts for the cells and the defaults that the model has not used."""

import pytest
from scenes import layer, model_of, refusal, road
from shapely import LineString, Point, box

from noisemap.mapping.neighbours import neighbours

LINES = [LineString([(0, y), (100, y)]) for y in (0, 30)]


def found(model, code):
    return [finding for finding in model.findings if finding.code == code]


def test_a_value_that_is_not_needed_is_named_with_its_feature():
    roads = layer(*LINES, flow=100, speed=50, height=[6, 0], width=[12, 14])
    [unused] = found(model_of(roads=roads), "values-unused")
    assert (unused.kind, unused.features) == ("assumption", ("1",))
    assert "'width' (14)" in unused.message


def test_a_value_that_a_command_reads_later_is_no_longer_called_unused():
    buildings = layer(box(0, 20, 20, 40), height=9, people=12)
    model = model_of(roads=road(), buildings=buildings, facades={"enabled": False})
    assert "'people' (12)" in found(model, "values-unused")[0].message
    neighbours(model, layer(Point(0, 10)).geometry.to_numpy(), 100)
    assert not found(model, "values-unused")


@pytest.mark.parametrize(
    ("columns", "defaults", "kinds"),
    [
        ({"speed": 50}, {"speed": 30}, ["warning"]),
        ({"speed": [50, None]}, {"speed": 30}, []),
        ({"speed": 50}, {"junction_distance": 30}, ["warning"]),
        ({"speed": 50, "surface": "NL05"}, {"surface": "NL04"}, ["warning"]),
        ({"speed": 50}, {"movement": "main"}, ["assumption"]),  # for another command
    ],
)
def test_a_default_that_changes_nothing_is_reported(columns, defaults, kinds):
    model = model_of(roads=layer(*LINES, flow=100, **columns), defaults={"roads": defaults})
    assert [finding.kind for finding in found(model, "default-unused")] == kinds


@pytest.mark.parametrize(
    ("column", "name", "value"),
    [
        ("surface", "surface", "asphalt"),
        ("WAY", "direction", "NB"),
        ("slope", "gradient", "steep"),
        ("height", "height", 420),
        ("temp (K/d)", "temperature", 2),
    ],
)
def test_a_refusal_names_the_key_that_leaves_a_foreign_column_out(column, name, value):
    roads = road(**{column: value})
    assert f'[columns.roads] {name} = ""' in refusal(roads=roads)
    model = model_of(roads=roads, columns={"roads": {name: ""}})
    clean = model_of(roads=road())
    assert (model.sources["roads"].emitters.power == clean.sources["roads"].emitters.power).all()
    assert not [finding for finding in model.findings if finding.kind == "warning"]
