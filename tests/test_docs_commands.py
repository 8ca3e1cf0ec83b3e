"""Every command in a `sh` block of the manual runs as it is written, page by page."""

import re
import runpy
import shlex
import shutil

import pytest
from scenes import ROOT, layer, shared, street
from shapely import box

from noisemap.study.loading import merged, validate_study
from noisemap.tools._common import preparation

# Only the amount of computing is cut.
SMALLER = {"propagation": {"max_distance": 120}, "grid": {"cell": 70}, "facades": {"spacing": 50}}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


def commands(page):
    """But for the README's two that set up an environment, which .ci/run runs."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True) for line in lines if "-m venv" not in line]


PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if commands(page)
]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """The examples, and stand-ins for the files that the manual calls the reader's own."""
    for folder in ("data", "examples", "tests/tools/verify/cases"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for role, suffix in (("roads", "gpkg"), ("buildings", "shp")):
        street()[role].to_file(tmp_path / f"{role}.{suffix}")
    layer(box(110, 10, 150, 30)).to_file(tmp_path / "可选范围.shp")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        preparation,
        "validate_study",
        lambda path, values, keys: validate_study(path, values, merged(keys, SMALLER)),
    )
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of(page, checkout, command):
    for program, *arguments in commands(page):
        if "city.osm.pbf" in arguments:
            shutil.copy(shared("osm") / "helsinki.osm.pbf", "city.osm.pbf")
        if "study.toml" in arguments:
            study = blocks(page, "toml")[: 2 if arguments[0] == "site" else 1]  # then with [siting]
            (checkout / "study.toml").write_text("".join(study), "utf-8")
        if program == "python":
            runpy.run_path(checkout / arguments[0], run_name="__main__")
            continue
        done = command(*arguments)
        assert (program, done.status) == ("noisemap", 0), f"{arguments}: {done.err}"
        if "--out" in arguments:
            assert (checkout / arguments[arguments.index("--out") + 1]).exists()


@pytest.mark.slow
def test_the_python_example(checkout):
    runpy.run_path(checkout / "examples" / "kotka.py")
    written = {path.name for path in (checkout / "out" / "interchange").iterdir()}
    assert {"Lden.tif", "Lnight.png", "map.html"} <= written
