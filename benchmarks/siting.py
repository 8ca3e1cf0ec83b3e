"""Print how long a search takes, and how far its scores are from following every path.

python benchmarks/siting.py [SCENE ...]
"""

import sys
import time
from dataclasses import replace

import districts
import geopandas as gpd
import numpy as np
import shapely
from run import table

from noisemap.findings import Findings
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.siting.inputs import read_siting_input
from noisemap.tools.siting.scores import Scorer
from noisemap.tools.siting.search import plan_search, search

POSITIONS, CHECKED = 500, 12
LEVELS = ["Lday", "Lnight", "Lmax_night", "increase"]
RAMP = {"ramp": "open", "grating": "rattling"}
# The district, where its candidates lie, a reach that gives over 5,000 windows, and the garage.
SCENES = {
    "estate": (districts.estate, (-50, 62, 50, 150), 52, {}),
    "estate-8": (districts.estate, (-50, 62, 50, 150), 52, {"directions": 8}),
    "estate-ramp": (districts.estate, (-50, 62, 50, 150), 52, RAMP),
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

    feasible = plan(slice(3 * POSITIONS)).places.feasible["position"].unique()[:POSITIONS]
    return lambda: plan(feasible)


def every_path(found, rows):
    """The scores of some candidates with no pair passed over, on the same road noise."""
    inputs, study = found.inputs, found.inputs.model.study
    exact = study.propagation.model_copy(update={"accuracy": "exact"})
    model = replace(inputs.model, study=study.model_copy(update={"propagation": exact}))
    scorer = Scorer(replace(inputs, model=model), found.windows, None)
    return scorer.scores(scorer.bounds(found.candidates.loc[rows, ["x", "y", "azimuth"]]))


def measure(name):
    plan = planned(name)
    started, used = time.perf_counter(), time.process_time()
    found = search(plan(), None, None)
    seconds, used = time.perf_counter() - started, time.process_time() - used
    rows = np.linspace(0, len(found.candidates) - 1, CHECKED).astype(int)
    scores = [*LEVELS, "people_by_exit"]
    error = abs(every_path(found, rows)[scores] - found.candidates.loc[rows, scores].to_numpy())
    return [
        name,
        f"{len(found.candidates):,}",
        f"{len(found.windows):,}",
        *(f"{value:.1f}" for value in (*found.timings.values(), seconds, used)),
        f"{error[LEVELS].max(axis=None):.2f} dB, {error['people_by_exit'].max():.1f} people",
    ]


if __name__ == "__main__":
    header = ["scene", "candidates", "windows", "road noise, s", "candidates, s", "in all, s"]
    table([*header, "CPU, s", "worst error"], map(measure, sys.argv[1:] or SCENES))
