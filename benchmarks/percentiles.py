"""The error and the cost of the percentile rasters: python benchmarks/percentiles.py

Random outdoor cells of each district are simulated as a raster's are, and again with every path of
every point, many more instants and another seed.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics.history import INDICES
from noisemap.findings import Findings
from noisemap.mapping.levels import compute_levels
from noisemap.tools._common.preparation import prepare
from noisemap.tools.percentiles.indices import FINE, SIMULATION_PRESETS, TrafficDoses
from noisemap.tools.percentiles.maps import RASTER_INDICES
from noisemap.tools.percentiles.thinning import IN_FULL

DATA = Path(__file__).parents[1] / "data"
CELLS, HOURS = 100, 24
SETTINGS = {"contributions": {"background": 35}, "facades": {"enabled": False}}


def sampled_cells(study):
    model = prepare(study, SETTINGS, Findings())[0]
    receptors, outdoors = model.grid.receptors(model.problem.site, model.grid.grid.whole)
    cells = np.random.default_rng(0).choice(receptors[outdoors], CELLS, replace=False)
    return pd.DataFrame({"x": cells["x"], "y": cells["y"], "height": 4})


def simulated(study, cells, presets, seed):
    keywords = {"receivers": cells, "grid": {"enabled": False}, "simulation": {"seed": seed}}
    model = prepare(study, SETTINGS | keywords, Findings())[0]
    energy, doses = compute_levels(model, {}, {}, 1).receivers.energy, TrafficDoses(model, HOURS, 1)
    for name, preset in presets.items():
        started = time.process_time()
        found = doses.indices(model.listed.receptors, energy, preset, lambda count: None).values
        yield name, found, time.process_time() - started


if __name__ == "__main__":
    for district in ("kotka", "helsinki"):
        study = DATA / district / "study.toml"
        cells = sampled_cells(study)
        yardstick = FINE._replace(detail=IN_FULL, instants=(40_000, 40_000))
        _, truth, seconds = next(simulated(study, cells, {"yardstick": yardstick}, seed=1))
        print(f"{district}: mean, 95th percentile and worst error [dB]; {seconds:.0f} s")
        presets = {
            "receivers": FINE,
            "standard": SIMULATION_PRESETS["standard"],
            "draft": SIMULATION_PRESETS["draft"],
        }
        for name, found, seconds in simulated(study, cells, presets, seed=0):
            errors = {
                i: abs(found - truth)[..., INDICES.index(i)] for i in ("Leq", *RASTER_INDICES)
            }
            texts = (
                f"{i} {e.mean():.2f} {np.percentile(e, 95):.2f} {e.max():.1f}"
                for i, e in errors.items()
            )
            print(f"  {name:<10}{'; '.join(texts)}; {seconds:.0f} s", flush=True)
