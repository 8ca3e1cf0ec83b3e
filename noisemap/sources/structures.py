"""What bridges take from other layers: their neighbouring spans, and the walls on their decks."""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats, Ints, line_segments, subdivide
from noisemap.findings import Findings
from noisemap.layers.layer import Layer
from noisemap.messages import tr
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.decks import DECK_STEP
from noisemap.propagation.terrain import Terrain
from noisemap.sources.roadway import (
    LOWEST_DECK,
    USUAL_WIDTH,
    Parapet,
    Roadway,
    Structures,
    bridge_kinds,
)
from noisemap.sources.spans import Spans, measure_spans

_STANDS_ON = dict.fromkeys(("deck", "bridge", "桥面", "桥上"), "deck")
_STANDS_ON |= dict.fromkeys(("ground", "地面"), "ground")
_STEP = 2.0  # in which walls are compared with decks [m]
_RAISED = 0.3  # a parapet goes on down an approach to this height [m]
_PARALLEL = np.cos(np.radians(25))
_ON_EDGE, _NEAR_EDGE = 2.0, 8.0  # how far outside a deck's edge a wall may be drawn [m]
_SHORTEST = 6.0  # a wall that follows a deck for less than this only passes it [m]
_LEAST_PARAPET = 0.5  # a top that is this far above a deck may be measured from the ground [m]


class _Decks(NamedTuple):
    """The raised segments of roads and ramps."""

    start: Floats  # (n, 3), with the height above the ground
    end: Floats
    half_width: Floats
    layer: Ints
    row: Ints
    along: Floats  # of the start


def settle_bridges(
    layers: Mapping[Any, Layer], barriers: Barriers | None, terrain: Terrain
) -> Barriers | None:
    """Give roads and ramps their `structures`. Returns the barriers that stand on the ground."""
    roadways = [layers[role] for role in USUAL_WIDTH if role in layers]
    if roadways:
        kinds = np.concatenate([bridge_kinds(layer) for layer in roadways])
        is_ramp = np.concatenate([np.full(len(one), one.role == "ramps") for one in roadways])
        lines = np.concatenate([layer.shapes for layer in roadways])
        base, lowering = measure_spans(lines, kinds, is_ramp, terrain)
        for layer in roadways:
            own = is_ramp == (layer.role == "ramps")
            layer.structures = Structures(Spans(base[:, own], lowering[own]), [])
    if barriers is None:
        return None
    stands_on, decks = read_stands_on(layers["barriers"]), _decks(roadways, terrain)
    return _without_parapets(layers["barriers"], barriers, stands_on, decks, roadways, terrain)


def read_stands_on(layer: Layer) -> np.ndarray:
    """For each wall "ground" or "deck", or None where that is left open."""
    return np.array(layer.choices("stands_on", _STANDS_ON, ("ground", "deck")), object)


def _decks(layers: list[Layer], terrain: Terrain) -> _Decks:
    nothing = np.zeros(0, int)
    found = [_Decks(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0), nothing, nothing, np.zeros(0))]
    for i, layer in enumerate(layers):
        trial = copy.copy(layer)
        trial.findings = Findings()  # its source model reports on the layer
        roadway = Roadway(trial, terrain)
        if any(finding.kind == "error" for finding in trial.findings):
            continue
        segments = roadway.segments(np.where(roadway.draped, np.inf, DECK_STEP))
        row = segments.row
        start, end = (
            np.column_stack([xyz[:, :2], roadway.heights(xyz, row)]) for xyz in segments[:2]
        )
        raised = ((start + end)[:, 2] > 2 * _RAISED) & ~roadway.in_tunnel(segments)
        if raised.any():
            width = trial.numbers("width", "m", needed=np.isin(np.arange(len(layer)), row[raised]))
            half = np.nan_to_num(width, nan=USUAL_WIDTH[layer.role])[row] / 2
            columns: tuple[Any, ...] = (start, end, half, 0 * row + i, row, segments.along[0])
            found.append(_Decks(*(column[raised & (half > 0)] for column in columns)))
    return _Decks(*map(np.concatenate, zip(*found, strict=True)))


def _beside_decks(start: Floats, end: Floats, decks: _Decks) -> pd.DataFrame:
    """The pieces of wall that run along a deck, each with the deck whose edge is nearest."""
    middle, run = (start + end)[:, :2] / 2, (end - start)[:, :2]
    axes = shapely.linestrings(np.stack([decks.start[:, :2], decks.end[:, :2]], axis=1))
    deck, piece = shapely.STRtree(shapely.points(middle)).query(
        axes, "dwithin", distance=decks.half_width + _NEAR_EDGE
    )
    axis = (decks.end - decks.start)[deck, :2] @ (1, 1j)
    length, run = abs(axis), run[piece] @ (1, 1j)
    place = (middle[piece] - decks.start[deck, :2]) @ (1, 1j) * length / axis  # along, and left
    covered = abs((run * length / axis).real)
    beyond = np.maximum(-place.real, place.real - length).clip(0)
    share = (place.real / length).clip(0, 1)
    pairs = pd.DataFrame(
        {
            "piece": piece,
            "layer": decks.layer[deck],
            "row": decks.row[deck],
            "side": (place.imag < 0).astype(int),
            "begin": decks.along[deck] + place.real - covered / 2,
            "length": covered,
            "deck": decks.start[deck, 2] + share * (decks.end - decks.start)[deck, 2],
            "outside": abs(place.imag) - decks.half_width[deck],
            "is_central": abs(place.imag) < decks.half_width[deck] / 4,
        }
    )
    pairs["misfit"] = abs(pairs["outside"]) + beyond
    pairs = pairs[(covered > _PARALLEL * abs(run)) & (beyond < 0.75 * _STEP)]
    return pairs.sort_values("misfit", kind="stable").drop_duplicates("piece")


