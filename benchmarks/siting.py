"""Print how long a search takes, and how far its scores are from following every path.

python benchmarks/siting.py [SCENE ...]
"""

import sys
import time

import districts
import geopandas as gpd
import numpy as np
import shapely
from run import table

from noisemap.findings import Findings
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.siting.inputs import read_siting_input
from noisemap.tools.siting.scores import Options, Scorer
from noisemap.tools.siting.search import plan_search, search

POSITIONS, CHECKED = 500, 8
LEVELS = ["Lday", "Lnight", "Lmax_night", "increase", "excess"]
RAMP = {"ramp": "open", "grating": "rattling"}
# The district, where its candidates lie, a reach that gives over 5,000 windows, and the garage.
SCENES = {
    "estate-ramp": (districts.estate, (-50, 62, 50, 150), 100, RAMP),
    "estate": (districts.estate, (-50, 62, 50, 150), 100, {}),
    "estate-8": (districts.estate, (-50, 62, 50, 150), 100, {"directions": 8}),
    "kotka": (districts.kotka, None, 300, {}),
    "helsinki": (districts.helsinki, (386_020, 6_671_650, 386_200, 6_671_800), 60, {}),
}


def planned(name):
    """A search of POSITIONS random places, which face one way each unless it has `directions`."""
    district, bounds, reach, garage = SCENES[name]
    scene = district(1) | {"receivers": None}
    if bounds is None:
        middle = scene["buildings"].centroid.get_coordinates().median().to_numpy()
        bounds = (*(middle - 100), *(middle + 100))
    if name.startswith("estate"):  # ten slabs are homes; the others only screen and reflect
        distance = scene["buildings"].centroid.distance(shapely.box(*bounds).centroid)
        scene["buildings"]["use"] = np.where(
            distance.rank(method="first") <= 10, "dwelling", "other"
        )
    random = np.random.default_rng(0)
    points = shapely.points(random.uniform(bounds[:2], bounds[2:], (20 * POSITIONS, 2)))
    indoors = scene["buildings"].sindex.query(points, "dwithin", distance=3)[0]
    candidates = gpd.GeoDataFrame(geometry=np.delete(points, indoors), crs=scene["buildings"].crs)
    if "directions" not in garage:
        candidates["azimuth"] = random.integers(360, size=len(candidates))
    siting = {"spaces": 200, "reach": reach} | garage

    def plan(rows):
        keywords = scene | {"candidates": candidates.iloc[rows], "siting": siting}
        return plan_search(read_siting_input(*study_and_layers(None, keywords), Findings()))

    feasible = plan(slice(6 * POSITIONS)).places.feasible["position"].unique()[:POSITIONS]
    return lambda: plan(feasible)


def every_path(found, rows):
    """The scores of some candidates with nothing estimated, on the same road noise."""
    scorer, exits = Scorer(found.inputs, found.windows, [{}], None), found.candidates.loc[rows]
    return scorer.scores(exits, scorer.levels(exits, estimated=False), Options.single(len(exits)))


def measure(name):
    plan = planned(name)
    started, used = time.perf_counter(), time.process_time()
    found = search(plan(), None, None)
    seconds, used = time.perf_counter() - started, time.process_time() - used
    rows = np.linspace(0, len(found.candidates) - 1, CHECKED).astype(int)
    exact, given = every_path(found, rows), found.candidates.loc[rows].reset_index(drop=True)
    counts = ["people_by_exit", "people_over"]
    error = abs(exact[LEVELS + counts] - given[LEVELS + counts])
    return [
        name,
        f"{len(found.candidates):,}",
        f"{len(found.windows):,}",
        f"{found.candidates['drive_length'].mean():.0f}",
        *(f"{value:.1f}" for value in (*found.timings.values(), seconds, used)),
        f"{error[LEVELS].max(axis=None):.2f} dB",
        f"{error[counts].max(axis=None)} of {exact[counts].max(axis=None):,} people",
        f"{(exact['meets_limit'] != given['meets_limit']).sum()} verdicts",
    ]


if __name__ == "__main__":
    header = ["scene", "candidates", "windows", "mean drive, m", "road noise, s", "candidates, s"]
    header += ["in all, s", "CPU, s", "worst error", "miscounted", "wrong"]
    table(header, map(measure, sys.argv[1:] or SCENES))
