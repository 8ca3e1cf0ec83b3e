"""Which decks a path runs over, when its source is on one.

To such a path a deck is a hard roof, and its rim and parapet are the roof's edge. Every other path
passes under all decks.
"""

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Record, Records
from noisemap.propagation.compiling import inlined, kernel
from noisemap.propagation.crossings import LANDING, RIB, RIM, top_at

ROAD_HEIGHT = 0.05  # of traffic above the surface that it runs on [m]
DECK_STEP = 10.0  # a deck that is not level is taken in pieces of this length [m]
OFF_DECK = -np.inf
DECK_DEPTH = 1.0  # from the road's surface to the underside [m]
UNDER_DECK = 10**-2.5  # 25 dB: the most that either method allows for diffraction
_SAME_LEVEL = 2.2  # from one rib or rim of a deck to the next [m]
_HIGHEST_RIM = 4.4  # a deck that runs in under a higher one is left by that one's rim [m]
_ABUTTING, _LANDING_REACH = 1e-3, 1.0  # [m]


@inlined
def parapet_top(edge: Record, fraction: float) -> float:
    return top_at(edge, fraction) + 1e-3 * edge.parapet_mm


@kernel
def choose_decks(
    edges: Records, crossings: Records, deck: float, length: float, z_receptor: float
) -> bool:
    """Give a sign of 0 to the ribs and rims that are not in the path's way.

    The path starts on a deck at the altitude `deck`. Having left that, it meets another unless the
    ray from the last rim passes under it. Returns whether it ends under a deck that it is on.
    """
    on_deck, left_u, left_z, early = True, -1.0, deck, -1
    for i in range(len(crossings)):
        crossing = crossings[i]
        edge, u = edges[crossing.edge], crossing.u
        if edge.kind < RIM:
            continue
        z = top_at(edge, crossing.fraction)
        level = abs(z - deck) < _SAME_LEVEL
        if edge.kind == RIB:
            counts = on_deck and level
        elif edge.kind == LANDING:
            counts = not on_deck and crossing.sign < 0 and u - left_u < _LANDING_REACH
            on_deck, crossing.sign = on_deck or counts, 1
        elif crossing.sign < 0:
            counts = -_SAME_LEVEL < z - deck < _HIGHEST_RIM and (on_deck or u - left_u < _ABUTTING)
            if counts:
                on_deck, left_u, left_z = False, u, parapet_top(edge, crossing.fraction)
            if counts and early >= 0 and u - crossings[early].u < _ABUTTING:
                # Two decks touch, and rounding has put the second's rim first.
                on_deck, crossings[early].sign, crossing.sign = True, -1, 1
        elif on_deck:
            counts, early = False, i if level else early
        else:
            ray = left_z + (z_receptor - left_z) * (u - left_u) / (length - left_u)
            counts = on_deck = ray > z - DECK_DEPTH
        deck = z if counts else deck
        crossing.sign *= counts
    return on_deck and z_receptor < deck - _ABUTTING


@inlined
def screen_by_deck(terms: Record, condition: int) -> None:
    """Under a deck the sound comes round its rim and back, which no vertical plane can show."""
    for band in range(BAND_COUNT):
        terms.ground[condition, band], terms.screening[condition, band] = 2.0, UNDER_DECK
