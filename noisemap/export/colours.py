"""The colour of each level. A value on a boundary belongs to the class above it."""

import itertools

import numpy as np

from noisemap.arrays import Floats, Ints

# The European scheme for major roads, as listed by the Dutch government's InfoMil.
BREAKS = tuple(range(35, 85, 5))
COLOURS = (
    "#238443", "#78C679", "#C2E699", "#FFFFB2", "#FECC5C",
    "#FD8D3C", "#FF0909", "#B30622", "#67033B", "#1C0054",
)  # fmt: skip
LABELS = (
    *(f"{low} to {high}" for low, high in itertools.pairwise(BREAKS)),
    f"{BREAKS[-1]} and over",
)
UNCOLOURED = f"under {BREAKS[0]}, or no level"
SOURCE_COLOURS = {
    "roads": "#333333",
    "ramps": "#0050D0",
    "garages": "#00B8D4",
    "sources": "#AA00FF",
}


def classes(levels: Floats) -> Ints:
    """0 for no colour, else 1 + the index into COLOURS."""
    return np.digitize(np.nan_to_num(levels), BREAKS).astype(np.uint8)
