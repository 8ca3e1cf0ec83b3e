"""The buildings layer: what stands on the ground, in parts where those differ in height."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.findings import Findings
from noisemap.layers.obstacles import FLOOR_HEIGHT
from noisemap.messages import tr
from noisemap.propagation.polygons import without_overlaps
from noisemap.tools.osm.heights import building_types, estimate_heights, tagged_heights
from noisemap.tools.osm.tags import base_height, identified, is_set, lengths, number, tag
from noisemap.tools.osm.uses import judge_uses

_OPEN_SIDED = ("roof", "carport", "bridge", "canopy")
_GONE = ("demolished", "razed", "destroyed", "removed", "collapsed", "proposed", "planned")
_LOWEST_GAP = 2.0  # under a building that counts as raised [m]
_OPEN_STOREY, _OPEN_SHARE = 4.5, 1 / 6  # a tall block on columns is kept: its gap [m], and share
_HIGHEST_PASSAGE = 10.0  # a part that starts higher stands on the rest of its building [m]
_SLIVER = 0.25  # half the width of the narrowest piece of a building that is kept [m]
_LOW_HOUSE, _BUNGALOW_FOOTPRINT = 7.5, 110.0  # [m], [m²]


def buildings(
    points: gpd.GeoDataFrame,
    lines: gpd.GeoDataFrame,
    areas: gpd.GeoDataFrame,
    usual_height: float | None,
    findings: Findings,
) -> gpd.GeoDataFrame:
    """`usual_height` is for those with no tagged height. Without it, each is estimated."""
    outlines, parts = standing_outlines(lines, areas, findings)
    table = identified(outlines, name=tag(outlines, "name"), building=tag(outlines, "building"))
    table = table.join(judge_uses(outlines, areas, points)).join(tagged_heights(outlines))
    table["dwellings"] = lengths(outlines, "building:flats").where(table["use"] == "dwelling")
    missing = table["height"].isna()
    if usual_height is not None:
        table.loc[missing, ["height", "height_from"]] = usual_height, "assumed"
    elif missing.any():
        types = building_types(table["building"], table, table.area)
        height = estimate_heights(table.geometry, types, table["height"]).round(1)
        table.loc[missing, "height"], table.loc[missing, "height_from"] = (
            height[missing],
            "estimated",
        )
        # A low house with a large footprint has its rooms on one floor, under a pitched roof.
        spread = (table["height"] < _LOW_HOUSE) & (table.area > _BUNGALOW_FOOTPRINT)
        table.loc[missing & spread & (table["use"] == "dwelling"), "floors"] = 1
    table = _in_parts(table, parts)
    table["height"] = table["height"].round(2)
    _note_assumptions(table, usual_height, findings)
    return table.drop(columns=[c for c in ("floors", "dwellings") if table[c].isna().all()])


def standing_outlines(
    lines: gpd.GeoDataFrame, areas: gpd.GeoDataFrame, findings: Findings
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The buildings that stand on the ground, and the parts of those, with their `outline`."""
    # GDAL takes a closed way for a line unless it has one of a few keys, such as `building`.
    rings = lines[is_set(lines, "building:part") & lines.is_closed]
    rings = rings[shapely.get_num_coordinates(rings.geometry.array) > 3]
    polygons = [shapely.Polygon(ring.coords) for ring in rings.geometry]
    rings = rings.set_geometry(
        shapely.make_valid(np.array(polygons, object), method="structure", keep_collapsed=False),
        crs=lines.crs,
    )
    found = areas[is_set(areas, "building") | is_set(areas, "building:part")]
    rings = rings.rename(columns={"osm_id": "osm_way_id"})
    found = gpd.GeoDataFrame(pd.concat([found, rings], ignore_index=True))
    found = found[found.area > 0]

    # A way with both tags is a part if it lies in a larger building. A part in none is a building.
    shapes, is_outline = np.array(found.geometry.array, object), is_set(found, "building")
    part, outline = shapely.STRtree(shapes).query(shapely.point_on_surface(shapes), "within")
    size = shapely.area(shapes)
    holds = is_set(found, "building:part").to_numpy()[part] & is_outline.to_numpy()[outline]
    holds &= ~is_outline.to_numpy()[part] | (size[outline] > size[part])
    largest = np.argsort(size[outline[holds]], kind="stable")
    owner = np.full(len(found), -1)
    owner[part[holds][largest]] = found.index[outline[holds][largest]]
    kind = tag(found, "building").where(is_outline, tag(found, "building:part"))
    found = found.assign(building=kind, outline=owner)

    absent = kind.isin(_OPEN_SIDED + _GONE) | (tag(found, "building:part") == "roof")
    absent |= _is_underground(found)
    left_out = (owner < 0) & absent
    left_out |= (owner < 0) & _is_raised(found, ~absent)
    if count := left_out.sum():
        message = tr(
            "{count:,} canopies and raised, underground or demolished buildings screen nothing, "
            "and are left out. Nobody is counted as living in them.",
            count=count,
        )
        findings.note("assumption", "buildings", message, code="osm-buildings-left-out")
    outlines = found[(owner < 0) & ~left_out]
    return outlines, found[found["outline"].isin(outlines.index) & ~absent]


