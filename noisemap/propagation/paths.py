"""Direct and reflected paths: from a source and a receptor to the attenuation terms."""

import math

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Record, Records
from noisemap.propagation import cnossos, iso9613
from noisemap.propagation.compiling import index, inlined, shared
from noisemap.propagation.crossings import top_at
from noisemap.propagation.decks import screen_by_deck
from noisemap.propagation.profile import (
    AS_MAPPED,
    ON_BARRIER,
    ON_DECK,
    Profile,
    Source,
    add_waypoint,
    altitude_along,
    trace,
)
from noisemap.propagation.rays import (
    Point,
    chord,
    diffraction_edges,
    is_above,
    ray_around,
    ray_length,
)
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import (
    CNOSSOS,
    CONDITION_COUNTS,
    FAVOURABLE,
    HOMOGENEOUS,
    Method,
    PathAttenuation,
    UnknownMethod,
    is_iso9613,
)

_STAND_OFF = 1e-4  # a path turns this far in front of a face, so that it does not cross it [m]
_LEAST_FACE = 0.5  # smaller surfaces do not reflect [m]
_LEVEL = 1e-5  # a ray that is level with the top of a face still meets it [m]
_SEAM = 1e-6  # a ray that meets the joint of two faces belongs to the second [m]


@inlined
def image_point(face: Record, x: float, y: float) -> tuple[float, float]:
    """The image of a point in the plane of a face."""
    dx, dy = face.x1 - face.x0, face.y1 - face.y0
    scale = 2 * (dy * (x - face.x0) - dx * (y - face.y0)) / (dx * dx + dy * dy)
    return x - scale * dy, y + scale * dx


@inlined
def _plan_route(
    faces: Records,
    attenuation: PathAttenuation,
    order: int,
    source: Source,
    receptor: Record,
    route: Records,
) -> bool:
    """Find the reflection points in plan, by the image source method with the receptor mirrored.

    False if a ray misses its face or meets it from behind.
    """
    add_waypoint(route, 0, source.x, source.y)
    for turn in range(order):
        image_x, image_y = receptor.x, receptor.y
        for later in range(order - 1, turn - 1, -1):
            image_x, image_y = image_point(faces[attenuation.faces[later]], image_x, image_y)
        face, here = faces[attenuation.faces[turn]], route[turn]
        length = math.sqrt((face.x1 - face.x0) ** 2 + (face.y1 - face.y0) ** 2)
        dx, dy = (face.x1 - face.x0) / length, (face.y1 - face.y0) / length
        in_front = dy * (here.x - face.x0) - dx * (here.y - face.y0)
        behind = dx * (image_y - face.y0) - dy * (image_x - face.x0)
        if min(in_front, behind) < 2 * _STAND_OFF:
            return False
        share = in_front / (in_front + behind)
        x, y = here.x + share * (image_x - here.x), here.y + share * (image_y - here.y)
        if not -_SEAM <= dx * (x - face.x0) + dy * (y - face.y0) < length - _SEAM:
            return False
        add_waypoint(route, turn + 1, x + _STAND_OFF * dy, y - _STAND_OFF * dx)
    add_waypoint(route, order + 1, receptor.x, receptor.y)
    return True


@inlined
def _face_at(face: Record, profile: Profile, turn: int) -> tuple[Point, float, float]:
    """Where the path turns at a face: its top, its height, and the cosine of incidence."""
    back, here = profile.route[turn], profile.route[turn + 1]
    dx, dy = face.x1 - face.x0, face.y1 - face.y0
    squared = dx * dx + dy * dy
    top = top_at(face, (dx * (here.x - face.x0) + dy * (here.y - face.y0)) / squared)
    # Measured from the surface in front, so the hidden part of a party wall does not count.
    height = top - altitude_along(profile.surface, profile.section[0].surface, here.u)
    approach = dx * (here.y - back.y) - dy * (here.x - back.x)
    return (here.u, top), height, approach / (math.sqrt(squared) * (here.u - back.u))


@inlined
def _reflect(
    faces: Records,
    wall_materials: Records,
    profile: Profile,
    attenuation: PathAttenuation,
    standard: int,
    condition: int,
    curvature: float,
    from_deck: bool,
) -> bool:
    """Apply wall absorption and retrodiffraction. False if the ray passes over or under a face."""
    section, terms = profile.section[0], attenuation.terms[0]
    source, receptor = (0.0, section.z_source), (section.length, section.z_receptor)
    edges, count = attenuation.edges[condition], terms.edge_count[condition]
    for turn in range(section.waypoints - 2):
        face, material = faces[attenuation.faces[turn]], wall_materials[attenuation.faces[turn]]
        top, height, cosine = _face_at(face, profile, turn)
        back, ahead = ray_around(edges, count, source, receptor, top[0])
        if height < _LEAST_FACE or not is_above(back, (top[0], top[1] + _LEVEL), ahead, curvature):
            return False
        if face.depth > 0:
            # Only sound from a deck is screened by its parapets, so only that gets between them.
            bottom = (top[0], top[1] - face.depth)
            if (material.over_deck and not from_deck) or is_above(back, bottom, ahead, curvature):
                return False
            height = min(height, face.depth)
        if standard == CNOSSOS:
            if material.width * cosine < _LEAST_FACE:
                return False
            difference = ray_length(back, ahead, curvature)
            difference -= ray_length(back, top, curvature) + ray_length(top, ahead, curvature)
            for band in range(BAND_COUNT):
                terms.retrodiffraction[condition, band] /= cnossos.diffraction(
                    band, difference, 0.0
                )
        elif is_iso9613(standard):
            size, distance = min(material.width, height) * cosine, chord(source, receptor)
            before = distance * top[0] / section.length
            for band in range(BAND_COUNT):
                if not iso9613.reflects(band, material.reflectance[band], size, before, distance):
                    terms.walls[band] = 0.0
        else:
            raise UnknownMethod
        if condition == HOMOGENEOUS:
            for band in range(BAND_COUNT):
                terms.walls[band] *= material.reflectance[band]
    return True


