"""An explained place as a picture of plan and sections, and as files."""

from inspect import unwrap
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from noisemap.engine import inspection
from noisemap.export.charts import keep_text_plain, save_chart
from noisemap.export.colours import PATH_COLOURS
from noisemap.export.files import write_layer
from noisemap.export.folder import EXPLAIN_RECORD, ResultFolder
from noisemap.export.legends import level_scale
from noisemap.export.picture import draw_obstacles
from noisemap.export.styles import graduated
from noisemap.propagation.cells import ends
from noisemap.propagation.cnossos import ray_curvature
from noisemap.propagation.crossings import RIM
from noisemap.propagation.decks import DECK_DEPTH
from noisemap.tools.explain.explanation import Explained, leading_ranks

_DECK_WORDS = {"": "", "rim": ", over a deck's rim", "under": ", round the rim to under a deck"}
_WAY_WORDS = {"over": ", over an obstacle"}
_SOURCE_COLOUR = "#F0A000"
_SECTIONS = 3
_DRAWN_SHARE = 0.9  # the plan shows the rays that bring this much of the energy


def save_explanation(explained: Explained, folder: Path) -> list[Path]:
    results = ResultFolder(
        folder, EXPLAIN_RECORD, ["explain.png", "rays.gpkg"], explained.model.files
    )
    with results.writing() as (new, record):
        save_chart(draw_explanation(explained, Figure()), new / "explain.png", dpi=110)
        style = graduated("line", [*explained.levels][-1], level_scale(explained.model.study))
        write_layer(explained.rays, new / "rays.gpkg", "rays", style)
        record |= explained.as_json()
    return [folder / name for name in record["outputs"]]


def draw_explanation(explained: Explained, figure: Figure) -> Figure:
    figure.set_size_inches(14, 7.5)
    figure.set_layout_engine("constrained")
    ranks = dict.fromkeys([1, *leading_ranks(explained.rays), *explained.rays["rank"][:_SECTIONS]])
    shown = sorted(rank - 1 for rank in list(ranks)[:_SECTIONS])
    places = figure.add_gridspec(_SECTIONS, 2)
    name = list(explained.levels)[-1]
    plan = figure.add_subplot(places[:, 0])
    _draw_plan(explained, plan, shown)
    plan.set_title(
        f"{name} {explained.levels[name]:.1f} dB(A) at "
        f"{explained.x:.1f}, {explained.y:.1f}, {explained.height:g} m up"
    )
    for place, i in enumerate(shown):
        ray, axes = explained.rays.iloc[i], figure.add_subplot(places[place, 1])
        _draw_section(explained.paths[i], axes)
        way = _DECK_WORDS[ray["deck"]] or _WAY_WORDS.get(ray["way"], "")
        piece = f"{ray['piece_length']:.1f} m of " * bool(ray["piece_length"] > 0)
        axes.set_title(
            f"Path {i + 1}: {piece}{ray['layer']} {ray['feature']}, {ray['kind']}{way}\n"
            f"{ray[name]:.1f} dB(A), {ray['share']:.1%} of the energy",
            loc="left",
            fontsize=10,
        )
        if i == shown[-1]:
            axes.set_xlabel("distance from the source along the path [m]")
    keep_text_plain(figure)
    return figure


