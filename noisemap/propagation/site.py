"""Everything that stands between sources and receptors, ready to be cut into scenes."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import BAND_COUNT
from noisemap.arrays import Floats, Ints, Records, Shapes, drawing_order, record_type, records
from noisemap.propagation.barriers import Barriers, barrier_edges
from noisemap.propagation.cells import Cells, ends, index_segments, touching
from noisemap.propagation.crossings import EDGE, GROUND, WALL
from noisemap.propagation.decks import DECK_DEPTH
from noisemap.propagation.polygons import (
    WALL_INSET,
    connected_groups,
    corners_only,
    ring_edges,
    roof_areas,
    summable,
    without_overlaps,
)
from noisemap.propagation.terrain import FLAT_TERRAIN, Terrain

# One side of a wall or barrier, facing to its right. `before` and `after` are the directions of
# the faces that it joins, if any. `exposure` is about the share of it that no neighbour hides.
# A parapet reaches `depth` down from its top; 0 means down to the ground.
FACE = record_type(
    x0="f8", y0="f8", x1="f8", y1="f8", z0="f8", z1="f8",
    before=("f4", (2,)), after=("f4", (2,)), exposure="f4", depth="f4",
)  # fmt: skip
# How a face reflects. Searches do not read this. `width` is that of the whole flat surface.
WALL_MATERIAL = record_type(width="f8", reflectance=("f8", (BAND_COUNT,)), over_deck="?")

# `roofs` is 1 over a building and `roof` its altitude; `g` is the ground factor of the map.
# At a façade, `outward` is the unit vector that it faces, and its own reflection is left out.
RECEPTOR = record_type(x="f8", y="f8", z="f8", roofs="i8", roof="f8", g="f8", outward=("f8", (2,)))

# Ground polygons move by this odd amount [m], so that no round coordinate lies on their edge.
_GROUND_SHIFT = (1.37e-4, 2.61e-4)
_ALLEY = 0.7  # a wall this close to one as high gets little sound [m]
_LEAST_EXPOSURE = 0.1
_EDGE_CELL, _FACE_CELL = 16.0, 32.0  # [m]


class Buildings(NamedTuple):
    footprints: Shapes
    roof: Floats  # altitude
    absorption: Floats  # (n, bands)


class Ground(NamedTuple):
    polygons: Shapes  # where they overlap, the later one counts
    g: Floats


class Scene(NamedTuple):
    """What the kernels see of a site."""

    edges: Records
    edge_cells: Cells
    obstacle_start: Ints  # obstacle k has edges[obstacle_start[k]:obstacle_start[k + 1]]
    faces: Records
    wall_materials: Records
    face_cells: Cells
    terrain: Terrain


NO_BUILDINGS = Buildings(np.zeros(0, object), np.zeros(0), np.zeros((0, BAND_COUNT)))
NO_BARRIERS = Barriers(
    np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0, bool), np.zeros((0, BAND_COUNT))
)
NO_GROUND = Ground(np.zeros(0, object), np.zeros(0))


class _Areas:
    """Polygons that do not overlap, each with a value."""

    def __init__(self, polygons: Shapes, values: Floats) -> None:
        self.polygons, self.values = polygons, summable(values)
        self.tree = shapely.STRtree(polygons)

    def value_at(self, xy: Floats) -> Floats:
        values = np.full(len(xy), np.nan)
        point, polygon = self.tree.query(shapely.points(xy[:, :2]), "intersects")
        values[point] = self.values[polygon]
        return values


@dataclass(frozen=True)
class Site:
    edges: Records  # walls and barriers by obstacle, then ground edges
    faces: Records
    wall_materials: Records
    terrain: Terrain
    default_g: float
    roofs: _Areas
    ground: _Areas
    decks: Records = field(default_factory=lambda: np.zeros(0, EDGE))  # their rims and ribs

    def with_decks(self, decks: Records, parapets: Barriers, heights: Floats) -> "Site":
        """The `parapets` stand on the rims of the `decks`, and have the deck on their left."""
        if len(parapets.start) == 0:
            return replace(self, decks=decks)
        # The height of each parapet passes through `barrier_edges` as one more column.
        traits = np.column_stack([parapets.absorption, heights])
        tops, traits, width = barrier_edges(parapets._replace(absorption=traits), FLAT_TERRAIN)
        faces = np.concatenate([_faces(tops), _faces(tops, back=True)])
        faces["exposure"], faces["depth"] = 1.0, np.tile(traits[:, -1] + DECK_DEPTH, 2)
        materials = records(
            WALL_MATERIAL,
            len(faces),
            width=np.tile(width, 2),
            reflectance=1 - np.tile(traits[:, :-1], (2, 1)),
            over_deck=np.repeat([False, True], len(tops)),
        )
        faces, materials = _in_drawing_order(
            np.concatenate([self.faces, faces], dtype=FACE),
            np.concatenate([self.wall_materials, materials], dtype=WALL_MATERIAL),
        )
        return replace(self, decks=decks, faces=faces, wall_materials=materials)

    def receptors(self, xy: Floats, altitude: Floats) -> Records:
        """Receptors at the given places, with what lies under each."""
        roof = self.roofs.value_at(xy)
        return records(
            RECEPTOR,
            len(xy),
            x=xy[:, 0],
            y=xy[:, 1],
            z=altitude,
            roofs=~np.isnan(roof),
            roof=np.nan_to_num(roof),
            g=self.default_g + np.nan_to_num(self.ground.value_at(xy)),
        )

    def scene(self, bounds: Floats) -> Scene:
        """What lies within (west, south, east, north). Obstacles come whole."""
        near, obstacle = touching(self.edges, bounds), self.edges["obstacle"]
        present = np.unique(obstacle[near & (obstacle >= 0)])
        edges = self.edges[near | np.isin(obstacle, present)]
        if len(self.decks):
            edges = np.concatenate([edges, self.decks[touching(self.decks, bounds)]], dtype=EDGE)
        standing = edges["obstacle"] >= 0
        edges["obstacle"][standing] = np.searchsorted(present, edges["obstacle"][standing])
        obstacle_start = np.searchsorted(edges["obstacle"][standing], np.arange(len(present) + 1))
        facing = touching(self.faces, bounds)
        faces = self.faces[facing]
        return Scene(
            edges,
            index_segments(edges, _EDGE_CELL),
            obstacle_start,
            faces,
            self.wall_materials[facing],
            index_segments(faces, _FACE_CELL),
            self.terrain.within(bounds),
        )


def build_site(
    buildings: Buildings = NO_BUILDINGS,
    barriers: Barriers = NO_BARRIERS,
    ground: Ground = NO_GROUND,
    default_g: float = 0.0,
    terrain: Terrain = FLAT_TERRAIN,
) -> Site:
    """Resolve overlaps and duplicates, and reduce all shapes to edges and faces."""
    # The higher roof is on top; between equal roofs, the one with the harder walls.
    traits = np.column_stack([summable(buildings.roof), -buildings.absorption])
    rank = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    polygons, building = roof_areas(shapely.force_2d(buildings.footprints), rank)
    roofs = _Areas(polygons, buildings.roof[building])
    walls, roof = ring_edges(polygons, roofs.values, WALL)
    screens, screen_absorption, screen_width = barrier_edges(barriers, terrain)

    obstacle = _obstacles(polygons, screens)
    walls["obstacle"], screens["obstacle"] = obstacle[roof], obstacle[len(polygons) :]
    standing = np.concatenate([walls, screens])

    default_g = float(summable(np.array(default_g)))
    shifted = shapely.transform(ground.polygons, lambda xy: xy + _GROUND_SHIFT)
    polygons, patch = without_overlaps(shifted, np.arange(len(shifted)))
    patches = _Areas(polygons, ground.g[patch] - default_g)
    borders, _ = ring_edges(polygons, patches.values, GROUND)

    edges = [standing[np.argsort(standing["obstacle"], kind="stable")], borders[borders["z0"] != 0]]
    wall_width = np.hypot(walls["x1"] - walls["x0"], walls["y1"] - walls["y0"]) + 2 * WALL_INSET
    faces = np.concatenate([_faces(walls), _faces(screens), _faces(screens, back=True)])
    faces["exposure"] = _exposure(faces, roofs)
    wall_materials = records(
        WALL_MATERIAL,
        len(faces),
        width=np.concatenate([wall_width, screen_width, screen_width]),
        reflectance=1 - np.vstack([buildings.absorption[building[roof]], *[screen_absorption] * 2]),
    )
    return Site(
        np.concatenate(edges),
        *_in_drawing_order(faces, wall_materials),
        terrain,
        default_g,
        roofs,
        patches,
    )


def _in_drawing_order(faces: Records, wall_materials: Records) -> tuple[Records, Records]:
    order = np.argsort(drawing_order(np.add(*ends(faces))), kind="stable")  # not the file's
    return faces[order], wall_materials[order]


def lowest_corner_altitude(footprints: Shapes, terrain: Terrain) -> Floats:
    """The altitude that a building's height is measured from."""
    xy, footprint = shapely.get_coordinates(corners_only(footprints), return_index=True)
    lowest = np.full(len(footprints), np.inf)
    np.minimum.at(lowest, footprint, terrain.altitude(xy))
    return lowest


