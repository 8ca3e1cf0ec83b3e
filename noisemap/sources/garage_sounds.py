"""The sound of one movement at a garage or car park: its positions, powers and durations.

The guidelines give each part of an exit an hourly mean power and a peak power. Here each part emits
its peak power for the time that gives its hourly mean, so maps, peaks and simulated hours agree.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Flags, Floats
from noisemap.emitters import DIRECTIVITY_ANGLES, Emitters, new_emitters
from noisemap.layers.geometry import AREA, LINE, POINT, refuse_multipoints
from noisemap.layers.layer import Layer
from noisemap.layers.vertical import Vertical, source_vertical
from noisemap.messages import Message, tr
from noisemap.propagation.site import Site
from noisemap.propagation.terrain import Terrain
from noisemap.sources.cnossos_road import car_spectrum
from noisemap.sources.garage_figures import (
    FIGURES,
    SURFACES,
    door_power,
    figure,
    gradient_correction,
    grating_power,
)
from noisemap.sources.garage_layout import (
    GarageSegments,
    first_points,
    free_way_back,
    joined_segments,
    laid_back,
    last_segments,
    split_lines,
)
from noisemap.sources.garage_parks import read_parks
from noisemap.sources.shapes import Aim, read_aim

SPEED = 30 / 3.6  # at which the vehicles' powers hold [m/s]
_HEIGHT = 0.5
_STEP = 2.0  # a drive is simulated as point sources at most this far apart [m]
_MOST_PARK_POINTS = 400  # about so many fill a large car park in a simulation
# The Bavarian paper's opening is 8 dB quieter at 90°. The other angles are our own assumption.
_OPENING = -8 * np.sin(np.radians(np.minimum(DIRECTIVITY_ANGLES, 90))) ** 2

RAMPS = ("open", "enclosed", "none")
_RAMPS = {word: word for word in RAMPS}
_RAMPS |= {"敞开": "open", "敞开式": "open", "封闭": "enclosed", "封闭式": "enclosed"}
_YES = dict.fromkeys(("yes", "true", "1", "是", "有"), True)
_NO = dict.fromkeys(("no", "false", "0", "none", "否", "无"), False)
_QUIET = _NO | {"quiet": False, "静音": False}
_SURFACES = {word: word for word in SURFACES}
_SURFACES |= {"沥青": "asphalt", "混凝土": "concrete", "石材": "stone", "碎石": "gravel"}
_SURFACES |= {"natural_stone": "stone"}


@dataclass(frozen=True)
class Sounds:
    """The places that emit during a movement, ordered by garage and from the inside outwards."""

    places: Emitters  # `power` is their spectrum, with a sum of 1 pW when A-weighted
    power: Floats  # (place, vehicle): A-weighted, of a car and of a van [pW]
    seconds: Floats  # for which each place emits; on a segment, the time that a vehicle takes
    shares: Floats  # (garage, vehicle)
    spacing: Floats  # by place: of the points that stand for it in a simulation [m]
    is_park: Flags  # by garage: a movement sounds from one of its places, and not from all in turn

    @property
    def exposure(self) -> Floats:
        """Each place's A-weighted sound energy in the mean movement [pJ]."""
        return (self.power * self.shares[self.places.feature]).sum(axis=1) * self.seconds

    @property
    def peak(self) -> Floats:
        """Each place's power with the loudest vehicle that uses the garage [pW]."""
        return (self.power * (self.shares[self.places.feature] > 0)).max(axis=1)


class _Build(NamedTuple):
    is_point: Flags
    is_park: Flags
    is_open: Flags
    is_enclosed: Flags
    lined: Flags
    rattles: Flags
    noisy_door: Flags
    surface: list[str | None]

    @property
    def is_level(self) -> Flags:
        return ~(self.is_open | self.is_enclosed | self.is_park)


class _Layout(NamedTuple):
    ways: GarageSegments  # each exit's open ramp, opening, or level drive
    onward: GarageSegments  # the level drives that follow ramps
    length: Floats  # by garage: that vehicles drive on its way [m]
    is_opening: Flags  # by garage
    aim: Aim  # of the ways


class _Part(NamedTuple):
    """A kind of sound, on its segments."""

    segments: GarageSegments
    power: Floats  # by (garage, vehicle) [dB]
    seconds: Floats  # by segment
    spacing: Floats | float = _STEP
    aimed: bool = True


