"""Design a barrier."""

from __future__ import annotations

from ..inputs import AREA, RECEIVERS, SCENE, ZONES, Input
from ..settings import COMMON, LIMITS, Setting
from .study import StudyTool
from .tool import Values

_ALIGNMENT = Input("alignment", "Where a wall may stand", "line", needed=True)
_WALL = (
    Setting("MAX_HEIGHT", "barrier.max_height", "Greatest height, m"),
    Setting("PRICE", "barrier.price", "Price of a square metre"),
    Setting("BUDGET", "barrier.budget", "Budget (in square metres if there is no price)"),
    Setting("ABSORPTION", "barrier.absorption", "Absorption of the wall, 0 to 1"),
    Setting("MIN_HEIGHT", "barrier.min_height", "Least height of a panel, m", advanced=True),
    Setting("HEIGHT_STEP", "barrier.height_step", "Step between heights, m", advanced=True),
    Setting("PANEL_LENGTH", "barrier.panel_length", "Length of a panel, m", advanced=True),
    Setting("MAX_STEP", "barrier.max_step", "Largest step between neighbours, m", advanced=True),
)
_JUDGED = (
    Setting("LIMIT_DAY", "limits.day", "Or own limit by day, dB(A)"),
    Setting("LIMIT_NIGHT", "limits.night", "… at night"),
    ZONES,
    Setting("EVERY_FLOOR", "facades.every_floor", "Judge every floor"),
)


class DesignBarrier(StudyTool):
    """Finds the heights of a barrier that bring the façades and receivers under the limits, with
    the least area or cost.

    Draw lines where a wall may stand, also along the edges of bridges. Give its greatest height,
    the roads, the buildings and the limits. An area keeps the design to the buildings in it.

    The report has the long section, the gain by floor, the windows that no wall can protect, and
    what a smaller barrier achieves. The layer "barriers" has the new and the existing barriers,
    ready for a noise map.
    """

    identifier, title = "barrier", "Design a barrier"
    record, on_view = "barrier.json", ("receptors", "barriers")
    form = (_ALIGNMENT, *_WALL, *SCENE, RECEIVERS, AREA, *LIMITS, *_JUDGED, *COMMON)
    study_folder = "barrier-study"

    def initAlgorithm(self, configuration: Values | None = None) -> None:
        self.add_form()
        self.add_folder("report.html")
