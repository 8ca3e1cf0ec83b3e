"""Create layers to draw in."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
    QgsWkbTypes,
)

from ..geopackage import add_layer, make_fields
from ..inputs import COLUMN_LABELS, FLOWS
from ..loading import Shown, is_temporary, load_on_completion, open_layers
from .tool import Tool, Values

_TYPES = QgsWkbTypes.Type
_POINT, _LINE, _POLYGON = _TYPES.Point, _TYPES.LineString, _TYPES.Polygon
_WORDS = ("name", "zone", "use")
_LAYERS = {
    "roads": (_LINE, (*FLOWS, "heavy_share", "speed", "height")),
    "ramps": (_LINE, (*FLOWS, "heavy_share", "speed_in", "speed_out", "height")),
    "garages": (_POINT, (*FLOWS, "spaces", "van_share", "azimuth")),
    "buildings": (_POLYGON, ("height", "floors", "people", "use")),
    "barriers": (_LINE, ("height",)),
    "receivers": (_POINT, ("height",)),
    "candidates": (_LINE, ()),
    "zones": (_POLYGON, ("zone",)),
    "car_parks": (_POLYGON, (*FLOWS, "spaces")),
}


class EmptyLayers(Tool):
    """Creates layers with the fields that noisemap reads, in a new GeoPackage. Toggle editing on
    one, draw, and fill in the form. The other tools find them by their names.

    Draw a ramp from its entry to its exit. Give a garage exit or a car park its vehicles in and
    out, or else its spaces. Candidates are the frontages along which an exit may go.
    """

    identifier, title = "emptylayers", "Create empty layers"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.addParameter(
            QgsProcessingParameterEnum("LAYERS", "Layers", list(_LAYERS), True, [0, 1, 2])
        )
        self.addParameter(QgsProcessingParameterCrs("CRS", "CRS", "ProjectCrs"))
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "New file", "GeoPackage (*.gpkg)")
        )

    def flags(self) -> Any:
        return super().flags() | self.Flag.FlagNoThreading  # see make_fields

    def processAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        self._path = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
        if self._path.suffix != ".gpkg":
            self._path = Path(f"{self._path}.gpkg")
        crs = self.parameterAsCrs(parameters, "CRS", context)
        if not crs.isValid():
            raise QgsProcessingException("Choose a CRS; the project has none.")
        if self._path.exists():
            raise QgsProcessingException(f"{self._path} is there already.\nChoose another name.")
        if is_temporary(self._path):
            feedback.pushWarning("This file is temporary: what you draw is lost when QGIS closes.")
        for index in sorted(self.parameterAsEnums(parameters, "LAYERS", context)):
            role, (shape, columns) = list(_LAYERS.items())[index]
            fields = make_fields(
                {n: "string" if n in _WORDS else "double" for n in ("name", *columns)}
            )
            add_layer(self._path, role, fields, shape, crs, [])
        return {"OUTPUT": str(self._path)}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        layers = open_layers(self._path)
        for layer in layers:
            for index, name in enumerate(layer.fields().names()):
                layer.setFieldAlias(index, COLUMN_LABELS.get(name, ""))
            layer.saveStyleToDatabase("noisemap", "", True, "")
        load_on_completion([Shown(layer) for layer in layers], "Drawing", self._path, context)
        return {}
