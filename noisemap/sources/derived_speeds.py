"""The speeds on ramps that come from their curves, and from the lines that they join."""

from functools import cache

import numpy as np

from noisemap.arrays import Flags, Floats, Shapes
from noisemap.layers.layer import Layer
from noisemap.messages import NO_TEXT, listed, tr
from noisemap.propagation.polygons import connected_groups
from noisemap.sources.curves import Driving, course_of, even_change, fastest_passage
from noisemap.sources.joints import JOINING_DISTANCE, Joints, find_joints
from noisemap.sources.periodic import Context, matching_periods, own_periods
from noisemap.sources.profiles import Profiles, SpeedProfile, is_known
from noisemap.sources.traffic import LIGHT, LORRIES, read_flows, read_speeds

# Our own figures, of the order that road design uses: (default, least, most, unit).
_DRIVING = {
    "friction": (0.15, 0.02, 0.6, "share"),
    "superelevation": (0.06, 0.0, 0.2, "share"),
    "braking": (1.5, 0.1, 10.0, ""),
    "acceleration": (1.0, 0.1, 10.0, ""),
    "heavy_acceleration": (0.5, 0.1, 10.0, ""),
}
_NOTICEABLE = 5.0  # [km/h]
_MOST_ROUNDS = 50


def driving_column(layer: Layer, name: str) -> Floats:
    _, low, high, unit = _DRIVING[name]
    return layer.numbers(
        name, unit, low, high, used=False, remedy=tr("Write 6 % as 0.06.") if unit else NO_TEXT
    )


