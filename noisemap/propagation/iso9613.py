"""Ground effect and screening of ISO 9613-2:1996 with ISO/TR 17534-3:2015, as factors on energy.

Each docstring gives the formula in decibels, with the standard's symbols. d is the straight
distance, dp its length in plan, and hs and hr the heights of the source and the receiver.
"""

import math

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, WAVELENGTHS
from noisemap.arrays import Floats, Record, Records
from noisemap.propagation.compiling import inlined, kernel
from noisemap.propagation.crossings import GROUND, RIB, RIM
from noisemap.propagation.decks import parapet_top
from noisemap.propagation.profile import OBJECT, Profile, mean_g
from noisemap.propagation.rays import (
    chord,
    length_between,
    nearest_edge,
    path_difference,
    point_of,
    several_edges_factor,
)
from noisemap.propagation.site import Scene
from noisemap.propagation.terms import DOWNWIND, ISO_ALTERNATIVE, ISO_GENERAL, UnknownMethod

_ONE_EDGE = 0.01  # edges closer than this are one, drawn twice [m]
_LEAST_REFLECTANCE = 0.2 + 1e-9


@inlined
def _region_attenuation(band: int, g: float, height: float, distance: float) -> float:
    """As or Ar [dB], from the ground factor G and the height h in the source or receiver region.

    It is -1.5 at 63 Hz, and -1.5·(1 - G) from 2 kHz. From 125 Hz to 1 kHz it is -1.5 + G times

        a(h) = 1.5 + 3.0·E·exp(-0.12·(h - 5)²) + 5.7·exp(-0.09·h²)·(1 - exp(-2.8·10⁻⁶·dp²))
        b(h) = 1.5 + 8.6·E·exp(-0.09·h²)
        c(h) = 1.5 + 14.0·E·exp(-0.46·h²)
        d(h) = 1.5 + 5.0·E·exp(-0.9·h²),    where E = 1 - exp(-dp/50)
    """
    if band == 0:
        return -1.5
    if band > 4:
        return -1.5 * (1 - g)
    far = 1 - math.exp(-distance / 50)
    if band == 1:
        dip = 3.0 * far * math.exp(-0.12 * (height - 5) ** 2)
        dip += 5.7 * math.exp(-0.09 * height**2) * (1 - math.exp(-2.8e-6 * distance**2))
    else:
        depth, decay = ((8.6, 0.09), (14.0, 0.46), (5.0, 0.9))[band - 2]
        dip = depth * far * math.exp(-decay * height**2)
    return -1.5 + g * (1.5 + dip)


@inlined
def _general_ground(profile: Profile, hs: float, hr: float, gain: Floats) -> None:
    """Agr = As + Ar + Am, by the general method. Sets `gain` to 10^(-Agr/10).

    Am = -3q at 63 Hz and -3q·(1 - Gm) above, where q = max(0, 1 - 30·(hs + hr)/dp).
    """
    steps, count, length = profile.ground, profile.section[0].ground, profile.section[0].length
    source_end, receptor_start = min(30 * hs, length), max(length - 30 * hr, 0.0)
    source_g = mean_g(steps, count, 0.0, source_end, False)
    receptor_g = mean_g(steps, count, receptor_start, length, False)
    middle_share = middle_g = 0.0
    if receptor_start > source_end:
        middle_share = (receptor_start - source_end) / length
        middle_g = mean_g(steps, count, source_end, receptor_start, False)
    for band in range(BAND_COUNT):
        loss = _region_attenuation(band, source_g, hs, length)
        loss += _region_attenuation(band, receptor_g, hr, length)
        loss -= 3 * middle_share * (1 if band == 0 else 1 - middle_g)
        gain[band] = 10 ** (-loss / 10)


@inlined
def _alternative_ground(profile: Profile, distance: float) -> float:
    """Agr = max(0, 4.8 - (2·hm/d)·(17 + 300/d)), by the alternative method. Returns 10^(-Agr/10).

    The mean height hm is the area between the ray and the terrain, divided by d.
    """
    section, bare = profile.section[0], profile.bare
    area = section.length * (section.z_source + section.z_receptor) / 2
    for i in range(section.bare - 1):
        area -= (bare[i + 1].u - bare[i].u) * (bare[i].z + bare[i + 1].z) / 2
    mean_height = max(0.0, area / distance)
    return 10 ** (-max(0.0, 4.8 - 2 * mean_height / distance * (17 + 300 / distance)) / 10)


@inlined
def diffraction(band: int, difference: float, between: float, kmet: float) -> float:
    """Dz = 10 lg(3 + (C2/λ)·C3·z·Kmet) with C2 = 20, and at least 0. Returns 10^(Dz/10).

    `difference` is the path difference z, and `between` the length e from the first edge to the
    last. C3 = (1 + (5λ/e)²) / (1/3 + (5λ/e)²), which is 1 for a single edge.
    """
    factor = several_edges_factor(WAVELENGTHS[band], between)
    return max(1.0, 3 + 20 / WAVELENGTHS[band] * factor * difference * kmet)


