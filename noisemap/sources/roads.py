"""Roads: steady traffic along a line."""

from dataclasses import dataclass

from noisemap.arrays import Floats
from noisemap.layers.layer import Layer
from noisemap.sources.carriageway import Carriageway, ModelledTraffic, read_traffic
from noisemap.sources.periodic import Context
from noisemap.sources.traffic import read_speeds


@dataclass(frozen=True)
class ModelledRoads(ModelledTraffic):
    road_speed: Floats  # by (road, the layer's own period, category) [km/h]


def model_roads(layer: Layer, context: Context) -> ModelledRoads:
    road = Carriageway(layer, context, usual_direction="both")
    flow = read_traffic(layer, context)
    speed = read_speeds(layer, context.periods, (flow > 0) & road.needs_speed)
    layer.stop_if_refused()
    segments = road.segments()
    on_segments = speed[segments.row]
    emitters = road.emitters(segments, flow[segments.row], on_segments)
    return ModelledRoads(layer, context, emitters, road, flow, on_segments, speed)
