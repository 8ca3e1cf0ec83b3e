"""Compare a study's variants."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterFile,
)

from ..loading import Shown
from .tool import CommandTool, Values

_FIRST_VARIANT = re.compile(r"1(-[^_]*)?_(Lden_diff|Ldn_diff|buildings|receivers|changed)\b")


class CompareVariants(CommandTool):
    """Computes a study and its variants, such as a barrier, quiet asphalt or a lower speed. The
    report says who gains with each, and at what cost.

    Write the variants into the study file, each under [[variants]]. "Noise map" saves such a file
    in its results' folder. Layers are read from their files, so save your edits first.

    Each variant gets a map of its change: red is louder, and blue quieter. The first is ticked.
    """

    identifier, title = "variants", "Compare the variants of a study"
    record = "variants.json"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.addParameter(QgsProcessingParameterFile("STUDY", "Study file", extension="toml"))
        self.add_folder("map.html", "report.html")
        self.addOutput(QgsProcessingOutputFile("SUMMARY", "Table of the variants"))

    def gather(self, parameters: Values, context: QgsProcessingContext) -> None:
        self._study = Path(self.parameterAsFile(parameters, "STUDY", context)).absolute()

    def work(self, feedback: QgsProcessingFeedback) -> Values:
        self.call(["variants", str(self._study)], feedback)
        return {"SUMMARY": str(self.folder / "variants.csv")}

    def present(self, layer: QgsMapLayer) -> Shown:
        return Shown(super().present(layer).layer, bool(_FIRST_VARIANT.match(layer.name())))
