"""Join a traffic table to the roads and ramps by id."""

import numpy as np
import pandas as pd

from noisemap.arrays import Flags
from noisemap.layers.layer import Layer
from noisemap.layers.names.common import PERIOD_CELLS, without_period
from noisemap.layers.names.layers import COLUMNS
from noisemap.layers.names.roads import CATEGORIES, SPEED_ROW
from noisemap.layers.numbers import is_empty, unit_of
from noisemap.layers.repeats import offer_filter
from noisemap.layers.speed_rows import PROFILE_COLUMNS, speed_rows, written_profiles
from noisemap.messages import joined, listed, sentences, tr
from noisemap.text import plain

_TEXT_COLUMNS = (
    "surface", "direction", "junction",
    *(name for name in COLUMNS["traffic"] if name.startswith("speed_profile")),
)  # fmt: skip


def _kind(name: str) -> str:
    """The quantity that a column gives. A table's value replaces all of the layer's for it."""
    if "speed" in name:
        return "speed"
    is_flow = name.startswith(("flow", "aadt", *CATEGORIES))
    return "flow" if is_flow and not name.startswith(("heavy_share", "heavy_acc")) else name


def _ids(layer: Layer) -> pd.Series:
    if "id" not in layer.columns:
        layer.refuse_missing(
            tr("the id that joins the traffic table to the roads"), tr("Add 'id'.")
        )
        layer.stop_if_refused()
    # Spreadsheets turn 007 into 7, and some programs turn 7 into 7.0.
    ids = pd.Series([plain(text).casefold() for text in layer.texts("id")], dtype=object)
    return ids.str.replace(r"^0*(\d+)(\.0+)?$", r"\1", regex=True)


def join_traffic(table: Layer, targets: list[Layer]) -> None:
    """Give the targets' features the values of the table's rows that have their ids."""
    ids = _ids(table)
    own_ids = [_ids(layer) for layer in targets]
    matches = sum((ids.isin(own).to_numpy(int) for own in own_ids), np.zeros(len(table), int))
    table.report(
        "error",
        matches > 1,
        tr("the id belongs to both a road and a ramp"),
        tr("Give them different ids."),
        code="traffic-id-ambiguous",
    )
    table.report(
        "warning" if matches.any() else "error",
        matches == 0,
        tr("the id belongs to no road or ramp"),
        tr(
            "Those rows are not used. The roads have ids such as {examples}.",
            examples=listed(own_ids[0][:3]) if own_ids else "-",
        ),
        code="traffic-id-unmatched",
    )
    roads = [own for layer, own in zip(targets, own_ids, strict=True) if layer.role == "roads"]
    stations = speed_rows(table, ids.isin(roads[0] if roads else []).to_numpy())
    profiles = written_profiles(table, ids, stations) if stations.any() else pd.DataFrame()
    values, called = _by_id(table, ids, stations)
    table.stop_if_refused()
    values = profiles.combine_first(values) if stations.any() else values
    called |= {
        name: tr("{column} by station", column=name.replace("_profile", "")) for name in profiles
    }
    for layer, own in zip(targets, own_ids, strict=True):
        _apply(layer, values.reindex(own), own.isin(values.index).to_numpy(), called, table.label)


