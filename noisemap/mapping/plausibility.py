"""Warn where a layer, taken as a whole, fits no town. That usually means a wrong column or unit.

Single values have their own checks where they are read. One road or one tower may be anything, so
each rule here needs a number of features.
"""

import math
from collections import defaultdict

from noisemap.findings import Findings
from noisemap.mapping.overview import LayerOverview
from noisemap.messages import Message, tr

_FEW, _SEVERAL, _MANY = 5, 10, 30  # features
_HIGHEST_TOWN = 5500.0  # [m]


class _Judged:
    """A layer's figures. One that it lacks is NaN, so that no rule on it applies."""

    def __init__(self, overview: LayerOverview, findings: Findings) -> None:
        self._overview, self._findings = overview, findings
        self._figures = defaultdict(lambda: math.nan, overview.figures)

    def __getitem__(self, name: str) -> float:
        return float(self._figures[name])

    def warn(self, problem: Message, *, code: str) -> None:
        message = tr("{file}: {problem}", file=self._overview.file, problem=problem)
        self._findings.note("warning", self._overview.layer, message, code=code)


def warn_of_implausible(overviews: list[LayerOverview], findings: Findings) -> None:
    rules = {
        "roads": (_flows, _vehicles, _road_size),
        "ramps": (_flows, _vehicles, _road_size),
        "buildings": (_building_size, _residents),
        "barriers": (_barrier_height,),
        "receivers": (_receiver_height,),
        "terrain": (_altitudes,),
    }
    for overview in overviews:
        for rule in rules.get(overview.layer, ()):
            rule(_Judged(overview, findings))


def _flows(roads: _Judged) -> None:
    count, median, largest = roads["features"], roads["daily_median"], roads["daily_max"]
    # A motorway may carry 200,000 vehicles a day, but not on slow streets.
    most = 60_000 if roads["speed_median"] <= 52 else 250_000
    if count >= _SEVERAL and roads["length_km"] >= 1 and median > most:
        problem = tr(
            "half of the length carries {daily:,.0f} vehicles a day or more.\n"
            "Flows are vehicles an hour. If they are for a day, name the column 'aadt'.",
            daily=median,
        )
        roads.warn(problem, code="network-traffic-too-high")
    if (count >= _SEVERAL and largest < 100) or (
        count >= _MANY and roads["length_km"] >= 20 and largest < 1000
    ):
        problem = tr(
            "the busiest road carries only {daily:,.0f} vehicles a day.\n"
            "Check that the traffic is not in thousands, and that 'aadt' is not for an hour.",
            daily=largest,
        )
        roads.warn(problem, code="network-traffic-too-low")
    if count >= _FEW and roads["hourly_night"] > 1.5 * roads["hourly_day"] > 0:
        problem = tr(
            "an hour of the night has {times:.1f} times the traffic of an hour of the day.\n"
            "Check that the columns are not swapped, and that each is for one hour.",
            times=roads["hourly_night"] / roads["hourly_day"],
        )
        roads.warn(problem, code="network-night-busier")


def _vehicles(roads: _Judged) -> None:
    if roads["features"] >= _FEW and roads["heavy_share"] > 0.7:
        problem = tr(
            "{share:.0%} of all the traffic is heavy or medium vehicles.\n"
            "Check that the cars are read, and that the columns are not swapped.",
            share=roads["heavy_share"],
        )
        roads.warn(problem, code="network-mostly-heavy")
    if roads["features"] >= _FEW and 0 < roads["heavy_share_max"] < 0.005:
        problem = tr(
            "no road has more than {share:.2%} of heavy vehicles.\n"
            "Check that a percentage was not divided by 100 twice.",
            share=roads["heavy_share_max"],
        )
        roads.warn(problem, code="network-hardly-heavy")
    speed = roads["speed_median"]
    slow = roads["speed_max"] < 40 and speed < 18 and roads["daily_max"] > 5000
    if roads["features"] >= _SEVERAL and (slow or speed > 140):
        problem = tr(
            "the median speed is {speed:.0f} km/h.\nCheck that the speeds are in km/h.", speed=speed
        )
        roads.warn(problem, code="network-speed-implausible")


