"""The sound of one movement through a garage exit: its positions, powers and durations.

The guidelines give each part of an exit an hourly mean power and a peak power. Here each part emits
its peak power for the time that gives its hourly mean, so maps, peaks and simulated hours agree.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats, Ints, Shapes, line_segments
from noisemap.emitters import DIRECTIVITY_ANGLES, Emitters, join_emitters, new_emitters
from noisemap.layers.geometry import POINT, refuse_multipoints
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import Vertical, source_vertical
from noisemap.messages import tr
from noisemap.propagation.terrain import Terrain
from noisemap.sources.cnossos_road import car_spectrum
from noisemap.sources.garage_figures import (
    ENCLOSED_GRATING,
    FIGURES,
    SURFACES,
    figure,
    gradient_correction,
)
from noisemap.sources.shapes import Aim, read_aim

SPEED = 30 / 3.6  # at which the vehicles' powers hold [m/s]
_HEIGHT = 0.5
# 8 dB quieter at 90° and behind, as an enclosed ramp's opening is said to be. Not confirmed.
_OPENING = -8 * np.sin(np.radians(np.minimum(DIRECTIVITY_ANGLES, 90))) ** 2

RAMPS = ("open", "enclosed", "none")
_RAMPS = {word: word for word in RAMPS}
_RAMPS |= {"敞开": "open", "敞开式": "open", "封闭": "enclosed", "封闭式": "enclosed"}
_YES = dict.fromkeys(("yes", "true", "1", "是", "有"), True)
_NO = dict.fromkeys(("no", "false", "0", "none", "否", "无"), False)
_QUIET = _NO | {"quiet": False, "静音": False}
_SURFACES = SURFACES | {"沥青": SURFACES["asphalt"], "混凝土": SURFACES["concrete"]}


@dataclass(frozen=True)
class Sounds:
    """The places that emit during a movement, ordered by garage and from the inside outwards."""

    places: Emitters  # `power` is their spectrum, with a sum of 1 pW when A-weighted
    power: Floats  # (place, vehicle): A-weighted, of a car and of a van [pW]
    seconds: Floats  # for which each place emits; on a segment, the time that a vehicle takes
    shares: Floats  # (garage, vehicle)

    @property
    def exposure(self) -> Floats:
        """Each place's A-weighted sound energy in the mean movement [pJ]."""
        return (self.power * self.shares[self.places.feature]).sum(axis=1) * self.seconds

    @property
    def peak(self) -> Floats:
        """Each place's power with the loudest vehicle that uses the garage [pW]."""
        return (self.power * (self.shares[self.places.feature] > 0)).max(axis=1)


class _Build(NamedTuple):
    is_open: Flags
    is_enclosed: Flags
    lined: Flags
    rattles: Flags
    noisy_door: Flags


def read_sounds(layer: Layer, terrain: Terrain) -> Sounds:
    refuse_multipoints(layer)
    build = _read_build(layer)
    is_point = shapely.get_dimensions(layer.shapes) == POINT
    duration = layer.numbers("duration", "s", 0.1, 600)
    needs_length = build.is_open | (np.isnan(duration) & ~build.is_enclosed)
    length = figure(layer, "length", is_point & needs_length)
    length = np.where(is_point, length, shapely.length(layer.shapes))
    van_share = figure(layer, "van_share", True)
    vehicles = np.column_stack([figure(layer, "lw_car", True), figure(layer, "lw_van", True)])
    level, seconds = _drive(layer, build, length)
    seconds = np.where(np.isnan(duration), seconds, duration)
    vertical = source_vertical(layer, terrain, _HEIGHT)
    aim = _aim(layer, is_point, build)
    fittings = _fittings(layer, build)
    layer.stop_if_refused()
    layer.note(
        "assumption",
        tr("all sounds have the spectrum of a CNOSSOS-EU car at 30 km/h."),
        code="spectrum-assumed",
    )

    drives = _drive_shapes(layer.shapes, build, aim.azimuth, length)
    inner = np.where(shapely.get_dimensions(drives) == POINT, drives, _end_points(drives, 0))
    parts, powers, times = [], [], []
    for present, peak, lasting in fittings:
        rows = np.flatnonzero(present)
        parts.append(_places(inner, rows, vertical, aim))
        powers.append(np.repeat(to_energy(peak[rows])[:, None], 2, axis=1))
        times.append(lasting[rows])
    drive = _places(drives, np.arange(len(layer)), vertical, aim)
    row = drive.feature
    powers.append(to_energy(level[:, None] + vehicles - FIGURES["lw_car"].value)[row])
    times.append(seconds[row] * np.where(drive.is_point, 1, plan_length(drive) / length[row]))

    places = join_emitters([*parts, drive])
    order = np.argsort(places.feature, kind="stable")
    shares = np.column_stack([1 - van_share, van_share])
    return Sounds(
        places.take(order), np.vstack(powers)[order], np.concatenate(times)[order], shares
    )


