"""The plan, the long section and the curve of cost."""

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from noisemap.arrays import polygon_parts
from noisemap.export import colours
from noisemap.export.charts import keep_text_plain
from noisemap.export.pages.language import Translator
from noisemap.messages import tr
from noisemap.tools.barrier.frames import DesignTables

WALL = "#1F5FA0"
# In the order in which they are drawn, so that the worst floor of a window shows.
OUTCOMES = {
    "not judged": (tr("not judged"), colours.NO_VALUE),
    "within": (tr("within the limit already"), "#7F7F7F"),
    "protected": (tr("protected"), "#009E73"),
    "not protected": (tr("not protected"), "#E69F00"),
    "out of reach": (tr("no wall protects it"), "#C2102B"),
    "put over": (tr("put over the limit"), "#7B3294"),
}
MOST_LINES = 8  # in the long section
_AROUND = 150.0  # the plan shows this much around the alignment [m]


def long_section(tables: DesignTables, words: Translator) -> Figure:
    """Of the lines with most wall."""
    panels = tables.panels
    areas = panels.groupby("line")["area"].sum()
    lines = sorted(areas.nlargest(max(1, min(MOST_LINES, (areas > 0).sum()))).index)
    figure = Figure((9, 0.5 + 2.1 * len(lines)), 110, layout="constrained")
    for axes, line in zip(figure.subplots(len(lines), squeeze=False)[:, 0], lines, strict=True):
        own = panels[panels["line"] == line]
        edges, base = np.append(own["from"], own["to"].iloc[-1]), own["base_altitude"].to_numpy()
        if level := np.ptp(base) < 0.05:
            base = 0 * base
        width = np.diff(edges)
        axes.bar(edges[:-1], own["height"], width, base, align="edge", color=WALL, ec="w", lw=0.4)
        axes.stairs(base + own["max_height"], edges, baseline=None, color="0.3", linestyle="--")
        axes.stairs(base, edges, baseline=None, color="0.1")
        axes.set_xlim(0, edges[-1])
        axes.set_ylim(base.min() - (not level), (base + own["max_height"]).max() + 0.5)
        axes.set_ylabel(words("Height, m") if level else words("Altitude, m"))
        title = words("Line {number}", number=line)
        axes.set_title(f"{title}  {own['name'].iloc[0][:60]}", loc="left", fontsize=10)
    figure.axes[-1].set_xlabel(words("Distance from the start of the line, m"))
    keep_text_plain(figure)
    return figure


def benefit_column(tables: DesignTables, words: Translator) -> tuple[str, str]:
    """The column of the curve that says most, and its title."""
    if not tables.model.noise_limits:
        return "person_decibels", words("People × decibels")
    if tables.curve["people_protected"].any():
        return "people_protected", words("People protected")
    return "receptors_protected", words("Receptors protected")


def cost_curve(tables: DesignTables, words: Translator) -> Figure:
    curve, (benefit, title) = tables.curve, benefit_column(tables, words)
    cost, chosen = "cost" if tables.priced else "area", curve[curve["chosen"]]
    figure = Figure((7, 3.6), 110, layout="constrained")
    axes = figure.subplots()
    axes.plot(curve[cost], curve[benefit], "o-", color=WALL, markersize=4)
    axes.plot(chosen[cost], chosen[benefit], "o", ms=11, mfc="none", mec="#C2102B", mew=2)
    axes.set(xlabel=words("Cost") if tables.priced else words("Area, m²"), ylabel=title)
    if curve[cost].max() >= 10:
        axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(color="0.9")
    keep_text_plain(figure)
    return figure


def plan(tables: DesignTables, words: Translator) -> Figure:
    model, layout, receptors = tables.model, tables.layout, tables.receptors
    helped = receptors[receptors["gain"].abs() >= 3].geometry
    west, south, east, north = shapely.total_bounds(
        [*shapely.buffer(layout.shapes, _AROUND), *helped]
    )
    figure = Figure((9, np.clip(9 * (north - south) / (east - west), 2.5, 8) + 1), 110)
    figure.set_layout_engine("constrained")
    axes = figure.subplots()
    if "buildings" in model.layers:
        rings = shapely.get_exterior_ring(polygon_parts(model.layers["buildings"].shapes)[0])
        outlines = [shapely.get_coordinates(ring) for ring in rings]
        axes.add_collection(PolyCollection(outlines, color=colours.BACKDROP))
    emitters = model.problem.emitters
    ends = np.array([[emitters[f"{axis}{end}"] for axis in "xy"] for end in "01"])
    axes.add_collection(LineCollection(list(ends.transpose(2, 0, 1)), color="0.6", linewidth=0.8))
    axes.plot(*ends[0][:, emitters["length"] == 0], "*", color="0.4")
    lines = np.array([*map(shapely.get_coordinates, layout.shapes), None], object)[:-1]
    axes.add_collection(LineCollection(list(lines), color=WALL, linewidth=0.7, linestyle=":"))
    built = list(lines[tables.search.design > 0])
    axes.add_collection(LineCollection(built, color=WALL, linewidth=3, label=words("barrier")))
    for number, first in enumerate(np.unique(layout.line, return_index=True)[1], 1):
        axes.annotate(str(number), lines[first][0], (-10, 3), textcoords="offset points", c=WALL)
    for outcome, (label, colour) in OUTCOMES.items() if model.noise_limits else ():
        if len(own := receptors[receptors["outcome"] == outcome]):
            size = 3 if outcome in ("within", "not judged") else 10
            axes.scatter(own["x"], own["y"], size, colour, lw=0, label=words(label), zorder=3)
    axes.set(xlim=(west - 10, east + 10), ylim=(south - 10, north + 10), aspect="equal")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=8)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, markerscale=2)
    keep_text_plain(figure)
    return figure
