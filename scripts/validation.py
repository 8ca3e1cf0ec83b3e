"""Compare noisemap with measurements and counts: python scripts/validation.py

It writes docs/validation.md, its picture, and the figures that every report quotes.
"""

import json
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import traffic_defaults
from matplotlib.figure import Figure

import noisemap
from noisemap.export.charts import save_chart
from noisemap.sources.class_traffic import ClassTable, built_in_table, class_table
from noisemap.sources.daily_split import STANDARD_PERIODS, daily_flow

ROOT = Path(__file__).parents[1]
PAGE, FIGURES = ROOT / "docs" / "validation.md", ROOT / "noisemap" / "mapping" / "validation.json"
BARCELONA = ROOT / "data" / "barcelona"
INDICATORS = ("Lday", "Levening", "Lnight", "Lden")
COMMON_CLASSES = (
    "primary",
    "secondary",
    "tertiary",
    "residential",
)  # counted in ten cities or more
TOKYO_SPEED, TOKYO_MICROPHONE = 50.0, 1.2  # neither is in the data [km/h, m]


class Evidence(NamedTuple):
    barcelona: pd.DataFrame
    tokyo: pd.DataFrame
    ways: pd.DataFrame
    carried: pd.DataFrame


def decibels(ratio):
    return 10 * np.log10(ratio)


def rmse(error) -> float:
    return float(np.sqrt(np.mean(np.square(error))))


def left_out_mean(values: pd.Series, groups: pd.Series) -> pd.Series:
    """For each row, the mean of the rows of all other groups."""
    own = values.groupby(groups)
    return (values.sum() - own.transform("sum")) / (len(values) - own.transform("size"))


def barcelona_roads() -> gpd.GeoDataFrame:
    roads = pd.read_csv(BARCELONA / "roads.csv")
    return gpd.GeoDataFrame(roads, geometry=shapely.from_wkt(roads.pop("wkt")), crs=25831)


def barcelona() -> pd.DataFrame:
    """The monitors, with the computed levels and the term of the simple formula."""
    stations = pd.read_csv(BARCELONA / "stations.csv")
    computed = noisemap.run(BARCELONA / "study.toml", progress=False).receivers
    for name in INDICATORS:
        stations[f"{name}_computed"] = computed[name].to_numpy()
    roads = barcelona_roads()
    points = shapely.points(stations[["x", "y"]])
    distance = shapely.distance(points[:, None], np.array(roads.geometry)[None])
    loudest = (roads["aadt"].to_numpy() / np.maximum(distance, 5)).max(axis=1)
    return stations.assign(simple=decibels(loudest), counted=stations["counted"] == "yes")


def tokyo() -> pd.DataFrame:
    """Each site as a straight road in the open. The level is proportional to the flow."""
    sites = pd.read_csv(ROOT / "data" / "measured" / "tokyo.csv")
    distances = np.unique(sites["distance_m"])
    traffic = {"flow": [1000], "speed": [TOKYO_SPEED], "heavy_share": [tokyo_heavy_share()]}
    result = noisemap.run(
        roads=pd.DataFrame({"wkt": ["LINESTRING (-1000 0, 1000 0)"], **traffic}),
        receivers=pd.DataFrame({"x": 0, "y": distances, "height": TOKYO_MICROPHONE}),
        crs="local",
        grid={"enabled": False},
        progress=False,
    )
    level = np.interp(sites["distance_m"], distances, result.receivers["Lday"])
    return sites.assign(computed=level + decibels(sites["flow_veh_h"] / 1000))


def tokyo_heavy_share() -> float:
    return float(built_in_table("urban").look_up("primary", False, np.nan)[3])


def default_flows(table: ClassTable, ways: pd.DataFrame) -> pd.Series:
    kinds = ways.fillna({"lanes": 0}).groupby(["highway", "oneway", "lanes"])
    flows = pd.Series(np.nan, ways.index)
    for (name, oneway, lanes), rows in kinds.groups.items():
        hourly = table.look_up(name, oneway == "yes", lanes or np.nan)[:3]
        flows[rows] = daily_flow(hourly, STANDARD_PERIODS)
    return flows


