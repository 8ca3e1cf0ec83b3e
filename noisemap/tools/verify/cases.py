"""Case files of ISO/TR 17534-4 (CNOSSOS-EU) and ISO/TR 17534-3 (ISO 9613-2)."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from noisemap.acoustics.air import air_absorption
from noisemap.acoustics.bands import A_WEIGHTING_DB, BAND_COUNT, to_energy
from noisemap.arrays import Floats, Records
from noisemap.emitters import new_emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.problem import Problem
from noisemap.engine.sources import place_emitters
from noisemap.errors import InputError
from noisemap.messages import Message, tr
from noisemap.propagation import terms
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.site import Buildings, Ground, Site, build_site
from noisemap.propagation.terrain import FLAT_TERRAIN, Terrain, raster_terrain
from noisemap.propagation.triangulation import triangulated_terrain
from noisemap.text import decode

Json = dict[str, Any]
_LONGEST_CASE = 10_000.0  # [m]
_SURROUNDINGS = 1000.0  # paths may stray this far from the source and the receiver [m]


@dataclass(frozen=True)
class Case:
    id: str
    title: str
    problem: Problem
    receptor: Records
    power: Floats  # unweighted, by band
    # Published spectra [dB] by names such as "total LA" or "left LH"; None for no such path.
    expected: dict[str, Floats | None]
    notes: str


def load_cases(places: Iterable[Path]) -> dict[str, Case]:
    """Cases by id, from files, folders, and patterns, which the Windows shell does not expand."""
    cases: dict[str, Case] = {}
    for place in places:
        found = place.glob("*.json") if place.is_dir() else place.parent.glob(place.name)
        for path in [place] if place.is_file() else sorted(found) or [place]:
            case = load_case(path)
            if case.id in cases:
                message = tr(
                    "{file}: the id '{id}' is used twice.\nGive each case its own.",
                    file=path,
                    id=case.id,
                )
                raise InputError(message, code="case-id-repeated")
            cases[case.id] = case
    return cases


def load_case(path: Path) -> Case:
    problem: Message | str
    try:
        data = json.loads(decode(path.read_bytes()), parse_constant=_refuse)
        return (_iso9613_case if "xyz" in data["source"] else _cnossos_case)(data, path.stem)
    except OSError as error:
        message = tr("{file}: cannot be read ({reason}).", file=path, reason=error.strerror)
        raise InputError(message, code="file-unreadable") from None
    except KeyError as error:
        problem = tr("the key {key} is missing", key=str(error))
    except InputError as error:
        problem = error.message
    except (
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        problem = str(error)
    message = tr(
        "{file}: not a test case ({problem}).\nSee docs/verify.md for the schemas.",
        file=path.name,
        problem=problem,
    )
    raise InputError(message, code="case-invalid")


def _refuse(constant: str) -> None:
    raise InputError(tr("{value} is not a number", value=constant), code="case-invalid")


def _spectrum(values: Any) -> Floats:
    spectrum = np.array(values, float)
    if spectrum.shape != (BAND_COUNT,):
        raise InputError(
            tr("a spectrum needs {count} values", count=BAND_COUNT), code="case-invalid"
        )
    return spectrum


def _within(value: Any, low: float, high: float, name: str) -> Any:
    if not np.all((np.asarray(value) >= low) & (np.asarray(value) <= high)):
        message = tr("{name} must be from {low:g} to {high:g}", name=name, low=low, high=high)
        raise InputError(message, code="case-invalid")
    return value


def _cnossos_case(data: Json, name: str) -> Case:
    source, receiver = (
        np.array([data[end][a] for a in "xyz"], float) for end in ("source", "receiver")
    )
    relief, air, paths = data["terrain"], data["atmosphere"], data["paths_enabled"]
    lines = [[*corners, corners[0]] for corners in relief.get("triangles") or []] or relief[
        "break_lines"
    ]
    terrain = _terrain(lines, relief["default_z"], source, receiver)
    tops = [(barrier["top"], barrier) for barrier in data["barriers"]]
    site = _site(
        data["buildings"], tops, data["ground"]["areas"], data["ground"]["default_G"], terrain
    )
    if not paths.get("vertical_plane", True):
        message = tr("the path in the vertical plane cannot be turned off")
        raise InputError(message, code="case-invalid")
    method = _method(
        terms.CNOSSOS, paths["reflection_order"], paths["lateral"], data["favourable_share"],
        air["temperature_c"], air["relative_humidity_pct"], air["pressure_kpa"],
    )  # fmt: skip
    published = data.get("expected") or {}
    expected = {
        f"{path} {level}": None if levels[level] is None else _spectrum(levels[level])
        for path, levels in (
            {"total": published.get("total", {})} | published.get("paths", {})
        ).items()
        for level in ("LH", "LF", "LA")
        if level in levels
    }
    return _case(data, name, site, method, source, receiver, data["source"]["Lw"], expected)


def _iso9613_case(data: Json, name: str) -> Case:
    source, receiver = (np.array(data[end]["xyz"], float) for end in ("source", "receiver"))
    terrain, ground, air = FLAT_TERRAIN, data["ground"], data["air"]
    if relief := data.get("terrain"):
        lines = [
            [[x, y, contour["z"]] for x, y in [*contour["polygon"], contour["polygon"][0]]]
            for contour in relief.get("contours") or []
        ]
        if profile := relief.get("profile_along_x"):
            south, north = _bounds(source, receiver)[1::2]
            lines = [[[x, south, z], [x, north, z]] for x, z in profile]
        terrain = _terrain(lines, 0.0, source, receiver)
    tops = [(barrier["top_edge"], barrier) for barrier in data.get("barriers") or []]
    site = _site(
        data.get("buildings") or [],
        tops,
        ground.get("areas") or [],
        ground.get("G") or 0.0,
        terrain,
    )
    standard = {"general": terms.ISO_GENERAL, "alternative": terms.ISO_ALTERNATIVE}[
        ground["method"]
    ]
    method = _method(
        standard, data["reflection_order"], True, 0.0,
        air["temperature_c"], air["humidity_pct"], air["pressure_kpa"],
    )  # fmt: skip
    published = data.get("expected") or {}
    expected: dict[str, Floats | None] = {}
    if published.get("LA"):
        expected["total LA"] = _spectrum(published["LA"])
    elif published.get("L"):
        expected["total LA"] = _spectrum(published["L"]) + A_WEIGHTING_DB
    return _case(data, name, site, method, source, receiver, data["Lw"], expected)


def _bounds(source: Floats, receiver: Floats) -> Floats:
    ends = np.stack([source[:2], receiver[:2]])
    _within(np.ptp(ends, axis=0), 0, _LONGEST_CASE, tr("the distance to the receiver"))
    return np.concatenate([ends.min(axis=0) - _SURROUNDINGS, ends.max(axis=0) + _SURROUNDINGS])


def _segments(lines: list[Any]) -> tuple[Floats, Floats]:
    start, end = (
        [point for line in lines for point in line[part]] for part in (slice(-1), slice(1, None))
    )
    return np.array(start, float).reshape(-1, 3), np.array(end, float).reshape(-1, 3)


def _terrain(lines: list[Any], outside: float, source: Floats, receiver: Floats) -> Terrain:
    if lines:
        return triangulated_terrain(
            np.zeros((0, 3)), _segments(lines), _bounds(source, receiver), outside
        )
    return raster_terrain(0, 0, 1e4, 1e4, np.full((2, 2), outside)) if outside else FLAT_TERRAIN


def _absorption(things: list[Json]) -> Floats:
    """Where none is given, the surface does not reflect."""
    spectra = [
        np.ones(BAND_COUNT) if t.get("absorption") is None else _spectrum(t["absorption"])
        for t in things
    ]
    return _within(np.array(spectra).reshape(-1, BAND_COUNT), 0, 1, "absorption")


def _site(
    buildings: list[Json],
    tops: list[tuple[Any, Json]],
    areas: list[Json],
    g: float,
    terrain: Terrain,
) -> Site:
    def polygons(things: list[Json], key: str) -> Any:
        return shapely.make_valid(
            np.array([shapely.Polygon(thing[key]) for thing in things], object)
        )

    pieces = [barrier for top, barrier in tops for _ in top[1:]]
    return build_site(
        Buildings(
            polygons(buildings, "footprint"),
            np.array([b["roof_z"] for b in buildings], float),
            _absorption(buildings),
        ),
        Barriers(
            *_segments([top for top, _ in tops]), np.zeros(len(pieces), bool), _absorption(pieces)
        ),
        Ground(
            polygons(areas, "polygon"), _within(np.array([a["G"] for a in areas], float), 0, 1, "G")
        ),
        _within(g, 0, 1, "G"),
        terrain,
    )


def _method(
    standard: int, order: int, lateral: bool, favourable: float, *air: float
) -> terms.Method:
    return terms.new_method(
        standard,
        max_distance=2 * _LONGEST_CASE,
        reflections=_within(order, 0, 3, "reflection_order"),
        lateral=bool(lateral),
        air_db_per_km=air_absorption(
            *_within(air, -40, 110, tr("the temperature, humidity or pressure"))
        ),
        favourable=[_within(favourable, 0, 1, "favourable_share")],
        c0=[0.0],
    )


def _case(
    data: Json,
    name: str,
    site: Site,
    method: terms.Method,
    source: Floats,
    receiver: Floats,
    lw: Any,
    expected: dict[str, Floats | None],
) -> Case:
    _bounds(source, receiver)
    power = to_energy(_spectrum(lw))
    emitter = new_emitters(
        source[None], source[None], power[None, None], np.zeros(1, int), draped=False
    )
    problem = Problem(
        site, *place_emitters([emitter], site.terrain), 1, method, ACCURACY_PRESETS["standard"]
    )
    notes = data.get("notes") or ""
    return Case(
        str(data.get("id", name)),
        str(data.get("title", "")),
        problem,
        site.receptors(receiver[None], receiver[2:]),
        power,
        expected,
        notes if isinstance(notes, str) else " ".join(map(str, notes)),
    )
