"""Changing any recognised cell changes the model, or else a finding names that cell."""

import dataclasses
import zlib

import numpy as np
import pytest
from scenes import layer, model_of, road
from shapely import LineString, Point, box

import noisemap
from noisemap.layers.names.common import IDENTITY, without_period
from noisemap.layers.names.layers import COLUMNS

LINE = LineString([(0, 0), (80, 0), (120, 30)])
HOUSE = box(0, 30, 20, 50)
CORNERS = [Point(x, y) for x in (-900, 900) for y in (-900, 900)]
# For each layer: its shapes, and the columns with which it can be read.
PLAIN = {
    "roads": [([LINE], {"flow": 900, "speed": 50}), ([LINE], {"aadt": 9000, "speed": 50})],
    "ramps": [([LINE], {"flow": 900, "speed": 50}),
              ([LINE], {"light": 90, "speed_in": 60, "speed_out": 30})],
    "traffic": [([], {"id": 1, "flow": 900, "speed": 50})],
    "sources": [([Point(0, 9)], {"lw": 90}), ([LINE], {"lw_500": 70})],
    "garages": [([Point(0, 9)], {"spaces": 90}), ([LINE], {"flow": 30, "ramp": "open"})],
    "buildings": [([HOUSE], {"height": 12}), ([HOUSE], {"floors": 4})],
    "barriers": [([LineString([(0, 9), (50, 9)])], {"height": 3})],
    "ground": [([HOUSE], {"g": 0.5})],
    "terrain": [(CORNERS, {"altitude": 5})],
    "receivers": [([Point(0, 9)], {})],
    "zones": [([HOUSE], {"zone": "2"})],
    "counts": [([Point(0, 1)], {"aadt": 9000})],
    "junctions": [([Point(0, 0)], {"junction": "roundabout"})],
}  # fmt: skip
# Two possible values, by the first of these that the column's name starts with.
VALUES = {
    "speed_profile": ("0: 50; 130: 30", "0: 60; 130: 40"),
    "speed": (45, 65), "heavy_speed": (35, 55), "heavy_acc": (0.3, 0.7), "heavy_share": (0.05, 0.2),
    "flow_source": ("counted", "assumed"), "flow": (700, 1100), "light": (500, 800),
    "aadt_light": (7000, 8000), "aadt_": (200, 400), "aadt": (12_000, 20_000),
    "lw_total": (85, 95), "lw": (60, 75), "max_": (90, 99), "db_": (1, 3), "limit": (48, 58),
    "surface": ("NL05", "NL13"), "direction": ("forward", "backward"), "gradient": (7, 11),
    "junction_distance": (20, 50), "junction": ("traffic_lights", "roundabout"),
    "studded_share": (0.2, 0.5), "studded_months": (3, 5), "temperature": (5, 25),
    "tunnel": ("no", "10-40"), "movement": ("left", "right"), "road_class": ("primary", "tertiary"),
    "oneway": ("yes", "no"), "friction": (0.1, 0.3), "superelevation": (0.02, 0.1),
    "braking": (0.5, 2), "acceleration": (0.6, 2), "azimuth": (30, 120),
    "directivity": ("0 -5", "0 -9"), "turnover": (0.2, 0.5), "preset": ("swiss", "bavarian"),
    "van_share": (0.2, 0.4), "ramp": ("open", "enclosed"), "grating": ("rattling", "quiet"),
    "door": ("noisy", "quiet"), "absorption": (0.2, 0.6), "use": ("dwelling", "school"),
    "zone": ("1", "3"), "g": (0.2, 0.9), "side_walls": ("yes", "no"), "lining": ("yes", "no"),
    "": (3, 6),
}  # fmt: skip
OWN_VALUES = {
    ("garages", "surface"): ("asphalt", "paving"),
    ("counts", "directions"): ("one", "both"),
}
SLOW = ("ramps", "traffic", "sources", "garages", "counts")
PARTNERS = [
    {"junction", "junction_distance"},
    {"studded_share", "studded_months"},
    {"height_start", "height_end"},
    {"azimuth", "directivity"},
]


def values_of(role, name):
    usual = next(pair for start, pair in VALUES.items() if name.startswith(start))
    return OWN_VALUES.get((role, name), usual)


def with_partners(role, names):
    """Columns that are refused without each other."""
    for name in [*names]:
        names |= next((pair for pair in PARTNERS if name in pair), set())
        if name != without_period(name):
            names |= {f"{without_period(name)}_{p}" for p in ("day", "evening", "night")}
    return sorted(names & COLUMNS[role].keys())


def contents(thing):
    """All the numbers and texts in nested records, in a form that can be compared."""
    if dataclasses.is_dataclass(thing):
        return [contents(getattr(thing, field.name)) for field in dataclasses.fields(thing)]
    if isinstance(thing, tuple | list):
        return [contents(part) for part in thing]
    if isinstance(thing, np.ndarray):
        return str(thing.tolist()) if thing.dtype == object else thing.tobytes()
    return thing if isinstance(thing, str | float | int) else None


def outcome(role, shapes, columns):
    """The model's contents, and what its findings say. A refused layer has no contents."""
    given = layer(*shapes, **columns) if shapes else layer(LINE, **columns).drop(columns="geometry")
    settings = (
        {"limits": {"preset": "gb3096"}, "periods": {"scheme": "eu"}} if role == "zones" else {}
    )
    others = {} if role in ("ramps", "sources", "garages") else {"roads": road(id=1)}
    try:
        model = model_of(
            **others | {role: given}, grid={"enabled": False}, facades={"enabled": True}, **settings
        )
    except noisemap.InputError as error:
        return None, [str(error)]
    emitters = [source.emitters for source in model.sources.values()]
    origins = [source.context.origin for source in model.sources.values()]
    parts = (emitters, origins, model.problem.site, model.listed, model.stock, model.noise_limits)
    reports = [
        f.message for f in model.findings if f.kind == "warning" or f.code == "values-unused"
    ]
    if model.findings.has("spectrum-scaled"):  # then a lone band can only set the shape
        reports += [f"'{name}'" for name in columns if name.startswith("lw_")]
    return contents(parts), reports


def cases(role, seed):
    """Each column once, among a random few of the others."""
    random = np.random.default_rng([seed, zlib.crc32(role.encode())])
    skipped = (*IDENTITY, "period", "road_id", "station", "station_end", "vehicle", *"ef")
    names = [n for n in COLUMNS[role] if n not in skipped and (role, n) != ("traffic", "g")]
    stems = list(dict.fromkeys(map(without_period, names)))
    for stem in stems:
        name = str(random.choice([own for own in names if without_period(own) == stem]))
        shapes, plain = PLAIN[role][random.integers(len(PLAIN[role]))]
        chosen = with_partners(role, {name, *map(str, random.choice(stems, random.integers(4)))})
        yield name, shapes, plain | {own: values_of(role, own)[0] for own in chosen}


@pytest.mark.parametrize(
    "role", [pytest.param(role, marks=[pytest.mark.slow] * (role in SLOW)) for role in PLAIN]
)
def test_a_changed_cell_changes_the_model_or_is_reported(role):
    silent, read = [], []
    for name, shapes, columns in cases(role, seed=0):
        after, reports = outcome(role, shapes, columns | {name: values_of(role, name)[1]})
        read.append(after is not None)
        is_said = after is None or any(f"'{name}" in report for report in reports)
        if not is_said and after == outcome(role, shapes, columns)[0]:
            silent.append((name, columns))
    assert not silent, f"unreported: {silent}"
    assert np.mean(read) >= 0.5, "most cases must be read, and not refused"
