"""The error of the import's estimate of building heights, on extracts that have tagged heights.

    python benchmarks/heights.py helsinki.osm.pbf geneva.osm.pbf

Each tagged building is left out in turn, and estimated from all the others. "No tags" estimates
them all from type, footprint and density alone, as in a town where nobody has tagged a height.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.findings import Findings
from noisemap.tools.osm.buildings import standing_outlines
from noisemap.tools.osm.extract import projected_extract
from noisemap.tools.osm.heights import building_types, estimate_heights, tagged_heights
from noisemap.tools.osm.uses import judge_uses


def errors(extract: Path) -> pd.DataFrame:
    """Estimate less tagged height [m], by building and method."""
    points, lines, areas = projected_extract(extract, None, Findings())
    outlines, _ = standing_outlines(lines, areas, Findings())
    types = building_types(outlines["building"], judge_uses(outlines, areas, points), outlines.area)
    known = tagged_heights(outlines)["height"]
    estimates = {
        "left out in turn": estimate_heights(outlines.geometry, types, known),
        "no tags": estimate_heights(outlines.geometry, types, known * np.nan),
        "the town's median": known.median(),
        "9 m": 9.0,
    }
    return pd.DataFrame({name: value - known for name, value in estimates.items()}).dropna()


if __name__ == "__main__":
    print("| Extract | Buildings | Method | Bias, m | Mean absolute error, m | RMSE, m |")
    for path in map(Path, sys.argv[1:]):
        for method, error in errors(path).items():
            figures = (
                f"{error.mean():+.1f} | {error.abs().mean():.1f} | {(error**2).mean() ** 0.5:.1f}"
            )
            print(f"| {path.name} | {len(error):,} | {method} | {figures} |")
