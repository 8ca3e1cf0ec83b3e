"""Map an interchange in Kotka from GeoDataFrames. Traffic is assumed, garages invented."""

from pathlib import Path

import geopandas as gpd
import shapely

import noisemap

data = Path(__file__).parents[1] / "data" / "kotka"
roles = ("roads", "ramps", "garages", "buildings", "ground")
layers = {role: gpd.read_file(data / f"{role}.gpkg") for role in roles}
area = gpd.GeoSeries([shapely.box(496_700, 6_709_350, 497_500, 6_710_000)], crs="EPSG:32635")

result = noisemap.run(
    **layers,
    area=area,
    propagation={"ground": 0.5},
    title="Kotka (assumed traffic, invented garages)",
    credit="Map data © OpenStreetMap contributors (ODbL)",
)
result.save("out/interchange")
result.plot("Lnight").figure.savefig("out/interchange/Lnight.png", dpi=120)
print("Written to out/interchange")
