"""Cut the line sources into pieces so short that one path describes each."""

from dataclasses import replace

import numpy as np

from noisemap.arrays import Floats, Ints, Records, expand
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.inspection import Inspection
from noisemap.engine.sources import place_emitters
from noisemap.mapping.model import Model

_LONGEST = 0.1  # of a piece, as a share of its distance
_NEAREST = 5.0  # a nearer line is cut as if it were this far away [m]
_MOST_EXACT_ORDER = 1  # with more reflections, a town has too many paths to compute them all


def inspect_pieces(model: Model, receptor: Records) -> tuple[Inspection, Floats]:
    """Every path to a receptor, and the energy of each by period.

    A map samples the weak pieces. Here all are computed, and the lines of each source group are
    then scaled to what the map has for them, so that the paths add up to the level of the map.
    """
    problem = model.problem
    xyz = np.array([receptor[axis][0] for axis in "xyz"])
    bounds = np.tile(xyz[:2], 2)
    emitters, power = place_emitters(
        model.groups.emitters(model.sources), problem.site.terrain, across_features=False
    )
    pieces, row = _cut(emitters, xyz)
    exact = problem.method.reflections <= _MOST_EXACT_ORDER
    accuracy = ACCURACY_PRESETS["exact"] if exact else problem.accuracy
    in_pieces = replace(problem, emitters=pieces, power=power[row], accuracy=accuracy)
    inspection = Inspection(in_pieces.around(bounds), receptor)

    mapped = problem.around(bounds).runners()[0].energy(receptor)[0]  # of lines: (group, period)
    energy = inspection.pieces["energy"][:, : mapped.shape[1]].copy()
    is_line = inspection.emitters["length"] > 0
    group, summed = inspection.emitters["group"][is_line], np.zeros_like(mapped)
    np.add.at(summed, group, energy[is_line])
    energy[is_line] *= np.divide(mapped, summed, np.ones_like(mapped), where=mapped * summed > 0)[
        group
    ]
    return inspection, energy


def piece_lengths(inspection: Inspection) -> Floats:
    """The metres of line that each path stands for; NaN for a point source."""
    whole = inspection.emitters["length"]
    return np.where(whole > 0, whole * (inspection.pieces["t1"] - inspection.pieces["t0"]), np.nan)


def _cut(emitters: Records, place: Floats) -> tuple[Records, Ints]:
    """The pieces, and the emitter of each. Equal steps of asinh(s / offset) are equal in ds / d."""
    start, end = (np.column_stack([emitters[axis + i] for axis in "xyz"]) - place for i in "01")
    length = np.where(emitters["length"] > 0, emitters["length"], 1.0)
    along = (start * (end - start)).sum(axis=1) / length  # from the point nearest to the place
    offset = np.sqrt(np.maximum((start**2).sum(axis=1) - along**2, _NEAREST**2))
    first = np.arcsinh(along / offset)
    span = np.arcsinh((along + length) / offset) - first
    counts = np.where(emitters["length"] > 0, np.ceil(span / _LONGEST), 1).clip(1).astype(np.int64)
    row, rank = expand(counts)
    steps = first[row] + span[row] * (rank + np.array([[0], [1]])) / counts[row]
    shares = ((offset[row] * np.sinh(steps) - along[row]) / length[row]).clip(0, 1)
    whole, pieces = emitters[row], emitters[row]
    for name in "xyzh":
        low, high = whole[name + "0"], whole[name + "1"]
        pieces[name + "0"], pieces[name + "1"] = low + shares * (high - low)
    pieces["length"] *= shares[1] - shares[0]
    return pieces, row
