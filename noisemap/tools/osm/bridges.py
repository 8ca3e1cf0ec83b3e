"""The long sections of bridges and their approaches.

OpenStreetMap has no heights for roads. A bridge is lifted where it crosses a road or a railway,
and the roads around it come down to the ground at a constant gradient. A way is cut wherever its
gradient changes, so that end heights describe each piece.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Findings
from noisemap.messages import tr
from noisemap.sources.spans import straight_between
from noisemap.tools.osm.tags import is_set, lengths, number, tag

_LIFT = 5.0  # from the road or railway below to the road on the bridge [m]
_GRADIENT = 0.06  # of an approach
_STEEPEST = 0.12  # where an approach leads to the very road that is crossed
_LEVEL_STRETCH = 40.0  # a bridge keeps its height this far to each side of a crossing [m]
_UNDER_DECK = 10.0  # from its middle line [m]
_STEP, _TOLERANCE = 4.0, 0.1  # of the long section: along the road, and in height [m]
_LANE, _VERGES, _WIDEST_BRIDGE = 3.5, 2.0, 60.0  # [m]
_ROADS = (
    "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "road", "residential",
    "service", "living_street", "busway",
)  # fmt: skip
_RAILWAYS = ("rail", "light_rail", "narrow_gauge", "subway", "tram", "preserved")
_ROLES = ("roads", "ramps")


class _Network(NamedTuple):
    """Points along ways, in order. Ways that meet have a node in common."""

    way: Ints
    along: Floats
    node: Ints

    def of(self, way: int) -> slice:
        return slice(*np.searchsorted(self.way, (way, way + 1)))

    def links(self) -> tuple[Ints, Ints, Floats, Ints]:
        """The two nodes, the length and the way of each."""
        inner = self.way[1:] == self.way[:-1]
        length = np.diff(self.along)[inner] + 1e-6
        return self.node[:-1][inner], self.node[1:][inner], length, self.way[1:][inner]


class _Crossing(NamedTuple):
    over: int  # rows of the extract's lines
    under: int
    place: shapely.Point


def with_bridges(
    layers: dict[str, gpd.GeoDataFrame], lines: gpd.GeoDataFrame, findings: Findings
) -> dict[str, gpd.GeoDataFrame]:
    """The roads and ramps of `layers`, which have the index of their ways in `lines`."""
    ways = pd.concat([layers[role].geometry for role in _ROLES])
    is_bridge = is_set(lines, "bridge")
    level = tag(lines, "layer").map(number).astype(float).fillna(is_bridge.astype(float))
    bridges = ways.index[is_bridge[ways.index]]
    crossings = _crossings(lines, bridges, level)
    farthest = _LIFT * level[bridges].nunique() / _GRADIENT + _STEP
    near = ways.sindex.query(ways[bridges], "dwithin", distance=farthest)[1]
    ways = ways.iloc[np.unique(near)]
    is_ramp = ways.index.isin(layers["ramps"].index)
    sections = _long_sections(ways, is_bridge, is_ramp, level, crossings) if len(ways) else {}

    by_lanes = _LANE * lengths(lines, "lanes") + _VERGES
    width = lengths(lines, "width").fillna(by_lanes)
    width = width.where(width.between(_VERGES, _WIDEST_BRIDGE))
    if len(bridges):
        message = tr(
            "{count:,} bridges run straight between their ends. A bridge that crosses a road or "
            "railway ({lifted:,} of them) is lifted {height:g} m above it, with approaches of "
            "{gradient:g} %. There the map at 4 m shows the sound under the deck.",
            count=len(bridges),
            lifted=len({crossing.over for crossing in crossings}),
            height=_LIFT,
            gradient=100 * _GRADIENT,
        )
        findings.note("assumption", "roads", message, code="osm-bridge-height-assumed")
    return {role: _in_pieces(layers[role], sections, width) for role in _ROLES}


def _crossings(lines: gpd.GeoDataFrame, bridges: pd.Index, level: pd.Series) -> list[_Crossing]:
    """Where the bridges pass over traffic. What is in a tunnel or a cutting needs no lift."""
    has_traffic = tag(lines, "highway").str.removesuffix("_link").isin(_ROADS)
    has_traffic |= tag(lines, "railway").isin(_RAILWAYS)
    is_sunken = is_set(lines, "tunnel") | is_set(lines, "cutting")
    is_sunken |= (level < 0) & ~is_set(lines, "highway")
    traffic, below = lines.geometry[has_traffic], lines.geometry[has_traffic & ~is_sunken]
    found = []
    for i, j in below.sindex.query(lines.geometry[bridges], "intersects").T:
        over, under = bridges[i], below.index[j]
        if level[under] < max(level[over], 1):
            upper, lower = lines.geometry[over], below[under]
            joints = set(upper.coords) & set(lower.coords)
            # A drive that ends under the deck does not cross it.
            ends = shapely.get_parts(lower.boundary)
            dead = [end for end in ends if len(traffic.sindex.query(end, "intersects")) == 1]
            found += [
                _Crossing(over, under, place)
                for place in shapely.get_parts(upper.intersection(lower))
                if place.geom_type == "Point"
                and place.coords[0] not in joints
                and not (shapely.distance(dead, place) < _UNDER_DECK).any()
            ]
    return sorted(found, key=lambda crossing: (level[crossing.over], *crossing[:2]))


def _network(lines: Shapes) -> _Network:
    xy, way = shapely.get_coordinates(shapely.segmentize(lines, _STEP), return_index=True)
    place = xy @ (1, 1j)
    is_first = np.diff(way, prepend=-1) != 0
    reached = np.cumsum(np.where(is_first, 0, abs(np.diff(place, prepend=0))))
    # A point that was added may lie on another way without joining it.
    drawn, drawn_way = shapely.get_coordinates(lines, return_index=True)
    is_drawn = pd.MultiIndex.from_arrays([way, *xy.T]).isin(
        pd.MultiIndex.from_arrays([drawn_way, *drawn.T])
    )
    node = np.unique(np.where(is_drawn, place, -1 - np.arange(len(xy))), return_inverse=True)[1]
    return _Network(way, reached - reached[is_first][way], node)


def _cones(network: _Network, tips: Floats, gradient: float) -> Floats:
    """At each node, the least of any tip's value plus the gradient times the way to that tip."""
    first, second, length, _ = network.links()
    count, given = len(tips), np.flatnonzero(np.isfinite(tips))
    if len(given) == 0:
        return tips
    # One more node leads to every tip, at the cost of its value.
    floor = tips[given].min() - 1
    costs = pd.Series(np.r_[gradient * length, gradient * length, tips[given] - floor])
    costs = costs.groupby([np.r_[first, second, 0 * given + count], np.r_[second, first, given]])
    least = costs.min()
    ends = tuple(least.index.get_level_values(i).to_numpy(np.int32) for i in (0, 1))
    graph = coo_array((least.to_numpy(), ends), (count + 1,) * 2)
    return dijkstra(graph.tocsr(), indices=count)[:count] + floor


