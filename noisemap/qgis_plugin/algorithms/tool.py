"""What all the tools share."""

from __future__ import annotations

import inspect
import json
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingParameterFolderDestination,
)

from ..command import find_command
from ..loading import RESULT, Shown, load_on_completion, open_layers, release, shape_of
from ..process import execute, relay
from ..vocabulary import ROLES

Values = dict  # of parameters or outputs, by name
_PAGES = {"map.html": ("MAP", "Web map"), "report.html": ("REPORT", "Report")}
_DATA = (".tif", ".gpkg", ".csv", ".toml")  # styles, figures and documents share their stems


class Tool(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    identifier: str
    title: str

    def name(self) -> str:
        return self.identifier

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        paragraphs = inspect.cleandoc(type(self).__doc__ or "").split("\n\n")
        return "\n".join(paragraph.replace("\n", " ") for paragraph in paragraphs)

    def createInstance(self) -> Tool:
        return type(self)()

    def validateInputCrs(self, parameters: Values, context: QgsProcessingContext) -> bool:
        return True  # each layer may have its own


class CommandTool(Tool):
    """Runs a command that writes a folder, and loads the files that its record there lists."""

    record: str
    on_view: tuple[str, ...] = ()  # the layers that are ticked, from the top
    files: list[Path]  # that the command wrote

    def add_folder(self, *pages: str) -> None:
        self.addParameter(
            QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the results")
        )
        for page in pages:
            self.addOutput(QgsProcessingOutputHtml(*_PAGES[page]))

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self.command = find_command()
        folder = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        if not folder:
            raise QgsProcessingException("Name a folder for the results.")
        self.folder = Path(folder).resolve()
        self.gather(parameters, context)
        release(self.listed_files(), context.project())
        return True

    def gather(self, parameters: Values, context: QgsProcessingContext) -> None:
        """Take what is needed from the project, which only the main thread may touch."""

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        try:
            outputs = self.work(feedback)
        except OSError as error:
            raise QgsProcessingException(
                f"{error.filename or self.folder}: {error.strerror}.\nClose it in other programs, "
                "or choose another folder."
            ) from None
        self.files = self.listed_files()
        declared = {output.name() for output in self.outputDefinitions()}
        for path in self.files:
            if path.name in _PAGES:
                outputs[_PAGES[path.name][0]] = str(path)
            elif path.suffix in _DATA and path.stem.upper() in declared:
                outputs[path.stem.upper()] = str(path)
        return {"OUTPUT": str(self.folder), **outputs}

    def work(self, feedback: QgsProcessingFeedback) -> Values:
        """Call the command. Returns any outputs beyond its files."""
        raise NotImplementedError

    def call(self, arguments: list[str], feedback: QgsProcessingFeedback) -> None:
        outcome = execute(self.command, [*arguments, "--out", str(self.folder)], feedback)
        outcome.raise_failure()
        relay(outcome, feedback)

    def listed_files(self) -> list[Path]:
        try:
            names = json.loads((self.folder / self.record).read_text("utf-8"))["outputs"]
            return [self.folder / name for name in names]
        except (OSError, ValueError, KeyError, TypeError):
            return []

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        files = [path for path in self.files if path.suffix in (".tif", ".gpkg")]
        shown = [self.present(layer) for path in files for layer in open_layers(path)]
        load_on_completion(sorted(shown, key=self._depth), self.title, self.folder, context)
        return {}

    def present(self, layer: QgsMapLayer) -> Shown:
        layer.setCustomProperty(RESULT, True)
        if layer.name() in ROLES:  # not to be taken for the input of that name
            layer.setName(f"{layer.name()} (result)")
        return Shown(layer, _own_name(layer) in self.on_view)

    def _depth(self, shown: Shown) -> tuple[int, int]:
        """Points above lines, polygons and rasters; and of each kind, those on view first."""
        kind = ("point", "line", "polygon", "raster").index(shape_of(shown.layer))
        name = _own_name(shown.layer)
        return kind, (*self.on_view, name).index(name)


def _own_name(layer: QgsMapLayer) -> str:
    return layer.name().split(" (")[0]
