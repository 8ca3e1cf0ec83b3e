"""Quick estimates of the energy from a piece of line or a face, for importance sampling.

They only allocate the paths, so a poor estimate raises the variance and removes no sound. Their
constants were fitted for the least error in a given time on a dense town centre, and checked on
other scenes.
"""

import math

from noisemap.arrays import Record
from noisemap.engine.beams import IN_SIGHT, clip, from_apex, segments_in_beam
from noisemap.engine.horizon import path_difference_towards, pseudo_angle
from noisemap.engine.source_horizons import DEPTH, INCIDENT_REACH, SPACING, source_horizon
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import Workspace
from noisemap.propagation.compiling import index, inlined, kernel
from noisemap.propagation.decks import UNDER_DECK
from noisemap.propagation.site import Scene

# The share of the free-field energy that arrives, its importance (about the uncertainty of that
# share), and whether the line of sight seems clear.
Estimate = tuple[float, float, bool]
_CLEAR_DIRECT: Estimate = (1.0, 0.09, True)
_CLEAR_REFLECTED: Estimate = (0.75, 0.15, True)
_LEAST_IMPORTANCE = 0.007
_GAP_IMPORTANCE = 0.055  # a source's horizon is coarse: it may see the face through a gap
_REFLECTS_IN_SIGHT, _REFLECTS_HIDDEN = 0.75, 0.38  # probability that a screened ray meets a face
_SCREENED_INCIDENCE = 0.1  # of a line that does not see the face
_FARTHEST_RIM = 60.0  # along a deck, which may curve away [m]


@inlined
def screened_share(path_difference: float) -> float:
    return 1 / (8.5 + 45 * path_difference)


@inlined
def _source_horizon_towards(
    scene: Scene, sources: Sources, work: Workspace, line: int, t: float, x: float, y: float
) -> tuple[float, float]:
    """A line's horizon from its point at (x, y) of an apex, towards that apex."""
    emitter, direction = sources.emitters[index(line)], pseudo_angle(-x, -y)
    return source_horizon(
        sources.horizons, line, emitter, t, direction,
        scene.edges, scene.edge_cells, work.profile.slots, work.profile.crossings,
    )  # fmt: skip


@inlined
def _sees(clear: float, distance: float) -> bool:
    return clear > min(0.8 * distance - SPACING / 2, DEPTH - 1)


@inlined
def estimate_piece(
    scene: Scene, sources: Sources, work: Workspace, beam: Record, line: int, t: float, seen: bool
) -> Estimate:
    """For the piece around the share t of a line; `seen` by the receptor, if the beam is direct."""
    if seen and beam.order == 0:
        return _CLEAR_DIRECT
    x, y = from_apex(beam, sources.emitters[index(line)], t)
    clear, path_difference = _source_horizon_towards(scene, sources, work, line, t, x, y)
    distance = math.sqrt(x * x + y * y)
    if beam.order == 0:
        path_difference = path_difference if clear < distance else 0.0
        share = screened_share(path_difference + path_difference_towards(work.search.horizon, x, y))
        return share, _LEAST_IMPORTANCE + share, False

    nx, ny = beam.by - beam.ay, beam.ax - beam.bx
    to_face = distance * (1 - (nx * beam.ax + ny * beam.ay) / (nx * x + ny * y))
    sees_face, face_in_sight = _sees(clear, to_face), beam.path_difference == IN_SIGHT
    if sees_face and face_in_sight:
        return _CLEAR_REFLECTED
    share = screened_share((0.0 if sees_face else path_difference) + max(beam.path_difference, 0.0))
    probability = 1.0 if sees_face else _REFLECTS_IN_SIGHT if face_in_sight else _REFLECTS_HIDDEN
    importance = probability * (_LEAST_IMPORTANCE + share) + face_in_sight * _GAP_IMPORTANCE
    return probability * share, importance, False