def assumed_flows() -> pd.DataFrame:
    """The counted roads, with the flows of a table that was derived without their city."""
    ways = traffic_defaults.read_ways()
    for city in ways["city"].unique():
        own = ways["city"] == city
        table = class_table(traffic_defaults.derive(ways[~own]))
        ways.loc[own, "default"] = default_flows(table, ways[own])
        ways.loc[own, "no_lanes"] = default_flows(table, ways[own].assign(lanes=np.nan))
        ways.loc[own, "one_flow"] = ways["aadt"][~own].median()
    return ways.assign(earlier=default_flows(built_in_table("wg-aen"), ways)).query("aadt > 0")


def class_medians(ways: pd.DataFrame) -> pd.DataFrame:
    """A row for each city, class and direction that has enough roads."""
    groups = ways.groupby(["city", "highway", "oneway"])
    medians = groups[["aadt", "default", "no_lanes", "earlier", "one_flow"]].median()
    return medians[groups.size() >= traffic_defaults.FEWEST_WAYS]


def carried_counts() -> pd.DataFrame:
    """Barcelona's counters as stations, each on the section that is nearest to it."""
    roads = barcelona_roads()
    nearest = roads.dropna(subset="counter").sort_values("counter_distance", kind="stable")
    nearest = nearest.drop_duplicates("counter").query("counter_distance < 100")
    counts = gpd.GeoDataFrame(
        {"road_id": nearest["id"], "aadt": nearest["aadt"]}, geometry=nearest.centroid
    )
    sources = noisemap.run(
        roads=roads[["id", "speed", "geometry"]],
        counts=counts,
        receivers=counts[["geometry"]][:1],
        defaults={"roads": {"aadt": 1100}},
        grid={"enabled": False},
        progress=False,
    ).sources.dropna(subset="left_out_error")
    without = sources["aadt"] * 10 ** (sources["left_out_error"] / 10)
    return sources[abs(without / 1100 - 1) > 0.005]


def gather() -> Evidence:
    return Evidence(barcelona(), tokyo(), assumed_flows(), carried_counts())


def figures(evidence: Evidence) -> dict[str, float]:
    counted, ways = evidence.barcelona.query("counted"), evidence.ways
    errors = {
        "barcelona_rmse": rmse(counted["Lden_computed"] - counted["Lden"]),
        "tokyo_rmse": rmse(evidence.tokyo["computed"] - evidence.tokyo["leq"]),
        "flow_rmse": rmse(decibels(ways["default"] / ways["aadt"])),
    }
    worse = max(errors["barcelona_rmse"], errors["tokyo_rmse"])
    errors["assumed_rmse"] = np.hypot(worse, errors["flow_rmse"])
    counts = {"barcelona_stations": len(counted), "tokyo_levels": len(evidence.tokyo)}
    return {name: round(float(value), 1) for name, value in errors.items()} | counts


def table(first: str, errors: dict[str, pd.Series]) -> str:
    rows = [f"| {first} | Number | Bias, dB | RMSE, dB | Within 3 dB |", "|---|---|---|---|---|"]
    for name, error in errors.items():
        bias = f"{error.mean():+z.1f}".replace("-", "−")
        close = 100 * (abs(error) <= 3).mean()
        rows.append(f"| {name} | {len(error):,} | {bias} | {rmse(error):.1f} | {close:.0f} % |")
    return "\n".join(rows)


def baselines(level: pd.Series, term: pd.Series, groups: pd.Series) -> dict[str, pd.Series]:
    return {
        "Baseline: the mean level of the others": left_out_mean(level, groups) - level,
        "Baseline: 10 lg(flow / distance) and a fitted constant": (
            term + left_out_mean(level - term, groups) - level
        ),
    }


def barcelona_table(stations: pd.DataFrame) -> str:
    counted = stations.query("counted")
    errors = {f"{n}, counted streets": counted[f"{n}_computed"] - counted[n] for n in INDICATORS}
    errors |= baselines(counted["Lden"], counted["simple"], counted["id"])
    error = stations["Lden_computed"] - stations["Lden"]
    errors["Lden, streets without a count"] = error[~stations["counted"]]
    return table("Level", errors | {"Lden, all monitors": error})