def _draw_plan(explained: Explained, axes: Axes, numbered: list[int]) -> None:
    problem, rays = explained.model.problem, explained.rays
    rays = rays.head(max(*numbered, int(np.searchsorted(rays["share"].cumsum(), _DRAWN_SHARE))) + 1)
    draw_obstacles(problem.site, axes, colors="#444444", linewidths=0.7)
    if rims := list(np.stack(ends(problem.site.decks[problem.site.decks["kind"] == RIM]), axis=1)):
        axes.add_collection(LineCollection(rims, colors="#777777", linewidths=1.2, label="decks"))
    lines = list(np.stack(ends(problem.emitters), axis=1))
    axes.add_collection(
        LineCollection(lines, colors=_SOURCE_COLOUR, linewidths=1.5, label="sources")
    )
    strength = np.sqrt(rays["share"] / rays["share"].max())
    for kind, group in rays.groupby("kind"):
        routes = [shapely.get_coordinates(ray) for ray in group.geometry]
        axes.add_collection(
            LineCollection(
                routes,
                colors=PATH_COLOURS[kind],
                linewidths=0.2 + 1.6 * strength[group.index],
                alpha=0.6,
                label=kind,
            )
        )
    for place, i in enumerate(numbered):
        route = explained.paths[i].route
        axes.plot(route["x"], route["y"], color="k", linewidth=0.9)
        axes.annotate(
            str(i + 1),
            (route["x"][0], route["y"][0]),
            (20 * (place - 1), -22),  # apart, as the pieces may be neighbours
            textcoords="offset points",
            ha="center",
            va="center",
            bbox={"boxstyle": "circle,pad=0.15", "fc": "w"},
            arrowprops={"arrowstyle": "-", "linewidth": 0.6},
        )
    axes.plot(explained.x, explained.y, "k*", markersize=12, zorder=9, label="receiver")
    corners = rays.total_bounds.reshape(2, 2)
    (x, y), half = corners.mean(axis=0), 0.55 * np.ptp(corners, axis=0).max() + 10
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.legend(loc="upper left", fontsize=8)


def _draw_section(path: inspection.Path, axes: Axes) -> None:
    section, surface, bare = path.section, path.surface, path.bare
    source, receptor = (0.0, section["z_source"]), (section["length"], section["z_receptor"])
    axes.fill_between(surface["u"], surface["z"], bare["z"].min() - 1, color="#BBBBBB")
    feet = np.interp(path.corners["u"], bare["u"], bare["z"])
    for number, (start, end) in enumerate(path.decks):
        u = np.linspace(start + 1e-5, end - 1e-5, 20)
        underside = np.interp(u, surface["u"], surface["z"]) - DECK_DEPTH
        axes.fill_between(u, underside, bare["z"].min() - 1, color=axes.get_facecolor(), lw=1.5)
        label = None if number else "deck"
        axes.fill_between(u, underside, underside + DECK_DEPTH, color="#777777", label=label)
        on_it = abs(path.corners["u"] - (start + end) / 2) < (end - start) / 2 + 0.01
        feet[on_it] = np.interp(path.corners["u"][on_it], u, underside)
    axes.fill_between(bare["u"], bare["z"], bare["z"].min() - 1, color="#C9B38F")
    axes.vlines(path.corners["u"], feet, path.corners["z"], "#555555")
    lateral = path.kind in ("left", "right")
    for turn in path.route["u"][1:-1]:
        axes.axvline(turn, color=PATH_COLOURS[path.kind], linestyle=":")
    names = ("homogeneous", "favourable") if len(path.edges) == 2 else ("downwind",)
    distance = np.hypot(*np.subtract(receptor, source))
    for condition, edges in enumerate(path.edges):
        if path.transfer[condition].any():
            chain = np.array([source, *zip(edges["u"], edges["z"], strict=True), receptor])
            share = np.linspace(0, 1, 20)[None, :, None]
            steps = np.diff(chain, axis=0)[:, None]
            points = chain[:-1, None] + share * steps
            # Unwrapped, so that nothing is compiled for a picture.
            curvature = 0.0 if lateral else unwrap(ray_curvature)(condition, distance)
            points[..., 1:] += share * (1 - share) * steps[..., :1] ** 2 * curvature / 2
            axes.plot(
                *points.reshape(-1, 2).T,
                "-" if condition == 0 else "--",
                color=PATH_COLOURS[path.kind],
                label=names[condition],
            )
    axes.plot(*source, "o", color=_SOURCE_COLOUR)
    axes.plot(*receptor, "k*", markersize=10)
    axes.set_ylabel("altitude [m]")
    axes.legend(fontsize=8)