def read_sounds(
    layer: Layer, terrain: Terrain, *, rated: bool = False, site: Site | None = None
) -> Sounds:
    """With `rated`, impulses count as TA Lärm rates them. `site` has the buildings, if any."""
    refuse_multipoints(layer)
    build = _read_build(layer)
    is_exit = ~build.is_park
    duration = layer.numbers("duration", "s", 0.1, 600, needed=is_exit)
    van_share = figure(layer, "van_share", is_exit)
    vehicles = np.column_stack([figure(layer, name, is_exit) for name in ("lw_car", "lw_van")])
    layout = _lay_out(layer, build, ~np.isnan(duration), site)
    way, seconds, onward = _driving(layer, build, layout)
    seconds = np.where(np.isnan(duration), seconds, duration)
    vertical = source_vertical(layer, terrain, _HEIGHT)

    over_car = vehicles - FIGURES["lw_car"].value
    ways, lengths = layout.ways, layout.ways.lengths
    whole = np.bincount(ways.row, lengths, len(layer))[ways.row]
    share = np.divide(lengths, whole, out=np.ones(len(whole)), where=whole > 0)
    parts = [
        *_fittings(layer, build, first_points(joined_segments(ways, layout.onward)), rated),
        _Part(ways, way[:, None] + over_car, seconds[ways.row] * share),
        _Part(
            layout.onward, onward[:, None] + over_car, layout.onward.lengths / SPEED, aimed=False
        ),
        _parking(layer, build, rated),
    ]
    layer.stop_if_refused()
    layer.note(
        "assumption",
        tr("all sounds have the spectrum of a CNOSSOS-EU car at 30 km/h."),
        code="spectrum-assumed",
    )
    if rated:
        layer.report(
            "assumption",
            build.rattles | build.is_park,
            tr("impulses count as TA Lärm rates them"),
            tr("The levels are rating levels, which are higher than the energy mean."),
            code="garage-impulses-rated",
        )
    shares = np.column_stack([1 - van_share, van_share])
    return _sounds(parts, vertical, layout.aim, shares, build.is_park)


def plan_length(places: Emitters) -> Floats:
    return np.hypot(*(places.end - places.start)[:, :2].T)


def read_ramps(layer: Layer) -> list[str | None]:
    """One of RAMPS for each garage; None where the layer does not say."""
    return layer.choices("ramp", _RAMPS, RAMPS)


