"""The sections about garage exits."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from noisemap.messages import tr
from noisemap.study.fields import Level, Number, Section, Share, Whole, Word

Amount = Annotated[Number, Field(ge=0, le=100_000)]
Metres = Annotated[Number, Field(ge=0, le=2000)]
Measure = Annotated[Literal["enclosing", "lining", "quiet_grating", "quiet_door"], Word]
Count = Annotated[Literal["rules", "people", "increase", "leq", "peak"], Word]


class Garage(Section):
    """A garage, described by the columns of a garages layer. The source model checks them."""

    spaces: Amount | None = None
    flow_day: Amount | None = None
    flow_evening: Amount | None = None
    flow_night: Amount | None = None
    preset: str | None = None
    van_share: Share | None = None
    ramp: str | None = None
    length: Number | None = None
    gradient: Number | None = None
    surface: str | None = None
    side_walls: bool | None = None
    opening: Number | None = None
    lining: bool | None = None
    grating: str | None = None
    door: str | None = None

    @property
    def columns(self) -> dict[str, Any]:
        return self.model_dump(include=set(Garage.model_fields), exclude_none=True)


class Siting(Garage):
    candidates: str | None = None
    land: str | None = None
    outline: str | None = None
    spacing: Annotated[Number, Field(ge=1, le=100)] = 5.0
    directions: Annotated[Whole, Field(ge=1, le=36)] = 8
    clearance: Annotated[Number, Field(ge=0, le=100)] = 5.0
    road_distance: Metres | None = None
    junction_distance: Metres | None = None
    school_distance: Metres | None = None
    window_distance: Metres | None = None
    drives: bool = True
    drive_width: Annotated[Number, Field(ge=2, le=20)] = 4.0
    verge: Annotated[Number, Field(ge=0, le=200)] = 20.0
    reach: Annotated[Number, Field(ge=5, le=2000)] = 100.0
    blind: Annotated[Number, Field(ge=0, le=20)] = 0.0
    quietest: Level = 30.0
    rank_by: list[Count] = ["rules", "people", "increase", "leq", "peak"]
    exits: Annotated[Whole, Field(ge=1, le=6)] = 1
    split: list[Annotated[Number, Field(gt=0, le=1)]] | None = None
    separation: Annotated[Number, Field(ge=1, le=2000)] = 15.0
    best: Annotated[Whole, Field(ge=1, le=20)] = 3
    measures: list[Measure] = ["enclosing", "lining", "quiet_grating", "quiet_door"]

    @property
    def shares(self) -> list[float]:
        """The share of the traffic that uses each exit, with the largest first."""
        split = self.split or [1.0] * self.exits
        return sorted((share / sum(split) for share in split), reverse=True)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.split is not None and (
            len(self.split) != self.exits or abs(sum(self.split) - 1) > 0.011
        ):
            raise ValueError(
                tr(
                    "'split' needs a share for each of the exits, and 'exits' is {exits}; they "
                    "must add up to 1, as in exits = 2 and split = [0.7, 0.3]",
                    exits=self.exits,
                )
            )
        for name in ("rank_by", "measures"):
            if len(set(getattr(self, name))) < len(getattr(self, name)):
                raise ValueError(tr("'{key}' names something twice", key=name))
        return self


class SimulationSettings(Section):
    seed: Annotated[Whole, Field(ge=0)] = 0
    hours: Annotated[Whole, Field(ge=1, le=20_000)] = 1000
    threshold: Level = 60.0
    reach: Annotated[Number, Field(ge=5, le=2000)] = 100.0