@inlined
def _screen_width(scene: Scene, profile: Profile, edges: Records, count: int) -> float:
    """The width across the path of the widest object that has one of `edges`; at most λ(63 Hz)."""
    widest, leg = 0.0, 0
    for i in range(profile.section[0].crossings):
        crossing = profile.crossings[i]
        edge = scene.edges[crossing.edge]
        while leg + 2 < profile.section[0].waypoints and profile.route[leg + 1].u < crossing.u:
            leg += 1
        top = parapet_top(edge, crossing.fraction)
        if edge.kind in (GROUND, RIB) or not _is_among(edges, count, crossing.u, top):
            continue
        if edge.kind >= RIM:
            return np.inf
        back, ahead = profile.route[leg], profile.route[leg + 1]
        dx, dy = (ahead.x - back.x) / (ahead.u - back.u), (ahead.y - back.y) / (ahead.u - back.u)
        left, right = -np.inf, np.inf
        for k in range(
            scene.obstacle_start[edge.obstacle], scene.obstacle_start[edge.obstacle + 1]
        ):
            part = scene.edges[k]
            for x, y in ((part.x0, part.y0), (part.x1, part.y1)):
                across = dx * (y - back.y) - dy * (x - back.x)
                left, right = max(left, across), min(right, across)
            if left - right > WAVELENGTHS[0]:
                return np.inf
        widest = max(widest, left - right)
    return widest


@inlined
def _is_among(edges: Records, count: int, u: float, top: float) -> bool:
    for i in range(count):
        if abs(edges[i].u - u) < _ONE_EDGE and top > edges[i].z - _ONE_EDGE:
            return True
    return False


@kernel
def boundary(scene: Scene, profile: Profile, edges: Records, standard: int, terms: Record) -> None:
    """Set `terms.ground` to 10^((DΩ - Agr)/10), `terms.screening` to 10^(-Abar/10), and Cmet/C0.

        Abar = max(0, Dz - max(0, Agr)), with Dz at most 20 dB for one edge and 25 dB for several
        Kmet = exp(-√(dss·dsr·d / 2z) / 2000) if z > 0, and otherwise 1
        DΩ = 10 lg(1 + (dp² + (hs - hr)²) / (dp² + (hs + hr)²)), in the alternative method only
        Cmet = C0·max(0, 1 - 10·(hs + hr)/dp)

    An object screens only in the bands where it is wider than λ across the path.
    """
    section = profile.section[0]
    length, count = section.length, terms.edge_count[DOWNWIND]
    source, receptor = (0.0, section.z_source), (length, section.z_receptor)
    distance = max(chord(source, receptor), 1.0)
    hs, hr = source[1] - profile.bare[0].z, receptor[1] - profile.bare[section.bare - 1].z
    terms.cmet_share = 1 - 10 * (hs + hr) / length if length > 10 * (hs + hr) else 0.0

    ground, screening = terms.ground[DOWNWIND], terms.screening[DOWNWIND]
    solid_angle = 1.0
    if standard == ISO_ALTERNATIVE:
        ground[:] = _alternative_ground(profile, distance)
        solid_angle += (length**2 + (hs - hr) ** 2) / max(length**2 + (hs + hr) ** 2, 1e-12)
    elif standard == ISO_GENERAL:
        _general_ground(profile, hs, hr, ground)
    else:
        raise UnknownMethod

    between, kmet = length_between(edges, count, 0.0), 1.0
    if count > 0:
        first, last = point_of(edges[0]), point_of(edges[count - 1])
        difference = max(path_difference(source, first, between, last, receptor, 0.0), 1e-12)
        legs = chord(source, first) * chord(last, receptor)
        kmet = math.exp(-math.sqrt(legs * distance / (2 * difference)) / 2000)
    else:
        # Terrain under a clear ray does not screen: the test cases on rising ground have no A_bar.
        nearest, difference = nearest_edge(
            profile.corners, section.corners, source, receptor, 0.0, OBJECT
        )
        if nearest >= 0:
            edges[0], count = profile.corners[nearest], 1
    width = np.inf if touches_terrain(edges, count) else _screen_width(scene, profile, edges, count)

    most = 10**2.5 if between > _ONE_EDGE else 10**2.0
    for band in range(BAND_COUNT):
        if width > WAVELENGTHS[band]:
            loss = min(most, diffraction(band, difference, between, kmet))
            # The screen takes the place of a ground attenuation, but not of a gain.
            screening[band] = 1 / max(1.0, loss * min(1.0, ground[band]))
        ground[band] *= solid_angle


@inlined
def touches_terrain(edges: Records, count: int) -> bool:
    touches = False
    for i in range(count):
        touches |= edges[i].kind != OBJECT
    return touches


@inlined
def reflects(band: int, reflectance: float, size: float, before: float, distance: float) -> bool:
    """Whether a surface reflects in a band: 1/λ > 2/(lmin·cos β)² · dso·dor/(dso + dor), ρ > 0.2.

    `size` is lmin·cos β, `before` is dso, and `distance` is dso + dor.
    """
    large = size**2 * distance > 2 * WAVELENGTHS[band] * before * (distance - before)
    return large and reflectance > _LEAST_REFLECTANCE