def _road_size(roads: _Judged) -> None:
    metres = 1000 * roads["length_km"] / roads["features"] if roads["features"] else math.nan
    if roads["features"] >= _FEW and (metres < 0.5 or metres > 50_000):
        problem = tr(
            "the mean length of a road is {length:,.1f} m.\n"
            "Check the CRS, and that the coordinates are in metres.",
            length=metres,
        )
        roads.warn(problem, code="layer-scale-implausible")


def _building_size(buildings: _Judged) -> None:
    count, height = buildings["features"], buildings["height_median"]
    footprint = buildings["footprint_median"]
    if count >= _FEW and (footprint < 2 or footprint > 100_000):
        problem = tr(
            "the median footprint is {area:,.1f} m².\n"
            "Check the CRS, and that the coordinates are in metres.",
            area=footprint,
        )
        buildings.warn(problem, code="layer-scale-implausible")
        return
    # An estate of towers is tall, but each is no more than about six times as high as it is wide.
    slender = height > 50 and height > (8 if count >= _FEW else 20) * math.sqrt(footprint)
    no_low_house = count >= _MANY and buildings["height_min"] > 35 and footprint < 200
    only_towers = count >= 2 and buildings["height_min"] > 50 and footprint < 300
    only_towers = only_towers and height > 6 * math.sqrt(footprint)
    if (
        (count >= 3 and slender)
        or only_towers
        or no_low_house
        or (count >= _SEVERAL and height > 200)
    ):
        problem = tr(
            "the median building is {height:,.0f} m high, on a footprint of {area:,.0f} m².\n"
            "Check that the heights are metres above the ground, and not altitudes, feet or "
            "centimetres.",
            height=height,
            area=footprint,
        )
        buildings.warn(problem, code="buildings-too-high")
    if count >= _SEVERAL and height < 2.4:
        problem = tr(
            "the median building is only {height:.1f} m high.\n"
            "If the column counts storeys, name it 'floors'.",
            height=height,
        )
        buildings.warn(problem, code="buildings-too-low")


def _residents(buildings: _Judged) -> None:
    space = buildings["floor_area_per_person"]
    crowded = space < 3 and buildings["features"] >= _SEVERAL
    if crowded or (space > 2000 and buildings["features"] >= _MANY):
        problem = tr(
            "{people:,.0f} people have {area:,.1f} m² of floor each.\n"
            "Check that 'people' is for one building, and not for its district or in thousands, "
            "and check exposure.population.",
            people=buildings["people"],
            area=space,
        )
        buildings.warn(problem, code="people-implausible")


def _barrier_height(barriers: _Judged) -> None:
    if barriers["features"] >= _FEW and barriers["height_max"] < 0.5:
        problem = tr(
            "no barrier is higher than {height:.2f} m.\nCheck the column and its unit.",
            height=barriers["height_max"],
        )
        barriers.warn(problem, code="barriers-too-low")


def _receiver_height(receivers: _Judged) -> None:
    if receivers["features"] >= _FEW and receivers["height_min"] > 150:
        problem = tr(
            "the lowest receiver is {height:,.0f} m above the ground.\n"
            "Check that the heights are not altitudes or centimetres.",
            height=receivers["height_min"],
        )
        receivers.warn(problem, code="receivers-too-high")


def _altitudes(terrain: _Judged) -> None:
    low, high = terrain["altitude_min"], terrain["altitude_max"]
    if low > _HIGHEST_TOWN or high - low > max(terrain["across"], 300):
        problem = tr(
            "the ground lies from {low:,.0f} to {high:,.0f} m, within {across:,.0f} m.\n"
            "Check that the altitudes are in metres, and that missing data is marked as such.",
            low=low,
            high=high,
            across=terrain["across"],
        )
        terrain.warn(problem, code="terrain-implausible")
