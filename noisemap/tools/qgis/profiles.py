"""Where QGIS keeps a user's profiles, and how a plugin is switched on in one."""

import os
import re
import sys
from pathlib import Path

from noisemap.errors import InputError
from noisemap.messages import tr
from noisemap.text import suggestion

_GENERATIONS = ("QGIS3", "QGIS4")


def find_profiles(wanted: str | os.PathLike[str] | None) -> list[Path]:
    """A profile's folder as it is given, or else by name in each generation of QGIS."""
    if wanted is not None and Path(wanted).name != wanted:
        if not Path(wanted).is_dir():
            message = tr(
                "{folder}: there is no such folder.\nQGIS shows the right one under Settings > "
                "User Profiles > Open Active Profile Folder.",
                folder=wanted,
            )
            raise InputError(message, code="qgis-profile-missing")
        return [Path(wanted).absolute()]
    homes = [home for home in _homes() if home.is_dir()] or _homes()[:1]
    if wanted is None:
        return [home / _default_name(home) for home in homes]
    if wanted and (found := [home / wanted for home in homes if (home / wanted).is_dir()]):
        return found
    names = sorted({path.name for home in homes for path in home.glob("*") if path.is_dir()})
    remedy = suggestion(str(wanted), names) if names else tr("Start QGIS once.")
    message = tr(
        "QGIS has no profile '{profile}' in {folder}.\n{remedy} Or give its folder's whole path.",
        profile=wanted,
        folder=homes[0],
        remedy=remedy,
    )
    raise InputError(message, code="qgis-profile-missing")


def _homes() -> list[Path]:
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom, "profiles")]
    variable, usual = {
        "win32": ("APPDATA", "AppData/Roaming"),
        "darwin": ("", "Library/Application Support"),
    }.get(sys.platform, ("XDG_DATA_HOME", ".local/share"))
    data = Path(os.environ.get(variable) or Path.home() / usual)
    return [data / "QGIS" / generation / "profiles" for generation in _GENERATIONS]


def _default_name(home: Path) -> str:
    """The profile that QGIS starts with: the one last used, unless it is told otherwise."""
    path = home / "profiles.ini"
    text = path.read_text("utf-8", "replace") if path.is_file() else ""
    values = dict(re.findall(r"(?m)^(\w+)=(.*)$", text))
    keys = ["defaultProfile"] + ["lastProfile"] * (values.get("selectionPolicy", "0") == "0")
    for key in reversed(keys):
        # Qt 5 writes each letter beyond ASCII as its number.
        name = re.sub(r"\\x([0-9a-f]+)", lambda code: chr(int(code[1], 16)), values.get(key, ""))
        if (name := name.strip('"')) and (home / name).is_dir():
            return name
    return "default"


def switch_on(plugin: str, profile: Path) -> None:
    """Tick the plugin in the profile's settings, and leave every other byte of them as it is."""
    maker = "qgis.org" if sys.platform == "darwin" else "QGIS"
    generation = "QGIS4" if "QGIS4" in profile.parts else "QGIS3"
    path = profile / maker / f"{generation}.ini"
    text = path.read_bytes().decode("latin-1") if path.exists() else ""
    end = "\r\n" if "\r\n" in text else "\n"
    section = re.search(r"(?ms)^\[PythonPlugins\]\r?\n(.*?)(?=^\[|\Z)", text)
    if section is None:
        text += f"{end}[PythonPlugins]{end}{plugin}=true{end}"
    else:
        others = re.sub(rf"(?m)^{plugin}=.*\n?", "", section[1])
        text = f"{text[: section.start(1)]}{plugin}=true{end}{others}{text[section.end(1) :]}"
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".unfinished-{path.name}")
    partial.touch()
    if path.exists():
        partial.chmod(path.stat().st_mode)  # it may hold passwords
    partial.write_bytes(text.encode("latin-1"))
    partial.replace(path.resolve())
