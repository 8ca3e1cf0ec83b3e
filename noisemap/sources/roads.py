"""Roads: steady traffic along a line."""

from noisemap.arrays import Floats
from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.sources.carriageway import Carriageway
from noisemap.sources.periodic import Context
from noisemap.sources.traffic import read_flows, read_speeds, traffic_growth


def road_traffic(layer: Layer, context: Context, needs_speed: bool = True) -> tuple[Floats, Floats]:
    """Flows and speeds by (road, period, category)."""
    flow = read_flows(layer, context.periods) * traffic_growth(layer, context.study)
    return flow, read_speeds(layer, context.periods, (flow > 0) & needs_speed)


def road_emitters(layer: Layer, context: Context) -> Emitters:
    road = Carriageway(layer, context, usual_direction="both")
    flow, speed = road_traffic(layer, context, road.needs_speed)
    layer.stop_if_refused()
    segments = road.roadway.segments()
    return road.emitters(segments, flow[segments.row], speed[segments.row])