def tokyo_table(sites: pd.DataFrame) -> str:
    error = sites["computed"] - sites["leq"]
    errors = {f"Leq, {period}": own for period, own in error.groupby(sites["period"])}
    term = decibels(sites["flow_veh_h"] / sites["distance_m"])
    errors |= {"Leq, both": error} | baselines(sites["leq"], term, sites["municipality"])
    return table("Level", errors)


def flow_table(rows: pd.DataFrame) -> str:
    names = {
        "default": "The urban table",
        "no_lanes": "Baseline: the urban table without lanes",
        "earlier": "Baseline: the `wg-aen` table",
        "one_flow": "Baseline: one flow for all roads",
    }
    return table("Flow", {text: decibels(rows[n] / rows["aadt"]) for n, text in names.items()})


def page(evidence: Evidence) -> str:
    ways = evidence.ways
    by_class = decibels(ways["default"] / ways["aadt"]).groupby(ways["highway"])
    classes = (*traffic_defaults.MAIN, *traffic_defaults.MINOR)
    return (
        Path(__file__)
        .with_suffix(".md")
        .read_text("utf-8")
        .format(
            barcelona=barcelona_table(evidence.barcelona),
            tokyo=tokyo_table(evidence.tokyo),
            tokyo_speed=TOKYO_SPEED,
            tokyo_microphone=TOKYO_MICROPHONE,
            tokyo_heavy=100 * tokyo_heavy_share(),
            medians=flow_table(class_medians(ways)),
            common=flow_table(class_medians(ways[ways["highway"].isin(COMMON_CLASSES)])),
            lanes=flow_table(
                ways[ways["highway"].isin(traffic_defaults.MAIN) & (ways["lanes"] > 0)]
            ),
            roads=flow_table(ways),
            classes=table("Class", {f"`{name}`": by_class.get_group(name) for name in classes}),
            carried=table("Flow", {"Carried": evidence.carried["left_out_error"]}),
            **figures(evidence),
        )
    )


def picture(evidence: Evidence) -> Figure:
    figure = Figure(figsize=(12, 4.3), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    for is_counted, label in ((True, "counted street"), (False, "no count")):
        own = evidence.barcelona[evidence.barcelona["counted"] == is_counted]
        first.scatter(own["Lden"], own["Lden_computed"], marker="ox"[not is_counted], label=label)
    first.set(title="Barcelona", xlabel="Measured Lden, dB(A)", ylabel="Computed Lden, dB(A)")
    for period, own in evidence.tokyo.groupby("period"):
        second.scatter(own["leq"], own["computed"], s=10, alpha=0.6, label=period)
    second.set(title="Tokyo", xlabel="Measured Leq, dB(A)", ylabel="Computed Leq, dB(A)")
    medians = class_medians(evidence.ways)
    third.scatter(medians["aadt"], medians["default"], s=14, label="urban table")
    third.scatter(medians["aadt"], medians["earlier"], s=14, marker="x", label="wg-aen table")
    third.set(title="Median of a class in a city", xscale="log", yscale="log")
    third.set(xlabel="Counted vehicles a day", ylabel="Assumed vehicles a day")
    for axis in (third.xaxis, third.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    for axes, ends in ((first, (58, 82)), (second, (48, 82)), (third, (100, 150_000))):
        line = np.array(ends, float)
        band = (line / 2, line * 2) if axes is third else (line - 3, line + 3)
        axes.fill_between(line, *band, color="0.9", zorder=0, label="within 3 dB")
        axes.plot(line, line, color="0.4", linewidth=0.8, zorder=0)
        axes.set(xlim=ends, ylim=ends)
        axes.legend(loc="upper left")
    return figure


if __name__ == "__main__":
    found = gather()
    PAGE.write_text(page(found), "utf-8", newline="\n")
    FIGURES.write_text(json.dumps(figures(found), indent=2) + "\n", "utf-8", newline="\n")
    save_chart(picture(found), ROOT / "docs" / "images" / "validation.png")
