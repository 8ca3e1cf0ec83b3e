"""The units that lengths and altitudes come in, and the numbers that mean "unknown"."""

import re

import numpy as np

from noisemap.arrays import Flags, Floats
from noisemap.text import key, plain

US_FOOT = 1200 / 3937  # [m]
_SPELLINGS = {
    1.0: "m|met(er|re)s?|米|masl|m(a|ü|u)?(msl|od|nap|nhn|nn|ngf)|met(er|re)s?above.*",
    0.1: "dm|decimet(er|re)s?|分米",
    0.01: "cm|centimet(er|re)s?|厘米",
    0.001: "mm|millimet(er|re)s?|毫米",
    0.0254: "in|inch(es)?",
    0.3048: "(international|intl)?(ft|foot|feet)(international|intl)?|英尺",
    US_FOOT: "(us|ussurvey|survey)(ft|foot|feet)|(ft|foot|feet)(us|ussurvey|survey)",
}


def metres_in(unit: str) -> float | None:
    """The length of a unit such as "cm" or "US survey foot"; None if it is not known."""
    word = re.sub(r"[\W_]", "", plain(unit).casefold())
    return next((size for size, names in _SPELLINGS.items() if re.fullmatch(names, word)), None)


def unit_in_name(column: str) -> float | None:
    """The unit [m] that a name such as `height_ft` ends in."""
    ending = re.search(r"_(m|cm|mm|ft|feet|met(er|re)s)$|(?<=height)(ft|feet)$", key(column))
    return metres_in(ending[0]) if ending else None


def is_placeholder(values: Floats, altitudes: bool = False) -> Flags:
    """Which values only mark a height, or else an altitude, as unknown.

    They are recognised also after a conversion from feet.
    """
    if altitudes:
        return values < -500  # under the shore of the Dead Sea
    marks = np.outer([-1, -9, -99, 999, 9999, 99999], [1, 0.3048]).ravel()
    return (values < -99) | np.isclose(values[:, None], marks).any(axis=1)
