"""The console gives the answer, then the warnings, then the few assumptions that weigh most."""

import json
from pathlib import Path

import pytest
import typer
from scenes import road

from noisemap.cli import app, ranking
from noisemap.cli.options import say_findings
from noisemap.cli.ranking import weightiest


def finding(code, kind="assumption", **values):
    return {"kind": kind, "code": code, "message": f"<{code}>", "values": values}


def codes(findings):
    return [each["code"] for each in findings]


@pytest.mark.slow
def test_run_gives_the_answer_then_warnings_then_five_assumptions(command, study, tmp_path):
    road().assign(gradeint=1).to_file(study.with_name("roads.gpkg"))
    arguments = ["run", study, "--out", tmp_path / "out", "--workers", 1, "--set", "grid.cell=50"]
    brief, full = command(*arguments).out, command(*arguments, "--verbose").out
    assert brief.startswith("Computed")
    assert brief.index("Written to") < brief.index("Warnings (") < brief.index("Assumptions (")
    assert brief.partition("Assumptions (")[2].count("\n  - ") == 5
    assert "--verbose" in brief.splitlines()[-1]
    found = json.loads((tmp_path / "out" / "run.json").read_text("utf-8"))["assumptions"]
    assert full.count("\n  - ") == len(found) > brief.count("\n  - ")


def test_every_command_that_has_findings_can_print_them_all():
    commands = typer.main.get_command(app).commands
    for name in commands.keys() - {"check", "verify", "qgis", "report"}:  # these hide none
        assert "verbose" in [option.name for option in commands[name].params], name


def test_an_unlisted_code_ranks_between_those_that_matter_and_those_that_do_not():
    names = ["layer-projected", "absorption-assumed", "quite-new", "no-buildings-layer"]
    assert codes(weightiest(map(finding, names), 5)) == names[:0:-1]


def test_few_features_and_repeats_weigh_less():
    few = finding("z-meaning", affected=1, total=100)
    assert weightiest([few, finding("no-terrain-layer")], 2)[1] is few
    repeats = [finding("value-for-all-periods")] * 6
    assert "no-terrain-layer" in codes(weightiest([*repeats, finding("no-terrain-layer")], 5))


def test_every_weighed_code_is_one_that_is_reported():
    files = Path(ranking.__file__).parents[1].rglob("*.py")
    source = "".join(file.read_text("utf-8") for file in files if file != Path(ranking.__file__))
    assert [code for code in ranking._WEIGHT_OF if f'"{code}"' not in source] == []


@pytest.mark.parametrize("count", [5, 9])
def test_no_warning_is_held_back_and_the_rest_is_counted(count, capsys):
    warnings = [finding(f"w{i}", "warning") for i in range(20)]
    minor = [finding("r", "repair"), *(finding(f"a{i}") for i in range(count - 1))]
    say_findings(minor + warnings, False)
    printed = capsys.readouterr().out
    assert printed.count("\n  - ") == 25
    assert ("Not shown: 3 assumptions and 1 repair." in printed) == (count == 9)


def test_the_plugin_gets_each_kind_as_data(capsys, monkeypatch):
    monkeypatch.setenv("NOISEMAP_FINDINGS", "json")
    say_findings([finding("a"), finding("w", "warning")], False)
    blocks = [json.loads(line)["findings"] for line in capsys.readouterr().out.splitlines()]
    assert blocks[0] == {"kind": "warning", "text": "Warnings (1):\n  - <w>"}
    assert blocks[1]["kind"] == "assumption"
