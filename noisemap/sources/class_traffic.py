"""Default traffic by road class: the built-in tables and the user's own."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Shapes
from noisemap.findings import Findings
from noisemap.layers.files import read_rows
from noisemap.layers.layer import Layer
from noisemap.messages import Message, listed, tr
from noisemap.sources.daily_split import STANDARD_PERIODS, hourly_shares
from noisemap.sources.periodic import by_period
from noisemap.sources.road_classes import CLOSED, ONEWAY_WORDS, is_urban, read_classes
from noisemap.sources.traffic import FASTEST
from noisemap.study.emission import MEASURED_SPLIT, TRAFFIC_TABLES
from noisemap.study.settings import Study
from noisemap.text import key

FLOWS = [f"flow_{period.name}" for period in STANDARD_PERIODS]
HEAVY_SHARES = [f"heavy_share_{period.name}" for period in STANDARD_PERIODS]
FASTEST_LORRY = 90.0  # [km/h]
# The earlier table has the speeds of towns. These are our own assumption [km/h].
_RURAL_SPEEDS = {"primary": 80, "secondary": 80, "tertiary": 70, "unclassified": 60}
_COLUMNS = ["road_class", "oneway", "lanes", *FLOWS, *HEAVY_SHARES, "speed"]


class ClassTraffic(NamedTuple):
    """A row for each road. All is NaN where no table has the class."""

    flow: Floats  # by (road, standard period) [1/h]
    heavy_share: Floats
    speed: Floats  # [km/h]
    table: np.ndarray  # where it is from: "urban", "rural", "wg-aen", "own", "closed" or ""


@dataclass(frozen=True)
class ClassTable:
    """Rows by class, `oneway` (1, 0, or NaN for either) and `lanes` (NaN for any number)."""

    rows: pd.DataFrame

    def look_up(self, name: str, one_way: bool, lanes: float) -> Floats:
        """The flows, heavy shares and speed of the row that fits best; NaN if none does."""
        rows = self.rows[self.rows["road_class"] == name]
        for oneway in (float(one_way), np.nan, float(not one_way)):
            fitting = rows[np.isclose(rows["oneway"], oneway, equal_nan=True)]
            if len(fitting):
                gap = (fitting["lanes"] - lanes).abs().fillna(1e3 + fitting["lanes"].fillna(-1))
                values = fitting[_COLUMNS[3:]].to_numpy(float, copy=True)[gap.argmin()]
                values[: len(FLOWS)] *= (1 if one_way else 2) / (1 if oneway == 1 else 2)
                return values
        return np.full(len(_COLUMNS[3:]), np.nan)


def class_table(rows: pd.DataFrame, split: tuple[float, ...] = MEASURED_SPLIT) -> ClassTable:
    """From rows as in the built-in files."""
    rows = rows.assign(oneway=rows["oneway"].map({"yes": 1.0, "no": 0.0}))
    if "aadt" in rows:
        rows[FLOWS] = np.outer(rows["aadt"].astype(float), hourly_shares(split))
        rows[HEAVY_SHARES] = rows[["heavy_share"] * len(HEAVY_SHARES)].to_numpy()
    return ClassTable(rows.reindex(columns=_COLUMNS).astype({"lanes": float}))


@cache
def built_in_table(name: str, split: tuple[float, ...] = MEASURED_SPLIT) -> ClassTable:
    file = f"traffic-{'urban' if name == 'urban' else 'wg-aen'}.csv"
    with (files("noisemap.sources") / "tables" / file).open(encoding="utf-8") as text:
        rows = pd.read_csv(text)
    if name == "rural":
        rows["speed"] = rows["road_class"].map(_RURAL_SPEEDS).fillna(rows["speed"])
    return class_table(rows, split)


def read_class_table(path: str, split: tuple[float, ...], findings: Findings) -> ClassTable:
    """The user's table, whose columns have the names and units of a roads layer."""
    own = Findings()  # so that its errors are not taken for those of the roads
    layer = Layer("roads", read_rows("traffic_defaults", path, set(), own), Study(), own)
    layer.mapped |= {*layer.columns}  # it is written for noisemap, so no column is foreign
    names = read_classes(layer)
    oneway = np.abs(np.array(layer.choices("oneway", ONEWAY_WORDS, ("yes", "no")), float))
    lanes = layer.numbers("lanes", "", 1, 30)
    flow = by_period(layer, "flow", STANDARD_PERIODS, "/h")
    flow = np.where(
        np.isnan(flow), np.outer(layer.numbers("aadt", "/d", 0), hourly_shares(split)), flow
    )
    share = by_period(
        layer, "heavy_share", STANDARD_PERIODS, "share", 0, 1, remedy=tr("Write 12 % as 0.12.")
    )
    speed = layer.numbers("speed", "km/h", 1, FASTEST)
    rows = pd.DataFrame(np.column_stack([oneway, lanes, flow, share, speed]), columns=_COLUMNS[1:])
    rows.insert(0, "road_class", names)
    layer.report(
        "error",
        (rows[_COLUMNS[3:]].isna().any(axis=1) | (rows["road_class"] == "")).to_numpy(),
        tr("the default traffic is incomplete"),
        tr("Give 'road_class', 'aadt' or the hourly flows, 'heavy_share' and 'speed' in each row."),
        code="traffic-defaults-incomplete",
    )
    layer.report(
        "error",
        rows.duplicated(_COLUMNS[:3], keep=False).to_numpy(),
        tr("the class is repeated"),
        tr("Keep one row for each 'road_class', 'oneway' and 'lanes'."),
        code="traffic-defaults-repeated",
    )
    layer.report_unused()
    findings.extend(finding for finding in own if finding not in findings)
    own.raise_errors()
    return ClassTable(rows)


