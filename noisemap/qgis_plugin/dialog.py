"""Processing's dialog, with layers and columns filled in where their names tell what they are."""

from __future__ import annotations

from functools import partial
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsProcessingAlgorithm, QgsProject
from qgis.PyQt.QtCore import Qt

from .inputs import CAR_PARKS, Input, layer_behind
from .loading import shape_of
from .vocabulary import recognise


class StudyDialog(AlgorithmDialog):
    def __init__(self, algorithm: QgsProcessingAlgorithm, parent: Any) -> None:
        super().__init__(algorithm, False, parent)
        panel = self.mainWidget()
        for entry in algorithm.inputs:
            if not entry.advanced:  # no layer is to get into the study unseen
                _offer_layer(panel, entry.name, entry.role, entry.shapes)
        _offer_layer(panel, "TERRAIN_RASTER", "terrain", "raster")
        self._rows = [_Rows(entry, panel) for entry in algorithm.inputs if entry is not CAR_PARKS]


def _offer_layer(panel: Any, parameter: str, role: str, shapes: str) -> None:
    """Choose the project's layer that has the role's name, if there is just one."""
    layers = QgsProject.instance().mapLayers().values()
    named = [layer for layer in layers if layer.name().lower() == role]
    if len(named) == 1 and shape_of(named[0]) in shapes.split():
        panel.wrappers[parameter].setParameterValue(named[0].id(), panel.processing_context)


class _Rows:
    """A layer and its pickers, which always show the columns that noisemap will take."""

    def __init__(self, entry: Input, panel: Any) -> None:
        self._role, self._context = entry.role, panel.processing_context
        self._source = panel.wrappers[entry.name]
        self._pickers = {column: panel.wrappers[entry.picker(column)] for column in entry.columns}
        self._label = self._source.wrappedLabel()
        self._label.setTextFormat(Qt.TextFormat.PlainText)
        self._label.setWordWrap(True)
        self._title = self._label.text()
        self._layer_id: str | None = None
        self._chosen: dict[str, str] = {}
        self._filling = False
        self._source.widgetValueHasChanged.connect(self._fill)
        for column, picker in self._pickers.items():
            picker.widgetValueHasChanged.connect(partial(self._picked, column))
        self._fill()

    def _picked(self, column: str, *_: Any) -> None:
        if not self._filling:
            self._chosen[column] = self._pickers[column].parameterValue()
            self._fill()

    def _fill(self, *_: Any) -> None:
        layer = layer_behind(self._source.parameterValue(), self._context)
        layer_id, fields = (None, []) if layer is None else (layer.id(), layer.fields().names())
        if layer_id != self._layer_id:
            self._layer_id, self._chosen = layer_id, {}
        chosen = {column: field for column, field in self._chosen.items() if field}
        found = recognise(self._role, fields, chosen)
        self._filling = True
        for column, picker in self._pickers.items():
            picker.setParameterValue(found.get(column, ""), self._context)
            for widget in (picker.wrappedLabel(), picker.wrappedWidget()):
                widget.setVisible(layer is not None)
        self._filling = False
        others = ", ".join(field for column, field in found.items() if column not in self._pickers)
        self._label.setText(self._title + f"\nAlso read: {others}" * bool(others))
