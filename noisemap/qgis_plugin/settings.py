"""The study's settings as parameters. Their defaults and choices are noisemap's own."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .inputs import advanced
from .vocabulary import SETTINGS

_COLUMN_DEFAULT: dict[str, Any] = {"default": None, "type": "number", "choices": []}


class Setting(NamedTuple):
    name: str
    key: str
    label: str
    advanced: bool = False
    unset: bool = False  # where to name the default is not the same as to name nothing

    @property
    def _known(self) -> dict[str, Any]:
        return _COLUMN_DEFAULT if self.key.startswith("defaults.") else SETTINGS[self.key]

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        default, kind = None if self.unset else self._known["default"], self._known["type"]
        shared = {"defaultValue": default, "optional": default in (None, "")}
        if choices := self._known["choices"]:
            made = QgsProcessingParameterEnum(
                self.name, self.label, choices, usesStaticStrings=True, **shared
            )
        elif kind == "boolean":
            made = QgsProcessingParameterBoolean(self.name, self.label, **shared)
        elif kind in ("number", "integer"):
            types = QgsProcessingParameterNumber.Type
            number = types.Double if kind == "number" else types.Integer
            made = QgsProcessingParameterNumber(self.name, self.label, number, minValue=0, **shared)
            made.setMetadata({"widget_wrapper": {"decimals": 2}})
        else:
            made = QgsProcessingParameterString(self.name, self.label, **shared)
        made.setHelp(f"In the study file: {self.key}")
        return [advanced(made) if self.advanced else made]

    def value(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> Any:
        """What the user chose; None if that is nothing."""
        text = algorithm.parameterAsString(parameters, self.name, context)
        read = {
            "boolean": algorithm.parameterAsBoolean,
            "number": algorithm.parameterAsDouble,
            "integer": algorithm.parameterAsInt,
        }.get(self._known["type"])
        return read(parameters, self.name, context) if text and read else text or None


GRID = (
    Setting("CELL", "grid.cell", "Cell size, m"),
    Setting("HEIGHT", "grid.height", "Height of the map above the ground, m", advanced=True),
    Setting("GRID", "grid.enabled", "Compute the grid, not only the receivers", advanced=True),
    Setting("EVERY_FLOOR", "facades.every_floor", "Façade levels on every floor", advanced=True),
    Setting("COLOURS", "output.colours", "Colours", advanced=True),
)
LIMITS = (
    Setting("LIMITS", "limits.preset", "Limits"),
    Setting("ZONE", "limits.zone", "Their class, such as 2 or mixed"),
)
COMMON = (
    Setting("PERIODS", "periods.scheme", "Periods: eu has an evening, cn none", unset=True),
    Setting("ACCURACY", "propagation.accuracy", "Accuracy"),
    Setting(
        "MAX_DISTANCE",
        "propagation.max_distance",
        "Range, m (leave it empty to follow each source as far as it matters)",
        unset=True,
    ),
    Setting("EMISSION", "emission.roads", "Emission of roads and ramps", advanced=True),
    Setting(
        "TRAFFIC_DEFAULTS",
        "emission.traffic_defaults",
        "Assume missing traffic from the class of road, by this table",
        advanced=True,
    ),
    Setting("METHOD", "propagation.method", "Propagation", advanced=True),
    Setting("REFLECTIONS", "propagation.reflections", "Reflections on a path", advanced=True),
    Setting("GROUND_FACTOR", "propagation.ground", "Other ground, 0 hard to 1 soft", advanced=True),
    Setting(
        "BUILDING_HEIGHT",
        "defaults.buildings.height",
        "Height of buildings that have none, m",
        advanced=True,
    ),
    Setting("TITLE", "title", "Title of the map", advanced=True),
    Setting("LANGUAGE", "output.language", "Language of the web map and report", advanced=True),
)
