"""Pack the QGIS plugin."""

from pathlib import Path

from noisemap.api.paths import PathLike
from noisemap.installing.package import write_archive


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
