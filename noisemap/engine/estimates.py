"""Quick guesses of what a piece of line or a face will bring.

They only share out the paths, so a bad guess costs scatter and never bias. Their constants were
fitted for the least error in a given time on a dense town centre, and checked on other scenes.
"""

import math

from noisemap.arrays import Record
from noisemap.engine.beams import IN_SIGHT, clip, from_apex, gather
from noisemap.engine.horizon import detour_towards, pseudo_angle
from noisemap.engine.source_horizons import DEPTH, GLOW_REACH, SPACING, look
from noisemap.engine.sources import Sources
from noisemap.engine.workspace import Workspace
from noisemap.propagation.compiling import index, inlined, kernel
from noisemap.propagation.decks import UNDER_DECK
from noisemap.propagation.site import Scene

# (share of the free-field energy that arrives, doubt about it, whether the way seems clear)
Guess = tuple[float, float, bool]
_CLEAR_DIRECT: Guess = (1.0, 0.09, True)
_CLEAR_REFLECTED: Guess = (0.75, 0.15, True)
_LEAST_DOUBT = 0.007
_GAP_DOUBT = 0.055  # a source's outlook is coarse: it may see the face through a gap
_REFLECTS_IN_SIGHT, _REFLECTS_HIDDEN = 0.75, 0.38  # chance that a screened ray meets a face at all
_UNSEEN_GLOW = 0.1  # of a line that does not see the face
_FARTHEST_RIM = 60.0  # along a deck, which may curve away [m]


@inlined
def screened_share(detour: float) -> float:
    return 1 / (8.5 + 45 * detour)


@inlined
def _look_back(
    scene: Scene, sources: Sources, work: Workspace, line: int, t: float, x: float, y: float
) -> tuple[float, float]:
    """A line's outlook from its point at (x, y) of an apex, towards that apex."""
    emitter, direction = sources.emitters[index(line)], pseudo_angle(-x, -y)
    return look(
        sources.outlooks, line, emitter, t, direction,
        scene.edges, scene.edge_cells, work.profile.slots, work.profile.crossings,
    )  # fmt: skip


@inlined
def _sees(clear: float, distance: float) -> bool:
    return clear > min(0.8 * distance - SPACING / 2, DEPTH - 1)


@inlined
def estimate_piece(
    scene: Scene, sources: Sources, work: Workspace, beam: Record, line: int, t: float, seen: bool
) -> Guess:
    """For the piece around the share t of a line; `seen` by the receptor, if the beam is direct."""
    if seen and beam.order == 0:
        return _CLEAR_DIRECT
    x, y = from_apex(beam, sources.emitters[index(line)], t)
    clear, detour = _look_back(scene, sources, work, line, t, x, y)
    distance = math.sqrt(x * x + y * y)
    if beam.order == 0:
        detour = detour if clear < distance else 0.0
        share = screened_share(detour + detour_towards(work.search.horizon, x, y))
        return share, _LEAST_DOUBT + share, False

    nx, ny = beam.by - beam.ay, beam.ax - beam.bx
    to_face = distance * (1 - (nx * beam.ax + ny * beam.ay) / (nx * x + ny * y))
    sees_face, face_in_sight = _sees(clear, to_face), beam.detour == IN_SIGHT
    if sees_face and face_in_sight:
        return _CLEAR_REFLECTED
    share = screened_share((0.0 if sees_face else detour) + max(beam.detour, 0.0))
    chance = 1.0 if sees_face else _REFLECTS_IN_SIGHT if face_in_sight else _REFLECTS_HIDDEN
    return chance * share, chance * (_LEAST_DOUBT + share) + face_in_sight * _GAP_DOUBT, False


@kernel
def guess_from_deck(emitter: Record, beam: Record, t: float, z: float, guess: Guess) -> Guess:
    """The same guess, with the rim of the emitter's deck, for a receptor at the altitude z."""
    x, y = from_apex(beam, emitter, t)
    distance, rise = math.sqrt(x * x + y * y), z - emitter.z0 - t * (emitter.z1 - emitter.z0)
    leftwards = (x * (emitter.y1 - emitter.y0) - y * (emitter.x1 - emitter.x0)) / emitter.length
    rim = min(emitter.deck_width / 2 * distance / max(abs(leftwards), 1e-6), _FARTHEST_RIM)
    top = emitter.parapets[0 if leftwards > 0 else 1]
    if abs(leftwards) < emitter.deck_width / 2 and distance < _FARTHEST_RIM:
        return (UNDER_DECK, UNDER_DECK, False) if rise < 0 else guess
    if top * distance < rise * rim:
        return guess
    detour = math.hypot(rim, top) + math.hypot(distance - rim, rise - top)
    share = screened_share(detour - math.hypot(distance, rise))
    return (share, _LEAST_DOUBT + share, False) if share < guess[0] else guess


@kernel
def _work_out_glow(
    scene: Scene, sources: Sources, work: Workspace, number: int, group: int
) -> None:
    face, search = scene.faces[number], work.search
    probe, incident_power, found = search.probe[0], work.ledger.sample, search.found_near_face
    probe.x, probe.y, probe.order = (face.x0 + face.x1) / 2, (face.y0 + face.y1) / 2, 0
    incident_power[:] = 0.0
    count = gather(probe, GLOW_REACH, sources.emitters, sources.line_cells, search.seen, found)
    for line in found[:count]:
        emitter = sources.emitters[line]
        t0, t1 = clip(probe, emitter, GLOW_REACH)
        if t0 >= t1 or emitter.group != group:
            continue
        steps = int((t1 - t0) * emitter.length / (2 * SPACING)) + 1
        for step in range(steps):
            t = t0 + (t1 - t0) * (step + 0.5) / steps
            x, y = from_apex(probe, emitter, t)
            if x * (face.y1 - face.y0) > y * (face.x1 - face.x0):
                distance = math.sqrt(x * x + y * y)
                clear, _ = _look_back(scene, sources, work, line, t, x, y)
                weight = (t1 - t0) * emitter.length / steps / (distance + SPACING / 2)
                weight *= 1.0 if _sees(clear, distance) else _UNSEEN_GLOW
                for period in range(len(incident_power)):
                    incident_power[period] += weight * sources.loudness[line, period]
    for period in range(len(incident_power)):
        sources.outlooks.incident_power[number, group, period] = incident_power[period]


@inlined
def guess_hidden_face(
    scene: Scene,
    sources: Sources,
    work: Workspace,
    number: int,
    group: int,
    distance: float,
    detour: float,
    shade: float,
) -> float:
    """What a radian of a hidden face is worth, where a radian in sight of an open receptor is 1."""
    incident_power, direct, brightest = (
        sources.outlooks.incident_power[index(number), group],
        work.ledger.direct,
        0.0,
    )
    for period in range(len(incident_power)):
        if incident_power[period] < 0:
            _work_out_glow(scene, sources, work, number, group)
        if direct[period] > 0:
            brightest = max(brightest, incident_power[period] / direct[period])
    from_near, from_afar = 0.5 * brightest / (distance + 20), 0.06 * math.sqrt(min(shade, 300.0))
    exposure = scene.faces[index(number)].exposure
    return (from_near + from_afar) * exposure * (0.02 + screened_share(detour))
