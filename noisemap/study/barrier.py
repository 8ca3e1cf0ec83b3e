"""The section that says what barrier may be designed."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from noisemap.messages import tr
from noisemap.study.fields import Number, Section, Share

HIGHEST_WALL = 30.0  # [m]
LOWEST_WALL = 0.1
Height = Annotated[Number, Field(ge=LOWEST_WALL, le=HIGHEST_WALL)]


class BarrierSettings(Section):
    alignment: str | None = None
    max_height: Height | None = None
    min_height: Height | None = None
    height_step: Height = 0.5
    panel_length: Annotated[Number, Field(ge=2, le=2000)] = 10.0
    max_step: Annotated[Number, Field(ge=0, le=HIGHEST_WALL)] | None = None
    absorption: Share | None = None  # by default, that of other walls
    price: Annotated[Number, Field(gt=0, le=1e9)] | None = None  # of a square metre
    budget: Annotated[Number, Field(gt=0, le=1e15)] | None = None  # in m² if there is no price

    @model_validator(mode="after")
    def _heights_agree(self) -> Self:
        if self.min_height and self.max_height and self.min_height > self.max_height:
            raise ValueError(tr("min_height must not be more than max_height"))
        if self.max_step and self.max_step < self.height_step:
            raise ValueError(tr("max_step must be 0, or at least height_step"))
        return self
