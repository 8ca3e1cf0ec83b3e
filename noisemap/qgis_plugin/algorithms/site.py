"""Site a garage exit."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputVectorLayer

from ..inputs import SCENE, ZONES, Input
from ..settings import COMMON, LIMITS, Setting
from .study import StudyTool
from .tool import Values

_CANDIDATES = Input(
    "candidates", "Where the exit may go", "point line polygon", ("azimuth",), needed=True
)
_LAND = Input("land", "Land that its drive may cross", "polygon", advanced=True)
_OUTLINE = Input("outline", "Outline of the garage", "polygon", advanced=True)
_GARAGE = (
    Setting("SPACES", "siting.spaces", "Parking spaces of the new garage"),
    Setting("FLOW_DAY", "siting.flow_day", "Or its vehicles in and out an hour, by day"),
    Setting("FLOW_EVENING", "siting.flow_evening", "… in the evening"),
    Setting("FLOW_NIGHT", "siting.flow_night", "… at night"),
    Setting("RAMP", "siting.ramp", "Its ramp; with none, a level drive"),
    Setting("EXITS", "siting.exits", "Number of exits"),
    Setting("PRESET", "siting.preset", "Movements for each space", advanced=True),
    Setting("SPACING", "siting.spacing", "Spacing of the places tried, m", advanced=True),
    Setting("DIRECTIONS", "siting.directions", "Directions tried at each", advanced=True),
    Setting("ROAD_DISTANCE", "siting.road_distance", "Furthest from a road, m", advanced=True),
    Setting(
        "JUNCTION_DISTANCE", "siting.junction_distance", "Nearest to a junction, m", advanced=True
    ),
    Setting("SCHOOL_DISTANCE", "siting.school_distance", "Nearest to a school, m", advanced=True),
    Setting("WINDOW_DISTANCE", "siting.window_distance", "Nearest to a window, m", advanced=True),
    Setting("REACH", "siting.reach", "Windows count up to this distance, m", advanced=True),
)


class SiteExit(StudyTool):
    """Finds the best place for the exit of a new garage. It tries positions and directions, and
    judges each at every window on every floor, on top of the noise that is there today.

    Draw where the exit may go: points, a frontage or a plot. Give the garage's spaces or its
    traffic, the buildings, and today's roads and exits.

    The report recommends an option, and shows each rule that it must keep. The layer "garages" is
    that exit with its ramp and its drive to the road, ready for a noise map.
    """

    identifier, title = "site", "Site a garage exit"
    record, on_view = "site.json", ("garages", "candidates", "suitability")
    form = (_CANDIDATES, _LAND, _OUTLINE, *_GARAGE, *SCENE, *LIMITS, ZONES, *COMMON)
    study_folder = "siting-study"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_form()
        self.add_folder("map.html", "report.html")
        self.addOutput(QgsProcessingOutputVectorLayer("WINNER", "The best exit"))
