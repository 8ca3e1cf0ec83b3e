"""A design as a barriers layer, together with the study's own barriers, and its scene."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Flags, line_segments
from noisemap.findings import Findings
from noisemap.layers.obstacles import read_barriers
from noisemap.mapping.model import Model
from noisemap.mapping.scene import StudyScene, build_scene
from noisemap.sources.structures import read_stands_on
from noisemap.study.settings import Role
from noisemap.tools.barrier.panels import Design, Panels

# The entries for `barriers` in these sections describe the study's file, and not ours.
TABLES_OF_THE_FILE = ("columns", "layer_crs", "layer_unit", "rows")
_UNDER_ANY_DECK = 0.1  # [m]


@dataclass(frozen=True)
class Walls:
    model: Model  # as it is today
    panels: Panels

    @property
    def absorption(self) -> float:
        study = self.model.study
        own = study.barrier.absorption
        return study.propagation.wall_absorption if own is None else own

    def layer(self, design: Design) -> gpd.GeoDataFrame:
        """Takes the place of the study's barriers. A panel of no height is left out."""
        panels, built = self.panels, np.flatnonzero(design)
        columns = {
            "status": np.full(len(built), "new", object),
            "panel": pd.array(built + 1, "Int64"),
            "name": panels.names[built],
            "height": panels.heights[design[built]],
            "absorption": np.full(len(built), self.absorption),
            "stands_on": panels.stands_on[built],
        }
        new = gpd.GeoDataFrame(columns, geometry=panels.shapes[built], crs=self.model.crs)
        return new if self.existing is None else pd.concat([new, self.existing], ignore_index=True)

    def scene(self, design: Design) -> StudyScene:
        """Built as `run` builds it."""
        return self._scene_with(self.layer(design))

    @cached_property
    def existing(self) -> gpd.GeoDataFrame | None:
        """The study's barriers as they were read, under our column names."""
        if not len(self.model.layers.get("barriers", ())):
            return None
        layer = copy.copy(self.model.layers["barriers"])
        layer.findings = Findings()  # the model has them already
        usual = self.model.study.propagation.wall_absorption
        read = read_barriers(layer, self.model.problem.site.terrain, usual)
        row = line_segments(layer.shapes)[2]
        first = np.searchsorted(row, np.arange(len(layer)))
        height = read.start[first, 2]
        by_z = ~read.draped | (read.start[:, 2] != height[row]) | (read.end[:, 2] != height[row])
        by_z = np.bincount(row, by_z, len(layer)) > 0
        columns = {
            "status": "existing",
            "name": layer.texts("name"),
            "height": np.where(by_z, np.nan, height),
            "absorption": read.absorption[first, 0],
            "stands_on": read_stands_on(layer),
        }
        shapes = np.where(by_z, layer.shapes, shapely.force_2d(layer.shapes))
        return gpd.GeoDataFrame(columns, geometry=shapes, crs=self.model.crs)

    def settled(self) -> "Walls":
        """With `stands_on` decided, so that a panel's base does not change with its height."""
        panels = self.panels
        on_deck = np.zeros(len(panels), bool)
        if any(source.emitters.deck.any() for source in self.model.sources.values()):
            first = np.unique(panels.line, return_index=True)[1]
            lines = shapely.line_merge(shapely.multilinestrings(panels.shapes, indices=panels.line))
            along_deck = self._become_parapets(lines, panels.stands_on[first])[panels.line]
            on_deck = self._become_parapets(panels.shapes, np.where(along_deck, "deck", "ground"))
        stands_on = np.where(on_deck, "deck", "ground").astype(object)
        return replace(self, panels=replace(panels, stands_on=stands_on))

    def _become_parapets(self, shapes: np.ndarray, stands_on: np.ndarray) -> Flags:
        columns = {"height": _UNDER_ANY_DECK, "stands_on": stands_on}
        scene = self._scene_with(gpd.GeoDataFrame(columns, geometry=shapes, crs=self.model.crs))
        found = [f.shapes for f in scene.findings if f.code == "barrier-is-parapet"]
        parapets = shapely.union_all([shape for shapes in found for shape in shapes])
        middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
        return shapely.dwithin(middles, parapets, 1e-3)

    def _scene_with(self, barriers: gpd.GeoDataFrame) -> StudyScene:
        given: Mapping[Role, Any] = self.model.given
        frames: dict[Role, Any] = {role: given[role] for role in given if role != "alignment"}
        study = self.model.study.without_entries("barriers", TABLES_OF_THE_FILE)
        scene = build_scene(study, frames | {"barriers": barriers}, Findings())
        scene.findings.raise_errors()
        return scene
