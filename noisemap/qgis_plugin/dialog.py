"""Processing's dialog, with layers and columns filled in where their names tell what they are."""

from __future__ import annotations

from functools import partial
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsProcessingAlgorithm, QgsProject

from .inputs import Input, layer_behind
from .loading import RESULT, shape_of
from .vocabulary import recognise


class StudyDialog(AlgorithmDialog):
    def __init__(self, algorithm: QgsProcessingAlgorithm, parent: Any) -> None:
        super().__init__(algorithm, False, parent)
        self._rows = [_Rows(entry, self.mainWidget()) for entry in algorithm.inputs]


class _Rows:
    """A layer and its pickers, which always show the columns that noisemap will take."""

    def __init__(self, entry: Input, panel: Any) -> None:
        self._role, self._context = entry.role, panel.processing_context
        self._source = panel.wrappers[entry.name]
        self._pickers = {column: panel.wrappers[entry.picker(column)] for column in entry.columns}
        self._layer_id: str | None = None
        self._chosen: dict[str, str] = {}
        self._filling = False
        if not entry.advanced:  # no layer is to get into the study unseen
            self._offer_layer(entry.shapes.split())
        self._source.widgetValueHasChanged.connect(self._fill)
        for column, picker in self._pickers.items():
            picker.widgetValueHasChanged.connect(partial(self._picked, column))
        self._fill()

    def _offer_layer(self, shapes: list[str]) -> None:
        """Choose the project's layer that has the role's name, if there is just one."""
        named = [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if layer.name().lower() == self._role and not layer.customProperty(RESULT)
        ]
        if len(named) == 1 and shape_of(named[0]) in shapes:
            self._source.setParameterValue(named[0].id(), self._context)

    def _picked(self, column: str, *_: Any) -> None:
        if not self._filling:
            self._chosen[column] = self._pickers[column].parameterValue()
            self._fill()

    def _fill(self, *_: Any) -> None:
        layer = layer_behind(self._source.parameterValue(), self._context)
        layer_id = None if layer is None else layer.id()
        if layer_id != self._layer_id:
            self._layer_id, self._chosen = layer_id, {}
        if layer is not None:
            chosen = {column: field for column, field in self._chosen.items() if field}
            found = recognise(self._role, layer.fields().names(), chosen)
            self._filling = True
            for column, picker in self._pickers.items():
                picker.setParameterValue(found.get(column, ""), self._context)
            self._filling = False
        for picker in self._pickers.values():
            for widget in (picker.wrappedLabel(), picker.wrappedWidget()):
                widget.setVisible(layer is not None)
