"""Time the design of 1 km of barrier for 2,000 façade receptors.

python benchmarks/barrier.py [WORKERS]
"""

import sys
import tempfile
import time
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import noisemap


def motorway() -> dict[str, Any]:
    """Two carriageways with three rows of houses on one side, and one row on the other."""
    random = np.random.default_rng(19)
    x = np.linspace(-300, 1300, 33)

    def along(offset: float, x: np.ndarray) -> shapely.LineString:
        return shapely.LineString(np.column_stack([x, offset + 20 * np.sin(x / 300)]))

    houses, floors = [], []
    for offset, count in ((45, 16), (85, 16), (125, 16), (-70, 7)):
        for west in np.linspace(120, 860, count) + random.uniform(-8, 8, count):
            south = offset + 20 * np.sin(west / 300) + random.uniform(-6, 6)
            houses.append(shapely.box(west, south, west + 20, south + 10))
            floors.append(int(random.integers(2, 6)))
    traffic = {"aadt": [20_000] * 2, "heavy_share": 0.1, "speed": 90}
    return {
        "roads": gpd.GeoDataFrame(traffic, geometry=[along(-6, x), along(6, x)]),
        "buildings": gpd.GeoDataFrame({"floors": floors}, geometry=houses),
        "alignment": gpd.GeoDataFrame(geometry=[along(14, np.linspace(0, 999, 21))]),
        "barrier": {"max_height": 6},
        "crs": "local",
        "propagation": {"ground": 0.5},
        "facades": {"every_floor": True},
        "limits": {"day": 65, "night": 55},
    }


def main() -> None:
    workers = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    study = motorway()
    plain = {name: part for name, part in study.items() if name != "alignment"}
    noisemap.run(**plain, grid={"enabled": False}, workers=workers, progress=False)  # the kernels
    wall, cpu = time.perf_counter(), time.process_time()
    design = noisemap.barrier(**study, workers=workers, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        design.save(folder)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(*design.verdict, sep="\n")
    print(f"{len(design.panels)} panels, {len(design.receptors):,} receptors")
    print(f"{wall:.1f} s on {workers} threads, {cpu:.1f} s of CPU")


if __name__ == "__main__":
    main()
