"""Every colour that stands for a value, for the pages, the pictures and QGIS alike."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from noisemap.arrays import Floats, Ints
from noisemap.study.source_types import SOURCE_TYPES

NO_COLOUR = ""
NO_VALUE = "#B4B4B4"


@dataclass(frozen=True)
class Scale:
    """Classes by value. A value on a break belongs to the class above it."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]  # one more than the breaks; NO_COLOUR leaves a class transparent
    names: tuple[str, ...] = ()  # where the classes are categories, not ranges

    @property
    def labels(self) -> tuple[str, ...]:
        between = (f"{low:g} … {high:g}" for low, high in itertools.pairwise(self.breaks))
        return self.names or (f"< {self.breaks[0]:g}", *between, f"≥ {self.breaks[-1]:g}")

    def classes(self, values: Floats) -> Ints:
        """The index into `colours`; -1 where there is no value."""
        return np.where(np.isnan(values), -1, np.digitize(values, self.breaks))


LEVEL_BREAKS = tuple(range(35, 85, 5))
LEVEL_SCALES = {
    # The European scheme for major roads, as listed by the Dutch government's InfoMil.
    "european": Scale(LEVEL_BREAKS, (
        NO_COLOUR, "#238443", "#78C679", "#C2E699", "#FFFFB2", "#FECC5C",
        "#FD8D3C", "#FF0909", "#B30622", "#67033B", "#1C0054",
    )),
    # The standard names its colours; these are NoiseModelling's renderings of them for a screen.
    "din18005": Scale(LEVEL_BREAKS, (
        "#B7CE8E", "#1D8435", "#0E4C3C", "#ECD721", "#9F6F2C", "#EF7926",
        "#C71932", "#8D1A27", "#88497B", "#18558C", "#134367",
    )),
}  # fmt: skip
DIFFERENCE = Scale(
    (-10, -5, -3, -1, 1, 3, 5, 10),
    ("#0B3C85", "#2F74C0", "#7FB2E0", "#C9E0F4", "#F4F4F4", "#FBD5C0", "#F29A76", "#D1452F",
     "#7D0A1B"),
)  # fmt: skip
# Pinks, which no scale of levels has, so that buildings over the limit show on a map of levels.
EXCEEDANCE = Scale(
    (-3, 0, 3, 5, 10), ("#CFE8E2", "#F2F0E6", "#F9C0DA", "#EC79B4", "#BE2590", "#640D74")
)
INCREASE = Scale((1, 3, 5, 10), ("#FFF3B0", "#FDB863", "#F0622F", "#C2102B", "#5E0340"))
SHORTFALL = Scale(INCREASE.breaks, (NO_COLOUR, *INCREASE.colours[1:]))
SUITABILITY = Scale(
    (20, 40, 60, 80, 95), ("#8C510A", "#D8B365", "#F6E8C3", "#A6DBD0", "#35978F", "#01493F")
)
SOURCE_COLOURS: dict[str, str] = {role: kind.colour for role, kind in SOURCE_TYPES.items()}
LAYER_COLOURS = SOURCE_COLOURS | {
    "buildings": "#B9B9B9",
    "barriers": "#00695C",
    "ground": "#DDEFD0",
    "receivers": "#FFFFFF",
    "candidates": "#FF7F00",
    "counts": "#6A3D9A",
    "junctions": "#D62728",
    "sections": "#000000",
    "zones": NO_COLOUR,
    "area": NO_COLOUR,
}
FINDING_COLOURS = {"error": "#E3120B", "warning": "#FFA600", "repair": "#2F74C0"}
PATH_COLOURS = {"direct": "#D62728", "reflection": "#1F77B4", "left": "#2CA02C", "right": "#9467BD"}
INDEX_COLOURS = {"Lmax": "#B30622", "Leq": "#E69F00", "L10": "#009E73"}
MEASURED = "#1F5FA0"  # in charts
RECEPTOR = LAYER_COLOURS["receivers"]  # any receptor that no value gives a colour
BACKDROP = "#DDDDDD"  # buildings that are drawn only for orientation
# In figures. No scale of levels has these.
BUILDING, NO_LEVEL, BARRIER, LIMIT = "#A0A0A0", "#E4E4E4", "#00E5FF", "#0030FF"
SOIL, DECK = "#CDBBA0", "#505050"  # in sections
HATCHING = "#101010"  # over levels that are too low
WINNER = "#0050FF"  # siting/webmap.js has it too
_CATEGORY_COLOURS = (
    "#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#F0E442", "#0072B2",
    "#D55E00", "#999999", "#6A3D9A", "#B2DF8A", "#8C510A", "#17BECF",
)  # fmt: skip


def categories(names: Sequence[str]) -> Scale:
    """For the values 1, 2, 3 and so on, which stand for the names."""
    colours = itertools.islice(itertools.cycle(_CATEGORY_COLOURS), len(names))
    return Scale(tuple(n + 1.5 for n in range(len(names) - 1)), tuple(colours), tuple(names))
