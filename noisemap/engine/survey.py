"""The free field and the visibility at each cell of a fine grid, without computing any path."""

import math

from noisemap.arrays import Floats, Records
from noisemap.engine.accuracy import AccuracyPreset
from noisemap.engine.horizon import scan_horizon
from noisemap.engine.pieces import list_pieces
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import Workspace, start_search
from noisemap.propagation.compiling import ZERO, entry
from noisemap.propagation.crossings import GROUND, RIB, add_crossings
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Method

# (rows south, columns east) to the eight neighbours; opposite ones stand side by side.
STEPS = ((1, 1), (-1, -1), (1, -1), (-1, 1), (1, 0), (-1, 0), (0, 1), (0, -1))
FARTHEST_NEIGHBOUR = 8.0  # along either axis [m]
UNSCREENED, IN_SIGHT, CLEARANCE = 0, 1, 2


@entry
def survey(
    scene: Scene,
    sources: Sources,
    method: Method,
    accuracy: AccuracyPreset,
    receptors: Records,
    work: Workspace,
    found: Floats,
) -> None:
    """Fill found[receptor, kind, :].

    UNSCREENED and IN_SIGHT, by period: the free-field energy of all lines, and of the parts that
    the receptor sees. CLEARANCE, by STEPS: how far a wall or a deck's rim is, along either axis.
    """
    search, profile, reach = work.search, work.profile, method.max_distance
    for r in range(len(receptors)):
        receptor, result = receptors[r], found[r]
        start_search(search, receptor)
        scan_horizon(scene.faces, scene.face_cells, receptor, reach, search.horizon)
        for group in range(sources.horizons.incident_power.shape[1]):
            beams = (ZERO, ZERO + 1)
            list_pieces(
                scene,
                sources,
                work,
                reach,
                accuracy.importance_sampling,
                math.inf,
                receptor.z,
                group,
                beams,
            )
            for period in range(len(work.totals.unscreened)):
                result[UNSCREENED, period] += work.totals.unscreened[period]
                result[IN_SIGHT, period] += work.totals.in_sight[period]
        for i, (south, east) in enumerate(STEPS):
            x, y = receptor.x + east * FARTHEST_NEIGHBOUR, receptor.y - south * FARTHEST_NEIGHBOUR
            count = add_crossings(
                scene.edges, scene.edge_cells, (receptor.x, receptor.y, x, y), 0.0,
                profile.slots, profile.crossings, ZERO,
            )  # fmt: skip
            result[CLEARANCE, i] = math.inf
            for crossing in profile.crossings[:count]:
                if scene.edges[crossing.edge].kind not in (GROUND, RIB):
                    result[CLEARANCE, i] = min(
                        result[CLEARANCE, i], crossing.u / math.hypot(south, east)
                    )
