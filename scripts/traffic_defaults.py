"""Derive the urban rows of the default traffic table from the counts in data/class-counts.

`python scripts/traffic_defaults.py` writes noisemap/sources/tables/traffic-urban.csv.
No noise level is used. docs/traffic-defaults.md describes the method.
"""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
TABLE = ROOT / "noisemap" / "sources" / "tables" / "traffic-urban.csv"
FEWEST_WAYS = 10  # for a city's median of a class
FEWEST_CITIES = 2
MOST_LANES = {"no": 6, "yes": 5}  # by `oneway`; the counts have too few wider roads
MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
MINOR = ("unclassified", "residential", "living_street")
# Their heavy share leaves out buses, which are most of a city street's heavy vehicles.
BRITISH = ("Birmingham", "Cardiff", "Edinburgh", "Glasgow", "London", "Manchester")
SERVICE_FLOW = 250  # no counts: the dead-end road of the WG-AEN Good Practice Guide
TOWN_LIMIT = 50  # [km/h]
EXPRESSWAY_SPEED = 70  # a one-way trunk road; too few limits are known [km/h]
SLIP_ROAD_SHARE = 0.25  # of the one-way road of its class; too few counts


def read_ways() -> pd.DataFrame:
    return pd.read_csv(ROOT / "data" / "class-counts" / "ways.csv")


def city_figures(ways: pd.DataFrame, column: str, by: list[str], how: str = "median") -> pd.Series:
    """A figure for each group and city that has enough ways."""
    groups = ways.dropna(subset=column).groupby([*by, "city"])[column]
    return groups.agg(how)[groups.size() >= FEWEST_WAYS]


def over_cities(figures: pd.Series) -> pd.Series:
    """The median of the cities, so that a city with many counters weighs no more than another."""
    groups = figures.groupby(figures.index.names[:-1])
    return groups.median()[groups.size() >= FEWEST_CITIES]


def class_flows(ways: pd.DataFrame) -> dict[tuple[str, str], float]:
    """Vehicles a day by (class, oneway). A class with too few counts follows its neighbours."""
    medians = city_figures(ways, "aadt", ["highway", "oneway"])
    flows = over_cities(medians).to_dict()
    flows.setdefault(("motorway", "no"), 2 * flows["motorway", "yes"])
    flows.setdefault(("trunk", "yes"), np.sqrt(flows["motorway", "yes"] * flows["primary", "yes"]))
    # On minor roads the direction makes no difference, and the cities differ so much that the
    # median of a few of them is unsteady.
    for name in MINOR:
        flows[name, "no"] = flows[name, "yes"] = np.exp(np.log(medians[name]).mean())
    return flows


def lane_effect(ways: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The usual lanes by (class, oneway), and by `oneway` the b in flow ~ lanes^b.

    It is fitted within each city and class, so the differences between those do not enter.
    """
    ways = ways[ways["highway"].isin(MAIN) & (ways["lanes"] > 0)]
    logs = np.log(ways[["lanes", "aadt"]])
    within = logs - logs.groupby([ways[c] for c in ("city", "highway", "oneway")]).transform("mean")
    sums = within.mul(within["lanes"], axis=0).groupby(ways["oneway"]).sum()
    usual = np.exp(logs["lanes"].groupby([ways["highway"], ways["oneway"]]).mean())
    # All the one-way trunk roads that were counted are one ring road.
    usual["trunk", "yes"] = np.sqrt(usual["motorway", "yes"] * usual["primary", "yes"])
    return usual, sums["aadt"] / sums["lanes"]


def heavy_shares(ways: pd.DataFrame) -> dict[str, float]:
    with_buses = ways[~ways["city"].isin(BRITISH) | (ways["highway"] == "motorway")]
    shares = (over_cities(city_figures(with_buses, "heavy_pct", ["highway"])) / 100).to_dict()
    shares.setdefault("motorway", ways.query("highway == 'motorway'")["heavy_pct"].median() / 100)
    shares.setdefault("trunk", (shares["motorway"] + shares["primary"]) / 2)
    return dict.fromkeys(MINOR, shares["residential"]) | shares


def speeds(ways: pd.DataFrame) -> dict[str, float]:
    """The mean limit. A main road with no tag has at least the general limit of towns."""
    limits = city_figures(ways, "maxspeed", ["highway"], "mean").groupby("highway").mean()
    limits[list(MAIN)] = limits[list(MAIN)].clip(lower=TOWN_LIMIT)
    return (5 * (limits / 5).round()).to_dict()


def derive(ways: pd.DataFrame) -> pd.DataFrame:
    flows, heavy, speed = class_flows(ways), heavy_shares(ways), speeds(ways)
    usual_lanes, exponent = lane_effect(ways)
    rows = []
    for name in (*MAIN, *MINOR):
        for oneway in ("no", "yes"):
            is_expressway = (name, oneway) == ("trunk", "yes")
            flow = flows[name, oneway]
            rest = heavy[name], EXPRESSWAY_SPEED if is_expressway else speed[name]
            rows.append((name, oneway, None, flow, *rest))
            if name in MAIN and (name, oneway) != ("motorway", "no"):
                for lanes in range(1 if oneway == "yes" else 2, MOST_LANES[oneway] + 1):
                    factor = (lanes / usual_lanes[name, oneway]) ** exponent[oneway]
                    rows.append((name, oneway, lanes, flow * factor, *rest))
    for name in MAIN:
        flow = SLIP_ROAD_SHARE * flows[name, "yes"]
        rows.append((f"{name}_link", None, None, 2 * flow, heavy[name], min(speed[name], 60)))
    rows.append(("service", None, None, SERVICE_FLOW, heavy["residential"], 20))
    table = pd.DataFrame(
        rows, columns=["road_class", "oneway", "lanes", "aadt", "heavy_share", "speed"]
    )
    table["aadt"] = [float(f"{flow:.3g}") for flow in table["aadt"]]
    whole = dict.fromkeys(("lanes", "aadt", "speed"), "Int64")
    return table.round({"heavy_share": 3}).astype(whole)


def as_text(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    TABLE.write_text(as_text(derive(read_ways())), "utf-8", newline="\n")
