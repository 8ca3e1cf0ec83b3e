"""The shares of favourable conditions by direction."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from noisemap.arrays import Floats
from noisemap.messages import tr
from noisemap.study.fields import Section, Share, Word

Shares = Annotated[list[Share], Field(min_length=2, max_length=72)]


class Rose(Section):
    """Equal sectors, clockwise. Programs differ in the other conventions, so none is assumed."""

    bearing: Annotated[Literal["from_source", "to_source"], Word] | None = None
    north: Annotated[Literal["first", "last"], Word] | None = None
    day: Shares | None = None
    evening: Shares | None = None
    night: Shares | None = None

    @property
    def by_period(self) -> dict[str, list[float]]:
        given = {"day": self.day, "evening": self.evening, "night": self.night}
        return {name: shares for name, shares in given.items() if shares}

    def by_travel(self) -> Floats:
        """By (period, direction in which the sound travels), in equal sectors from north.

        Each sector is cut in two, and the first begins at north. Every rose then fits, also one
        with an odd number of sectors that is turned by 180°.
        """
        halves = np.repeat(list(self.by_period.values()), 2, axis=1)
        turn = halves.shape[1] // 2 * (self.bearing == "to_source")
        return np.roll(halves, turn + (1 if self.north == "last" else -1), axis=1)

    @model_validator(mode="after")
    def _names_its_conventions(self) -> Self:
        if self.bearing is None:
            raise ValueError(
                tr(
                    'say what its directions mean: bearing = "from_source" if they are those in '
                    'which the sound travels, as in NoiseModelling, or bearing = "to_source" if '
                    "they point from the receiver to the source, like the direction of a wind"
                )
            )
        if self.north is None:
            raise ValueError(
                tr(
                    'say which value is centred on north: north = "first", or north = "last" as '
                    "in NoiseModelling"
                )
            )
        if len({len(shares) for shares in self.by_period.values()}) > 1:
            raise ValueError(tr("every period needs the same number of sectors"))
        return self