@kernel
def estimate_from_deck(
    emitter: Record, beam: Record, t: float, z: float, estimate: Estimate, by_parapet: bool
) -> Estimate:
    """The same estimate, with the rim of the emitter's deck, for a receptor at the altitude z.

    Sound that is reflected `by_parapet` crosses the deck again, and leaves over the other rim.
    """
    x, y = from_apex(beam, emitter, t)
    distance, rise = math.sqrt(x * x + y * y), z - emitter.z0 - t * (emitter.z1 - emitter.z0)
    leftwards = (x * (emitter.y1 - emitter.y0) - y * (emitter.x1 - emitter.x0)) / emitter.length
    across = emitter.deck_width * (1.5 if by_parapet else 0.5)
    rim = min(across * distance / max(abs(leftwards), 1e-6), _FARTHEST_RIM)
    top = emitter.parapets[0 if (leftwards > 0) != by_parapet else 1]
    if abs(leftwards) < emitter.deck_width / 2 and distance < _FARTHEST_RIM:
        return (UNDER_DECK, UNDER_DECK, False) if rise < 0 else estimate
    if top * distance < rise * rim or (by_parapet and rim > distance):
        return estimate
    path_difference = math.hypot(rim, top) + math.hypot(distance - rim, rise - top)
    share = screened_share(path_difference - math.hypot(distance, rise))
    return (share, _LEAST_IMPORTANCE + share, False) if share < estimate[0] else estimate


@kernel
def _compute_incident_power(
    scene: Scene, sources: Sources, work: Workspace, number: int, group: int
) -> None:
    face, search = scene.faces[number], work.search
    probe, incident_power, found = search.probe[0], work.totals.face_power, search.found_near_face
    probe.x, probe.y, probe.order = (face.x0 + face.x1) / 2, (face.y0 + face.y1) / 2, 0
    incident_power[:] = 0.0
    count = segments_in_beam(
        probe, INCIDENT_REACH, sources.emitters, sources.line_cells, search.marks, found
    )
    for line in found[:count]:
        emitter = sources.emitters[line]
        t0, t1 = clip(probe, emitter, INCIDENT_REACH)
        if t0 >= t1 or emitter.group != group:
            continue
        steps = int((t1 - t0) * emitter.length / (2 * SPACING)) + 1
        for step in range(steps):
            t = t0 + (t1 - t0) * (step + 0.5) / steps
            x, y = from_apex(probe, emitter, t)
            if x * (face.y1 - face.y0) > y * (face.x1 - face.x0):
                distance = math.sqrt(x * x + y * y)
                clear, _ = _source_horizon_towards(scene, sources, work, line, t, x, y)
                weight = (t1 - t0) * emitter.length / steps / (distance + SPACING / 2)
                weight *= 1.0 if _sees(clear, distance) else _SCREENED_INCIDENCE
                for period in range(len(incident_power)):
                    incident_power[period] += weight * sources.total_power[line, period]
    for period in range(len(incident_power)):
        sources.horizons.incident_power[number, group, period] = incident_power[period]


@inlined
def hidden_face_importance(
    scene: Scene,
    sources: Sources,
    work: Workspace,
    number: int,
    group: int,
    distance: float,
    path_difference: float,
    screening: float,
) -> float:
    """The importance of a radian of hidden face. That of one in sight of an open receptor is 1."""
    incident_power = sources.horizons.incident_power[index(number), group]
    direct, largest_ratio = work.totals.direct, 0.0
    for period in range(len(incident_power)):
        if incident_power[period] < 0:
            _compute_incident_power(scene, sources, work, number, group)
        if direct[period] > 0:
            largest_ratio = max(largest_ratio, incident_power[period] / direct[period])
    from_near = 0.5 * largest_ratio / (distance + 20)
    from_afar = 0.06 * math.sqrt(min(screening, 300.0))
    exposure = scene.faces[index(number)].exposure
    return (from_near + from_afar) * exposure * (0.02 + screened_share(path_difference))
