"""The standards' formulas, written plainly in decibels, against the compiled kernels.

Each seeded scene is one vertical section: a valley, two kinds of ground, and up to two barriers.
"""

from dataclasses import dataclass

import numpy as np
import pytest
import shapely

from noisemap.acoustics.bands import A_WEIGHTING_DB
from noisemap.emitters import new_emitters
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.engine.problem import Problem
from noisemap.engine.sources import place_emitters
from noisemap.propagation import iso9613, terms
from noisemap.propagation.barriers import Barriers
from noisemap.propagation.site import Ground, build_site
from noisemap.propagation.terrain import raster_terrain

F = np.array([63, 125, 250, 500, 1000, 2000, 4000, 8000.0])
WAVELENGTH = 340 / F
ALPHA = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0])  # dB/km
C0 = 2.0
NODES = np.arange(-20.0, 441.0, 20.0)
SEEDS = range(60)
TOLERANCE = 0.005  # dB; the site moves the border between grounds by 0.1 mm
lg = np.log10


@dataclass
class Section:
    """Points are (u, z), with the source at u = 0."""

    altitudes: np.ndarray  # at NODES
    source: np.ndarray
    receiver: np.ndarray
    edges: list[np.ndarray]
    border: float  # the u at which the ground changes from g[0] to g[1]
    g: np.ndarray
    source_g: float  # NaN takes g[0]

    def terrain(self, u):
        return np.interp(u, NODES, self.altitudes)

    def mean_g(self, start, end):
        first_share = np.clip((self.border - start) / (end - start), 0, 1)
        return first_share * self.g[0] + (1 - first_share) * self.g[1]

    def terrain_between(self, start, end):
        """The middles of many equal steps, and their altitudes."""
        u = start + (end - start) * (np.arange(20_000) + 0.5) / 20_000
        return u, self.terrain(u)


def random_section(seed):
    random = np.random.default_rng(seed)
    length = random.uniform(20, 400)
    # A valley has no ridge, so only the barriers diffract.
    bottom, curvature = random.uniform(0, 400), random.uniform(0, 2e-4) * (seed % 4 > 0)
    altitudes = np.round(curvature * (NODES - bottom) ** 2 * 1024) / 1024

    def above(u, height):
        return np.array([u, np.interp(u, NODES, altitudes) + height])

    source, receiver = above(0, random.uniform(0.05, 4)), above(length, random.uniform(1.5, 8))
    edges = []
    if seed % 3 == 1:  # near the line of sight, over or under it
        share = random.uniform(0.1, 0.9)
        near_sight = source + share * (receiver - source) + (0, random.uniform(-1.5, 3))
        edges = [np.maximum(near_sight, above(near_sight[0], 0.3))]
    if seed % 3 == 2:  # so high that curved rays also rest on both
        top = max(source[1], receiver[1]) + length * (0.02 + length / 4000)
        edges = [np.array([u, top]) for u in length * random.uniform((0.2, 0.52), (0.48, 0.8))]
    g = random.choice([0, 0.3, 0.7, 1], 2)
    source_g = random.choice([np.nan, 0, 0.4, 1])
    return Section(altitudes, source, receiver, edges, random.uniform(1, length), g, source_g)


def kernel_attenuation(section, standard):
    """By (period, band). The first period has p = 0 and C0 = 0, and the second p = 1 and `C0`."""
    terrain = raster_terrain(NODES[0], -100, 20, 200, np.tile(section.altitudes, (2, 1)))
    count = len(section.edges)
    ends = (np.reshape([(u, y, z) for u, z in section.edges], (count, 3)) for y in (-50, 50))
    site = build_site(
        barriers=Barriers(*ends, np.zeros(count, bool), np.zeros((count, 8))),
        ground=Ground(np.array([shapely.box(section.border, -90, 500, 90)]), section.g[1:]),
        default_g=section.g[0],
        terrain=terrain,
    )
    xyz = np.array([[0, 0, section.source[1] - section.terrain(0)]])
    tones = [
        new_emitters(
            xyz, xyz, np.tile(band, (1, 2, 1)), np.zeros(1, int), source_g=section.source_g
        )
        for band in np.eye(8)
    ]
    method = terms.new_method(
        standard, max_distance=500, reflections=0, lateral=False, air_db_per_km=ALPHA,
        favourable=[0, 1], c0=[0, C0],
    )  # fmt: skip
    problem = Problem(site, *place_emitters(tones, terrain), 8, method, ACCURACY_PRESETS["exact"])
    xy = np.array([[section.receiver[0], 0]])
    _, points = problem.around(np.tile(xy[0], 2)).runners()
    return A_WEIGHTING_DB - 10 * lg(points.energy(site.receptors(xy, section.receiver[1:]))[0].T)


