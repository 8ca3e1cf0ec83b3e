import json
import shutil
import subprocess
import sys
import zipfile

import pytest
from real_qgis import qgis_environment


@pytest.fixture
def profiles(tmp_path, monkeypatch):
    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "platform", "linux")
    return tmp_path / "QGIS" / "QGIS3" / "profiles"


def plugin_in(profile):
    return profile / "python" / "plugins" / "noisemap_qgis"


def qgis_process(home, *arguments, **variables):
    environment = qgis_environment(home) | variables
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian 12's wrapper is broken
    return subprocess.run([program, *arguments], env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_qgis_finds_the_installed_plugin_and_its_command(command, profiles, study):
    assert command("qgis", "install").status == 0
    roads = f"--ROADS={study.with_name('roads.gpkg')}"
    out = f"--OUTPUT={study.with_name('out')}"
    ran = qgis_process(profiles.parent, "run", "noisemap:check", roads, out)
    assert ran.returncode == 0, ran.stderr
    assert "The study can run." in ran.stdout


@pytest.mark.slow
def test_the_archive_installs_and_says_what_it_lacks(command, tmp_path):
    assert command("qgis", "zip", "--out", tmp_path / "a.zip").status == 0
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert not any(sys.prefix.encode() in archive.read(name) for name in archive.namelist())
        archive.extractall(plugin_in(tmp_path / "profiles" / "default").parent)
    assert qgis_process(tmp_path, "plugins", "enable", "noisemap_qgis").returncode == 0
    ran = qgis_process(tmp_path, "run", "noisemap:run", f"--OUTPUT={tmp_path / 'out'}")
    assert "The noisemap command was not found" in ran.stderr


def test_an_archive_replaces_only_an_archive(command, tmp_path):
    path = tmp_path / "new" / "a.zip"
    command("qgis", "zip", "--out", path)
    first = path.read_bytes()
    assert command("qgis", "zip", "--out", path).status == 0
    assert path.read_bytes() == first
    path.write_text("mine")
    assert command("qgis", "zip", "--out", path).status == 2
    assert path.read_text() == "mine"
    assert command("qgis", "zip", "--out", path / "b.zip").status == 2


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (b"[a]\nb=\xff\n", b"[a]\nb=\xff\n\n[PythonPlugins]\nnoisemap_qgis=true\n"),
        (
            b"[PythonPlugins]\r\nx=true\r\nnoisemap_qgis=false\r\n[z]\r\nnoisemap_qgis=1\r\n",
            b"[PythonPlugins]\r\nnoisemap_qgis=true\r\nx=true\r\n[z]\r\nnoisemap_qgis=1\r\n",
        ),
    ],
)
def test_only_the_plugins_own_setting_is_changed(command, profiles, before, after):
    settings = profiles / "default" / "QGIS" / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_bytes(before)
    for _ in range(2):
        command("qgis", "install")
        assert settings.read_bytes() == after


def test_the_profile_is_the_one_that_qgis_starts_with_unless_another_is_named(command, profiles):
    for name in ("default", "噪声", "work"):
        (profiles / name).mkdir(parents=True)
    (profiles / "profiles.ini").write_text("[core]\ndefaultProfile=\\x566a\\x58f0\n")
    assert str(plugin_in(profiles / "噪声")) in command("qgis", "install").out
    assert str(plugin_in(profiles / "work")) in command("qgis", "install", "--profile", "work").out
    assert "Did you mean 'work'?" in command("qgis", "install", "--profile", "wrk").err
    assert "no profile ''" in command("qgis", "install", "--profile", "").err
    assert not plugin_in(profiles / "default").exists()


def test_windows_has_its_profiles_in_appdata(command, tmp_path, monkeypatch, profiles):
    command("qgis", "install")  # so that nothing is imported as if on Windows
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setenv("APPDATA", str(tmp_path / "Roaming"))
    command("qgis", "install")
    assert plugin_in(tmp_path / "Roaming/QGIS/QGIS3/profiles/default").is_dir()


def test_installing_again_leaves_no_old_file_and_spares_a_foreign_folder(command, profiles):
    plugin = plugin_in(profiles / "default")
    command("qgis", "install")
    (plugin / "old.py").touch()
    command("qgis", "install")
    assert not (plugin / "old.py").exists()
    assert [path.name for path in plugin.parent.iterdir()] == [plugin.name]
    (plugin / "vocabulary.json").unlink()
    assert "is not this plugin" in command("qgis", "install").err


def test_only_this_environments_own_search_paths_are_recorded(command, profiles, monkeypatch):
    monkeypatch.setenv("PROJ_DATA", f"{sys.prefix}/share/proj")
    monkeypatch.setenv("GDAL_DATA", "/qgis/share/gdal")
    command("qgis", "install")
    record = json.loads((plugin_in(profiles / "default") / "installation.json").read_text())
    assert record["command"][0] == sys.executable
    assert record["environment"]["PROJ_DATA"] == f"{sys.prefix}/share/proj"
    assert "GDAL_DATA" not in record["environment"]
