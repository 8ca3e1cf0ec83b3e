"""The propagation settings, and the attenuation terms of one path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Ints, Records, record_type
from noisemap.propagation.compiling import inlined
from noisemap.propagation.profile import CORNER

CNOSSOS, ISO_GENERAL, ISO_ALTERNATIVE = 0, 1, 2
HOMOGENEOUS, FAVOURABLE = 0, 1  # the meteorological conditions of CNOSSOS-EU
DOWNWIND = 0  # the only one of ISO 9613-2
CONDITION_COUNTS = (2, 1, 1)  # by standard

_SPECTRUM = ("f8", (BAND_COUNT,))
_BY_CONDITION = ("f8", (2, BAND_COUNT))

# Every term is a factor on the energy. A path that is absent in a condition has no `ground`.
TERMS = record_type(
    divergence="f8",
    directivity="f8",
    air=_SPECTRUM,
    walls=_SPECTRUM,
    ground=_BY_CONDITION,
    screening=_BY_CONDITION,
    retrodiffraction=_BY_CONDITION,
    transfer=_BY_CONDITION,  # the product of all the above
    cmet_share="f8",  # Cmet over C0
    sector="i8",  # of `Method.favourable`, in which the sound leaves its source
    edge_count=("i8", (2,)),
    side_ground=_BY_CONDITION,  # scratch: the ground before and after the edges
)


class UnknownMethod(Exception):
    """A step that differs between the propagation methods has no case for this one."""


@inlined
def is_iso9613(standard: int) -> bool:
    return standard in (ISO_GENERAL, ISO_ALTERNATIVE)


class Method(NamedTuple):
    standard: int  # CNOSSOS, ISO_GENERAL or ISO_ALTERNATIVE
    max_distance: float
    near_distance: float  # in a dense town, the reach of a path's second and third walls
    reflections: int
    lateral: bool
    air: Floats  # the energy falls by exp(-air * metres), per band
    # The share of the time by (period, direction of travel), in equal sectors clockwise from north.
    favourable: Floats
    c0: Floats  # ISO 9613-2's meteorological constant [dB], per period


def new_method(
    standard: int,
    *,
    max_distance: float,
    reflections: int,
    lateral: bool,
    air_db_per_km: Floats,
    favourable: ArrayLike,
    c0: ArrayLike,
    near_distance: float | None = None,
) -> Method:
    """A `Method` with the types that the kernels were compiled for."""
    if standard not in range(len(CONDITION_COUNTS)):
        raise UnknownMethod(standard)
    air = air_db_per_km * np.log(10) / 10_000
    shares, constants = np.array(favourable, float), np.array(c0, float)
    shares = np.ascontiguousarray(shares.reshape(len(shares), -1))
    distances = float(max_distance), float(near_distance or max_distance)
    return Method(standard, *distances, int(reflections), lateral, air, shares, constants)


class PathAttenuation(NamedTuple):
    """The attenuation terms of the path last computed, and the edges and faces that it meets."""

    terms: Records  # one row
    edges: Records  # (condition, edge): the diffracting edges
    faces: Ints  # the reflecting faces, from the source on


def new_path_attenuation(capacity: int) -> PathAttenuation:
    return PathAttenuation(
        np.zeros(1, TERMS), np.zeros((2, capacity), CORNER), np.zeros(3, np.int64)
    )
