"""The layers that the tools take, and the columns that get a picker."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingUtils,
    QgsVectorLayer,
)

_KINDS = QgsProcessing.SourceType
_SHAPES = {
    "point": _KINDS.TypeVectorPoint,
    "line": _KINDS.TypeVectorLine,
    "polygon": _KINDS.TypeVectorPolygon,
    "table": _KINDS.TypeVector,
}

COLUMN_LABELS = {
    "name": "Name",
    "flow_day": "Vehicles an hour by day",
    "flow_evening": "Vehicles an hour in the evening",
    "flow_night": "Vehicles an hour at night",
    "aadt": "Or vehicles a day",
    "heavy_share": "Share of heavy vehicles, 0 to 1",
    "directions": "Directions counted: both or one",
    "junction": "Kind: traffic_lights or roundabout",
    "speed": "Speed, km/h",
    "speed_in": "Speed at the start, km/h",
    "speed_out": "Speed at the end, km/h",
    "spaces": "Or parking spaces",
    "van_share": "Share of vans, 0 to 1",
    "azimuth": "Direction, degrees from north",
    "lw": "Sound power, dB(A)",
    "height": "Height above the ground, m",
    "floors": "Or floors",
    "people": "People",
    "use": "Use: dwelling, school, hospital or other",
    "g": "Ground factor, 0 hard to 1 soft",
    "altitude": "Altitude, m",
    "id": "Id of the road",
    "zone": "Class of the zone",
    "limit_day": "Own limit by day, dB(A)",
    "limit_night": "Own limit at night, dB(A)",
}
FLOWS = ("flow_day", "flow_evening", "flow_night")
_OWN_SECTIONS = dict.fromkeys(("candidates", "land", "outline"), "siting") | {
    "alignment": "barrier"
}


class Input(NamedTuple):
    role: str
    label: str
    shapes: str
    columns: tuple[str, ...] = ()
    advanced: bool = False
    needed: bool = False

    @property
    def name(self) -> str:
        return self.role.upper()

    @property
    def key(self) -> str:
        """Where the study names its file."""
        return f"{_OWN_SECTIONS.get(self.role, 'layers')}.{self.role}"

    def picker(self, column: str) -> str:
        return f"{self.role}_{column}".upper()

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        kinds = [_SHAPES[shape] for shape in self.shapes.split()]
        made = [
            QgsProcessingParameterFeatureSource(
                self.name, self.label, kinds, optional=not self.needed
            )
        ]
        for column in self.columns:
            label = f"{self.role.capitalize()} ▸ {COLUMN_LABELS[column]}"
            made.append(
                QgsProcessingParameterField(
                    self.picker(column), label, parentLayerParameterName=self.name, optional=True
                )
            )
        return [advanced(parameter) for parameter in made] if self.advanced else made


def layer_behind(value: Any, context: QgsProcessingContext) -> QgsVectorLayer | None:
    """The layer that a parameter's value names, also where only its selection is meant."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.valueAsString(context.expressionContext())[0]
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, QgsVectorLayer) else None


def advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


_TRAFFIC = (*FLOWS, "aadt", "heavy_share", "speed")
# A layer in QGIS has one kind of shape, so these join the garages only in the study's copy.
CAR_PARKS = Input("car_parks", "Car parks, with fields such as spaces", "polygon")
SCENE = (
    Input("roads", "Roads", "line", _TRAFFIC),
    Input("ramps", "Ramps", "line", (*_TRAFFIC, "speed_in", "speed_out")),
    Input("garages", "Garage exits", "point line polygon", (*FLOWS, "spaces", "azimuth")),
    CAR_PARKS,
    Input("buildings", "Buildings", "polygon", ("height", "floors", "people", "use")),
    Input("barriers", "Barriers", "line polygon", ("height",)),
    Input("ground", "Ground", "polygon", ("g",)),
    Input("terrain", "Terrain, as points or contours", "point line", ("altitude",)),
    Input("sources", "Sources of a given power", "point line polygon", ("lw", "height"), True),
    Input("counts", "Counting stations", "point", (*FLOWS, "aadt", "heavy_share", "directions")),
    Input("junctions", "Traffic lights and roundabouts", "point", ("junction",), advanced=True),
    Input("traffic", "Table of traffic, joined by id", "table", ("id",), advanced=True),
)
RECEIVERS = Input("receivers", "Receivers: points to give the level at", "point", ("height",))
ZONES = Input("zones", "Zones with limits", "polygon", ("zone", "limit_day", "limit_night"))
SECTIONS = Input("sections", "Lines for vertical sections", "line", advanced=True)
AREA = Input("area", "Area to map", "polygon")
