"""How the command is started, followed and ended."""

import json
import os
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_qgis_keeps_its_variables_and_no_shell_is_involved(qgis, city, stand_in, tmp_path):
    leaks = ["PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"]
    qgis.set_environment(**dict.fromkeys(leaks, "/qgis"), NUMBA_CACHE_DIR="kept")
    qgis.set_environment(OSGEO4W_ROOT="/qgis", PATH="/qgis/bin:/usr/bin:/qgis")
    stand_in("print(json.dumps([sys.argv[1:], dict(os.environ)]))")
    folder = tmp_path / "a; b $HOME %PATH% 结果"
    result = qgis.run("run", **city | {"OUTPUT": folder})
    arguments, environment = json.loads(result.infos.splitlines()[0])
    assert (arguments[0], arguments[2:]) == ("run", ["--out", str(folder)])
    assert set(leaks).isdisjoint(environment)
    assert (environment["PATH"], environment["NUMBA_CACHE_DIR"]) == ("/usr/bin", "kept")


@pytest.mark.parametrize("deaf", [False, True])
def test_cancelling_ends_the_command(qgis, city, stand_in, tmp_path, deaf):
    stand_in(
        f"import signal\nif {deaf}: signal.signal(signal.SIGINT, signal.SIG_IGN)\n"
        f"open({str(tmp_path / 'pid')!r}, 'w').write(str(os.getpid()))\n"
        "print(json.dumps({'progress': {'percent': 7, 'seconds_left': 9}}), file=sys.stderr)\n"
        "time.sleep(60)"
    )
    result = qgis.run("run", cancel_at=7, **city)
    assert not result.done
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert list(city["OUTPUT"].iterdir()) == []


def test_a_missing_command_comes_with_how_to_install_it(qgis, city, tmp_path):
    qgis.choose_command(tmp_path / "gone")
    errors = qgis.run("run", **city).errors
    assert errors.startswith(f"The noisemap command was not found ({tmp_path / 'gone'}).")
    assert "noisemap qgis install" in errors


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("sys.exit('python: No module named noisemap')", "noisemap qgis install"),
        (
            "os.write(2, b'\\xd4\\xeb odd bytes'); os._exit(3)",
            "odd bytes\nnoisemap ended with status 3",
        ),
        ("sys.stderr.write('x' * 200_000); print('y' * 200_000); sys.exit(2)", "x" * 200_000),
    ],
    ids=["uninstalled", "crashed", "long"],
)
def test_a_failure_is_reported(qgis, city, stand_in, code, expected):
    stand_in(code)
    result = qgis.run("run", **city)
    assert not result.done
    assert expected in result.errors


def test_a_second_run_takes_the_place_of_the_first(qgis, city, study, stand_in):
    stand_in(
        "import shutil\nos.chdir(sys.argv[-1])\n"
        f"shutil.copy({str(study.with_name('roads.gpkg'))!r}, 'results.gpkg')\n"
        "json.dump({'outputs': ['results.gpkg']}, open('run.json', 'w'))"
    )
    assert qgis.run("run", **city).done
    first = qgis.legend()
    result = qgis.run("run", **city | {"BUILDINGS": None})
    assert result.done, result.errors
    assert qgis.legend() == first
    saved = {path.name for path in Path(result.outputs["STUDY"]).parent.iterdir()}
    assert saved == {"study.toml", "roads.gpkg", "receivers.gpkg"}
