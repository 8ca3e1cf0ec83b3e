"""What a report needs of a stored run."""

import json
from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from noisemap.arrays import Floats
from noisemap.engine.grid import Grid
from noisemap.export.colours import Scale
from noisemap.export.folder import RUN_RECORD
from noisemap.export.pages.description import DESCRIPTION
from noisemap.export.pages.verdict import Places
from noisemap.export.picture import bare_figure, colouring, draw_sources
from noisemap.findings import Kind
from noisemap.study.settings import Study
from noisemap.tools.compare.stored import StoredRun

_SOURCE_LAYERS = ("point_sources", "sources", "area_sources")
_MOST_FOOTPRINTS = 5000  # more would only blacken a map


class RecordedRun:
    def __init__(self, run: StoredRun) -> None:
        self._run = run
        self.record = json.loads((run.folder / RUN_RECORD.name).read_text("utf-8-sig"))
        sections = (
            *run.study.model_fields_set,
            "calibration",
            "emission",
            "propagation",
            "facades",
            "limits",
            "exposure",
            "contributions",
        )
        self.study = Study.model_validate({name: run.settings[name] for name in sections})

    @cached_property
    def places(self) -> Places:
        layers = map(self._run.layer, Places._fields)
        return Places(*(pd.DataFrame() if layer is None else layer for layer in layers))

    @cached_property
    def sources(self) -> pd.DataFrame:
        return pd.concat(map(self._run.layer, _SOURCE_LAYERS), ignore_index=True)

    def statements(self, language: str) -> list[tuple[Kind, str]]:
        """Its findings. They are in English unless its own report has them in that language."""
        try:
            stored = json.loads((self._run.folder / DESCRIPTION).read_text("utf-8-sig"))
            if stored["language"] == language:
                return [(kind, text) for kind, text in stored["statements"]]
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return [(finding["kind"], finding["message"]) for finding in self.record["assumptions"]]

    def map(self, grid: Grid, values: Floats, scale: Scale) -> Figure:
        """Values that cover the grid, under this run's sources and buildings."""
        west, south, east, north = bounds = grid.bounds(grid.whole)
        figure, axes = bare_figure(bounds)
        axes.imshow(
            values, extent=(west, east, south, north), interpolation="nearest", **colouring(scale)
        )
        draw_sources(self.sources, axes)
        if 0 < len(buildings := self.places.buildings) <= _MOST_FOOTPRINTS:
            buildings.geometry.plot(
                ax=axes, color="#A0A0A0", edgecolor="#555555", linewidth=0.3, aspect=None
            )
        axes.set(xlim=(west, east), ylim=(south, north))
        return figure
