"""A plan to scale of some options among the buildings and roads."""

from collections.abc import Collection

import numpy as np
import shapely

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Floats, Shapes, widened
from noisemap.export import colours
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages.drawing import Drawing
from noisemap.export.pages.language import Translator
from noisemap.mapping.buildings import SENSITIVE_USES
from noisemap.sources.garage_layout import ramp_feet
from noisemap.study.settings import Role
from noisemap.tools.siting import frames
from noisemap.tools.siting.options import Option
from noisemap.tools.siting.search import Search
from noisemap.tools.siting.surroundings import shapes_of

_OPTIONS = (colours.WINNER, "#C2185B", "#E65100", "#6D4C41", "#7B1FA2", "#455A64")
_PLOT, _SENSITIVE, _ROAD, _INK = "#FFE9C7", "#CDE8C5", "#9A9A9A", "#333333"
_BOUNDARIES: dict[Role, str] = {"land": "#5B8C2A", "outline": "#8E6BBF"}
_MARGIN = 15.0  # [m]
_LEAST_SHOWN = 0.5  # of an increase [dB]


def options_plan(search: Search, named: Collection[int], words: Translator) -> Drawing:
    """All the options, and where they were sought. `named` are buildings that need a label."""
    drawing = _surroundings(search, search.options, named, words, with_plots=True)
    _draw_options(drawing, search, search.options, words)
    _label(drawing, search, search.options, named)
    return drawing


def increase_plan(search: Search, named: Collection[int], words: Translator) -> Drawing | None:
    """The first option, and the most that it adds on any floor. None if that is next to nothing."""
    windows, best = search.windows, search.options[:1]
    rise = np.zeros(len(windows.stations.first))
    own = (best[0].mean / windows.today * windows.in_use).max(axis=1)
    np.maximum.at(rise, windows.stations.of_window, own)
    increase, scale = to_decibels(1 + rise), colours.INCREASE
    shown = increase >= _LEAST_SHOWN
    if not shown.any():
        return None
    drawing = _surroundings(search, best, named, words, with_plots=False)
    _draw_options(drawing, search, best, words)
    xy, classes = windows.xy[windows.stations.first][shown], scale.classes(increase[shown])
    labels = [f"{_LEAST_SHOWN:g}–{scale.breaks[0]:g}", *scale.labels[1:]]
    for number in np.unique(classes):
        drawing.dots(xy[classes == number], scale.colours[number])
        drawing.key(scale.colours[number], f"{labels[number]} dB")
    _label(drawing, search, best, named)
    return drawing


def _surroundings(
    search: Search,
    options: list[Option],
    named: Collection[int],
    words: Translator,
    with_plots: bool,
) -> Drawing:
    inputs, stock = search.inputs, search.windows.stock
    plots = shapes_of(inputs.model, "candidates") if with_plots else np.zeros(0, object)
    shown = [shape(o.exits) for o in options for shape in (inputs.shapes, inputs.ramps)]
    shown += [plots, _buildings_and_receivers(search)[list(named)]]
    drawing = Drawing(widened(shapely.total_bounds(np.concatenate(shown)), _MARGIN))

    def within(role: Role) -> Shapes:
        return frames.clipped(search, role, widened(drawing.bounds, _MARGIN))

    if len(plots):
        is_area = shapely.get_dimensions(plots) == 2
        drawing.areas(np.where(is_area, plots, shapely.buffer(plots, 1)), _PLOT, "#E0A850")
        drawing.key(_PLOT, words("where an exit may go"))
    if len(roads := np.concatenate([within("roads"), within("ramps")])):
        drawing.lines(roads, _ROAD, 3)
        drawing.key(_ROAD, words("centre line of a road"))
    drawing.areas(within("buildings"), colours.BACKDROP, "#777777")
    upwards = np.argsort(stock.base + stock.height, kind="stable")
    is_sensitive = np.isin(stock.use, SENSITIVE_USES)
    for row in upwards:  # a tower is drawn over its podium
        fill = _SENSITIVE if is_sensitive[row] else colours.BACKDROP
        drawing.areas(stock.footprints[[row]], fill, "#777777")
    if shapely.intersects(stock.footprints[is_sensitive], shapely.box(*drawing.bounds)).any():
        drawing.key(_SENSITIVE, words("school, kindergarten or hospital"))
    if len(barriers := within("barriers")):
        drawing.lines(barriers, colours.LAYER_COLOURS["barriers"], 2)
        drawing.key(colours.LAYER_COLOURS["barriers"], words(LAYER_NAMES["barriers"]))
    for role, colour in _BOUNDARIES.items():
        if len(shapes := within(role)):
            drawing.lines(shapes, colour, 1.5, dashed=True)
            drawing.key(colour, words(LAYER_NAMES[role]))
    return drawing


