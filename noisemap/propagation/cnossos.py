"""Ground effect and diffraction of CNOSSOS-EU, as factors on the energy.

Directive 2002/49/EC, Annex II, section 2.5, as read by ISO/TR 17534-4:2020.

Each docstring gives the formula in decibels, with the standard's symbols. The code computes the
factor 10^(-A/10) for an attenuation A, which needs no logarithms. S is the source, R the receiver
and O a diffracting edge; S′ and R′ are their images in the mean ground planes.
"""

import math
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, BANDS_HZ, WAVELENGTHS
from noisemap.arrays import Floats, Record, Records
from noisemap.propagation.compiling import ZERO, inlined, kernel
from noisemap.propagation.profile import RIDGE, Profile, mean_g
from noisemap.propagation.rays import (
    Point,
    length_between,
    nearest_edge,
    path_difference,
    point_of,
    several_edges_factor,
)
from noisemap.propagation.terms import FAVOURABLE

_HZ = np.array(BANDS_HZ, dtype=float)
_HZ_25, _HZ_15, _HZ_075 = _HZ**2.5, _HZ**1.5, _HZ**0.75
_WAVE_NUMBERS = 2 * np.pi / WAVELENGTHS
_FORTY_OVER_WAVELENGTH = 40 / WAVELENGTHS
_THREE_DB = 0.3 * math.log(10)
_MOST_SCREENING = 10**2.5  # 25 dB
_ONE_EDGE = 0.3  # edges closer than this act as one [m]
_LEAST_SOFT = 5e-3  # less soft ground than this under a path is rounding, not ground [m]


class MeanPlane(NamedTuple):
    """Two points over the mean plane of the ground between them."""

    first_height: float  # zs, at right angles to the plane
    second_height: float  # zr
    distance: float  # dp, between their feet on the plane
    first_image: Point  # S′
    second_image: Point  # R′
    g: float  # Gpath


@inlined
def ray_curvature(condition: int, distance: float) -> float:
    """1/Γ, where Γ = max(1000, 8d) in favourable conditions. Other rays are straight."""
    return 1 / max(1000.0, 8 * distance) if condition == FAVOURABLE else 0.0


@inlined
def _fit_mean_plane(profile: Profile, first: int, last: int, p: Point, q: Point) -> MeanPlane:
    """Fit the mean plane to the surface from its point `first` to `last`, under p and q.

    The plane z = a·u + b minimises ∫ (Z(u) - a·u - b)² du over the continuous surface Z. A point
    below the plane has a height of 0, and is its own image.
    """
    surface, length = profile.surface, q[0] - p[0]
    base = surface[first].z
    area = moment = 0.0
    for i in range(first, last):
        u1, u2 = surface[i].u - p[0] - length / 2, surface[i + 1].u - p[0] - length / 2
        z1, z2 = surface[i].z - base, surface[i + 1].z - base
        area += (u2 - u1) * (z1 + z2) / 2
        moment += (u2 - u1) * (z1 * (2 * u1 + u2) + z2 * (u1 + 2 * u2)) / 6
    slope, middle = 0.0, base
    if length > 1e-6:
        slope, middle = 12 * moment / length**3, base + area / length
    cosine = 1 / math.sqrt(1 + slope**2)
    p_height = max(0.0, (p[1] - middle + slope * length / 2) * cosine)
    q_height = max(0.0, (q[1] - middle - slope * length / 2) * cosine)
    g = mean_g(profile.ground, profile.section[0].ground, p[0], q[0], True)
    return MeanPlane(
        p_height,
        q_height,
        max(abs(length + slope * (q[1] - p[1])) * cosine, 1e-6),
        (p[0] + 2 * p_height * cosine * slope, p[1] - 2 * p_height * cosine),
        (q[0] + 2 * q_height * cosine * slope, q[1] - 2 * q_height * cosine),
        g if g * length > _LEAST_SOFT else 0.0,
    )


@inlined
def _decay(x: float) -> float:
    """exp(-x), so that x² times it is within 10⁻⁶. Unlike math.exp, it can be vectorised."""
    y = x / 16
    return (
        1 / (1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y / 720)))))) ** 16
    )


