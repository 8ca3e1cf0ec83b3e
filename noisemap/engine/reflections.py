"""List the reflected beams of a receptor, by the image source method."""

import math

import numpy as np

from noisemap.arrays import Floats, Record
from noisemap.engine.beams import IN_SIGHT, clip, from_apex, segments_in_beam
from noisemap.engine.estimates import hidden_face_importance
from noisemap.engine.horizon import path_difference_towards, split_by_visibility
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import BeamSearch, Workspace, systematic_sample
from noisemap.propagation.compiling import ZERO, BufferFull, index, inlined, shared
from noisemap.propagation.paths import image_point
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import Method

# The importance of a radian of face, relative to one in sight: hidden, and for each further order.
_HIDDEN, _FURTHER = 0.15, 0.5
_IN_VIEW = 2.0  # and while it may yet be in sight
_MOST_SCREENING = 30.0
_FEW_FACES = 400  # with fewer in range, there is time for more beams
# With more faces in range, following every further reflection would take millions of beams. "auto"
# then looks for the further walls only within the near distance. By the order of the beam so far.
_MOST_FACES = (np.inf, 30_000.0, 3_000.0)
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
    counts = search.counts[0]
    if counts.beams == len(search.beams):
        raise BufferFull
    beam, source = search.beams[counts.beams], search.beams[parent]
    counts.beams += 1
    beam.x, beam.y = image_point(face, source.x, source.y)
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
    screening: float,
) -> None:
    """Append the reflected beams of every order: all of them if `density` is infinite.

    Otherwise they are sampled: about `density` per radian of wall in sight, and more with greater
    `screening`, the factor by which obstacles weaken the group's direct sound. The sample weight of
    a beam that is kept is one over its probability.
    """
    search, reach, importance_sampling = work.search, method.max_distance, density < np.inf
    counts, cuts, horizon, found = search.counts[0], search.cuts, search.horizon, search.found
    parent, following, faces_in_range = ZERO, counts.beams, 0
    face_accumulator, screening_factor = 0.5, min(screening, _MOST_SCREENING) ** 0.55
    work.totals.accumulators[:] = 0.5
    while parent < counts.beams and search.beams[parent].order < method.reflections:
        source = search.beams[parent]
        if not importance_sampling and faces_in_range > _MOST_FACES[source.order]:
            reach = min(reach, method.near_distance)
        count = segments_in_beam(source, reach, scene.faces, scene.face_cells, search.marks, found)
        if parent == 0:
            faces_in_range = count
            density *= 1 + (_FEW_FACES / max(count, 1)) ** 4
        follows_sight = source.order > 0 and source.path_difference == IN_SIGHT
        usual = density * screening_factor * source.sample_weight
        usual *= _FURTHER if follows_sight else _HIDDEN
        for number in found[:count]:
            face = scene.faces[index(number)]
            if parent == 0 and _is_own_facade(face, source, counts.outward):
                continue
            width = _apparent_width(source, face, 0.0, 1.0)
            # Most faces are narrow or surely hidden: sample them before any costly step.
            in_view = importance_sampling and parent == 0 and horizon.in_view[index(number)]
            per_radian = _IN_VIEW * density * screening_factor if in_view else usual * face.exposure
            probability = min(1.0, width * per_radian) if width > 0 else 0.0
            face_accumulator += probability
            if face_accumulator < 1:
                continue
            face_accumulator -= 1
            cuts[0], cuts[1] = clip(source, face, reach)
            if cuts[0] >= cuts[1]:
                continue
            parts, seen = 1, parent > 0 or not importance_sampling
            if in_view:
                parts, seen = split_by_visibility(horizon, source, face, cuts)
            for i in range(parts):
                t0, t1 = min(cuts[i], cuts[i + 1]), max(cuts[i], cuts[i + 1])
                x, y = from_apex(source, face, (t0 + t1) / 2)
                difference = (
                    source.path_difference if seen else path_difference_towards(horizon, x, y)
                )
                kept, sample_weight = 1.0, source.sample_weight / probability
                if importance_sampling:
                    importance = screening_factor * (_FURTHER if parent > 0 else 1.0)
                    if difference != IN_SIGHT:
                        distance = math.sqrt(x * x + y * y)
                        importance = hidden_face_importance(
                            scene, sources, work, number, group, distance, difference, screening
                        )
                    angle = _apparent_width(source, face, t0, t1)
                    kept = min(1.0, density * importance * sample_weight * angle)
                if t0 < t1 and systematic_sample(work.totals.accumulators, int(seen), kept):
                    beam = _add_beam(search, parent, number, face, t0, t1)
                    beam.path_difference, beam.sample_weight = difference, sample_weight / kept
                seen = not seen
        parent, following = following, following + 1
