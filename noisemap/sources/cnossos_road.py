"""Sound power of road traffic: CNOSSOS-EU, Directive 2002/49/EC, Annex II, section 2.2.

Arguments are arrays with one value per road; spectra add a last axis of eight octave bands.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.bands import BANDS_HZ, a_weighted, to_energy
from noisemap.arrays import Floats

CATEGORY_CODES = ("1", "2", "3", "4a", "4b", "3")  # of each of our categories
SPEED_RANGE = (20.0, 130.0)  # [km/h]
JUNCTIONS = ("none", "traffic_lights", "roundabout")
JUNCTION_REACH = 100.0  # of its correction [m]
_REFERENCE_SPEED = 70.0  # [km/h]


@dataclass(frozen=True)
class Conditions:
    """The defaults are the reference conditions, under which every correction is zero."""

    surface: ArrayLike = 0  # index into surface_codes()
    temperature: ArrayLike = 20.0  # [°C]
    gradient: ArrayLike = 0.0  # [%], positive uphill
    junction: ArrayLike = 0  # index into JUNCTIONS
    junction_distance: ArrayLike = np.inf  # [m]
    studded: ArrayLike = 0.0  # share of cars with studs, times the share of the year


@cache
def _table(name: str) -> list[dict[str, str]]:
    text = (files("noisemap.sources") / "tables" / f"{name}.csv").read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))


def _rows(name: str, **where: str) -> list[dict[str, str]]:
    return [row for row in _table(name) if where.items() <= row.items()]


def _spectrum(row: dict[str, str], prefix: str = "f") -> Floats:
    return np.array([float(row[f"{prefix}{hz}"]) for hz in BANDS_HZ])


def surface_codes() -> list[str]:
    return [row["surface"] for row in _rows("surfaces-2021", category="1")]


def surface_speed_limits(edition: int) -> Floats:
    """The lowest and highest speed for which each surface's figures hold [km/h]."""
    rows = _rows(f"surfaces-{edition}", category="1")
    return np.array([[float(r["v_min_kmh"] or 0), float(r["v_max_kmh"] or "inf")] for r in rows])


def _column(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)[..., None]


def _gradient_correction(category: str, gradient: Floats, speed: Floats) -> Floats:
    up, down = np.clip(gradient, 0, 12), np.clip(-gradient, 0, 12)
    if category == "1":
        return np.maximum(down - 6, 0) + np.maximum(up - 2, 0) / 1.5 * speed / 100
    if category == "2":
        return np.maximum(down - 4, 0) / 0.7 * (speed - 20) / 100 + up * speed / 100
    if category == "3":
        return np.maximum(down - 4, 0) / 0.5 * (speed - 10) / 100 + up / 0.8 * speed / 100
    return np.zeros_like(gradient)


def _stud_factor(studded: Floats, speed: Floats) -> Floats:
    a, b = map(_spectrum, _table("studded"))
    return 1 - studded + studded * to_energy(a + b * np.log10(np.clip(speed, 50, 90) / 70))


def vehicle_power(category: str, speed: ArrayLike, conditions: Conditions, edition: int) -> Floats:
    """Unweighted sound power of one vehicle [pW], at a speed in km/h."""
    v = np.maximum(_column(speed), SPEED_RANGE[0])
    rows = _rows(f"coefficients-{edition}", category=category)
    coefficient = {row["coefficient"]: _spectrum(row) for row in rows}
    surfaces = _rows(f"surfaces-{edition}", category=category)
    surface = np.asarray(conditions.surface)
    alpha = np.array([_spectrum(row, "alpha_") for row in surfaces])[surface]
    beta = _column(np.array([float(row["beta"]) for row in surfaces])[surface])
    kinds = [_rows("junction", category=category, junction=kind)[0] for kind in JUNCTIONS[1:]]
    junctions = np.array([(0.0, 0.0), *((float(k["C_R"]), float(k["C_P"])) for k in kinds)])
    nearness = np.maximum(0, 1 - abs(_column(conditions.junction_distance)) / JUNCTION_REACH)
    junction = junctions[np.asarray(conditions.junction)] * nearness

    propulsion = to_energy(
        coefficient["AP"]
        + coefficient["BP"] * (v / _REFERENCE_SPEED - 1)
        + np.minimum(alpha, 0)
        + _gradient_correction(category, _column(conditions.gradient), v)
        + junction[..., 1:]
    )
    if category in ("4a", "4b"):
        return propulsion
    per_degree = float(_rows("temperature", category=category)[0]["K_db_per_degc"])
    rolling = to_energy(
        coefficient["AR"]
        + (coefficient["BR"] + beta) * np.log10(v / _REFERENCE_SPEED)
        + alpha
        + junction[..., :1]
        + per_degree * (20 - _column(conditions.temperature))
    )
    if category == "1":
        rolling = rolling * _stud_factor(_column(conditions.studded), v)
    return rolling + propulsion


def vehicles_per_metre(flow: ArrayLike, speed: ArrayLike) -> Floats:
    """Traffic density [1/m] from a flow [1/h] and a speed [km/h]. It is 0 where the flow is 0."""
    flow = np.asarray(flow, dtype=float)
    return flow / (1000 * np.where(flow > 0, speed, 1.0))


def stream_power(flow: Floats, speed: Floats, conditions: Conditions, edition: int) -> Floats:
    """Sound power per metre of one direction's traffic [pW/m], equation 2.2.1.

    The last axis of `flow` [1/h] and `speed` [km/h] is our categories.
    """
    speed = np.where(flow > 0, speed, _REFERENCE_SPEED)
    power = np.zeros((*flow.shape[:-1], len(BANDS_HZ)))
    for i, category in enumerate(CATEGORY_CODES):
        if flow[..., i].any():
            density = _column(vehicles_per_metre(flow[..., i], speed[..., i]))
            power += density * vehicle_power(category, speed[..., i], conditions, edition)
    return power


def unit_spectrum(category: int, speed: ArrayLike) -> Floats:
    """The spectrum of a vehicle of one of our categories, scaled to an A-weighted power of 1 pW."""
    power = vehicle_power(CATEGORY_CODES[category], speed, Conditions(), 2021)
    return power / a_weighted(power).sum(axis=-1, keepdims=True)


def car_spectrum() -> Floats:
    """The spectrum of a car at 30 km/h, scaled to an A-weighted power of 1 pW."""
    return unit_spectrum(0, 30.0)