def _without_parapets(
    layer: Layer,
    barriers: Barriers,
    stands_on: np.ndarray,
    decks: _Decks,
    roadways: list[Layer],
    terrain: Terrain,
) -> Barriers | None:
    """A wall on a deck's edge, whose top would be under the deck, is measured from the deck."""
    is_on_deck, is_open = stands_on == "deck", pd.isna(stands_on)
    if len(decks.row) == 0:
        return barriers
    start, end, segment = subdivide(barriers.start, barriers.end, _STEP)
    wall, middle = line_segments(layer.shapes)[2][segment], (start + end) / 2
    draped = barriers.draped[segment]
    pairs = _beside_decks(start, end, decks)
    piece = pairs["piece"].to_numpy()
    pairs["wall"] = wall[piece]
    pairs["top"] = (middle[:, 2] - ~draped * terrain.altitude(middle))[piece]

    def walls_with(pieces: pd.Series) -> np.ndarray:
        return np.bincount(wall[piece], pairs["length"] * pieces, len(layer)) >= _SHORTEST

    is_high = pairs["deck"] >= LOWEST_DECK
    is_under = is_high & (pairs["top"] < pairs["deck"] + _LEAST_PARAPET)
    may_stand = draped[piece] & ~pairs["is_central"]
    on_edge = may_stand & (pairs["outside"] <= _ON_EDGE)
    found = is_open & walls_with(on_edge & is_under)
    chosen = (on_edge & found[wall[piece]]) | (may_stand & is_on_deck[wall[piece]])
    _report(
        layer,
        parapets=np.isin(np.arange(len(layer)), wall[piece][chosen]),
        hidden=(stands_on != "ground") & walls_with(is_under & ~chosen),
        clear=is_open & ~found & walls_with(on_edge & is_high),
    )

    pairs = pairs[chosen].assign(top=pairs["top"][chosen].round(2)).sort_values("begin")
    for (i, row, side, _, height), own in pairs.groupby(["layer", "row", "side", "wall", "top"]):
        begin, finish = own["begin"].to_numpy(), (own["begin"] + own["length"]).cummax().to_numpy()
        gaps = np.flatnonzero(begin[1:] > finish[:-1] + 2 * _STEP)
        stretches = np.column_stack([begin[np.r_[0, gaps + 1]], finish[np.r_[gaps, -1]]])
        # A wall that goes on along the next line leaves no gap at the joint.
        length = shapely.length(roadways[i].shapes[row])
        stretches[stretches < _STEP], stretches[stretches > length - _STEP] = 0, length
        absorption = barriers.absorption[segment[own["piece"].iloc[0]]]
        roadways[i].structures.parapets.append(Parapet(row, side, stretches, height, absorption))

    cut = np.isin(segment, segment[pairs["piece"]])
    cut[pairs["piece"]] = False
    whole = barriers.take(np.setdiff1d(segment, segment[pairs["piece"]]))
    rest = barriers.take(segment[cut])._replace(start=start[cut], end=end[cut])
    columns: list[Any] = [np.concatenate(pair) for pair in zip(whole, rest, strict=True)]
    standing = Barriers(*columns)
    return standing if len(standing.start) else None


def _report(layer: Layer, parapets: np.ndarray, hidden: np.ndarray, clear: np.ndarray) -> None:
    layer.report(
        "repair",
        parapets,
        tr("the barrier runs along the edge of a bridge"),
        tr(
            "There it is a parapet, and its height counts from the deck. If it stands on the "
            "ground, write 'ground' in a column 'stands_on'."
        ),
        code="barrier-is-parapet",
    )
    layer.report(
        "warning",
        hidden,
        tr("the barrier runs along a bridge, but its top is too low to screen the deck"),
        tr(
            "It is taken to stand on the ground. If it is on the bridge, give it a 'height' above "
            "the deck and draw it on the deck's edge, or correct the road's 'width'."
        ),
        code="barrier-under-deck",
    )
    layer.report(
        "warning",
        clear,
        tr("the barrier runs along the edge of a bridge, and is higher than the deck"),
        tr(
            "Its height counts from the ground. If it counts from the deck, write 'deck' in a "
            "column 'stands_on'; otherwise write 'ground'."
        ),
        code="barrier-base-unclear",
    )
