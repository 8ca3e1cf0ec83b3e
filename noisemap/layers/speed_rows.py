"""The rows of a traffic table that give a ramp's speed at a station, or on a stretch."""

import numpy as np
import pandas as pd

from noisemap.arrays import Flags
from noisemap.layers.layer import Layer
from noisemap.layers.names.roads import CATEGORIES, CATEGORY_WORDS, SPEED_ROW
from noisemap.layers.numbers import is_empty
from noisemap.layers.stations import in_metres
from noisemap.messages import tr

_SPEEDS = {"speed": "speed_profile"} | {f"speed_{c}": f"speed_profile_{c}" for c in CATEGORIES}
PROFILE_COLUMNS = (*SPEED_ROW, *_SPEEDS)  # the columns that such a row gives to the profile


def speed_rows(table: Layer, of_roads: Flags) -> Flags:
    """The rows that give a ramp's speed. A road's station only says where the count was made."""
    rows = ~np.array([is_empty(text) for text in table.texts("station")], bool) & ~of_roads
    if "station" not in table.columns and (stray := table.columns.keys() & set("efg")):
        table.note(
            "warning",
            tr("{column} is not used, as there is no 'station'.", column=table.called(min(stray))),
            code="speed-coefficients-unused",
        )
    return rows


def _has_flow(table: Layer) -> Flags:
    flows = [name for name in table.columns if name.startswith(("flow", "aadt"))]
    return np.any([[not is_empty(text) for text in table.texts(name)] for name in flows], axis=0)


def written_profiles(table: Layer, ids: pd.Series, rows: Flags) -> pd.DataFrame:
    """The given `rows` as the text of the `speed_profile` columns, with one row for each id."""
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
    table.report(
        "error",
        curved & np.isnan(terms).any(axis=1),
        tr("'e', 'f' or 'g' is empty"),
        tr("Give all three."),
        code="speed-coefficient-missing",
    )
    table.report(
        "error",
        curved & np.isnan(end),
        tr("a piece has no 'station_end'"),
        tr("Give it in metres."),
        code="station-end-missing",
    )
    table.report(
        "error",
        curved & has_speed,
        tr("there is a speed as well as 'e', 'f' and 'g'"),
        tr("Keep one."),
        code="speed-and-coefficients",
    )
    table.report(
        "error",
        ~rows & ids.isin(ids[rows]).to_numpy() & has_speed,
        tr("a speed has no 'station'"),
        tr("Give it in metres, as on the other rows of that ramp."),
        code="station-missing",
    )
    table.report(
        "error",
        rows & np.array([bool(word) for word in vehicle]) & _has_flow(table),
        tr("a row for one 'vehicle' has a flow"),
        tr("Give flows on a row of their own, with a column for each category."),
        code="flow-on-vehicle-row",
    )
    table.report(
        "error",
        rows & ~curved & ~has_speed,
        tr("a station has no speed"),
        tr("Give 'speed', or e, f and g."),
        code="station-speed-missing",
    )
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
