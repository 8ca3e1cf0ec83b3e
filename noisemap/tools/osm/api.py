"""Start a study from OpenStreetMap."""

from pathlib import Path

from noisemap.tools._common.paths import PathLike


def import_osm(
    extract: PathLike,
    folder: PathLike,
    *,
    clip: tuple[float, float, float, float] | None = None,
    building_height: float = 9.0,
) -> list[str]:
    """Write layers and a study.toml from an OpenStreetMap extract.

    Parameters
    ----------
    extract : path
        An .osm.pbf or .osm file.
    folder : path
        Where to write. Files that are there already, and differ, are never replaced.
    clip : (west, south, east, north), optional
        The part to map, in degrees. Sources and obstacles within range of it are kept too.
    building_height : float
        Metres, for buildings that have neither a height nor storeys.

    Returns
    -------
    list of str
        What was assumed or left out.
    """
    from noisemap.tools.osm.extract import import_extract

    findings = import_extract(Path(extract), Path(folder), clip, building_height)
    return [finding.message for finding in findings]
