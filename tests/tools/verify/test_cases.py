import json
from pathlib import Path

import numpy as np
import pytest
from scenes import ROOT

import noisemap
from noisemap.tools.verify.cases import load_case
from noisemap.tools.verify.checking import check_case

CASES = Path(__file__).with_name("cases")
AGAINST_THE_RULES = {"T09", "T19"}  # see docs/conformity.md


def changed(name, tmp_path, change):
    data = json.loads((CASES / f"{name}.json").read_text())
    change(data)
    (tmp_path / "case.json").write_text(json.dumps(data))
    return tmp_path / "case.json"


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in CASES.glob("*.json")} - AGAINST_THE_RULES)
)
def test_every_band_of_every_path_is_within_tolerance(name):
    result = check_case(load_case(CASES / f"{name}.json"))
    assert result["mismatches"] == []
    assert np.abs(list(result["deviations"].values())).max() <= 0.05


def test_t09_differs_only_by_the_path_that_the_factor_of_eight_drops():
    result = noisemap.verify(CASES / "T09.json")["T09"]
    assert set(result["paths"]) == {"direct", "left"}
    assert result["deviations"]["total LA"][:2] == pytest.approx([-0.09, -0.06], abs=0.04)
    assert result["deviations"]["total LA"][2:] == pytest.approx([0] * 6, abs=0.05)


def test_t19_differs_only_by_the_size_criterion(tmp_path):
    def raise_the_wall(data):
        for end in data["barriers"][0]["top_edge"]:
            end[2] = 45  # large enough from 500 Hz, as the published values have it

    assert noisemap.verify(changed("T19", tmp_path, raise_the_wall))["T19"]["passed"]


@pytest.mark.parametrize("name", ["TC25", "T17"])
def test_a_case_needs_no_published_levels(name, tmp_path, command):
    published = json.loads((CASES / f"{name}.json").read_text())["expected"]
    blind = changed(name, tmp_path, lambda data: data.pop("expected"))
    result = json.loads(command("verify", blind, "--json").out)[name]
    assert result["LA"] == pytest.approx(published.get("total", published)["LA"], abs=0.05)
    assert result["passed"] is None


def test_break_lines_do_without_triangles(tmp_path):
    assert noisemap.verify(
        changed("TC05", tmp_path, lambda data: data["terrain"].pop("triangles"))
    )["TC05"]["passed"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data["receiver"].update(z=4.5), "deviation, direct LH"),
        (lambda data: data["expected"]["paths"].pop("left"), "left LH should not exist"),
        (lambda data: data["paths_enabled"].update(lateral=False), "right LF is missing"),
    ],
)
def test_a_wrong_result_does_not_pass(change, words, tmp_path, command):
    done = command("verify", changed("TC08", tmp_path, change), "--strict")
    assert done.status == 1
    assert "TC08 DEVIATES" in done.out
    assert words in done.out


def test_a_broken_case_is_bad_input(tmp_path, command):
    done = command("verify", changed("TC01", tmp_path, lambda data: data.pop("atmosphere")))
    assert (done.status, "'atmosphere' is missing" in done.err) == (2, True)


@pytest.mark.slow
def test_the_conformity_page_is_up_to_date():
    import runpy

    page = runpy.run_path(Path(__file__).with_name("write_page.py"))["page"]()
    assert (ROOT / "docs" / "conformity.md").read_text("utf-8") == page