def plan_length(places: Emitters) -> Floats:
    return np.hypot(*(places.end - places.start)[:, :2].T)


def _read_build(layer: Layer) -> _Build:
    def flags(name: str, known: dict[str, bool], hint: tuple[str, ...]) -> Flags:
        return np.array([bool(word) for word in layer.choices(name, known, hint)], bool)

    ramp = np.array(layer.choices("ramp", _RAMPS, RAMPS), object)
    unsaid = np.array([word is None for word in ramp], bool)
    for name in ("gradient", "surface", "side_walls", "opening"):
        given = np.array([bool(text) or name in layer.defaults for text in layer.texts(name)], bool)
        layer.report(
            "warning",
            unsaid & given,
            tr("{column} is not used, as there is no 'ramp',", column=layer.called(name)),
            tr("Set 'ramp' to open or enclosed."),
            code="garage-column-needs-ramp",
        )
    layer.report(
        "assumption",
        unsaid,
        tr("there is no '{column}'", column="ramp"),
        tr("The vehicles drive on level ground. A steep open ramp is about 10 dB louder."),
        code="garage-ramp-assumed",
    )
    return _Build(
        ramp == "open",
        ramp == "enclosed",
        flags("lining", _YES | _NO, ("yes", "no")),
        flags("grating", _QUIET | {"rattling": True, "松动": True}, ("rattling", "quiet", "none")),
        flags("door", _QUIET | {"noisy": True, "普通": True}, ("noisy", "quiet", "none")),
    )


def _seconds_at(peak: Floats, hourly: Floats) -> Floats:
    """How long a sound lasts whose power is `peak`, and whose mean over an hour is `hourly`."""
    return 3600 * to_energy(hourly - peak)


def _drive(layer: Layer, build: _Build, length: Floats) -> tuple[Floats, Floats]:
    """The power [dB] of a 90 dB car on each drive, and the seconds for which it emits."""
    is_open, is_enclosed, lined = build[:3]
    per_metre = figure(layer, "lw_ramp", is_open)
    per_metre += gradient_correction(figure(layer, "gradient", is_open))
    # The power is capped at the published peak. Above that, a steeper ramp takes longer to drive.
    climbing = np.minimum(
        per_metre + 10 * np.log10(3600 * SPEED), figure(layer, "max_ramp", is_open)
    )
    opening = figure(layer, "lw_opening", is_enclosed)
    opening += 10 * np.log10(np.maximum(figure(layer, "opening", is_enclosed), 1e-9))
    at_opening = figure(layer, "max_opening", is_enclosed)

    level = np.select(
        [is_open, is_enclosed],
        [climbing + _ramp_additions(layer, build), at_opening],
        FIGURES["lw_car"].value,
    )
    level -= np.where(lined & ~is_open, figure(layer, "db_lining", lined & ~is_open), 0)
    return level, np.select(
        [is_open, is_enclosed],
        [length * _seconds_at(climbing, per_metre), _seconds_at(at_opening, opening)],
        length / SPEED,
    )


def _ramp_additions(layer: Layer, build: _Build) -> Floats:
    """What an open ramp's surface and bare side walls add [dB]."""
    surface = np.array(layer.choices("surface", _SURFACES, SURFACES), float)
    walls = np.array(layer.choices("side_walls", _YES | _NO, ("yes", "no")), float)
    for name, values, taken in (("surface", surface, "asphalt"), ("side_walls", walls, "yes")):
        unsaid = build.is_open & np.isnan(values)
        layer.report(
            "assumption",
            unsaid,
            tr("there is no '{column}'", column=name),
            tr("Taken as {value}.", value=taken),
            code="garage-figure-assumed",
        )
    bare = build.is_open & (walls != 0) & ~build.lined
    from_walls = np.where(bare, figure(layer, "db_walls", bare), 0)
    return from_walls + figure(layer, "db_surface", build.is_open, np.nan_to_num(surface))


