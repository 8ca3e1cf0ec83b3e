import pytest
from scenes import layer, model_of, road
from shapely import Point, box

import noisemap

HOUSE = layer(box(0, 20, 20, 40), height=9, people=4, absorption=0.2)


def idle(**keywords):
    findings = model_of(**{"roads": road(), "buildings": HOUSE} | keywords).findings
    return [f.values["key"] for f in findings if f.code == "setting-has-no-effect"]


@pytest.mark.parametrize(
    ("key", "value", "idle_with", "busy_with"),
    [
        ("emission.ramps", "five_classes", {}, {"ramps": road()}),
        ("emission.temperature", 5, {"roads": road(temperature=9)}, {}),
        ("emission.edition", 2015, {"roads": None, "sources": layer(Point(0, 0), lw=90)}, {}),
        (
            "emission.daily_split",
            [0.7, 0.2, 0.1],
            {},
            {"roads": road(aadt=900).filter(["aadt", "speed", "geometry"])},
        ),
        ("propagation.wall_absorption", 0.4, {}, {"buildings": HOUSE.drop(columns="absorption")}),
        ("exposure.floor_space", 25, {}, {"buildings": HOUSE.drop(columns="people")}),
        ("facades.spacing", 2, {"buildings": None}, {}),
        ("z.roads", "height", {}, {"roads": road((0, 0, 1), (50, 0, 2))}),
    ],
)
def test_a_setting_draws_a_warning_only_where_it_changes_nothing(key, value, idle_with, busy_with):
    section, name = key.split(".")
    setting = {section: {name: value}}
    assert idle(**setting, **idle_with) == [key]
    assert idle(**setting, **busy_with) == idle(**idle_with) == []


def test_the_hours_of_the_garages_simulation_are_not_those_of_doses():
    doses = noisemap.dose_map(
        roads=road(),
        receivers=layer(Point(0, 20)),
        grid={"enabled": False},
        simulation={"hours": 5},
        hours=0.1,
        workers=1,
        progress=False,
    )
    assert any("simulation.hours has no effect" in text for text in doses.assumptions)