def class_traffic(
    roads: pd.DataFrame,
    lines: Shapes,
    buildings: Shapes | None,
    choice: str,
    findings: Findings,
    split: tuple[float, ...] = MEASURED_SPLIT,
) -> ClassTraffic:
    """`roads` has `road_class`, `one_way` and `lanes`. `choice` is a table's name or file.

    Where nothing is known of the buildings, roads are urban, which is the louder choice.
    """
    name = TRAFFIC_TABLES.get(key(choice))
    table = np.full(len(roads), name or "own", object)
    tables = {own: built_in_table(own, split) for own in ("urban", "rural", "wg-aen")}
    if name is None:
        tables["own"] = read_class_table(choice, split, findings)
        table[~roads["road_class"].isin(tables["own"].rows["road_class"])] = "measured"
    undecided: Flags = table == "measured"
    urban = True if buildings is None else is_urban(lines[undecided], buildings)
    table[undecided] = np.where(urban, "urban", "rural")

    values = np.full((len(roads), len(_COLUMNS[3:])), np.nan)
    kinds = roads.assign(table=table, lanes=roads["lanes"].fillna(0))
    for (own, road_class, one_way, lanes), rows in kinds.groupby(
        ["table", "road_class", "one_way", "lanes"]
    ).indices.items():
        values[rows] = tables[own].look_up(road_class, one_way, lanes or np.nan)
    closed = (roads["road_class"] == CLOSED).to_numpy() & (table != "own")
    values[closed], table[closed] = [0] * 6 + [20], CLOSED
    table[np.isnan(values[:, 0])] = ""
    return ClassTraffic(values[:, :3], values[:, 3:6], values[:, 6], table)


def tables_used(table: np.ndarray) -> Message:
    """How many roads have their traffic from which table."""
    texts = {
        "urban": tr("{urban:,} from counts in European cities"),
        "rural": tr("{rural:,} from the table for rural roads"),
        "wg-aen": tr("{earlier:,} from the WG-AEN table"),
        "own": tr("{own:,} from your table"),
        CLOSED: tr("{closed:,} closed to cars, with none"),
    }
    gaps = {"wg-aen": "earlier"}
    counts = {name: (table == name).sum() for name in texts}
    return listed(tr(texts[n], **{gaps.get(n, n): count}) for n, count in counts.items() if count)
