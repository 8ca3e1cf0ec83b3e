import geopandas as gpd
import numpy as np
import pandas as pd
from shapely import box

from noisemap.tools.osm.heights import building_types, estimate_heights


def test_a_school_or_a_warehouse_among_towers_stays_low():
    footprints = gpd.GeoSeries([box(x, 0, x + 30, 15) for x in range(0, 200, 40)])
    kinds = pd.Series(["yes", "school", "yes", "warehouse", "yes"])
    uses = pd.DataFrame({"use": ["dwelling", "school", "dwelling", "other", "dwelling"]})
    types = building_types(kinds, uses.assign(use_from="tag"), footprints.area)
    known = pd.Series([99, np.nan, 99, np.nan, np.nan])
    _, school, _, warehouse, block = estimate_heights(footprints, types, known)
    assert max(school, warehouse) <= 21 < block
