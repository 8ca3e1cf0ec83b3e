"""What a model has made of one layer."""

from scenes import layer, model_of
from shapely import LineString, Point

LINE = LineString([(0, 0), (100, 0)])


def reading(role, frame, **settings):
    """The power by period and band, and the layer's warnings by their code."""
    model = model_of(**{role: frame}, grid={"enabled": False}, **settings)
    warnings = {f.code: f.message for f in model.findings if (f.kind, f.layer) == ("warning", role)}
    return model.sources[role].emitters.power.sum(axis=0), warnings


def read_road(columns, /, **settings):
    return reading("roads", layer(LINE, **columns), **settings)


def read_source(columns, **settings):
    return reading("sources", layer(Point(0, 0), **columns), **settings)
