"""From an extract to a folder of layers with a study file."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from noisemap.errors import InputError
from noisemap.export.files import write_layer
from noisemap.export.folder import check_folder, replacing
from noisemap.findings import Findings
from noisemap.layers.crs import WIDEST_STUDY, utm_zone
from noisemap.layers.vertical import TALLEST_STRUCTURE
from noisemap.messages import argument, listed, tr
from noisemap.study.settings import FORMAT_VERSION, Propagation
from noisemap.tools.osm import surroundings
from noisemap.tools.osm.bridges import with_bridges
from noisemap.tools.osm.buildings import buildings
from noisemap.tools.osm.reading import Box, read_extract
from noisemap.tools.osm.streets import streets

CREDIT = "Map data © OpenStreetMap contributors (ODbL). Traffic is assumed from the road class."
_METRES_A_DEGREE = 111_000.0


def import_extract(
    path: Path, folder: Path, clip: Box | None, building_height: float | None, traffic_defaults: str
) -> Findings:
    """Write the layers and study.toml. Returns what was assumed or left out."""
    if building_height is not None and not 0 < building_height < TALLEST_STRUCTURE:
        message = tr(
            "The building height is {height:g}.\nGive it in metres, such as 9.",
            height=building_height,
        )
        raise InputError(message, code="building-height-out-of-range")
    check_folder(folder, [], [])
    findings = Findings()
    points, lines, areas = projected_extract(path, clip, findings)
    houses = buildings(points, lines, areas, building_height, findings)
    layers = streets(lines, points, houses, findings, traffic_defaults)
    if layers["roads"].empty and layers["ramps"].empty:
        raise _no_roads(path, clip)
    layers |= with_bridges(layers, lines, findings) | {
        "buildings": houses,
        "barriers": surroundings.noise_walls(lines, findings),
        "ground": surroundings.ground(areas, findings),
        "garages": surroundings.garage_exits(points, findings),
    }
    layers = {role: layer for role, layer in layers.items() if len(layer)}
    layers["area"] = gpd.GeoDataFrame(geometry=[_area(layers, clip)], crs=lines.crs)
    _write(layers, _study_text(path, list(layers), findings), folder)
    return findings


def projected_extract(path: Path, clip: Box | None, findings: Findings) -> list[gpd.GeoDataFrame]:
    """Its points, lines and areas, in the local UTM zone."""
    parts = read_extract(path, clip and _with_range(clip), findings)
    if parts["lines"].empty:
        raise _no_roads(path, clip)
    west, south, east, north = clip or parts["lines"].total_bounds
    crs = utm_zone((west + east) / 2, (south + north) / 2)
    span = max((east - west) * np.cos(np.radians(south)), north - south) * _METRES_A_DEGREE
    if span > WIDEST_STUDY / 2:
        message = tr(
            "{file}: it spans over {kilometres:.0f} km.\nTake a part of it with {option}.",
            file=path.name,
            kilometres=WIDEST_STUDY / 2000,
            option=argument("clip"),
        )
        raise InputError(message, code="extract-too-wide")
    return [_on_centimetres(name, part.to_crs(crs), findings) for name, part in parts.items()]


def _no_roads(path: Path, clip: Box | None) -> InputError:
    if clip:
        message = tr(
            "{file}: no roads within the clip.\nGive west south east north, in degrees.",
            file=path.name,
        )
    else:
        message = tr("{file}: it has no roads above ground.\nUse another extract.", file=path.name)
    return InputError(message, code="extract-without-roads")


def _with_range(clip: Box) -> Box:
    """Roads outside the clip add to the levels inside it."""
    west, south, east, north = clip
    if not (-180 <= west < east <= 180 and -85 <= south < north <= 85):
        message = tr("The clip is {clip}.\nGive west south east north, in degrees.", clip=clip)
        raise InputError(message, code="clip-invalid")
    rise = Propagation().longest_path / _METRES_A_DEGREE
    run = rise / np.cos(np.radians(max(abs(south), abs(north))))
    return west - run, south - rise, east + run, north + rise


def _on_centimetres(name: str, features: gpd.GeoDataFrame, findings: Findings) -> gpd.GeoDataFrame:
    shapes = shapely.transform(np.array(features.geometry.array, object), lambda xy: xy.round(2))
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    lost = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if invalid.any():
        message = tr(
            "{broken:,} shapes were broken or cut by the extract's edge: {repaired:,} are "
            "repaired, and {lost:,} left out.",
            broken=invalid.sum(),
            repaired=(invalid & ~lost).sum(),
            lost=lost.sum(),
        )
        findings.note("repair", name, message, code="osm-shapes-broken")
    return features.set_geometry(shapes, crs=features.crs)[~lost]


def _area(layers: dict[str, gpd.GeoDataFrame], clip: Box | None) -> shapely.Polygon:
    crs = next(iter(layers.values())).crs
    if clip:
        return gpd.GeoSeries([shapely.box(*clip)], crs=4326).to_crs(crs)[0]
    shapes = np.concatenate(
        [layers[role].geometry.array for role in ("roads", "ramps", "buildings") if role in layers]
    )
    return shapely.box(*(shapely.total_bounds(shapes) + np.array([-20, -20, 20, 20])))


def _study_text(path: Path, roles: list[str], findings: Findings) -> str:
    title = "".join(c for c in path.name.split(".")[0] if c.isprintable())
    return "\n".join(
        [
            *(f"# {finding.message}" for finding in findings),
            "",
            f"format_version = {FORMAT_VERSION}",
            f"title = {json.dumps(title, ensure_ascii=False)}",
            f'credit = "{CREDIT}"',
            "",
            "[layers]",
            *(f'{"# " * (role == "garages")}{role} = "{role}.gpkg"' for role in roles),
            "",
        ]
    )


def _write(layers: dict[str, gpd.GeoDataFrame], study: str, folder: Path) -> None:
    with replacing(folder, "study.toml") as new:
        for role, layer in layers.items():
            write_layer(layer.reset_index(drop=True), new / f"{role}.gpkg", role)
        (new / "study.toml").write_text(study, "utf-8", newline="\n")
        # These files are there to be edited, so one that differs holds the user's work.
        differing = [
            path.name
            for path in sorted(new.iterdir())
            if (old := folder / path.name).exists()
            and not (old.is_file() and old.read_bytes() == path.read_bytes())
        ]
        if differing:
            message = tr(
                "{file} is there already, and differs from what this import would write. You may "
                "have edited it, or it is from another extract, other options or another version "
                "of noisemap. Nothing was changed.\n"
                "Import into a new folder. Or, if they hold none of your work, delete these files "
                "and import again: {files}.",
                file=folder / differing[0],
                files=listed(differing, 20),
            )
            raise InputError(message, code="file-in-the-way")
