"""Roads: steady traffic along a line."""

from noisemap.emitters import Emitters
from noisemap.layers.layer import Layer
from noisemap.sources.carriageway import Carriageway
from noisemap.sources.periodic import Context
from noisemap.sources.traffic import read_flows, read_speeds


def road_emitters(layer: Layer, context: Context) -> Emitters:
    flow = read_flows(layer, context.periods)
    speed = read_speeds(layer, context.periods, flow > 0)
    road = Carriageway(layer, context, usual_direction="both")
    layer.stop_if_refused()
    start, end, row = road.segments()
    return road.emitters(start, end, row, flow[row], speed[row])