def _by_id(table: Layer, ids: pd.Series, stations: Flags) -> tuple[pd.DataFrame, dict[str, str]]:
    """One row per id, in our names and units, and what the user calls each column."""
    names = [name for name in table.columns if name not in ("id", "name", "period", *SPEED_ROW)]
    if not names and not stations.any():
        table.refuse_missing(tr("any traffic"), tr("Add columns such as 'flow_day' and 'speed'."))
    columns: dict[str, object] = {}
    for name in names:
        if name in _TEXT_COLUMNS:
            columns[name] = [
                None if is_empty(text) and text != "none" else text for text in table.texts(name)
            ]
        else:
            unit = unit_of(name)
            columns[name] = table.numbers(name, unit, -np.inf if unit in ("°C", "%", "m") else 0)
    values, called = pd.DataFrame(columns, index=range(len(table))), dict(table.columns)
    is_long = "period" in table.columns
    period = pd.Series(
        table.choices("period", PERIOD_CELLS, ("day", "evening", "night")), dtype=object
    )
    table.report(
        "error",
        (ids == "").to_numpy(),
        tr("{column} is empty", column=table.called("id")),
        tr("Give each row its road's id."),
        code="traffic-id-missing",
    )
    # A station's row may give the ramp's flow as well, or repeat it.
    values.loc[stations, values.columns.intersection(PROFILE_COLUMNS)] = np.nan
    again = pd.concat([ids, period, values], axis=1).duplicated().to_numpy()
    used = ~(stations & (again | values.isna().all(axis=1).to_numpy()))
    table.keep(used)
    values, ids, period = (part[used].reset_index(drop=True) for part in (values, ids, period))
    table.report(
        "error",
        (period.isna() & is_long).to_numpy(),
        tr("the period is not known"),
        tr("Give day, evening or night."),
        code="traffic-period-missing",
    )
    repeated = pd.concat([ids, period.fillna("")], axis=1).duplicated(keep=False).to_numpy()
    table.report(
        "error",
        repeated,
        tr("the id is repeated"),
        sentences(
            tr("Keep one row for each road, or one for each road and 'period'."),
            offer_filter(table),
        ),
        code="traffic-id-repeated",
    )
    table.stop_if_refused()
    if not is_long:
        return values.set_axis(ids), called

    wide = pd.DataFrame(index=ids.unique())
    for name in names:
        if f"{name}_day" in COLUMNS["traffic"]:
            for word in period.unique():
                wide[f"{name}_{word}"] = values[name].set_axis(ids)[(period == word).to_numpy()]
                called[f"{name}_{word}"] = joined([called[name], word], ", ")
        else:
            varies = values[name].groupby(ids).transform("nunique").to_numpy() > 1
            table.report(
                "error",
                varies,
                tr("{column} differs between the periods", column=table.called(name)),
                tr("Give it one value."),
                code="traffic-value-varies",
            )
            wide[name] = values[name].groupby(ids).first()
    return wide, called


def _apply(
    layer: Layer, values: pd.DataFrame, matched: Flags, called: dict[str, str], label: str
) -> None:
    if not matched.any():
        return
    frame, replaced = layer.frame.copy(), dict[str, Flags]()
    given = values.notna().T.groupby(values.columns.map(_kind)).any().T
    for name, column in layer.columns.items():
        # A value for all periods replaces the layer's for each, which would otherwise win.
        for kind in given.columns.intersection([_kind(name), without_period(name)]):
            superseded = given[kind].to_numpy()
            replaced[name] = replaced.get(name, False) | (superseded & layer.filled(name))
            frame[column] = frame[column].astype(object).where(~superseded, None)
    if shown := [layer.shown(name, rows) for name, rows in replaced.items() if rows.any()]:
        layer.report(
            "assumption",
            np.any(list(replaced.values()), axis=0),
            tr("{table} replaces values of the layer", table=label),
            tr("They have no effect: {columns}.", columns=listed(shown, len(shown))),
            code="traffic-replaces-values",
        )
    for name in values.columns.difference(list(COLUMNS[layer.role])):
        layer.report(
            "warning",
            values[name].notna().to_numpy(),
            tr(
                "{table} gives '{column}', which only ramps have,", table=label, column=called[name]
            ),
            tr("It is not used."),
            code="traffic-column-not-for-layer",
        )
    layer.report(
        "assumption",
        ~matched,
        tr("{table} has no row for the id", table=label),
        tr("The layer's own values are used."),
        code="traffic-row-missing",
    )
    for name in values.columns.intersection(list(COLUMNS[layer.role])):
        layer.frame, new = frame, values[name].set_axis(frame.index)
        if name in layer.columns and name in _TEXT_COLUMNS:
            new = new.where(new.notna(), frame[layer.columns[name]])
        elif name in layer.columns:
            new = new.where(new.notna(), layer.given(name, unit_of(name)))
        layer.columns[name] = tr("{column} in {table}", column=called[name], table=label)
        frame[str(layer.columns[name])] = new.to_numpy()
        layer.heading_factors[layer.columns[name]] = 1.0  # it is in our unit already
    layer.frame = frame