@kernel
def _ground_attenuation(plane: MeanPlane, source_g: float, condition: int, gain: Floats) -> None:
    """Aground = max(-10 lg(4k²/dp² · Φ(zs) · Φ(zr)), Aground,min). Sets `gain` to 10^(-Aground/10).

        Φ(z) = z² - z·√(2·Cf/k) + Cf/k
        Cf = dp · (1 + 3·w·dp·exp(-√(w·dp))) / (1 + w·dp)
        w = 0.0185·f^2.5·Gw^2.6 / (f^1.5·Gw^2.6 + 1300·f^0.75·Gw^1.3 + 1.16·10⁶)
        G′path = Gpath·τ + Gs·(1 - τ) if τ = dp / (30·(zs + zr)) ≤ 1, and otherwise Gpath

    Homogeneous: Gw = G′path and Aground,min = -3·(1 - G′path). If Gpath = 0, Aground = -3.

    Favourable: Gw = Gpath and Aground,min = -3·(1 - G′path)·(1 + 2·max(0, 1 - 1/τ)), which is also
    Aground if Gpath = 0. Each height z is raised by δz + δzT, where a0 = 2·10⁻⁴ m⁻¹:

        δz = a0·(z / (zs + zr))²·dp²/2        δzT = 6·10⁻³·dp / (zs + zr)

    `source_g` is Gs. For the part of a path that starts at an edge, pass that part's Gpath.
    """
    zs, zr, distance = plane.first_height, plane.second_height, plane.distance
    inverse_tau = 30 * (zs + zr) / distance
    corrected_g = plane.g if inverse_tau < 1 else source_g + (plane.g - source_g) / inverse_tau
    if condition == FAVOURABLE:
        largest_gain = math.exp(_THREE_DB * (1 - corrected_g) * (1 + 2 * max(0.0, 1 - inverse_tau)))
    else:
        largest_gain = math.exp(_THREE_DB * (1 - corrected_g)) if plane.g > 0 else 10**0.3
    if plane.g == 0 or (condition == FAVOURABLE and zs + zr == 0):
        for band in range(BAND_COUNT):
            gain[band] = largest_gain
        return

    g13 = (plane.g if condition == FAVOURABLE else corrected_g) ** 1.3
    if condition == FAVOURABLE:
        bending, turbulence = 1e-4 * (distance / (zs + zr)) ** 2, 6e-3 * distance / (zs + zr)
        zs, zr = zs + bending * zs**2 + turbulence, zr + bending * zr**2 + turbulence
    for band in range(len(gain)):  # with a constant count it is unrolled, and not vectorised
        w = 0.0185 * _HZ_25[band] * g13**2
        w /= _HZ_15[band] * g13**2 + 1300 * _HZ_075[band] * g13 + 1.16e6
        wd, k = w * distance, _WAVE_NUMBERS[band]
        cf_over_k = distance * (1 + 3 * wd * _decay(math.sqrt(wd))) / ((1 + wd) * k)
        root = math.sqrt(2 * cf_over_k)
        interference = (zs * (zs - root) + cf_over_k) * (zr * (zr - root) + cf_over_k)
        gain[band] = min(largest_gain, (2 * k / distance) ** 2 * interference)


@inlined
def diffraction(band: int, difference: float, between: float) -> float:
    """Δdif = 10 lg(3 + (40/λ)·C″·δ), and at least 0. Returns 10^(Δdif/10).

    `difference` is the path difference δ, and `between` the length e from the first edge to the
    last. C″ = (1 + (5λ/e)²) / (1/3 + (5λ/e)²) if e > 0.3 m, and otherwise 1.
    """
    factor = several_edges_factor(WAVELENGTHS[band], between if between > _ONE_EDGE else 0.0)
    return max(1.0, 3 + _FORTY_OVER_WAVELENGTH[band] * factor * difference)