def _long_sections(
    ways: gpd.GeoSeries,
    is_bridge: pd.Series,
    is_ramp: Flags,
    level: pd.Series,
    crossings: list[_Crossing],
) -> dict[int, list[dict[str, Any]]]:
    """The pieces of each way that is a bridge, or leads up to one."""
    network, on_bridge = _network(np.array(ways.array, object)), is_bridge[ways.index].to_numpy()
    first, second, length, way = network.links()
    count, spans = network.node.max() + 1, on_bridge[way]
    links = first[spans], second[spans], length[spans], is_ramp[way][spans]
    decks = coo_array((links[2], np.array(links[:2], np.int32)), (count, count)).tocsr()
    on_land = np.isin(np.arange(count), network.node[~on_bridge[network.way]])

    def around(row: int, place: shapely.Point) -> Ints:
        here = network.of(ways.index.get_loc(row))
        distance = abs(network.along[here] - ways[row].project(place))
        return network.node[here][distance <= _STEP]

    height, needed, highest = np.zeros(count), np.full(count, -np.inf), np.full(count, np.inf)
    for storey in sorted({level[crossing.over] for crossing in crossings}):
        for over, under, place in (c for c in crossings if level[c.over] == storey):
            floor = _LIFT * is_bridge[under]
            if under in ways.index:
                nodes = around(under, place)
                floor = height[nodes].max()
                highest[nodes] = height[nodes]
            away = dijkstra(decks, False, around(over, place), limit=_LEVEL_STRETCH, min_only=True)
            needed[np.isfinite(away)] = needed[np.isfinite(away)].clip(floor + _LIFT)
        least = np.maximum(-_cones(network, -needed, _GRADIENT), 0)
        is_fixed = on_land | np.isfinite(needed)
        straight = straight_between(*links, least, is_fixed)
        height = np.minimum(np.maximum(straight, least), _cones(network, highest, _STEEPEST))

    is_junction = np.bincount(network.node) > 1
    sections = {}
    for i, row in enumerate(ways.index):
        here = network.of(i)
        along, nodes = network.along[here], network.node[here]
        if on_bridge[i] or height[nodes].max() > _TOLERANCE:
            cuts, is_over = is_junction[nodes] & on_bridge[i], np.isfinite(needed[nodes])
            sections[row] = _pieces(along, height[nodes], is_over, cuts, on_bridge[i])
    return sections


