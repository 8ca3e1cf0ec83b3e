import sys

import pytest
from real_qgis import empty_qgis


@pytest.fixture
def qgis():
    return empty_qgis()


@pytest.fixture
def city(qgis, study):
    """The study's layers in the project. Returns the parameters that map them."""
    for role in ("roads", "buildings", "receivers"):
        qgis.add(study.with_name(f"{role}.gpkg"), role)
    layers = {"ROADS": "roads", "BUILDINGS": "buildings", "RECEIVERS": "receivers"}
    return layers | {"MAX_DISTANCE": 150, "OUTPUT": study.with_name("结果 & more")}


@pytest.fixture
def stand_in(qgis, tmp_path):
    """Put a few lines of Python in the command's place."""

    def choose(code=""):
        program = tmp_path / "my programs" / "noisemap"
        program.parent.mkdir(exist_ok=True)
        program.write_text(f"#!{sys.executable} -IS\nimport json, os, sys, time\n{code}\n")
        program.chmod(0o755)
        qgis.choose_command(program)
        return program

    return choose