@inlined
def delta_ground(a_ground: float, dif_direct: float, dif_image: float) -> float:
    """Δground(S,O) = -20 lg(1 + (10^(-Aground/20) - 1)·10^(-(Δdif(S′,R) - Δdif(S,R))/20)).

    Takes 10^(-Aground/10) and 10^(Δdif/10), and returns 10^(-Δground/10). The last factor is capped
    at 1. Δground(O,R) is the same with Δdif(S,R′).
    """
    return (1 + (math.sqrt(a_ground) - 1) * math.sqrt(min(1.0, dif_direct / dif_image))) ** 2


@inlined
def open_ground(profile: Profile, source_g: float, condition: int, gain: Floats) -> None:
    """Aground over the mean plane of the whole path. Sets `gain` to 10^(-Aground/10)."""
    section = profile.section[0]
    source, receptor = (0.0, section.z_source), (section.length, section.z_receptor)
    whole = _fit_mean_plane(profile, ZERO, section.surface - 1, source, receptor)
    _ground_attenuation(whole, source_g, condition, gain)


@inlined
def boundary(
    profile: Profile,
    edges: Records,
    source_g: float,
    condition: int,
    curvature: float,
    terms: Record,
) -> None:
    """Aboundary = Adif in the bands where diffraction applies, and Aground(S,R) in the others.

    Diffraction applies in every band if an edge blocks the ray. Otherwise the edge with the largest
    δ diffracts where δ(S,R) > -λ/20 and δ(S,R) > λ/4 - δ(S′,R′), the Rayleigh criterion.
    Sets `terms.ground` and `terms.screening`, whose product is 10^(-Aboundary/10).
    """
    section, count = profile.section[0], terms.edge_count[condition]
    source, receptor = (0.0, section.z_source), (section.length, section.z_receptor)
    ground, screening = terms.ground[condition], terms.screening[condition]
    if count > 0:
        first, last = edges[0], edges[count - 1]
    else:
        open_ground(profile, source_g, condition, ground)
        nearest, difference = nearest_edge(
            profile.corners, section.corners, source, receptor, curvature, RIDGE
        )
        if difference <= -WAVELENGTHS[0] / 20:
            return
        first = last = profile.corners[nearest]

    before = _fit_mean_plane(profile, ZERO, first.point, source, point_of(first))
    after = _fit_mean_plane(profile, last.point, section.surface - 1, point_of(last), receptor)
    between = length_between(edges, count, curvature)
    o1, on = point_of(first), point_of(last)
    direct = path_difference(source, o1, between, on, receptor, curvature)
    from_image = path_difference(before.first_image, o1, between, on, receptor, curvature)
    to_image = path_difference(source, o1, between, on, after.second_image, curvature)
    both_images = 0.0
    if count == 0:
        both_images = path_difference(
            before.first_image, o1, 0.0, on, after.second_image, curvature
        )
    _ground_attenuation(before, source_g, condition, terms.side_ground[0])
    _ground_attenuation(after, after.g, condition, terms.side_ground[1])

    # An edge under the ray counts only where it is close and meets the Rayleigh criterion.
    longest, shortest = (4 * (direct + both_images), -20 * direct) if count == 0 else (np.inf, 0.0)
    differences = (direct, from_image, to_image)
    _diffract(differences, between, shortest, longest, terms.side_ground, ground, screening)


@kernel
def _diffract(
    differences: tuple[float, float, float],
    between: float,
    shortest: float,
    longest: float,
    side_ground: Floats,
    ground: Floats,
    screening: Floats,
) -> None:
    """Adif = min(25, Δdif(S,R)) + Δground(S,O) + Δground(O,R), between two wavelengths.

    The first term goes into `screening` and the other two into `ground`. This is a function of its
    own so that its loop is vectorised.
    """
    direct, from_image, to_image = differences
    for band in range(len(ground)):
        loss = diffraction(band, direct, between)
        sides = delta_ground(side_ground[0, band], loss, diffraction(band, from_image, between))
        sides *= delta_ground(side_ground[1, band], loss, diffraction(band, to_image, between))
        applies = (shortest < WAVELENGTHS[band]) & (WAVELENGTHS[band] < longest)
        screening[band] = 1 / min(loss, _MOST_SCREENING) if applies else 1.0
        ground[band] = sides if applies else ground[band]
