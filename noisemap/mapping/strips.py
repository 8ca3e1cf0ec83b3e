"""Lay the strips of class 4a along chosen roads. docs/layers/zones.md has the rules."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate

from noisemap.arrays import Shapes, line_segments, polygon_parts
from noisemap.layers.zones import Zones, limits_of
from noisemap.mapping.buildings import building_sizes
from noisemap.mapping.noise_limits import NoiseLimits
from noisemap.mapping.scene import StudyScene
from noisemap.mapping.source_choice import features_named
from noisemap.messages import listed, sentences, tr
from noisemap.study.decisions import STRIP_WIDTHS

STRIP_ZONE = "4a"
# A building's shadow is widened and set back, so that the receptors 0.1 m in front of its side
# walls are out of the strip, and those of walls that face the road within about 48° are in it [m].
_WIDENED, _SET_BACK = 0.2, 0.15


def with_strips(noise_limits: NoiseLimits, scene: StudyScene) -> NoiseLimits:
    settings, zones = scene.study.limits, noise_limits.zones
    if not settings.strips or any(finding.kind == "error" for finding in scene.findings):
        return noise_limits
    widths = STRIP_WIDTHS | settings.strip_widths
    shapes = shapely.force_2d(np.concatenate([own.layer.shapes for own in scene.sources.values()]))
    tall, strips = _tall_buildings(scene), []
    for strip in settings.strips:
        chosen = features_named(scene.groups, [strip.road], "limits.strips", roads=True)
        line = shapely.line_merge(shapely.union_all(shapes[chosen]))
        reach = {zone: strip.road_width / 2 + width for zone, width in widths.items()}
        land = _beside(line, zones, reach)
        fronting = tall[shapely.intersects(land, tall)]
        shadows = [_shadow(footprint, line, max(reach.values())) for footprint in fronting]
        strips.append(land.difference(shapely.union_all(shadows)))
        if land.is_empty:
            message = tr(
                "{road} gets no strip of class 4a, because it runs through no zone of class "
                "{zones}.",
                road=strip.road,
                zones=", ".join(widths),
            )
            scene.findings.note("warning", "limits", message, code="strip-without-zone")
    _note_rules(scene, widths)
    polygons = polygon_parts(np.array([shapely.union_all(strips)], object))[0]
    polygons = polygons[~shapely.is_empty(polygons)]
    # Under the zones of class 4b, which come last, and over all others.
    at = sum(name != "4b" for name in zones.names[:-1])
    limits = np.tile(limits_of(STRIP_ZONE, noise_limits.preset), (len(polygons), 1))
    laid = Zones(
        np.concatenate([zones.polygons[:at], polygons, zones.polygons[at:]]),
        [*zones.names[:at], *[STRIP_ZONE] * len(polygons), *zones.names[at:]],
        np.vstack([zones.limits[:at], limits, zones.limits[at:]]),
    )
    return replace(noise_limits, zones=laid, strips=tuple(polygons))


def _beside(line: shapely.Geometry, zones: Zones, reach: dict[str, float]) -> shapely.Geometry:
    """The land within the reach that the class of that land has."""
    bands = {zone: line.buffer(metres, cap_style="flat") for zone, metres in reach.items()}
    land = bands.get(zones.names[-1], shapely.Polygon())
    near = shapely.dwithin(line, zones.polygons, max(reach.values()))
    for i in np.flatnonzero(near):  # a later polygon replaces an earlier one
        own = bands.get(zones.names[i], shapely.Polygon()).intersection(zones.polygons[i])
        land = land.difference(zones.polygons[i]).union(own.buffer(0))
    return land


def _tall_buildings(scene: StudyScene) -> Shapes:
    if scene.buildings is None:
        return np.zeros(0, object)
    layer = scene.layers["buildings"]
    floors = building_sizes(layer, scene.buildings, scene.problem.site.terrain)[2]
    return shapely.force_2d(layer.shapes)[floors >= scene.study.limits.strip_floors]


def _shadow(footprint: shapely.Geometry, line: shapely.Geometry, depth: float) -> shapely.Geometry:
    """The building, and the land that lies behind it as seen from the road."""
    on_road, on_wall = shapely.get_coordinates(shapely.shortest_line(line, footprint))
    away = (on_wall - on_road) / (np.hypot(*(on_wall - on_road)) or 1)
    body = translate(footprint.buffer(_WIDENED, join_style="mitre"), *(_SET_BACK * away))
    start, end, _ = line_segments(shapely.get_rings(shapely.get_parts(body)))
    start, end = start[:, :2], end[:, :2]
    corners = np.stack([start, end, end + depth * away, start + depth * away], axis=1)
    swept = shapely.convex_hull(shapely.multipoints(corners))
    # The parts meet along their edges, where rounding would leave slivers between them.
    return shapely.union_all(shapely.buffer([body, *swept], 0.001, join_style="mitre"))


def _note_rules(scene: StudyScene, widths: dict[str, float]) -> None:
    settings, findings = scene.study.limits, scene.findings
    findings[:] = [finding for finding in findings if finding.code != "class-4-strips-not-drawn"]
    each = (tr("{width:g} m in class {zone}", width=w, zone=zone) for zone, w in widths.items())
    message = sentences(
        tr(
            "Class 4a is laid along {roads}. From the road's boundary line it reaches {widths}.",
            roads=listed((strip.road for strip in settings.strips), 20),
            widths=listed(each),
        ),
        tr("The usual widths are not confirmed against GB/T 15190, and each city sets its own.")
        if widths.keys() - settings.strip_widths.keys()
        else "",
        tr(
            "It ends at the road-side face of buildings with {floors} floors or more; that number "
            "is not confirmed. Other roads, and railways, get no strip.",
            floors=settings.strip_floors,
        ),
    )
    findings.note("assumption", "limits", message, code="class-4a-strips-laid")
