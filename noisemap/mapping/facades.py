"""Receptors in front of façades, by even division (Directive (EU) 2015/996, Annex II, 2.8)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.arrays import (
    Flags,
    Floats,
    Ints,
    Records,
    Shapes,
    expand,
    line_segments,
    polygon_parts,
)
from noisemap.errors import InputError
from noisemap.mapping.buildings import BuildingStock
from noisemap.messages import tr
from noisemap.propagation.polygons import corners_only
from noisemap.propagation.site import Site
from noisemap.study.decisions import FacadeSettings

MOST_RECEPTORS = 2_000_000
STAND_OFF = 0.1  # [m]
_PARTY_WALL_GAP = 0.5  # a wall this close to another building counts as a party wall [m]
_WINDOW = 1.5  # above its floor [m]
_CLEARANCE = 0.5  # under the eaves, and over the ground or a neighbour's roof [m]
_OFF_CORNER = 0.05  # [m]


@dataclass(frozen=True)
class Facades:
    """Every array has one row for each receptor, building by building."""

    receptors: Records
    building: Ints  # its row in the stock
    floor: Ints  # from 1; 0 at the one height
    height: Floats
    length: Floats  # of the façade that it stands for

    def __len__(self) -> int:
        return len(self.building)

    @property
    def xy(self) -> Floats:
        return np.column_stack([self.receptors["x"], self.receptors["y"]])

    @property
    def azimuth(self) -> Floats:
        """Where each faces, in degrees clockwise from grid north."""
        return np.degrees(np.arctan2(*self.receptors["outward"].T)).round(1) % 360

    def take(self, rows: Ints | Flags) -> "Facades":
        return Facades(*(column[rows] for column in vars(self).values()))


class _Stations(NamedTuple):
    xy: Floats  # on the wall
    outward: Floats
    building: Ints
    length: Floats


def place_facades(
    stock: BuildingStock, site: Site, settings: FacadeSettings, every_floor: bool = False
) -> Facades:
    """Place receptors on all open walls, and on every floor if the study or the caller asks."""
    every_floor = every_floor or settings.every_floor
    stations = _stations(stock.footprints, settings.spacing)
    storeys = stock.floors[stations.building] if every_floor else 1
    counts = np.broadcast_to(storeys, len(stations.xy))
    if counts.sum() > MOST_RECEPTORS:
        raise InputError(
            tr(
                "The façades would have {receptors:,} receptors. The limit is {limit:,}.\n"
                "Give a smaller area, raise facades.spacing, or set facades.enabled = false.",
                receptors=counts.sum(),
                limit=MOST_RECEPTORS,
            ),
            code="too-many-facade-receptors",
        )
    xy = stations.xy + STAND_OFF * stations.outward
    ground = site.terrain.altitude(xy)
    neighbour = np.fmax(
        site.roofs.value_at(xy),
        site.roofs.value_at(stations.xy + _PARTY_WALL_GAP * stations.outward),
    )

    station, storey = expand(counts)
    building = stations.building[station]
    if every_floor:
        pitch = (stock.height / stock.floors)[building]
        z = stock.base[building] + storey * pitch + np.minimum(_WINDOW, pitch / 2)
    else:
        eaves = (stock.base + stock.height)[building] - _CLEARANCE
        z = np.minimum(ground[station] + settings.height, eaves)
    receptors = site.receptors(xy, ground)[station]
    receptors["z"], receptors["outward"] = z, stations.outward[station]
    floor = (storey + 1) * every_floor
    facades = Facades(receptors, building, floor, z - ground[station], stations.length[station])
    return facades.take(z >= np.fmax(ground, neighbour)[station] + _CLEARANCE)


def _stations(footprints: Shapes, spacing: float) -> _Stations:
    """A side longer than half the spacing is divided alone, and a run of shorter ones as one."""
    polygons, building = polygon_parts(corners_only(footprints))
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    start, end, ring = line_segments(rings)
    order = _from_longest_side(np.hypot(*(end - start)[:, :2].T), ring)
    start, step, ring = start[order, :2], (end - start)[order, :2], ring[order]
    length = np.hypot(*step.T)

    alone = length > spacing / 2
    begins = alone | np.append(True, alone[:-1] | (np.diff(ring) != 0))[: len(ring)]
    total = np.bincount(np.cumsum(begins) - 1, length)
    served = alone[begins] | (total > spacing)
    # A building too small for that still needs a level: it gets one at its longest side.
    owner = building[polygon[ring[begins]]]
    first = np.unique(owner, return_index=True)[1]
    served[first] |= np.bincount(owner, served)[owner[first]] == 0
    counts = (np.ceil(total / spacing - 1e-6).clip(1) * served).astype(int)

    run, rank = expand(counts)
    share, passed = total[run] / counts[run], np.cumsum(length) - length
    at = passed[begins][run] + (rank + 0.5) * share
    side = np.searchsorted(passed, at + 1e-6, "right") - 1
    margin = np.minimum(_OFF_CORNER, length[side] / 2)
    along = np.clip(at - passed[side], margin, length[side] - margin)
    heading = step[side] / length[side, None]
    return _Stations(
        start[side] + along[:, None] * heading, heading[:, ::-1] * (1, -1), owner[run], share
    )


def _from_longest_side(length: Floats, ring: Ints) -> Ints:
    """Each ring's sides in turn from its longest, so that its first vertex cuts no run."""
    counts = np.bincount(ring)
    first = np.cumsum(counts) - counts
    longest = np.lexsort((-length.round(4), ring))[first] - first
    return first[ring] + (expand(counts)[1] + longest[ring]) % counts[ring]