@inlined
def reset(terms: Record) -> None:
    for band in range(BAND_COUNT):
        terms.walls[band] = 1.0
        for condition in (HOMOGENEOUS, FAVOURABLE):
            terms.ground[condition, band] = 0.0
            terms.screening[condition, band] = 1.0
            terms.retrodiffraction[condition, band] = 1.0


@inlined
def divergence_and_air(terms: Record, air: Floats, distance: float, travelled: float) -> None:
    """Adiv = 20 lg d + 11 for the straight `distance`; Aatm = α·d for the length `travelled`."""
    terms.divergence = 10**-1.1 / max(distance, 1.0) ** 2
    for band in range(BAND_COUNT):
        terms.air[band] = math.exp(-air[band] * travelled)


@inlined
def source_ground(source: Source, profile: Profile) -> float:
    """Gs, the ground factor under the source."""
    if source.source_ground == AS_MAPPED:
        return profile.ground[0].exposed_g
    return 0.0 if source.source_ground == ON_DECK else source.source_ground


@shared
def compute_path(
    scene: Scene,
    method: Method,
    profile: Profile,
    attenuation: PathAttenuation,
    source: Source,
    receptor: Record,
    order: int,
) -> bool:
    """Compute the path that the first `order` of `attenuation.faces` reflect. False if none."""
    if not _plan_route(scene.faces, attenuation, order, source, receptor, profile.route):
        return False
    route = profile.route
    if route[order + 1].u > method.max_distance + ON_BARRIER:
        return False
    if not trace(scene, profile, order + 2, source, receptor):
        return False

    section, terms = profile.section[0], attenuation.terms[0]
    start, end = (0.0, section.z_source), (section.length, section.z_receptor)
    distance = chord(start, end)
    reset(terms)
    terms.cmet_share = 0.0
    exists = False
    corners, count = profile.corners, section.corners
    for condition in range(CONDITION_COUNTS[method.standard]):
        curvature, edges = cnossos.ray_curvature(condition, distance), attenuation.edges[condition]
        terms.edge_count[condition] = diffraction_edges(
            corners, count, start, end, curvature, edges
        )
        # Arcs can only rest on edges that the straight rays rest on.
        corners, count = edges, terms.edge_count[condition]
        if order > 0 and not _reflect(
            scene.faces,
            scene.wall_materials,
            profile,
            attenuation,
            method.standard,
            condition,
            curvature,
            source.source_ground == ON_DECK,
        ):
            break  # an arc passes the face higher still
        exists = True
        if method.standard == CNOSSOS:
            source_g = source_ground(source, profile)
            cnossos.boundary(profile, edges, source_g, condition, curvature, terms)
        elif is_iso9613(method.standard):
            iso9613.boundary(scene, profile, edges, method.standard, terms)
        else:
            raise UnknownMethod
        if source.source_ground == ON_DECK and section.covered:
            screen_by_deck(terms, condition)
    if exists:
        divergence_and_air(terms, method.air, distance, distance)
    return exists


@inlined
def combine_terms(terms: Record, directivity: float) -> None:
    """Set the share of the source's power that the path delivers, per m² at the receptor."""
    terms.directivity = directivity
    for band in range(BAND_COUNT):
        common = terms.divergence * directivity * terms.air[band] * terms.walls[band]
        for c in (HOMOGENEOUS, FAVOURABLE):
            own = terms.ground[c, band] * terms.screening[c, band] * terms.retrodiffraction[c, band]
            terms.transfer[c, band] = common * own


@inlined
def set_sector(method: Method, terms: Record, x: float, y: float) -> None:
    """For sound that leaves its source in the plan direction (x, y)."""
    sectors = method.favourable.shape[1]
    if sectors > 1:
        terms.sector = int((math.atan2(x, y) / (2 * math.pi) + 1) * sectors) % sectors


@inlined
def condition_weights(method: Method, terms: Record, period: int) -> tuple[float, float]:
    """The weights in a period's long-term level: 1 - p and p, or 10^(-Cmet/10) and 0."""
    if method.standard == CNOSSOS:
        share = method.favourable[period, index(terms.sector)]
        return 1 - share, share
    if is_iso9613(method.standard):
        return np.exp(-0.1 * math.log(10) * method.c0[period] * terms.cmet_share), 0.0
    raise UnknownMethod
