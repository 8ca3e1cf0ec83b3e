import re

import pytest
from scenes import ROOT, layer, model_of, run_at
from shapely import Point

from noisemap.export.labels import LAYER_NAMES
from noisemap.export.legends import group_label
from noisemap.export.pages.language import Translator
from noisemap.study.settings import ROLES
from noisemap.tools.check.api import check_study


def test_every_layer_has_a_name_for_the_pages():
    assert set(ROLES) <= set(LAYER_NAMES)


def test_a_chinese_report_keeps_users_names_that_are_also_our_words(tmp_path):
    fans = layer(Point(0, 0), Point(9, 0), lw=90, north=["north", "roads"], name=["day", "east"])
    result = run_at(
        [],
        sources=fans,
        receivers=layer(Point(0, 5), Point(9, 5), id=["south", "ground"], height=4),
        zones=layer(Point(0, 0).buffer(50), name="night", limit_night=40),
        contributions={"group_by": "north"},
        output={"language": "zh"},
    )
    result.save(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    for kept in (
        "仅降低north无法达标",
        "仅降低roads无法达标",
        "<td>south<",
        "<td>ground<",
        "<td>day<",
        "<td>night<",
    ):
        assert kept in report
    assert not re.search("北|道路", report)


@pytest.mark.parametrize(("typed", "shown"), [("", "其他声源"), ("sources", "sources")])
def test_a_group_is_translated_only_if_the_user_did_not_name_it(typed, shown):
    model = model_of(
        sources=layer(Point(0, 0), Point(9, 0), lw=90, owner=["mill", typed]),
        contributions={"group_by": "owner"},
    )
    assert group_label(model, "sources", Translator("zh")) == shown


@pytest.mark.slow
@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_examples_findings_are_all_in_chinese(example):
    words = Translator("zh")
    lines = "\n".join(words.translated(f.message) for f in check_study(example, {}).findings).split(
        "\n"
    )
    assert [line for line in lines if re.search(r"\b(the|is|are|of|no|has|as)\b", line)] == []
