"""The sections that lead from levels to decisions: façades, limits, exposure and contributions."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from noisemap.messages import tr
from noisemap.study.fields import Level, Name, Number, Section, Whole, Word
from noisemap.study.limit_presets import PERIOD_LIMITS, PRESETS, LimitPreset
from noisemap.study.source_types import SourceRole
from noisemap.text import key, plain

# Of class 4a, from the road's boundary line, by the class that it lies in [m]. They are the middles
# of the ranges in GB/T 15190-2014, and are not confirmed against its text.
STRIP_WIDTHS = {"1": 50.0, "2": 35.0, "3": 20.0}

Margin = Annotated[Number, Field(ge=0, le=60)]
Covered = Annotated[Literal[SourceRole, "background"], Word]


def preset_name(value: Any) -> Any:
    """Our spelling of names such as "GB 3096-2008", "TA Lärm" and "16. BImSchV"."""
    if not isinstance(value, str):
        return value
    bare = re.sub(r"[\W_]|2008", "", key(value).replace("ä", "ae")).replace("larm", "laerm")
    return next((name for name in PRESETS if name.replace("_", "") == bare), value)


def zone_name(value: object) -> str:
    """2, "2类", "2类区" and "Class 2" are one zone."""
    return re.sub(r"^class_?|_?类.*$|\.0+$", "", key(value))


class FacadeSettings(Section):
    enabled: bool | None = None  # by default, whenever the grid is
    every_floor: bool = False
    height: Annotated[Number, Field(ge=1, le=100)] = 4.0
    spacing: Annotated[Number, Field(ge=1, le=50)] = 5.0


class Strip(Section):
    road: Name
    road_width: Annotated[Number, Field(ge=0, le=200)]  # between its boundary lines [m]


class Limits(Section):
    preset: Annotated[
        Literal["gb3096", "ta_laerm", "16bimschv", "who2018"] | None, BeforeValidator(preset_name)
    ] = None
    zone: Annotated[str | None, BeforeValidator(lambda v: v if v is None else zone_name(v))] = None
    day: Level | None = None
    evening: Level | None = None
    night: Level | None = None
    den: Level | None = None
    peak_margin_day: Margin | None = None
    peak_margin_night: Margin | None = None
    sources: Annotated[list[Covered], Field(min_length=1)] | None = None
    strips: list[Strip] = []
    strip_widths: dict[
        Annotated[Literal["0", "1", "2", "3"], BeforeValidator(zone_name)],
        Annotated[Number, Field(ge=0, le=200)],
    ] = {}
    strip_floors: Annotated[Whole, Field(ge=1)] = 3

    @property
    def limit_preset(self) -> LimitPreset | None:
        return PRESETS[self.preset] if self.preset else None

    @property
    def rates_impulses(self) -> bool:
        return self.limit_preset is not None and self.limit_preset.rates_impulses

    @property
    def own(self) -> dict[str, float]:
        return {name: value for name in PERIOD_LIMITS if (value := getattr(self, name)) is not None}

    @model_validator(mode="after")
    def _strips_can_be_laid(self) -> Self:
        if self.strips and self.preset != "gb3096":
            raise ValueError(tr("'strips' of class 4a need preset = \"gb3096\""))
        if self.strip_widths and not self.strips:
            raise ValueError(tr("'strip_widths' needs 'strips', the roads to lay them along"))
        return self

    @model_validator(mode="after")
    def _zone_is_the_presets(self) -> Self:
        if self.zone is not None and self.limit_preset is None:
            raise ValueError(
                tr("'zone' needs a 'preset', one of {presets}", presets=", ".join(PRESETS))
            )
        if self.limit_preset and self.zone not in (None, *self.limit_preset.zones):
            zones = ", ".join(self.limit_preset.zones)
            raise ValueError(
                tr(
                    "{preset} has no zone '{zone}'; use one of: {zones}",
                    preset=self.limit_preset.title,
                    zone=self.zone,
                    zones=zones,
                )
            )
        return self


class Exposure(Section):
    assign: Annotated[Literal["louder_half", "loudest", "length"], Word] = "louder_half"
    floor_space: Annotated[Number, Field(ge=1, le=1000)] = 40.0
    population: Annotated[Number, Field(ge=0, le=1e8)] | None = None
    household: Annotated[Number, Field(ge=1, le=20)] = 2.5
    by_use: bool = True
    share_by: Annotated[Literal["volume", "floor_area"], Word] = "volume"
    area: Annotated[Literal["all", "open_ground"], Word] = "all"


class Contributions(Section):
    group_by: Annotated[str, BeforeValidator(lambda v: plain(v) if isinstance(v, str) else v)] = ""
    background: Level | list[Level] | dict[str, Level] | None = None
