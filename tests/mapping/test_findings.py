"""The findings of a whole study have codes, and can be shown in Chinese."""

import re

import pytest
from scenes import layer, model_of, road
from shapely import Point, box

from noisemap.study.limit_presets import PRESETS

CHINESE = re.compile(r"[\u4e00-\u9fff]")


def test_every_finding_of_a_careless_study_has_its_code():
    model = model_of(
        roads=road(),
        buildings=layer(box(0, -5, 20, 15), box(40, 20, 60, 30), height=[9, 3]),
        receivers=layer(Point(10, 10)),
        propagation={"c0": 2},
        z={"barriers": "height"},
    )
    assert {finding.code for finding in model.findings} >= {
        "line-inside-building",
        "receiver-inside-building",
        "height-assumed",
        "facade-receptors-lowered",
        "people-estimated",
        "no-terrain-layer",
        "no-area-layer",
        "setting-has-no-effect",
        "settings-for-absent-layer",
    }


@pytest.mark.parametrize("name", PRESETS)
def test_each_note_of_a_preset_is_a_finding_with_its_own_code(name):
    preset = PRESETS[name]
    model = model_of(
        roads=road(),
        sources=layer(Point(0, 50), lw=80),
        limits={"preset": name, "zone": next(iter(preset.zones))},
    )
    notes = [finding for finding in model.findings if finding.layer == "limits"]
    codes = [note.code for note in notes]
    assert len(set(codes)) == len(codes)
    assert set(codes) >= {"limit-scope", *preset.not_applied}
    for note in notes:
        assert CHINESE.search(note.message.translated("zh"))
        assert " the " not in note.message.translated("zh")
