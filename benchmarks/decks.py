"""How close `standard` is to `exact` under and beside a viaduct with a loop, among houses."""

import time

import geopandas as gpd
import numpy as np
import shapely

import noisemap


def scene():
    angle = np.radians(np.linspace(0, 270, 40))
    loop = [(-90, -9), *np.column_stack([45 * np.sin(angle), 45 * np.cos(angle) - 54]), (-45, 90)]
    lines = [[(-500, -6), (500, -6)], [(500, 6), (-500, 6)], [(-50, -500), (-50, 500)]]
    roads = {"flow": [2500, 2500, 300], "speed": [80, 80, 50], "height": [10, 10, 0]}
    deck = {"heavy_share": 0.1, "width": 13, "parapet": [1, 1, 0]}
    ramp = {"flow": 400, "speed_in": 80, "speed_out": 50, "height_start": 10, "height_end": 0}
    houses = [shapely.box(x, y, x + 20, y + 12) for x in range(-20, 140, 32) for y in (25, 60)]
    return {
        "roads": gpd.GeoDataFrame(roads | deck, geometry=shapely.linestrings(lines)),
        "ramps": gpd.GeoDataFrame([ramp | {"parapet": 1}], geometry=[shapely.LineString(loop)]),
        "buildings": gpd.GeoDataFrame({"height": [9, 18] * 5}, geometry=houses),
        "area": gpd.GeoSeries([shapely.box(-100, -112, 100, 88)]),
    }


def level_map(accuracy, cell, height):
    started = time.process_time()
    result = noisemap.run(
        **scene(),
        crs="local",
        grid={"cell": cell, "height": height},
        facades={"enabled": False},
        propagation={"accuracy": accuracy, "max_distance": 300},
        progress=False,
    )
    return result.levels["Lday"], time.process_time() - started


if __name__ == "__main__":
    for cell, height in ((8, 1.5), (4, 4), (8, 12)):
        (standard, seconds), (exact, _) = (
            level_map(a, cell, height) for a in ("standard", "exact")
        )
        error = abs(standard - exact)[~np.isnan(exact)]
        print(
            f"{cell} m cells, {height} m up: mean {error.mean():.2f}, 95 % "
            f"{np.quantile(error, 0.95):.2f}, worst {error.max():.2f} dB; {seconds:.1f} s of CPU"
        )
