"""The worked values of the Bavarian parking noise paper, annexes 2 to 4."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import STILL_AIR, a_level, decibels, layer, model_of, run_at
from shapely import LineString, Point, box

from noisemap.sources.garage_parks import deck_absorption, deck_level

TA_LAERM = {"preset": "ta_laerm", "zone": "mixed"}
VECTORS = pd.read_csv(Path(__file__).with_name("vectors-bavaria.csv"))
EXIT = Point(0, 0)
SURFACES = {0: "asphalt", 3: "paving"}


def powers(shape, **columns):
    """The emitters, and the whole A-weighted power of each by day, as rated by TA Lärm [pW]."""
    model = model_of(garages=layer(shape, **columns), limits=TA_LAERM)
    emitters = model.sources["garages"].emitters
    metres = np.where(emitters.is_point, 1, np.hypot(*(emitters.end - emitters.start)[:, :2].T))
    return emitters, 10 ** (a_level(emitters.power[:, 0]) / 10) * metres


def park(given, shape=None, **columns):
    shape = shape or box(0, 0, given.get("length", 60), given.get("width", 35))
    return powers(shape, spaces=given["B"], turnover=given["N"], **columns)


def car_park(given):
    return decibels(park(given)[1].sum())


def ramp(given):
    columns = {"gradient": given["gradient"], "surface": SURFACES[given["Dsurface"]]}
    columns |= {"ramp": "open", "side_walls": "no", "van_share": 0}
    return decibels(powers(LineString([(0, 0), (10, 0)]), flow=given["M"], **columns)[1].sum() / 10)


def fitting(given, **columns):
    return decibels(powers(EXIT, flow=given["M"], ramp="open", **columns)[1][0])


def opening(given):
    columns = {"ramp": "enclosed", "opening": given["area"], "van_share": 0, "azimuth": 0}
    emitters, power = powers(EXIT, flow=given["M"], **columns)
    return decibels(power[0]) + emitters.directivity[0, int(given["angle"] / 15)]


def peak(given):
    """From our defaults for the source that has this power, with the receiver at its height."""
    exit_ = {"van_share": 0, "ramp": "open", "side_walls": "no", "gradient": 13}
    shape, columns = {
        97.5: (box(-20, -30, 20, 0), {"spaces": 53}),
        94: (LineString([(-11, 0), (11, 0)]), exit_ | {"surface": "paving"}),
        101: (EXIT, exit_ | {"grating": "rattling"}),
        97: (EXIT, exit_ | {"door": "noisy"}),
    }[given["LWmax"]]
    x = 1 if shape.area else 0  # opposite one of the points that stand for the line
    result = run_at(
        [(x, given["d"])],
        height=0.5,
        garages=layer(shape, flow=20, **columns),
        limits=TA_LAERM,
        propagation=STILL_AIR,
    )
    air = 0.006 * given["d"]  # which the paper leaves out
    return result.receivers["Lmax_night"][0] + air


def absorption(given):
    sides = 2 * (given["length"] + given["width"]) * given["height"]
    return deck_absorption(given["length"] * given["width"], sides, given["open_share"])


def deck_side(given):
    emitters, power = park(given, deck_height=given["height"], open_share=given["open_share"])
    lengths = np.hypot(*(emitters.end - emitters.start)[:, :2].T)
    return decibels(power[np.isclose(lengths, given["side"])][0])


QUANTITIES = {
    "car_park_LW": car_park,
    "car_park_LW_per_m2": lambda given: car_park(given) - decibels(given["S"]),
    "ramp_LW_per_metre": ramp,
    "ramp_LmE": lambda given: ramp(given) - 19,
    "grating_LWTeq": lambda given: fitting(given, grating="rattling"),
    "door_LWTeq": lambda given: fitting(given, door="noisy"),
    "opening_LW": opening,
    "peak_Lmax": peak,
    "deck_A": absorption,
    "deck_LI": lambda given: deck_level(car_park(given), absorption(given)),
    "deck_side_LW": deck_side,
}


@pytest.mark.parametrize("row", [*VECTORS.itertuples()], ids=lambda row: row.quantity)
def test_the_worked_values(row):
    pairs = (pair.split("=") for pair in row.inputs.split(";"))
    given = {name: float(value) for name, value in pairs if name != "ramp"}
    assert QUANTITIES[row.quantity](given) == pytest.approx(row.expected, abs=row.tolerance)