def _pieces(
    along: Floats, height: Floats, is_over: Flags, cuts: Flags, is_bridge: bool
) -> list[dict[str, Any]]:
    """One way's long section, as straight pieces."""
    # The limits of what is on the ground, and of what is over a crossing, are kept exactly.
    for stretch in (is_over, height < 1e-6):
        padded = np.pad(stretch, 1, "edge")
        cuts = cuts | (stretch & ~(padded[:-2] & padded[2:]))
    pieces = []
    for start, end in pairwise(np.unique([0, *np.flatnonzero(cuts), len(along) - 1])):
        here = slice(start, end + 1)
        section = shapely.linestrings(along[here], height[here]).simplify(_TOLERANCE)
        for (begin, low), (finish, high) in pairwise(section.coords):
            low, high = round(low, 2) + 0.0, round(high, 2) + 0.0
            kind = "approach" if low or high else None
            if is_bridge:
                kind = "overpass" if is_over[here].all() else "span"
            ends = {"height": low} if low == high else {"height_start": low, "height_end": high}
            pieces.append({"begin": begin, "finish": finish, "bridge": kind, **ends})
    return [piece for piece in pieces if piece["finish"] > piece["begin"]]


def _in_pieces(
    layer: gpd.GeoDataFrame, sections: dict[int, list[dict[str, Any]]], width: pd.Series
) -> gpd.GeoDataFrame:
    """The pieces of a way keep its id and its other columns."""
    rows = [
        {"row": row, **piece}
        for row in layer.index
        for piece in sections.get(row, [{"height": 0.0}])
    ]
    columns = ["height", "height_start", "height_end"]
    pieces = pd.DataFrame(rows, columns=["row", "begin", "finish", "bridge", *columns])
    pieces = pieces.astype(dict.fromkeys(["begin", "finish", *columns], float))
    table = layer.loc[pieces["row"]].reset_index(drop=True)
    length = table.length
    cut = pieces["row"].duplicated(keep=False)
    shapes = np.array(table.geometry.array, object)
    for i in np.flatnonzero(cut):
        piece = substring(shapes[i], pieces["begin"][i], pieces["finish"][i])
        shapes[i] = shapely.remove_repeated_points(shapely.transform(piece, lambda xy: xy.round(3)))
    for speed in ("speed", "heavy_speed"):
        ends = [f"{speed}_in", f"{speed}_out"]
        if set(ends) <= set(table):  # at constant acceleration, the square changes evenly
            entering, leaving = (table[end] ** 2 for end in ends)
            for end, station in zip(ends, ("begin", "finish"), strict=True):
                between = np.sqrt(entering + (leaving - entering) * pieces[station] / length)
                table[end] = between.round(1).where(cut, table[end])
    table["height"] = pieces["height"]
    table["width"] = width[pieces["row"]].where(pieces["bridge"].notna().to_numpy()).to_numpy()
    for column in ("height_start", "height_end", "bridge"):
        if pieces[column].notna().any():
            table[column] = pieces[column]
    return table.set_geometry(shapes, crs=layer.crs)
