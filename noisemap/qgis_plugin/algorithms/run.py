"""Compute a noise map."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterFile,
)

from ..inputs import AREA, RECEIVERS, SCENE, SECTIONS, ZONES
from ..settings import COMMON, GRID, LIMITS
from .study import StudyTool
from .tool import CommandTool, Values

MAP_FORM = (*SCENE, RECEIVERS, AREA, SECTIONS, *GRID, *LIMITS, ZONES, *COMMON)


class _Run(CommandTool):
    record = "run.json"
    on_view = ("Lden", "Ldn", "receivers", "sources", "point_sources", "area_sources")

    def add_results(self) -> None:
        self.add_folder("map.html", "report.html")
        for indicator in ("Lday", "Levening", "Lnight", "Lden", "Ldn"):
            self.addOutput(QgsProcessingOutputRasterLayer(indicator.upper(), indicator))
        self.addOutput(QgsProcessingOutputFile("RECEIVERS", "Levels at the receivers"))


class NoiseMap(_Run, StudyTool):
    """Maps the noise of roads, ramps, garage exits and car parks. One layer of sources is enough;
    without buildings, nothing screens or reflects.

    Layers are taken as QGIS shows them, with filters, joins and unsaved edits. Each may have its
    own CRS. Every column with a known name is read, also where it has no picker.

    The log lists all that was assumed or repaired. Read it before you trust the map.

    The results' folder also gets the study, with copies of its layers, to repeat outside QGIS.
    """

    identifier, title = "run", "Noise map"
    form = MAP_FORM

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_form()
        self.add_results()


class RunStudy(_Run):
    """Maps a study file as it is: one that a colleague sent, or a saved one that you have edited.

    Its layers are read from their files, so save your edits first.
    """

    identifier, title = "runstudy", "Noise map from a study file"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.addParameter(QgsProcessingParameterFile("STUDY", "Study file", extension="toml"))
        self.add_results()

    def gather(self, parameters: Values, context: QgsProcessingContext) -> None:
        self._study = Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()

    def work(self, feedback: QgsProcessingFeedback) -> Values:
        self.call(["run", str(self._study)], feedback)
        return {}
