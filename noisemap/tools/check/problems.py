"""A study's findings as a layer to open in a GIS."""

import geopandas as gpd
import pandas as pd
import shapely

from noisemap.findings import KINDS, Findings

_COLUMNS = ["kind", "layer", "feature", "message"]


def problem_frame(findings: Findings) -> gpd.GeoDataFrame:
    """A row for each feature that a finding concerns, with errors first.

    An assumption, or a finding that concerns no feature, has one row with no geometry.
    """
    crs = next((finding.crs for finding in reversed(findings) if finding.crs is not None), None)
    parts = [gpd.GeoDataFrame(columns=_COLUMNS, geometry=[], crs=crs).assign(code="")]
    for finding in sorted(findings, key=lambda finding: KINDS.index(finding.kind)):
        features, shapes = [""], gpd.GeoSeries([None], crs=crs)
        if finding.kind != "assumption" and finding.shapes:
            features = list(finding.features)
            shapes = gpd.GeoSeries(shapely.force_2d(finding.shapes), crs=finding.crs or crs)
            shapes = shapes.to_crs(crs) if crs else shapes
            shapes[~(abs(shapes.bounds) < 1e9).all(axis=1)] = None
        columns = dict(
            zip(
                _COLUMNS, (finding.kind, finding.layer, features, str(finding.message)), strict=True
            )
        )
        parts.append(gpd.GeoDataFrame(columns, geometry=shapes).assign(code=finding.code))
    return pd.concat(parts, ignore_index=True)
