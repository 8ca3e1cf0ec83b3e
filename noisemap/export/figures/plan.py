"""What a map shows besides its levels, as a run's GeoPackage holds it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from noisemap.arrays import Shapes

SOURCE_LAYERS = ("point_sources", "sources", "area_sources")  # by dimension


@dataclass(frozen=True)
class Plan:
    """Each layer is read when it is first needed. One that the file lacks is empty."""

    path: Path

    @cached_property
    def layer_names(self) -> list[str]:
        return list(pyogrio.list_layers(self.path)[:, 0]) if self.path.is_file() else []

    def layer(self, name: str, where: str | None = None) -> gpd.GeoDataFrame:
        if name not in self.layer_names:
            return gpd.GeoDataFrame(geometry=[])
        return pyogrio.read_dataframe(self.path, name, where=where)

    @cached_property
    def assessed(self) -> gpd.GeoDataFrame:
        """The buildings that have façade levels. `label` is what a reader knows each by."""
        buildings = self.layer("buildings")
        if len(buildings) and "label" not in buildings:  # as in the results of older versions
            buildings["label"] = buildings["name"].where(buildings["name"] != "", buildings["id"])
        return buildings

    @cached_property
    def buildings(self) -> gpd.GeoDataFrame:
        """The assessed ones, and then those that only screen and reflect."""
        return _joined(self.assessed, self.layer("other_buildings"))

    @cached_property
    def sources(self) -> gpd.GeoDataFrame:
        return _joined(*map(self.layer, SOURCE_LAYERS))

    @cached_property
    def facades(self) -> gpd.GeoDataFrame:
        return self.layer("facades")

    @cached_property
    def receivers(self) -> gpd.GeoDataFrame:
        return self.layer("receivers")

    @cached_property
    def sections(self) -> gpd.GeoDataFrame:
        return self.layer("sections")

    @cached_property
    def barriers(self) -> Shapes:
        return shapes_of(self.layer("barriers"))

    @cached_property
    def area(self) -> shapely.Geometry | None:
        area = next(iter(shapes_of(self.layer("area"))), None)
        shapely.prepare(area)
        return area

    @property
    def walls(self) -> Shapes:
        """Those on the ground. The map's cells lie under the parapets of a deck."""
        barriers = shapes_of(self.layer("barriers", "NOT on_deck"))
        return np.concatenate([shapes_of(self.buildings), barriers])


def shapes_of(frame: gpd.GeoDataFrame) -> Shapes:
    return np.asarray(frame.geometry.array)


def _joined(*frames: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else frames[0]