def _fittings(layer: Layer, build: _Build) -> list[tuple[Flags, Floats, Floats]]:
    """For the door and the grating: the garages where it emits, its power [dB] and seconds."""
    door_peak = figure(layer, "max_door", build.noisy_door)
    twice = 2 * _seconds_at(door_peak, figure(layer, "lw_door", build.noisy_door))  # opens, shuts
    hourly, peak = (
        figure(layer, name, build.rattles) + ENCLOSED_GRATING * build.is_enclosed
        for name in ("lw_grating", "max_grating")
    )
    layer.report(
        "assumption",
        build.rattles & build.is_enclosed,
        tr("the grating is in an enclosed ramp"),
        tr(
            "That makes it {reduction} dB quieter (a figure that is not confirmed).",
            reduction=-ENCLOSED_GRATING,
        ),
        code="garage-figure-unconfirmed",
    )
    return [(build.noisy_door, door_peak, twice), (build.rattles, peak, _seconds_at(peak, hourly))]


def _aim(layer: Layer, is_point: Flags, build: _Build) -> Aim:
    azimuth, directivity = read_aim(layer)
    start, end, line = line_segments(layer.shapes)
    heading = np.full(len(layer), np.nan)
    heading[line] = np.degrees(np.arctan2(*(end - start)[:, :2].T))  # the last segment's stays
    azimuth = np.where(build.is_enclosed & np.isnan(azimuth), heading, azimuth)

    usual = np.isnan(directivity[:, 0])
    is_opening = (is_point & ~build.is_open) | build.is_enclosed
    layer.report(
        "assumption",
        usual & is_opening & ~np.isnan(azimuth),
        tr("the exit radiates towards its azimuth"),
        tr("It is 8 dB quieter to the sides and behind (a figure that is not confirmed)."),
        code="garage-figure-unconfirmed",
    )
    layer.report(
        "assumption",
        is_point & np.isnan(azimuth),
        tr("there is no '{column}'", column="azimuth"),
        tr("The exit is one point that radiates equally in all directions."),
        code="garage-azimuth-missing",
    )
    directivity[usual] = _OPENING * is_opening[usual, None]
    return Aim(azimuth, directivity)


def _end_points(lines: Shapes, which: int) -> Shapes:
    """The first (0) or last (-1) vertex of each line."""
    return shapely.get_point(shapely.get_geometry(lines, which), which)


def ramp_feet(tops: Floats, azimuth: Floats, length: Floats | float) -> Floats:
    """Where open ramps start that come up at `tops` (x, y, …), heading for `azimuth`."""
    feet, angle = tops.copy(), np.radians(azimuth)
    feet[:, 0] -= length * np.sin(angle)
    feet[:, 1] -= length * np.cos(angle)
    return feet


def _drive_shapes(shapes: Shapes, build: _Build, azimuth: Floats, length: Floats) -> Shapes:
    """An enclosed ramp emits at its outer end. An open ramp given as a point runs back from it."""
    drives, is_point = shapes.copy(), shapely.get_dimensions(shapes) == POINT
    covered = build.is_enclosed & ~is_point
    drives[covered] = _end_points(shapes[covered], -1)
    laid = build.is_open & is_point & ~np.isnan(azimuth)
    tops = np.nan_to_num(shapely.get_coordinates(shapes[laid], include_z=True))
    feet = ramp_feet(tops, azimuth[laid], length[laid])
    drives[laid] = shapely.linestrings(np.stack([feet, tops], axis=1))
    return drives


def _places(shapes: Shapes, rows: Ints, vertical: Vertical, aim: Aim) -> Emitters:
    """The points and segments of some of the shapes."""
    points = rows[shapely.get_dimensions(shapes[rows]) == POINT]
    xyz = shapely.get_coordinates(shapes[points], include_z=True)
    start, end, line = line_segments(shapes[rows])
    row = np.concatenate([points, rows[line]])
    places = new_emitters(
        vertical.place(np.vstack([xyz, start]), row),
        vertical.place(np.vstack([xyz, end]), row),
        np.tile(car_spectrum(), (len(row), 1, 1)),
        row,
        draped=vertical.draped[row],
        source_g=0.0,
        directivity=aim.directivity[row],
    )
    aimed = places.directivity.any(axis=1)
    return replace(places, azimuth=np.where(aimed, aim.azimuth[row], np.nan))