def _buildings_and_receivers(search: Search) -> Shapes:
    windows = search.windows
    receivers = shapely.points(windows.xy[windows.building >= len(windows.stock)])
    return np.concatenate([windows.stock.footprints, receivers])


def _colour(search: Search, option: Option) -> str:
    letters = [each.letter for each in search.options]
    return _OPTIONS[letters.index(option.letter) % len(_OPTIONS)]


def _draw_options(
    drawing: Drawing, search: Search, options: list[Option], words: Translator
) -> None:
    inputs, half = search.inputs, search.inputs.model.study.siting.drive_width / 2
    for option in options:
        drawing.key(_colour(search, option), words("Option {letter}", letter=option.letter))
    for option in options[::-1]:
        colour, exits = _colour(search, option), option.exits
        if inputs.has_drives:
            drives = exits["drive"].to_numpy()
            drawing.areas(shapely.buffer(drives, half, cap_style="flat"), colour, colour, 0.25)
        if inputs.ramp_length:
            ramps = shapely.buffer(inputs.ramps(exits), half, cap_style="flat")
            drawing.areas(ramps, colour, "#FFFFFF")
        xy, azimuth = exits[["x", "y"]].to_numpy(), exits["azimuth"].to_numpy()
        size = max(half, 5 / drawing.scale)
        corners = [
            ramp_feet(xy, azimuth + turn, -n * size) for turn, n in ((-90, 1), (0, 1.8), (90, 1))
        ]
        drawing.areas(shapely.polygons(np.stack(corners, axis=1)), colour, "#FFFFFF")


def _label(drawing: Drawing, search: Search, options: list[Option], named: Collection[int]) -> None:
    inputs, windows, stock = search.inputs, search.windows, search.windows.stock
    shapes, view = _buildings_and_receivers(search), shapely.box(*drawing.bounds)
    for option in options:
        drawing.keep_clear(
            np.concatenate([inputs.shapes(option.exits), inputs.ramps(option.exits)])
        )
    with_names = [row for row, name in enumerate(stock.names) if name and row not in named]
    roofs = stock.base + stock.height
    for row in [*named, *with_names]:
        shape = shapes[row]
        if row >= len(stock):
            drawing.dots(shapely.get_coordinates(shape), "#FFFFFF")
            drawing.keep_clear(np.array([shape]))
        else:
            above = stock.footprints[
                (roofs > roofs[row]) & shapely.intersects(stock.footprints, shape)
            ]
            uncovered = shape - shapely.union_all(above)
            shape = shape if uncovered.is_empty else uncovered
        if not (shape := shape & view).is_empty:
            drawing.label(_middle(shape), windows.buildings[row], _INK, needed=row in named)

    drawing.keep_clear(shapes)
    for option in options:
        for name, xy in zip(option.exit_names, option.exits[["x", "y"]].to_numpy(), strict=True):
            drawing.label(xy, name, _colour(search, option), needed=True, prominent=True)
    if "roads" in inputs.model.layers:
        names = np.array(inputs.model.layers["roads"].texts("name"), object)
        parts = shapely.intersection(shapes_of(inputs.model, "roads"), view)
        longest = np.argsort(-shapely.length(parts))[: (shapely.length(parts) > 0).sum()]
        for name, row in {names[row]: row for row in longest[::-1] if names[row]}.items():
            middle = shapely.shortest_line(parts[row], parts[row].centroid)
            drawing.label(shapely.get_coordinates(middle)[0], name, "#666666", needed=True)


def _middle(shape: shapely.Geometry) -> Floats:
    centre = shape.centroid
    if not shape.buffer(-2).contains(centre):
        centre = shape.point_on_surface()
    return shapely.get_coordinates(centre)[0]