def _is_underground(found: gpd.GeoDataFrame) -> pd.Series:
    """A negative `layer` only orders the drawing, so it does not count against tagged storeys."""
    kind, levels = found["building"], tag(found, "building:levels").map(number).astype(float)
    has_height = lengths(found, "height").notna() | lengths(found, "roof:levels").notna()
    is_low = [tag(found, key).map(number).astype(float) < 0 for key in ("layer", "level")]
    is_home = kind.isin(["house", "detached", "apartments", "residential"])
    is_buried_park = tag(found, "parking") == "underground"
    return (
        (tag(found, "location") == "underground")
        | (tag(found, "underground") == "yes")
        | (kind == "underground")
        | (is_buried_park & kind.isin(["parking", "garage", "garages"]))
        | ((levels <= 0) & ~has_height)
        | ((is_buried_park | is_low[0] | is_low[1]) & ~(levels > 0) & ~has_height & ~is_home)
    )


def _is_raised(found: gpd.GeoDataFrame, solid: pd.Series) -> pd.Series:
    """Sound passes under these. A tower that stands on another building is not among them."""
    base, top = base_height(found), tagged_heights(found)["height"]
    raised = (base > _LOWEST_GAP) & ~((base <= _OPEN_STOREY) & (base <= _OPEN_SHARE * top))
    below = shapely.STRtree(np.array(found.geometry.array[(solid & ~raised).to_numpy()], object))
    supported = below.query(np.array(found[raised].representative_point().array), "within")[0]
    return raised & ~found.index.isin(found.index[raised][supported])


def _in_parts(table: gpd.GeoDataFrame, parts: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give each place in an outline the height of the highest part over it."""
    parts = identified(parts, outline=parts["outline"], base=base_height(parts)).join(
        tagged_heights(parts)
    )
    parts = parts[parts["height"].notna() | (parts["base"] > _LOWEST_GAP)]
    pieces = [_pieces(table.loc[[row]], own) for row, own in parts.groupby("outline")]
    whole = table.drop(index=parts["outline"].unique())
    return gpd.GeoDataFrame(pd.concat([whole, *pieces]).sort_index(kind="stable"))


def _pieces(building: gpd.GeoDataFrame, parts: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    outline, own = building.geometry.iloc[0], building.iloc[0]
    # Where the outline's own height ends at a part's base, the outline is the body under it.
    on_body = (own["height_from"] in ("tag", "storeys")) & (own["height"] <= parts["base"] + 1)
    overhangs = parts["base"].between(_LOWEST_GAP, _HIGHEST_PASSAGE, "right") & ~on_body
    overhangs &= ~(
        (parts["base"] <= _OPEN_STOREY) & (parts["base"] <= _OPEN_SHARE * parts["height"])
    )
    open_below = parts[overhangs].union_all().difference(parts[~overhangs].union_all())
    outline = outline.difference(open_below)

    columns = ["id", "height", "floors", "height_from", "geometry"]
    stack = pd.concat(
        [building[columns], parts[columns].dropna(subset="height").sort_values("height")]
    )
    shapes = shapely.buffer(shapely.intersection(np.array(stack.geometry.array), outline), 0)
    shapes, layer = without_overlaps(shapes, np.arange(len(stack)))
    found = stack.iloc[layer].set_geometry(shapes, crs=building.crs)
    found = found[~shapely.is_empty(shapely.buffer(shapes, -_SLIVER))]
    found = found.dissolve("height", as_index=False)
    pieces = building.iloc[[0] * len(found)].copy()
    for column in columns:
        pieces[column] = found[column].array
    volume = pieces.area * pieces["height"]
    pieces["dwellings"] *= (volume / volume.sum()).to_numpy()
    return pieces


def _note_assumptions(table: pd.DataFrame, usual_height: float | None, findings: Findings) -> None:
    origins = table["height_from"].value_counts()
    if count := origins.get("storeys", 0):
        message = tr(
            "{count:,} buildings have a height of {height:g} m a storey.",
            count=count,
            height=FLOOR_HEIGHT,
        )
        findings.note("assumption", "buildings", message, code="osm-height-from-storeys")
    if count := origins.get("assumed", 0):
        message = tr(
            "{count:,} buildings have no usable height, and are taken as {height:g} m high.",
            count=count,
            height=usual_height,
        )
        findings.note("assumption", "buildings", message, code="osm-building-height-assumed")
    if count := origins.get("estimated", 0):
        message = tr(
            "{count:,} of {total:,} buildings have no usable height. It is estimated from their "
            "type, footprint and neighbours. Check those beside the roads, above all any towers.",
            count=count,
            total=len(table),
        )
        findings.note("assumption", "buildings", message, code="osm-building-height-estimated")
    if (judged := table["use"][table["use_from"] != "tag"]).size:
        message = tr(
            "{count:,} buildings have no tag for their use. By their grounds and footprints, "
            "{dwellings:,} of them are taken as dwellings. Only dwellings have residents.",
            count=len(judged),
            dwellings=(judged == "dwelling").sum(),
        )
        findings.note("assumption", "buildings", message, code="osm-building-use-assumed")
