"""Import OpenStreetMap."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
)

from ..loading import Shown
from ..study_folder import STUDY
from .tool import CommandTool, Values


class ImportOsm(CommandTool):
    """Makes roads, ramps, buildings, barriers, ground and garage exits from an OpenStreetMap
    extract that you have downloaded. The noise map's dialog then finds them by their names.

    OpenStreetMap has no traffic counts: the flows are assumed from the class of road. Replace them
    before anyone relies on the map.

    Choose a folder to keep the layers in. Files that you have edited are never replaced.
    """

    identifier, title = "osm", "Import OpenStreetMap"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        kinds = "OpenStreetMap (*.pbf *.osm *.gz *.bz2 *.xz *.zip)"
        self.addParameter(QgsProcessingParameterFile("EXTRACT", "Extract", fileFilter=kinds))
        self.addParameter(QgsProcessingParameterExtent("EXTENT", "Part to map", optional=True))
        height = QgsProcessingParameterNumber(
            "BUILDING_HEIGHT",
            "Height of buildings that have none, m (estimated if not set)",
            QgsProcessingParameterNumber.Type.Double,
            optional=True,
            minValue=0,
        )
        height.setMetadata({"widget_wrapper": {"decimals": 1}})
        self.addParameter(height)
        self.add_folder()
        self.addOutput(QgsProcessingOutputFile("STUDY", "Study file"))

    def gather(self, parameters: Values, context: QgsProcessingContext) -> None:
        extract = Path(self.parameterAsFile(parameters, "EXTRACT", context)).absolute()
        self._arguments = ["osm", str(extract)]
        if height := self.parameterAsString(parameters, "BUILDING_HEIGHT", context):
            self._arguments += ["--building-height", height]
        if parameters.get("EXTENT"):
            degrees = QgsCoordinateReferenceSystem("EPSG:4326")
            box = self.parameterAsExtent(parameters, "EXTENT", context, degrees)
            sides = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
            self._arguments += ["--clip", *map(repr, sides)]

    def work(self, feedback: QgsProcessingFeedback) -> Values:
        self.call(self._arguments, feedback)
        return {"STUDY": str(self.folder / STUDY)}

    def listed_files(self) -> list[Path]:
        """The import has no record but its study, in which a layer may be commented out."""
        study = self.folder / STUDY
        self._text = study.read_text("utf-8", "replace") if study.is_file() else ""
        return [self.folder / name for name in re.findall(r'"(\w+\.gpkg)"', self._text)]

    def present(self, layer: QgsMapLayer) -> Shown:
        metadata = layer.metadata()  # a noise map credits what its layers' metadata name
        metadata.setRights(re.findall(r'(?m)^credit = "(.*)"$', self._text))
        layer.setMetadata(metadata)
        if f"\n# {layer.name()} = " in self._text:
            layer.setName(f"{layer.name()} (to fill in)")
        return Shown(layer)