def _obstacles(roofs: Shapes, screens: Records) -> Ints:
    """Roofs and barriers that touch are one obstacle: no sound passes between them."""
    shapes = np.concatenate([roofs, shapely.linestrings(np.stack(ends(screens), axis=1))])
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", distance=3 * WALL_INSET)
    return connected_groups(len(shapes), *pairs)


def _exposure(faces: Records, roofs: _Areas) -> Floats:
    start, end = ends(faces)
    outwards = (end - start)[:, ::-1] * (1, -1) / np.hypot(*(end - start).T)[:, None]
    top = np.maximum(faces["z0"], faces["z1"])
    free = [
        ~(roofs.value_at(start + share * (end - start) + _ALLEY * outwards) > top - 0.5)
        for share in (0.15, 0.5, 0.85)
    ]
    return np.maximum(np.mean(free, axis=0), _LEAST_EXPOSURE)


def _faces(edges: Records, back: bool = False) -> Records:
    faces = records(FACE, len(edges))
    for axis in "xyz":
        for face_end, edge_end in zip("01", "10" if back else "01", strict=True):
            faces[axis + face_end] = edges[axis + edge_end]
    start, end = ends(faces)
    _, first, second = np.intersect1d(end @ (1, 1j), start @ (1, 1j), return_indices=True)
    faces["after"][first], faces["before"][second] = (end - start)[second], (end - start)[first]
    return faces
