"""Bring the plugin into QGIS."""

from pathlib import Path

from noisemap.tools._common.paths import PathLike
from noisemap.tools.qgis.installation import install
from noisemap.tools.qgis.package import write_archive
from noisemap.tools.qgis.profiles import find_profiles


def install_qgis_plugin(profile: PathLike | None = None) -> list[Path]:
    """Put the plugin into the user's QGIS profile, pointed at this installation of noisemap.

    Parameters
    ----------
    profile : str or path, optional
        A profile's name, or its folder. By default, the one that QGIS starts with.

    Returns
    -------
    list of Path
        The plugin's folder; two of them where QGIS 3 and QGIS 4 both have such a profile.

    Examples
    --------
    >>> import noisemap, tempfile
    >>> with tempfile.TemporaryDirectory() as profile:
    ...     noisemap.install_qgis_plugin(profile)[0].parts[-3:]
    ('python', 'plugins', 'noisemap_qgis')
    """
    return [install(folder) for folder in find_profiles(profile)]


def zip_qgis_plugin(file: PathLike) -> None:
    """Write the archive that QGIS's "Install from ZIP" takes.

    Parameters
    ----------
    file : path
        A .zip file. An earlier archive of the plugin is replaced, and any other file refused.

    Examples
    --------
    >>> import noisemap, tempfile, zipfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     noisemap.zip_qgis_plugin(f"{folder}/plugin.zip")
    ...     zipfile.is_zipfile(f"{folder}/plugin.zip")
    True
    """
    write_archive(Path(file))