class Derivation:
    """Profiles from the curves, between end speeds that are given or are those of other lines."""

    def __init__(
        self,
        layer: Layer,
        context: Context,
        lines: Shapes,
        ends: Floats,
        profiles: Profiles,
        moving: Flags,
    ) -> None:
        self._layer, self._context, self._lines = layer, context, lines
        self._ends, self._profiles, self._moving = ends, profiles, moving
        self._given = {name: driving_column(layer, name) for name in _DRIVING}
        layer.stop_if_refused()
        self._course = cache(lambda row: course_of(lines[row]))
        self._between, self._passage = cache(self._even_change), cache(self._fastest_passage)

    def fill(self, wanted: Flags) -> None:
        both = wanted & ~np.isnan(self._ends.sum(axis=-1))[:, None]
        slowed = np.zeros(len(wanted), bool)
        for row, period, category in np.argwhere(both):
            profile = self._between(row, category in LORRIES, *self._ends[row, category])
            self._profiles[row, period, category] = profile
            slowed[row] |= len(profile.terms) > 1 and self._moving[row, period, category]
        self._layer.report(
            "assumption",
            slowed,
            tr("a curve is too tight for an even change from 'speed_in' to 'speed_out'"),
            tr("Traffic slows down for it. To prevent that, give a 'speed_profile'."),
            code="ramp-speed-limited-by-curve",
        )
        if (wanted & ~both).any():
            self._from_joints(wanted & ~both)
        curved = slowed | (wanted & ~both & self._moving).any(axis=(1, 2))
        for name in _DRIVING:
            self._layer.mark_used(name, curved)
        absent = {name: curved & np.isnan(values) for name, values in self._given.items()}
        taken = listed(
            f"'{name}' {default:g}{'' if unit else ' m/s²'}"
            for name, (default, *_, unit) in _DRIVING.items()
            if absent[name].any()
        )
        rows = np.any(list(absent.values()), axis=0)
        problem = tr("some limits of driving are not given")
        then = tr("Taken as {value}.", value=taken)
        self._layer.report("assumption", rows, problem, then, code="driving-limits-assumed")

    def _driving(self, row: int, is_lorry: bool) -> Driving:
        friction, superelevation, braking, light, heavy = (
            np.nan_to_num(self._given[name][row], nan=default)
            for name, (default, *_) in _DRIVING.items()
        )
        return Driving(friction + superelevation, braking, min(light, heavy) if is_lorry else light)

    def _even_change(self, row: int, is_lorry: bool, entry: float, leaving: float) -> SpeedProfile:
        return even_change(self._course(row), entry, leaving, self._driving(row, is_lorry))

    def _fastest_passage(self, row: int, is_lorry: bool, top: float, *ends: float) -> SpeedProfile:
        most, kept = np.reshape(ends, (2, 2))
        return fastest_passage(self._course(row), top, most, kept, self._driving(row, is_lorry))

    def _from_joints(self, wanted: Flags) -> None:
        roads = self._context.roads
        joints = find_joints(self._lines, np.zeros(0, object) if roads is None else roads.shapes)
        given = np.broadcast_to(self._ends[:, None], (*wanted.shape, 2))
        on_roads = np.moveaxis(self._road_speeds(wanted.shape[1:])[joints.road], 1, -1)
        outer = np.where(np.isnan(given), on_roads, given)
        outer = np.where(np.isnan(outer), self._speeds_on_ramps(joints, wanted), outer)
        loose = np.isnan(outer) & (joints.ramp < 0)[:, None, None]
        top = self._tops(joints, wanted.any(axis=(1, 2)), outer)
        self._report_loose_ends(loose & (wanted & self._moving)[..., None], np.isnan(top))

        # Each ramp limits the end speeds of those that it joins. Iterate until no speed falls.
        most, solved = np.nan_to_num(outer, nan=np.inf), wanted & ~np.isnan(top)
        for _ in range(_MOST_ROUNDS):
            for place in zip(*np.nonzero(solved), strict=True):
                ends = (*most[place], *np.nan_to_num(given[place]))
                is_lorry = place[2] in LORRIES
                self._profiles[place] = self._passage(place[0], is_lorry, top[place], *ends)
            handed = np.where(np.isnan(outer), self._speeds_on_ramps(joints, solved), np.nan)
            if not (handed < most - 0.01).any():
                break
            most = np.fmin(most, handed)
        self._report_joints(solved & self._moving, np.where(np.isnan(given), on_roads, np.nan))

    def _road_speeds(self, shape: tuple[int, ...]) -> Floats:
        """Speeds by (road, period, category). A last row of NaN serves ends that join no road."""
        context, roads, none = self._context, self._context.roads, np.full(shape, np.nan)
        if roads is None:
            return none[None]
        roads.stop_if_refused()
        periods = own_periods(roads, context)[0].periods
        moving = read_flows(roads, periods) > 0
        speeds = read_speeds(roads, periods, moving & any("speed" in n for n in roads.defaults))
        speeds = np.where(speeds > 0, speeds, np.nan)
        # A category that keeps off the road, or a period with no traffic, has the others' speed.
        for axis in (2, 1):
            speeds = np.where(speeds > 0, speeds, np.fmax.reduce(speeds, axis, keepdims=True))
        return np.concatenate([speeds[:, matching_periods(context.periods, periods)], none[None]])

    def _speeds_on_ramps(self, joints: Joints, wanted: Flags) -> Floats:
        """The speed on the ramp that each end joins, by (ramp, period, category, end), or NaN."""
        speeds = np.full((*wanted.shape, 2), np.nan)
        joining = wanted[..., None] & (joints.ramp >= 0)[:, None, None]
        for row, period, category, end in np.argwhere(joining):
            if other := self._profiles[joints.ramp[row, end], period, category]:
                speeds[row, period, category, end] = other.speed(joints.along[row, end])
        return speeds

    @staticmethod
    def _tops(joints: Joints, derived: Flags, outer: Floats) -> Floats:
        """The highest speed at any outer end of the ramps that each is joined with."""
        row, end = np.nonzero(derived[:, None] & (joints.ramp >= 0) & derived[joints.ramp])
        group = connected_groups(len(derived), row, joints.ramp[row, end])
        top = np.full(outer.shape[:-1], np.nan)
        np.fmax.at(top, group, np.fmax.reduce(outer, axis=-1))
        return top[group]

    def _report_loose_ends(self, loose: Flags, unknown: Flags) -> None:
        layer = self._layer
        lost = (unknown & self._moving & ~is_known(self._profiles)).any(axis=(1, 2))
        layer.report(
            "error",
            lost,
            tr(
                "there is no speed, and no road with a speed is within {distance:g} m of either "
                "end,",
                distance=JOINING_DISTANCE,
            ),
            tr("Give 'speed', or 'speed_in' and 'speed_out', in km/h, or a 'speed_profile'."),
            code="ramp-speed-missing",
        )
        for end, (name, word) in enumerate(
            (("speed_in", tr("the entry")), ("speed_out", tr("the ramp's exit")))
        ):
            layer.report(
                "error",
                loose[..., end].any(axis=(1, 2)) & ~lost,
                tr(
                    "{column} is missing, and no road with a speed is within {distance:g} m of "
                    "{end},",
                    column=layer.called(name),
                    distance=JOINING_DISTANCE,
                    end=word,
                ),
                tr("Give it in km/h, or draw the line to its road."),
                code="ramp-end-speed-missing",
            )

    def _report_joints(self, derived: Flags, on_roads: Floats) -> None:
        self._layer.report(
            "assumption",
            derived.any(axis=(1, 2)),
            tr("the speed comes from the curves, and from the lines that are joined,"),
            tr("For an end at a junction where traffic stops, give 'speed_in' or 'speed_out'."),
            code="ramp-speed-derived",
        )
        short = np.zeros(len(derived), bool)
        for row, period in np.argwhere(derived[..., LIGHT]):
            ends = self._profiles[row, period, LIGHT].speed([0, np.inf])
            short[row] |= (ends < on_roads[row, period, LIGHT] - _NOTICEABLE).any()
        self._layer.report(
            "assumption",
            short,
            tr("there is too little room between a curve and the road to change speed"),
            tr("Cars enter or leave the ramp slower than the road's traffic."),
            code="ramp-too-short-to-change-speed",
        )
