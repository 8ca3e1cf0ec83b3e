"""What a release exported keeps working, and what it stored keeps opening.

Lines may be added to interface.txt, and archives beside it. Neither is ever changed or removed.
An archive has a small study with all that it stored; only its two pages are emptied, to save room.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import typer
from pydantic import BaseModel
from scenes import layer
from shapely import Point

import noisemap
from noisemap.cli import app
from noisemap.layers.names.layers import COLUMNS
from noisemap.study.settings import Study

HERE = Path(__file__).parent
ARCHIVES = sorted(HERE.glob("format-*.zip"))


def flags(command, name):
    yield name, [flag for option in command.params for flag in option.opts if flag[0] == "-"]
    for part, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{name} {part}")


def interface():
    """The names of each kind."""
    sections = {
        f"study {name}": list(type(field.default).model_fields)
        for name, field in Study.model_fields.items()
        if isinstance(field.default, BaseModel)
    }
    return {
        "python": noisemap.__all__,
        **dict(flags(typer.main.get_command(app), "noisemap")),
        "study": list(Study.model_fields),
        **sections,
        **{f"columns {role}": list(names) for role, names in COLUMNS.items()},
    }


def test_every_released_name_is_still_there():
    now = interface()
    for line in (HERE / "interface.txt").read_text("utf-8").splitlines():
        kind, _, names = line.partition(":")
        assert set(names.split()) <= set(now[kind]), kind
    assert all(getattr(noisemap, name) for name in now["python"])


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.stem)
def stored(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def test_a_stored_study_writes_all_that_it_did_and_compares_with_its_results(stored):
    """The study uses the stored model and calibration."""
    noisemap.run(stored / "study.toml", progress=False).save(stored / "again")
    for old in (stored / "results").iterdir():
        new = stored / "again" / old.name
        assert new.exists()
        if old.suffix == ".csv":
            assert set(pd.read_csv(old)) <= set(pd.read_csv(new)), old.name
    change = noisemap.compare(stored / "results", stored / "again")
    assert change.warnings == []
    assert change.receivers["Lden_diff"].abs().max() < 0.3  # the stated error of `standard`


def test_a_stored_model_and_calibration_say_what_they_did(stored):
    """The model was fitted to 40 + 10 lg flow, and the fan was measured 3 dB over its power."""
    predicted = noisemap.predict(stored / "model.json", pd.DataFrame({"flow": [1000]}))
    assert predicted["leq_predicted"][0] == pytest.approx(70, abs=0.01)
    scene = {"sources": layer(Point(0, 0), lw=90), "receivers": layer(Point(0, 20))}
    plain, calibrated = (
        noisemap.run(**scene, **more, grid={"enabled": False}, progress=False).receivers["Lday"][0]
        for more in ({}, {"calibration": str(stored / "calibration.json")})
    )
    assert calibrated - plain == pytest.approx(3, abs=0.1)
