import sys
from types import SimpleNamespace

import matplotlib
import pytest
from scenes import STREET_POINTS, layer, street
from shapely import Point

from noisemap.cli import main
from noisemap.export.figures.run_figures import NO_FIGURES, write_figures
from noisemap.tools.run import results

matplotlib.use("Agg")


@pytest.fixture(scope="session", autouse=True)
def _runs_draw_no_figures():
    """They take seconds for each of a hundred saved runs. A test of them asks for `figures`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(results, "write_figures", lambda folder, record: NO_FIGURES)
        yield


@pytest.fixture
def figures(monkeypatch):
    """Runs that are saved in this test draw their figures."""
    monkeypatch.setattr(results, "write_figures", write_figures)


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the command line in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["noisemap", *map(str, arguments)])
        with pytest.raises(SystemExit) as leaving:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=leaving.value.code, out=out, err=err)

    return call


@pytest.fixture
def study(tmp_path):
    """A study file with its layers, in a folder whose name needs care."""
    folder = tmp_path / "噪声 study"
    folder.mkdir()
    layers = street() | {"receivers": layer(*map(Point, STREET_POINTS), height=4)}
    for role, frame in layers.items():
        frame.to_file(folder / f"{role}.gpkg")
    lines = ["[layers]", *(f'{role} = "{role}.gpkg"' for role in layers)]
    (folder / "study.toml").write_text("\n".join([*lines, "[propagation]", "max_distance = 150\n"]))
    return folder / "study.toml"
