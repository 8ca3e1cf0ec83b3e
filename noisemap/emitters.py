"""What source models make and the engine takes: points and segments with a sound power."""

from dataclasses import dataclass, fields

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Flags, Floats, Ints

DIRECTIVITY_ANGLES = np.arange(0, 181, 15)  # degrees off the azimuth, the same to either side


@dataclass(frozen=True)
class Emitters:
    """A segment whose ends coincide is a point. Every array has one row per emitter."""

    start: Floats  # (n, 3): x, y, and z as `draped` says
    end: Floats
    draped: Flags  # z is a height above the ground; otherwise an altitude
    power: Floats  # (n, periods, bands), unweighted [pW], per metre on a segment
    source_g: Floats  # Gs, the ground factor under it; NaN takes the map's. A deck is always hard.
    azimuth: Floats  # degrees clockwise from grid north; NaN radiates evenly
    directivity: Floats  # (n, DIRECTIVITY_ANGLES) [dB]
    deck: Floats  # (n, 3): its width, or 0, and the parapets' heights on the left and right [m]
    parapet_absorption: Floats  # (n, left and right, bands); NaN takes that of walls
    feature: Ints  # its row in the layer

    def __len__(self) -> int:
        return len(self.feature)

    @property
    def is_point(self) -> Flags:
        return (self.start == self.end).all(axis=1)

    def take(self, rows: Ints | Flags) -> "Emitters":
        return Emitters(*(getattr(self, field.name)[rows] for field in fields(self)))


def new_emitters(
    start: Floats,
    end: Floats,
    power: Floats,
    feature: Ints,
    *,
    draped: Flags | bool = True,
    source_g: Floats | float = np.nan,
    azimuth: Floats | None = None,
    directivity: Floats | None = None,
    deck: Floats | None = None,
    parapet_absorption: Floats | float = np.nan,
) -> Emitters:
    """Emitters that, unless told otherwise, follow the ground and radiate evenly."""
    count = len(feature)
    return Emitters(
        start,
        end,
        np.broadcast_to(draped, count),
        power,
        np.full(count, source_g, float),
        np.full(count, np.nan) if azimuth is None else azimuth,
        np.zeros((count, len(DIRECTIVITY_ANGLES))) if directivity is None else directivity,
        np.zeros((count, 3)) if deck is None else deck,
        np.broadcast_to(parapet_absorption, (count, 2, BAND_COUNT)),
        feature,
    )


def join_emitters(parts: list[Emitters]) -> Emitters:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Emitters))
    return Emitters(*map(np.concatenate, columns))