def _read_build(layer: Layer) -> _Build:
    dimension = shapely.get_dimensions(layer.shapes)
    is_exit = dimension != AREA

    def flags(name: str, known: dict[str, bool], hint: tuple[str, ...]) -> Flags:
        return np.array([bool(word) for word in layer.choices(name, known, hint)], bool) & is_exit

    ramp = np.array(read_ramps(layer), object)
    unsaid = np.array([word is None for word in ramp], bool) & is_exit
    for name in ("gradient", "side_walls", "opening", "ramp_length"):
        layer.report(
            "warning",
            unsaid & (layer.filled(name) | (name in layer.defaults)),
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
    as_park = tr("A polygon is a car park. Draw a garage's exit as a point or a line.")
    for name in ("ramp", "grating", "door", "lining", "azimuth", "duration", "van_share"):
        _report_not_used(layer, name, ~is_exit & ((name != "ramp") | (ramp != "none")), as_park)
    for name in ("car_park", "deck_height"):
        _report_not_used(layer, name, is_exit, tr("It is for car parks, which are polygons."))
    for_lines = tr("It is for an exit that is drawn as a line. A point has a 'length'.")
    _report_not_used(layer, "ramp_length", dimension != LINE, for_lines)
    return _Build(
        dimension == POINT,
        ~is_exit,
        (ramp == "open") & is_exit,
        (ramp == "enclosed") & is_exit,
        flags("lining", _YES | _NO, ("yes", "no")),
        flags("grating", _QUIET | {"rattling": True, "松动": True}, ("rattling", "quiet", "none")),
        flags("door", _QUIET | {"noisy": True, "普通": True}, ("noisy", "quiet", "none")),
        layer.choices("surface", _SURFACES, SURFACES),
    )


def _report_not_used(layer: Layer, name: str, rows: Flags, why: Message) -> None:
    if rows.any():
        problem = tr("{column} is not used", column=layer.called(name))
        given = rows & layer.filled(name)
        layer.mark_used(name, given)  # so that it is not reported twice
        layer.report("warning", given, problem, why, code="garage-column-not-for-shape")


def _lay_out(layer: Layer, build: _Build, has_duration: Flags, site: Site | None) -> _Layout:
    """A point with an azimuth is the outer end of its ramp or drive, unless it is an opening."""
    is_point, shapes = build.is_point, layer.shapes
    azimuth, directivity = read_aim(layer)
    has_azimuth, even = ~np.isnan(azimuth), np.isnan(directivity[:, 0])
    # With a directivity of its own, a level exit is the point source that the user describes.
    is_drive = is_point & build.is_level & has_azimuth & even
    needs_length = build.is_open | is_drive | (build.is_level & ~has_duration)
    length = figure(layer, "length", is_point & needs_length)
    is_line = ~is_point & ~build.is_park
    ramp_length = _ramp_length(layer, is_line & ~build.is_level)
    layer.stop_if_refused()

    back = np.where(is_point & build.is_open & has_azimuth, length, 0)
    back[is_drive] = free_way_back(shapes[is_drive], azimuth[is_drive], length[is_drive], site)
    points, lines = np.flatnonzero(is_point), np.flatnonzero(is_line)
    ramps, onward = split_lines(shapes[lines], lines, ramp_length[lines])
    length = np.where(is_point, length, np.bincount(ramps.row, ramps.lengths, len(layer)))
    _compare_lengths(layer, is_line, length)

    # An enclosed ramp emits at its outer end. One of no length opens where its drive begins.
    covered = build.is_enclosed[ramps.row]
    starts = onward.take(np.unique(onward.row, return_index=True)[1])
    starts = starts.take(build.is_enclosed[starts.row] & (length[starts.row] == 0))
    ends = last_segments(ramps.take(covered))
    for facing in (starts, ends):
        azimuth[facing.row] = np.where(
            has_azimuth[facing.row], azimuth[facing.row], facing.headings
        )
    ways = joined_segments(
        laid_back(shapes[points], points, azimuth[points], back[points]),
        ramps.take(~covered),
        starts._replace(end=starts.start),
        ends._replace(start=ends.end),
    )
    is_opening = build.is_enclosed | (is_point & build.is_level & (back == 0))
    layer.report(
        "assumption",
        even & is_opening & ~np.isnan(azimuth),
        tr("the exit is an opening that radiates towards its azimuth"),
        tr(
            "It is 8 dB quieter to the sides (the Bavarian parking noise paper), and behind (our "
            "own assumption)."
        ),
        code="garage-figure-assumed",
    )
    layer.report(
        "assumption",
        is_point & ~has_azimuth,
        tr("there is no '{column}'", column="azimuth"),
        tr("The exit is one point that radiates equally in all directions."),
        code="garage-azimuth-missing",
    )
    directivity[even] = _OPENING * is_opening[even, None]
    return _Layout(ways, onward, length, is_opening, Aim(azimuth, directivity))


def _compare_lengths(layer: Layer, is_line: Flags, ramp: Floats) -> None:
    """A line's `length` may be that of its ramp, or of the whole line."""
    given, drawn = layer.given("length", "m"), shapely.length(layer.shapes)
    differs = np.all([abs(given - own) > 0.1 * own + 1 for own in (ramp, drawn)], axis=0)
    detail = tr("If only a part of the line is the ramp, give that part in 'ramp_length'.")
    layer.overrule("length", is_line & differs, tr("the line as it is drawn"), detail)


def _ramp_length(layer: Layer, has_ramp: Flags) -> Floats:
    """How much of each line is its ramp; all of it if the layer does not say [m]."""
    given = layer.numbers("ramp_length", "m", 0, needed=has_ramp)
    layer.report(
        "warning",
        has_ramp & (given > 1.02 * shapely.length(layer.shapes) + 0.5),
        tr("{column} is longer than the line", column=layer.called("ramp_length")),
        tr("The whole line is taken as the ramp. Draw it from the foot of the ramp to the road."),
        code="garage-ramp-longer-than-line",
    )
    return np.where(has_ramp & ~np.isnan(given), given, np.inf)


def _seconds_at(peak: Floats, hourly: Floats) -> Floats:
    """How long a sound lasts whose power is `peak`, and whose mean over an hour is `hourly`."""
    return 3600 * to_energy(hourly - peak)


def _driving(layer: Layer, build: _Build, layout: _Layout) -> tuple[Floats, Floats, Floats]:
    """A 90 dB car's power [dB] and seconds on each way, and its power on the drive after it."""
    is_open, is_enclosed = build.is_open, build.is_enclosed
    surface = _surface_addition(layer, build, layout)
    per_metre = figure(layer, "lw_ramp", is_open) + surface
    per_metre += gradient_correction(figure(layer, "gradient", is_open))
    # The power is capped at the published peak. Above that, a steeper ramp takes longer to drive.
    climbing = np.minimum(
        per_metre + 10 * np.log10(3600 * SPEED), figure(layer, "max_ramp", is_open)
    )
    opening = figure(layer, "lw_opening", is_enclosed)
    opening += 10 * np.log10(np.maximum(figure(layer, "opening", is_enclosed), 1e-9))
    at_opening = figure(layer, "max_opening", is_enclosed)

    on_level = FIGURES["lw_car"].value + surface
    power = np.select(
        [is_open, is_enclosed], [climbing + _wall_addition(layer, build), at_opening], on_level
    )
    lined = build.lined & layout.is_opening
    power -= np.where(lined, figure(layer, "db_lining", lined), 0)
    layer.report(
        "assumption",
        build.lined & build.is_level & ~lined,
        tr("{column} is not used", column=layer.called("lining")),
        tr("A level drive in the open has no walls to line."),
        code="garage-lining-without-walls",
    )
    seconds = np.select(
        [is_open, is_enclosed],
        [layout.length * _seconds_at(climbing, per_metre), _seconds_at(at_opening, opening)],
        layout.length / SPEED,
    )
    return power, seconds, on_level


def _report_taken(layer: Layer, name: str, rows: Flags, taken: str) -> None:
    layer.report(
        "assumption",
        rows,
        tr("there is no '{column}'", column=name),
        tr("Taken as {value}.", value=taken),
        code="garage-figure-assumed",
    )


def _surface_addition(layer: Layer, build: _Build, layout: _Layout) -> Floats:
    """What its surface adds to an open ramp or a level drive [dB]."""
    unsaid = np.array([word is None for word in build.surface], bool)
    _report_taken(layer, "surface", unsaid & (build.is_open | build.is_park), "asphalt")
    driven = build.is_open | build.is_level
    driven[layout.onward.row] = True
    usual = np.array([SURFACES[word or "asphalt"] for word in build.surface])
    return figure(layer, "db_surface", build.is_open | (driven & ~unsaid), usual)


def _wall_addition(layer: Layer, build: _Build) -> Floats:
    """What an open ramp's bare side walls add [dB]."""
    walls = np.array(layer.choices("side_walls", _YES | _NO, ("yes", "no")), float)
    _report_taken(layer, "side_walls", build.is_open & np.isnan(walls), "yes")
    bare = build.is_open & (walls != 0) & ~build.lined
    return np.where(bare, figure(layer, "db_walls", bare), 0)


def _for_both_vehicles(power: Floats) -> Floats:
    return np.repeat(power[:, None], 2, axis=1)


def _fittings(layer: Layer, build: _Build, inner_ends: GarageSegments, rated: bool) -> list[_Part]:
    """The doors and the gratings."""
    door = figure(layer, "max_door", build.noisy_door)
    twice = 2 * _seconds_at(door, door_power(layer, build.noisy_door, rated))  # opens and shuts
    grating = figure(layer, "max_grating", build.rattles)
    once = _seconds_at(grating, grating_power(layer, build.rattles, build.is_enclosed, rated))
    parts = []
    for present, peak, seconds in ((build.noisy_door, door, twice), (build.rattles, grating, once)):
        places = inner_ends.take(present[inner_ends.row])
        parts.append(_Part(places, _for_both_vehicles(peak), seconds[places.row]))
    return parts


def _parking(layer: Layer, build: _Build, rated: bool) -> _Part:
    parks = read_parks(layer, build.is_park, [word or "asphalt" for word in build.surface], rated)
    row = parks.segments.row
    metres = np.bincount(row, parks.segments.lengths, len(layer))[row]
    return _Part(
        parks.segments,
        _for_both_vehicles(parks.peak),
        _seconds_at(parks.peak, parks.hourly)[row] * parks.share,
        np.where(parks.is_rim, _STEP, np.maximum(metres / _MOST_PARK_POINTS, _STEP)),
        aimed=False,
    )


def _sounds(
    parts: list[_Part], vertical: Vertical, aim: Aim, shares: Floats, is_park: Flags
) -> Sounds:
    """The parts together, garage by garage."""
    start, end, row = joined_segments(*(part.segments for part in parts))
    power = np.vstack([part.power[part.segments.row] for part in parts])
    seconds = np.concatenate([part.seconds for part in parts])
    spacing = np.concatenate([np.broadcast_to(part.spacing, part.seconds.shape) for part in parts])
    aimed = np.concatenate([np.full(len(part.seconds), part.aimed) for part in parts])
    directivity = aim.directivity[row] * aimed[:, None]
    places = new_emitters(
        vertical.place(start, row),
        vertical.place(end, row),
        np.tile(car_spectrum(), (len(row), 1, 1)),
        row,
        draped=vertical.draped[row],
        source_g=0.0,
        azimuth=np.where(directivity.any(axis=1), aim.azimuth[row], np.nan),
        directivity=directivity,
    )
    order = np.argsort(row, kind="stable")
    return Sounds(
        places.take(order), to_energy(power[order]), seconds[order], shares, spacing[order], is_park
    )
