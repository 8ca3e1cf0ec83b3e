"""The rows of a traffic table that give a ramp's speed at a station, or on a stretch."""

import numpy as np
import pandas as pd

from noisemap.arrays import Flags
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES, CATEGORY_WORDS, SPEED_ROW
from noisemap.layers.numbers import is_empty
from noisemap.layers.stations import in_metres

_SPEEDS = {"speed": "speed_profile"} | {f"speed_{c}": f"speed_profile_{c}" for c in CATEGORIES}
USED_UP = (*SPEED_ROW, *_SPEEDS)  # the columns that such a row gives to the profile
_WHERE = "Give it in metres, as on the other rows of that ramp."


def speed_rows(table: Layer, of_roads: Flags) -> Flags:
    """Which rows they are. On a road's row, a station only says where the count was made."""
    rows = ~np.array([is_empty(text) for text in table.texts("station")], bool) & ~of_roads
    if "station" not in table.columns and (stray := table.columns.keys() & set("efg")):
        table.note("warning", f"{table.called(min(stray))} is not used, as there is no 'station'.")
    return rows


def _has_flow(table: Layer) -> Flags:
    flows = [name for name in table.columns if name.startswith(("flow", "aadt"))]
    return np.any([[not is_empty(text) for text in table.texts(name)] for name in flows], axis=0)


def written_profiles(table: Layer, ids: pd.Series, rows: Flags) -> pd.DataFrame:
    """Those rows as the text of `speed_profile` and its fellows, by id."""
    frame = table.frame.copy()
    for name in table.columns.keys() & {"station", "station_end"}:
        column = frame[table.columns[name]].astype(object).where(rows, None)
        frame[table.columns[name]] = column.map(lambda v: in_metres(v) if isinstance(v, str) else v)
    table.frame = frame
    start, end = (table.numbers(name, "m", 0) for name in ("station", "station_end"))
    terms = np.column_stack([table.numbers(name) for name in "efg"])
    speeds = {name: table.numbers(name, "km/h") for name in _SPEEDS}
    vehicle = table.choices("vehicle", CATEGORY_WORDS, CATEGORIES)

    curved = rows & ~np.isnan(terms).all(axis=1)
    has_speed = ~np.isnan(list(speeds.values())).all(axis=0)
    for faulty, problem, remedy in (
        (curved & np.isnan(terms).any(axis=1), "'e', 'f' or 'g' is empty", "Give all three."),
        (curved & np.isnan(end), "a piece has no 'station_end'", "Give it in metres."),
        (curved & has_speed, "there is a speed as well as 'e', 'f' and 'g'", "Keep one."),
        (~rows & ids.isin(ids[rows]).to_numpy() & has_speed, "a speed has no 'station'", _WHERE),
        (
            rows & np.array([bool(word) for word in vehicle]) & _has_flow(table),
            "a row for one 'vehicle' has a flow",
            "Give flows on a row of their own, with a column for each category.",
        ),
        (rows & ~curved & ~has_speed, "a station has no speed", "Give 'speed', or e, f and g."),
    ):
        table.report("error", faulty, problem, remedy)
    table.stop_if_refused()

    entries = []
    for i in np.flatnonzero(rows):
        place = f"{start[i]:f}" + ("" if np.isnan(end[i]) else f"-{end[i]:f}")
        given = {"speed": terms[i]} if curved[i] else {n: v[i : i + 1] for n, v in speeds.items()}
        for name, values in given.items():
            if not np.isnan(values).any():
                name = f"speed_{vehicle[i]}" if name == "speed" and vehicle[i] else name
                text = f"{place}: {' '.join(map(repr, values.tolist()))}"
                entries.append((ids[i], _SPEEDS[name], text))
    long = pd.DataFrame(entries, columns=["id", "name", "text"])
    return long.groupby(["id", "name"])["text"].agg("; ".join).unstack().astype(object)
