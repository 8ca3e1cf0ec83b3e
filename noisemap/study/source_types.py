"""What each type of source is. Every list of source layers in the library is made from this one.

A type's columns (`layers.names.layers.COLUMNS`) and its model (`sources.models.MODELS`) lie in
packages that import this one. A test holds them against it.
"""

from dataclasses import dataclass
from typing import Literal

from noisemap.acoustics.dose_effect import ROAD_TRAFFIC, DoseEffect

SourceRole = Literal["roads", "ramps", "garages", "sources"]
Shape = Literal["point", "line", "polygon"]
# Limits cover sources by this: TA Lärm is for installations, and 16. BImSchV for public traffic.
LegalClass = Literal["road traffic", "installation"]


@dataclass(frozen=True)
class SourceType:
    shapes: tuple[Shape, ...]  # that its layer may have
    colour: str  # on maps
    legal_class: LegalClass
    moves: bool  # it is made of vehicles, which can be simulated one by one
    takes_counts: bool = False  # the study's `traffic` table is joined to it
    dose_effect: DoseEffect = ROAD_TRAFFIC


SOURCE_TYPES: dict[SourceRole, SourceType] = {
    "roads": SourceType(("line",), "#333333", "road traffic", moves=True, takes_counts=True),
    "ramps": SourceType(("line",), "#0050D0", "road traffic", moves=True, takes_counts=True),
    "garages": SourceType(("point", "line", "polygon"), "#00B8D4", "installation", moves=True),
    "sources": SourceType(("point", "line", "polygon"), "#AA00FF", "installation", moves=False),
}
MOVING = tuple(role for role, kind in SOURCE_TYPES.items() if kind.moves)


def roles_in(*classes: LegalClass) -> tuple[SourceRole, ...]:
    return tuple(role for role, kind in SOURCE_TYPES.items() if kind.legal_class in classes)