def distance(p, q):
    return np.hypot(*(q - p))


def a_div_and_atm(d):
    return 20 * lg(d) + 11 + ALPHA * d / 1000


def several_edges(e):
    """C″ of CNOSSOS-EU, and C3 of ISO 9613-2."""
    return (1 + (5 * WAVELENGTH / e) ** 2) / (1 / 3 + (5 * WAVELENGTH / e) ** 2) if e > 0 else 1


def mean_plane(section, p, q):
    """zs, zr, dp, and the images of p and q."""
    a, b = np.polyfit(*section.terrain_between(p[0], q[0]), 1)
    norm = np.hypot(1, a)
    zs, zr = (max(0, (z - a * u - b) / norm) for u, z in (p, q))
    dp = abs(q[0] - p[0] + a * (q[1] - p[1])) / norm
    down = np.array([a, -1]) / norm
    return zs, zr, dp, p + 2 * zs * down, q + 2 * zr * down


def a_ground(section, p, q, gs, favourable):
    zs, zr, dp, _, _ = mean_plane(section, p, q)
    g_path, tau = section.mean_g(p[0], q[0]), dp / (30 * (zs + zr))
    g_prime = g_path * tau + gs * (1 - tau) if tau <= 1 else g_path
    least, gw = -3 * (1 - g_prime), g_prime
    if favourable:
        least, gw = least * (1 + 2 * max(0, 1 - 1 / tau)), g_path
        dz_t = 6e-3 * dp / (zs + zr)
        zs, zr = [z + 2e-4 * (z / (zs + zr)) ** 2 * dp**2 / 2 + dz_t for z in (zs, zr)]
    if g_path == 0:
        return np.full(8, least if favourable else -3.0)
    w = 0.0185 * F**2.5 * gw**2.6 / (F**1.5 * gw**2.6 + 1300 * F**0.75 * gw**1.3 + 1.16e6)
    cf = dp * (1 + 3 * w * dp * np.exp(-np.sqrt(w * dp))) / (1 + w * dp)
    k = 2 * np.pi / WAVELENGTH
    phi_s, phi_r = (z**2 - z * np.sqrt(2 * cf / k) + cf / k for z in (zs, zr))
    return np.maximum(-10 * lg(4 * k**2 / dp**2 * phi_s * phi_r), least)


def delta_ground(ground, direct, image):
    return -20 * lg(1 + (10 ** (-ground / 20) - 1) * 10 ** (-np.maximum(image - direct, 0) / 20))


def is_under_chord(p, edge, q):
    return p[0] < edge[0] < q[0] and edge[1] < np.interp(edge[0], (p[0], q[0]), (p[1], q[1]))


def a_boundary(section, favourable):
    s, r = section.source, section.receiver
    gs = section.g[0] if np.isnan(section.source_g) else section.source_g
    unscreened = a_ground(section, s, r, gs, favourable)
    if not section.edges:
        return unscreened
    first, last = section.edges[0], section.edges[-1]
    gamma = max(1000, 8 * distance(s, r))

    def ray(p, q):
        return 2 * gamma * np.arcsin(distance(p, q) / (2 * gamma)) if favourable else distance(p, q)

    e = ray(first, last)

    def delta(p, q):
        if e == 0 and is_under_chord(p, first, q):
            a = p + (q - p) * (first[0] - p[0]) / (q[0] - p[0])
            return 2 * ray(p, a) + 2 * ray(a, q) - ray(p, first) - ray(first, q) - ray(p, q)
        return ray(p, first) + e + ray(last, q) - ray(p, q)

    def delta_dif(p, q):
        return 10 * lg(3 + np.maximum(40 / WAVELENGTH * several_edges(e) * delta(p, q), -2))

    s_image, r_image = mean_plane(section, s, first)[3], mean_plane(section, last, r)[4]
    source_side = a_ground(section, s, first, gs, favourable)
    receiver_side = a_ground(section, last, r, section.mean_g(last[0], r[0]), favourable)
    a_dif = (
        np.minimum(25, delta_dif(s, r))
        + delta_ground(source_side, delta_dif(s, r), delta_dif(s_image, r))
        + delta_ground(receiver_side, delta_dif(s, r), delta_dif(s, r_image))
    )
    near = delta(s, r) > np.maximum(-WAVELENGTH / 20, WAVELENGTH / 4 - delta(s_image, r_image))
    return np.where((delta(s, r) > 0) | near, a_dif, unscreened)


