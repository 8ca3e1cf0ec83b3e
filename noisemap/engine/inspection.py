"""The paths that make up one receptor's level, for inspection."""

from dataclasses import dataclass

import numpy as np

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.problem import Listener, Neighbourhood
from noisemap.engine.summation import retrace
from noisemap.propagation.lateral import LEFT, RIGHT
from noisemap.propagation.terms import CNOSSOS


@dataclass(frozen=True)
class Path:
    kind: str  # direct, left, right or reflection
    order: int
    route: Records
    section: Record
    surface: Records
    bare: Records
    corners: Records
    edges: tuple[Records, ...]  # by condition
    terms: Record
    transfer: Floats  # the product of the terms, by (condition, band)


class Inspection:
    """Compute one receptor just as a map does, and keep what it was made of."""

    def __init__(self, place: Neighbourhood, receptor: Records) -> None:
        self._listener, self._receptor = Listener(place), receptor
        self.place = place
        self.energy = self._listener.energy(receptor)[0]
        search = self._listener.work.search
        self._rows = np.flatnonzero(
            search.pieces["energy"][: search.tally["pieces"][0]].any(axis=1)
        )
        self.pieces = search.pieces[self._rows]
        self.emitters = place.sources.emitters[self.pieces["emitter"]]
        self.orders = search.beams["order"][self.pieces["beam"]]

    def path(self, piece: int) -> Path:
        """The strongest path of one of `pieces`."""
        scene, sources, method = self.place[:3]
        work = self._listener.work
        retrace(scene, sources, method, self._receptor, work, int(self._rows[piece]))
        profile, section, terms = (
            work.profile,
            work.profile.section.copy()[0],
            work.outcome.terms.copy()[0],
        )
        order = int(self.orders[piece])
        sides = {LEFT: "left", RIGHT: "right"}
        conditions = range(2 if method.standard == CNOSSOS else 1)
        return Path(
            sides.get(self.pieces["side"][piece], "reflection" if order else "direct"),
            order,
            profile.route[: section["waypoints"]].copy(),
            section,
            profile.surface[: section["surface"]].copy(),
            profile.bare[: section["bare"]].copy(),
            profile.corners[: section["corners"]].copy(),
            tuple(work.outcome.edges[c, : terms["edge_count"][c]].copy() for c in conditions),
            terms,
            terms["transfer"][: len(conditions)],
        )
