"""The paths that make up one receptor's level, for inspection."""

from dataclasses import dataclass

import numpy as np

from noisemap.arrays import Floats, Record, Records
from noisemap.engine.beams import list_faces
from noisemap.engine.points import SIDES_AND_CONDITIONS
from noisemap.engine.problem import Neighbourhood
from noisemap.engine.sampling import path_energy
from noisemap.engine.sources import Sources, source_at
from noisemap.engine.workspace import Workspace
from noisemap.propagation.compiling import entry
from noisemap.propagation.crossings import LANDING, RIM
from noisemap.propagation.lateral import LEFT, RIGHT, compute_lateral_path, note_direct_path
from noisemap.propagation.paths import compute_path
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import CONDITION_COUNTS, Method


@dataclass(frozen=True)
class Path:
    kind: str  # direct, left, right or reflection
    order: int
    route: Records
    section: Record
    surface: Records
    bare: Records
    corners: Records
    decks: Floats  # (n, 2): the u between which it runs over each deck that is in its way
    edges: tuple[Records, ...]  # by condition
    terms: Record
    transfer: Floats  # the product of the terms, by (condition, band)


class Inspection:
    """Compute one receptor just as a map does, and keep what it was made of."""

    def __init__(self, place: Neighbourhood, receptor: Records) -> None:
        self.place, self._receptor = place, receptor
        self.energy = place.no_energy()
        self._kept: list[tuple[Workspace, int]] = []
        pieces, orders = [], []
        for runner in place.runners():
            self.energy += runner.energy(receptor)[0]
            search = runner.work.search
            rows = np.flatnonzero(search.pieces["energy"][: search.counts["pieces"][0]].any(axis=1))
            self._kept += [(runner.work, int(row)) for row in rows]
            pieces.append(search.pieces[rows])
            orders.append(search.beams["order"][pieces[-1]["beam"]])
        self.pieces, self.orders = np.concatenate(pieces), np.concatenate(orders)
        self.emitters = place.sources.emitters[self.pieces["emitter"]]

    def path(self, piece: int) -> Path:
        """The strongest path of one of `pieces`."""
        scene, sources, method = self.place[:3]
        work, row = self._kept[piece]
        _retrace(scene, sources, method, self._receptor, work, row)
        profile, section, terms = (
            work.profile,
            work.profile.section.copy()[0],
            work.attenuation.terms.copy()[0],
        )
        order = int(self.orders[piece])
        sides = {LEFT: "left", RIGHT: "right"}
        conditions = range(CONDITION_COUNTS[method.standard])
        return Path(
            sides.get(self.pieces["side"][piece], "reflection" if order else "direct"),
            order,
            profile.route[: section["waypoints"]].copy(),
            section,
            profile.surface[: section["surface"]].copy(),
            profile.bare[: section["bare"]].copy(),
            profile.corners[: section["corners"]].copy(),
            self._decks(piece, profile.crossings[: section["crossings"]], section["length"]),
            tuple(work.attenuation.edges[c, : terms["edge_count"][c]].copy() for c in conditions),
            terms,
            terms["transfer"][: len(conditions)],
        )

    def _decks(self, piece: int, crossings: Records, length: float) -> Floats:
        if self.emitters["deck_width"][piece] == 0:
            return np.zeros((0, 2))
        is_rim = np.isin(self.place.scene.edges["kind"][crossings["edge"]], (RIM, LANDING))
        rims = crossings[is_rim & (crossings["sign"] != 0)]
        limits = [0.0, *rims["u"][np.diff(rims["sign"], prepend=1) != 0]]
        return np.reshape(limits + [length] * (len(limits) % 2), (-1, 2))


@entry
def _retrace(
    scene: Scene, sources: Sources, method: Method, receptors: Records, work: Workspace, number: int
) -> None:
    """After computing one receptor, compute the strongest path of one of its pieces again."""
    profile, attenuation, lateral, search, _ = work
    piece, receptor = search.pieces[number], receptors[0]
    source = source_at(sources.emitters[piece.emitter], piece.loudest_t)
    order = list_faces(search.beams, piece.beam, attenuation.faces)
    compute_path(scene, method, profile, attenuation, source, receptor, order)
    if piece.side != 0:
        note_direct_path(scene, method, profile, attenuation, lateral)
        for side, condition in SIDES_AND_CONDITIONS[
            1:
        ]:  # in order: under ISO 9613-2 the left limits the right
            compute_lateral_path(
                scene, method, profile, attenuation, lateral, source, receptor, side, condition
            )
            if side == piece.side and condition == piece.condition:
                break
    path_energy(sources, method, work, piece.emitter, 1.0)