@pytest.mark.parametrize("seed", SEEDS)
def test_cnossos(seed):
    section = random_section(seed)
    free_field = a_div_and_atm(distance(section.source, section.receiver))
    expected = [free_field + a_boundary(section, favourable) for favourable in (False, True)]
    np.testing.assert_allclose(kernel_attenuation(section, terms.CNOSSOS), expected, 0, TOLERANCE)


def a_region(g, h, dp):
    e = 1 - np.exp(-dp / 50)
    a = 1.5 + 3.0 * e * np.exp(-0.12 * (h - 5) ** 2)
    a += 5.7 * np.exp(-0.09 * h**2) * (1 - np.exp(-2.8e-6 * dp**2))
    b = 1.5 + 8.6 * e * np.exp(-0.09 * h**2)
    c = 1.5 + 14.0 * e * np.exp(-0.46 * h**2)
    d = 1.5 + 5.0 * e * np.exp(-0.9 * h**2)
    return np.array([-1.5, *(-1.5 + g * x for x in (a, b, c, d)), *[-1.5 * (1 - g)] * 3])


def a_gr_general(section, hs, hr, dp):
    q = max(0, 1 - 30 * (hs + hr) / dp)
    gs, gr = section.mean_g(0, min(30 * hs, dp)), section.mean_g(max(dp - 30 * hr, 0), dp)
    a_m = -3 * q * np.where(F == 63, 1, 1 - section.mean_g(30 * hs, dp - 30 * hr))
    return a_region(gs, hs, dp) + a_region(gr, hr, dp) + a_m


def a_bar(section, a_gr):
    if not section.edges:
        return 0
    s, first, last, r = section.source, section.edges[0], section.edges[-1], section.receiver
    dss, e, dsr, d = distance(s, first), distance(first, last), distance(last, r), distance(s, r)
    z = (dss + e + dsr - d) * (-1 if is_under_chord(s, first, r) else 1)
    k_met = np.exp(-np.sqrt(dss * dsr * d / (2 * z)) / 2000) if z > 0 else 1
    dz = 10 * lg(3 + np.maximum(20 / WAVELENGTH * several_edges(e) * z * k_met, -2))
    return np.maximum(0, np.minimum(dz, 25 if e > 0 else 20) - np.maximum(a_gr, 0))


@pytest.mark.parametrize("standard", [terms.ISO_GENERAL, terms.ISO_ALTERNATIVE])
@pytest.mark.parametrize("seed", SEEDS[:30])
def test_iso9613(seed, standard):
    section = random_section(seed)
    s, r = section.source, section.receiver
    d, dp, hs, hr = distance(s, r), r[0], s[1] - section.terrain(0), r[1] - section.terrain(r[0])
    a_gr, d_omega = a_gr_general(section, hs, hr, dp), 0
    if standard == terms.ISO_ALTERNATIVE:
        hm = dp * ((s[1] + r[1]) / 2 - section.terrain_between(0, dp)[1].mean()) / d
        a_gr = max(0, 4.8 - 2 * hm / d * (17 + 300 / d))
        d_omega = 10 * lg(1 + (dp**2 + (hs - hr) ** 2) / (dp**2 + (hs + hr) ** 2))
    downwind = a_div_and_atm(d) + a_gr + a_bar(section, a_gr) - d_omega
    c_met = C0 * max(0, 1 - 10 * (hs + hr) / dp)
    expected = [downwind, downwind + c_met]
    np.testing.assert_allclose(kernel_attenuation(section, standard), expected, 0, TOLERANCE)


def test_the_iso9613_criterion_for_a_reflection():
    for rho, size, dso, dor in np.random.default_rng(0).uniform(0, (1, 15, 99, 99), (100, 4)):
        expected = (2 / size**2 * dso * dor / (dso + dor) < 1 / WAVELENGTH) & (rho > 0.2)
        found = [iso9613.reflects.py_func(band, rho, size, dso, dso + dor) for band in range(8)]
        np.testing.assert_array_equal(found, expected)


def test_an_unknown_method_is_not_taken_for_another():
    with pytest.raises(terms.UnknownMethod):
        kernel_attenuation(random_section(0), standard=3)
