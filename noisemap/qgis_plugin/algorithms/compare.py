"""Compare two runs."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingParameterFile

from .tool import CommandTool, Values

_RUNS = {"BEFORE": "Results before the change", "AFTER": "Results after the change"}


class Compare(CommandTool):
    """Shows what a plan changes: the later levels minus the earlier ones. Red is louder, and blue
    quieter.

    Give the folders of two noise maps with the same periods, cell size and area.
    """

    identifier, title = "compare", "Compare two runs"
    record, on_view = "compare.json", ("Lden_diff", "Ldn_diff", "receivers", "buildings")

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        for name, label in _RUNS.items():
            self.addParameter(QgsProcessingParameterFile(name, label, folder))
        self.add_folder("map.html", "report.html")

    def gather(self, parameters: Values, context: QgsProcessingContext) -> None:
        self._runs = [Path(self.parameterAsFile(parameters, n, context)).absolute() for n in _RUNS]

    def work(self, feedback: QgsProcessingFeedback) -> Values:
        self.call(["compare", *map(str, self._runs)], feedback)
        return {}
