"""Check the inputs."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingFeedback, QgsProcessingOutputBoolean

from ..process import BAD_INPUT, execute, relay
from .run import MAP_FORM
from .study import StudyTool
from .tool import Values


class Check(StudyTool):
    """Lists every problem and assumption in the input of a noise map, without computing.

    The features concerned are added as layers: errors in red, warnings in orange and repairs in
    blue. The Identify tool shows each one's message.
    """

    identifier, title = "check", "Check inputs"
    record, on_view = "check.json", ("problems",)
    form, study_folder = MAP_FORM, "checked-study"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_form()
        self.add_folder()
        self.addOutput(QgsProcessingOutputBoolean("OK", "The study can run"))

    def call_on(self, study: Path, feedback: QgsProcessingFeedback) -> Values:
        outcome = execute(self.command, ["check", str(study), "--out", str(self.folder)], feedback)
        # Errors that it lists are its result; a failed tool would not load their features.
        if outcome.status != BAD_INPUT or not outcome.printed or outcome.complaint:
            outcome.raise_failure()
        relay(outcome, feedback)
        return {"OK": outcome.status == 0}
