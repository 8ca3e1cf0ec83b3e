"""List the reflected beams of a receptor."""

import math

import numpy as np

from noisemap.arrays import Floats, Record
from noisemap.engine.beams import IN_SIGHT, clip, from_apex, gather
from noisemap.engine.estimates import guess_hidden_face
from noisemap.engine.horizon import cut_by_sight, detour_towards
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import BeamSearch, Workspace, systematic_sample
from noisemap.propagation.compiling import ZERO, BufferFull, index, inlined, shared
from noisemap.propagation.paths import mirrored
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Method

# What a radian of face is worth beside one in sight: if it is hidden, and for each further order.
_HIDDEN, _FURTHER = 0.15, 0.5
_IN_VIEW = 2.0  # and while it may yet be in sight
_DEEPEST_SHADE = 30.0
_FEW_FACES = 400  # with fewer in range, there is time for more beams
# A receptor's own façade is every face whose plane is this near [m] and turned at most 30° from it.
_OWN_DEPTH, _OWN_COSINE = 0.3, math.cos(math.radians(30))


@inlined
def _apparent_width(beam: Record, face: Record, t0: float, t1: float) -> float:
    """About the angle that a part of a face fills from the beam's apex; negative from behind."""
    (x0, y0), (x1, y1) = from_apex(beam, face, t0), from_apex(beam, face, t1)
    area = x1 * y0 - y1 * x0
    return area / max(x0 * x1 + y0 * y1, abs(area) / 2 + 1e-12)


@inlined
def _is_own_facade(face: Record, direct: Record, outward: Floats) -> bool:
    dx, dy = face.x1 - face.x0, face.y1 - face.y0
    along = dy * outward[0] - dx * outward[1]
    if along <= 0:
        return False
    length = math.sqrt(dx * dx + dy * dy)
    depth = dy * (direct.x - face.x0) - dx * (direct.y - face.y0)
    return along > _OWN_COSINE * length and depth < _OWN_DEPTH * length


@inlined
def _add_beam(
    search: BeamSearch, parent: int, number: int, face: Record, t0: float, t1: float
) -> Record:
    tally = search.tally[0]
    if tally.beams == len(search.beams):
        raise BufferFull
    beam, source = search.beams[tally.beams], search.beams[parent]
    tally.beams += 1
    beam.x, beam.y = mirrored(face, source.x, source.y)
    (beam.ax, beam.ay), (beam.bx, beam.by) = from_apex(beam, face, t0), from_apex(beam, face, t1)
    beam.parent, beam.face, beam.order = parent, number, source.order + 1
    return beam


@shared
def list_beams(
    scene: Scene,
    sources: Sources,
    method: Method,
    work: Workspace,
    group: int,
    density: float,
    shade: float,
) -> None:
    """Append the reflected beams of every order: all of them if `density` is infinite.

    Otherwise about `density` per radian of wall in sight, and more in the `shade`, the factor by
    which obstacles weaken the group's direct sound. Beams that are kept stand in for the rest.
    """
    search, reach, guided = work.search, method.max_distance, density < np.inf
    tally, cuts, horizon, found = search.tally[0], search.cuts, search.horizon, search.found
    parent, following = ZERO, tally.beams
    unseen_savings, in_shade = 0.5, min(shade, _DEEPEST_SHADE) ** 0.55
    work.ledger.savings[:] = 0.5
    while parent < tally.beams and search.beams[parent].order < method.reflections:
        source = search.beams[parent]
        count = gather(source, reach, scene.faces, scene.face_cells, search.seen, found)
        if parent == 0:
            density *= 1 + (_FEW_FACES / max(count, 1)) ** 4
        follows_sight = source.order > 0 and source.detour == IN_SIGHT
        usual = density * in_shade * source.boost * (_FURTHER if follows_sight else _HIDDEN)
        for number in found[:count]:
            face = scene.faces[index(number)]
            if parent == 0 and _is_own_facade(face, source, tally.outward):
                continue
            width = _apparent_width(source, face, 0.0, 1.0)
            # Most faces are narrow or surely hidden: thin them out before anything dear is done.
            in_view = guided and parent == 0 and horizon.in_view[index(number)]
            chance = width * (_IN_VIEW * density * in_shade if in_view else usual * face.exposure)
            chance = min(1.0, chance) if width > 0 else 0.0
            unseen_savings += chance
            if unseen_savings < 1:
                continue
            unseen_savings -= 1
            cuts[0], cuts[1] = clip(source, face, reach)
            if cuts[0] >= cuts[1]:
                continue
            parts, seen = 1, parent > 0 or not guided
            if in_view:
                parts, seen = cut_by_sight(horizon, source, face, cuts)
            for i in range(parts):
                t0, t1 = min(cuts[i], cuts[i + 1]), max(cuts[i], cuts[i + 1])
                x, y = from_apex(source, face, (t0 + t1) / 2)
                detour = source.detour if seen else detour_towards(horizon, x, y)
                kept, boost = 1.0, source.boost / chance
                if guided:
                    worth = in_shade * (_FURTHER if parent > 0 else 1.0)
                    if detour != IN_SIGHT:
                        distance = math.sqrt(x * x + y * y)
                        worth = guess_hidden_face(
                            scene, sources, work, number, group, distance, detour, shade
                        )
                    kept = min(1.0, density * worth * boost * _apparent_width(source, face, t0, t1))
                if t0 < t1 and systematic_sample(work.ledger.savings, int(seen), kept):
                    beam = _add_beam(search, parent, number, face, t0, t1)
                    beam.detour, beam.boost = detour, boost / kept
                seen = not seen
        parent, following = following, following + 1
