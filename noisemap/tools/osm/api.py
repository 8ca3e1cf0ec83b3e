"""Start a study from OpenStreetMap."""

from pathlib import Path

from noisemap.tools._common.paths import PathLike


def import_osm(
    extract: PathLike,
    folder: PathLike,
    *,
    clip: tuple[float, float, float, float] | None = None,
    building_height: float | None = None,
    traffic_defaults: PathLike = "measured",
) -> list[str]:
    """Write layers and a study.toml from an OpenStreetMap extract.

    Parameters
    ----------
    extract : path
        An .osm.pbf or .osm file. It may be compressed with gzip, bzip2, xz or zip.
    folder : path
        Where to write. Files that are there already, and differ, are never replaced.
    clip : (west, south, east, north), optional
        The part to map, in degrees. Sources and obstacles within range of it are kept too.
    building_height : float, optional
        Metres, for all buildings that have neither a height nor storeys. Without it, the height
        of each is estimated from its type, footprint and neighbours.
    traffic_defaults : str or path
        The flows that are assumed for each class of road: "measured" (urban or rural, by the
        buildings around), "urban", "rural", "wg-aen", or a CSV table of your own.

    Returns
    -------
    list of str
        What was assumed or left out.
    """
    from noisemap.tools.osm.extract import import_extract

    findings = import_extract(
        Path(extract), Path(folder), clip, building_height, str(traffic_defaults)
    )
    return [finding.message for finding in findings]
