"""Small OpenStreetMap extracts, drawn in metres from the scenes' origin."""

import geopandas as gpd
from pyproj import Transformer
from scenes import CRS, ORIGIN

import noisemap

_TO_DEGREES = Transformer.from_crs(CRS, 4326, always_xy=True)


def way(points, **tags):
    """A way, or a node if there is one point. Two underscores in a key stand for a colon."""
    return points, {key.replace("__", ":"): value for key, value in tags.items()}


def block(x, y, width=10, depth=10):
    return [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)]


def write_extract(path, *ways):
    nodes, text = {}, ""
    for i, (points, tags) in enumerate(ways, 1):
        written = "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items())
        refs = ""
        for point in points:
            if point not in nodes:
                nodes[point] = len(nodes) + 1
                lon, lat = _TO_DEGREES.transform(*(ORIGIN + point))
                own = written if len(points) == 1 else ""
                text += f'<node id="{nodes[point]}" lon="{lon:.7f}" lat="{lat:.7f}">{own}</node>'
            refs += f'<nd ref="{nodes[point]}"/>'
        if len(points) > 1:
            text += f'<way id="{i}">{refs}{written}</way>'
    path.write_text(f'<osm version="0.6">{text}</osm>', "utf-8")
    return path


def layers_in(folder):
    return {path.stem: gpd.read_file(path) for path in folder.glob("*.gpkg")}


def imported(folder, *ways, **options):
    """The layers that the import writes into `folder`/town."""
    noisemap.import_osm(write_extract(folder / "map.osm", *ways), folder / "town", **options)
    return layers_in(folder / "town")
