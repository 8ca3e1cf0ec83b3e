"""Designs of an interchange as pictures and files."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.arrays import Floats, line_segments
from noisemap.export.charts import keep_text_plain, save_chart, without_glyph_warnings
from noisemap.export.figures.labels import Labels
from noisemap.export.figures.lettering import shortened
from noisemap.export.files import write_csv
from noisemap.export.folder import INTERCHANGE_RECORD, ResultFolder
from noisemap.export.pages.document import report_files
from noisemap.export.pages.language import Translator
from noisemap.export.picture import draw_obstacles
from noisemap.tools.interchange.design import Design
from noisemap.tools.interchange.designs import Designs
from noisemap.tools.interchange.report import InterchangeReport

_TABLES = ("index", "profiles", "receivers")
_RAMPS_A_PAGE = 4
_MOST_LABELS = 12
_NEAR = 300.0  # a plan takes in the receivers within this distance of the ramps [m]
_RECEIVER = "#006D2C"
_ROW, _PLAN = 1.9, 5.0  # heights [inches]


def page_count(designs: Designs) -> int:
    return max(1, -(-len(_ramp_names(designs)) // _RAMPS_A_PAGE))


def _ramp_names(designs: Designs) -> list[str]:
    return list(dict.fromkeys(name for d in designs.designs for name in d.profiles["ramp"]))


def save_designs(designs: Designs, folder: Path) -> list[Path]:
    pages = [
        "interchange.png",
        *(f"interchange-{i + 1}.png" for i in range(1, page_count(designs))),
    ]
    tables = {"comparison.csv": designs.side_by_side()}
    tables |= {f"{name}.csv": table for name in _TABLES if len(table := designs.stacked(name))}
    inputs = [path for design in designs.designs for path in design.model.files]
    names = [*tables, *pages, *report_files(designs.designs[0].model.study)]
    results = ResultFolder(folder, INTERCHANGE_RECORD, names, inputs)
    with results.writing() as (new, record):
        for name, table in tables.items():
            write_csv(table, new / name)
        for page, name in enumerate(pages):
            save_chart(draw_designs(designs, page, Figure()), new / name)
        InterchangeReport(designs, [(new / name).read_bytes() for name in pages]).save(new)
        record |= designs.as_json()
    return [folder / name for name in record["outputs"]]


def draw_designs(designs: Designs, page: int, figure: Figure) -> Figure:
    """The plans, and the speed and power along one page's ramps."""
    ramps = _ramp_names(designs)[page * _RAMPS_A_PAGE :][:_RAMPS_A_PAGE]
    heights = [_PLAN, _ROW * len(ramps) + 0.7]
    figure.set_size_inches(11, sum(heights))
    figure.set_layout_engine("constrained")
    plans, charts = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    panels = _draw_plans(designs, plans)
    if ramps:
        _draw_ramps(designs, ramps, charts)
    keep_text_plain(figure)
    with without_glyph_warnings():
        figure.draw_without_rendering()  # labels can be placed only once the layout is final
    figure.set_layout_engine("none")
    for design, axes in zip(designs.designs, panels, strict=False):
        _label_plan(design, ramps, axes)
    return figure


def _words(designs: Designs) -> Translator:
    return Translator(designs.designs[0].model.study.output.language)


def _draw_ramps(designs: Designs, ramps: list[str], charts: FigureBase) -> None:
    words = _words(designs)
    period = PERIOD_NAMES.get(designs.period, designs.period)
    rows = charts.subplots(len(ramps), 2, sharey="col", squeeze=False)
    for ramp, (speed, power) in zip(ramps, rows, strict=True):
        for number, design in enumerate(designs.designs):
            _draw_ramp(design.profiles[design.profiles["ramp"] == ramp], f"C{number}", speed, power)
        speed.set_title(ramp, loc="left", fontsize=10)
        speed.set_ylabel(words("speed [km/h]"))
        power.set_ylabel(f"Lw, {words.translated(period)} [dB(A)/m]")
    rows[0, 0].set_ylim(bottom=0)
    for axes in rows[-1]:
        axes.set_xlabel(words("distance from the entry [m]"))
    keys = [Line2D([], [], color=f"C{i}", label=d.name) for i, d in enumerate(designs.designs)]
    keys.append(Line2D([], [], color="#555555", linestyle=":", label=words("slowest class")))
    keys.append(Line2D([], [], color="#555555", linestyle="--", label=words("at one mean speed")))
    charts.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)


def _speeds(profile: pd.DataFrame, prefix: str = "speed_") -> pd.DataFrame:
    return profile.filter(regex=f"^{prefix}")


def _draw_ramp(profile: pd.DataFrame, colour: str, speed: Axes, power: Axes) -> None:
    if profile.empty:
        return
    along = [
        profile["start"].iloc[0],
        *(profile["start"] + profile["end"]) / 2,
        profile["end"].iloc[-1],
    ]
    for axes, values, style in (
        (speed, _speeds(profile).max(axis=1), "-"),
        (speed, _speeds(profile).min(axis=1), ":"),
        (speed, _speeds(profile, "mean_speed_").max(axis=1), "--"),
        (power, profile["lw"], "-"),
        (power, profile["lw_at_mean_speed"], "--"),
    ):
        padded = np.pad(values.to_numpy(float), 1, "edge")
        axes.plot(along, padded, style, color=colour, linewidth=0.9 if style == "--" else 1.6)
        axes.grid(True, color="#E5E5E5")


def _segments(profiles: pd.DataFrame) -> Floats:
    return profiles[["x0", "y0", "x1", "y1"]].to_numpy().reshape(-1, 2, 2)


def _draw_plans(designs: Designs, figure: FigureBase) -> list[Axes]:
    count, words = len(designs.designs), _words(designs)
    grid = figure.subplots(1 + (count > 3), count if count <= 3 else -(-count // 2), squeeze=False)
    fastest = np.nanmax([1, *_speeds(designs.stacked("profiles")).max()])
    scale = Normalize(0, float(np.ceil(fastest / 10) * 10))
    for axes in grid.flat[count:]:
        axes.set_visible(False)
    for design, axes in zip(designs.designs, grid.flat, strict=False):
        ramps = _draw_plan(design, scale, axes)
        alike = [
            d.model.layers["ramps"] for d in designs.designs if d.model.crs == design.model.crs
        ]
        shapes = np.concatenate([a.shapes for a in alike])
        places = shapely.points(design.receivers[["x", "y"]].to_numpy(float))
        near = shapely.dwithin(shapely.box(*shapely.total_bounds(shapes)), places, _NEAR)
        corners = shapely.total_bounds([*shapes, *places[near]]).reshape(2, 2)
        (x, y), half = corners.mean(axis=0), 0.5 * np.ptp(corners, axis=0).max() + 40
        axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
        axes.set(xticks=[], yticks=[])
        axes.set_xlabel(words("{width:,.0f} m across", width=2 * half))
        axes.set_title(design.name)
    figure.colorbar(ramps, ax=grid, shrink=0.8, label=words("speed of the fastest class [km/h]"))
    credits = dict.fromkeys(d.model.study.credit for d in designs.designs if d.model.study.credit)
    figure.supxlabel(" ".join(credits), fontsize=8)
    return list(grid.flat)


def _draw_plan(design: Design, scale: Normalize, axes: Axes) -> LineCollection:
    model, profiles = design.model, design.profiles
    draw_obstacles(model.problem.site, axes, colors="#999999", linewidths=0.5)
    for role in model.layers.keys() & {"roads", "ramps"}:
        start, end, _ = line_segments(model.layers[role].shapes)
        lines = list(np.stack([start[:, :2], end[:, :2]], axis=1))
        axes.add_collection(LineCollection(lines, colors="#444444", linewidths=0.7))
    ramps = LineCollection(
        list(_segments(profiles)),
        norm=scale,
        cmap="plasma",
        linewidths=3,
        capstyle="round",
        zorder=3,
    )
    ramps.set_array(_speeds(profiles).max(axis=1).to_numpy(float))
    axes.add_collection(ramps)
    axes.plot(design.receivers["x"], design.receivers["y"], "^", color=_RECEIVER, ms=6, zorder=4)
    return ramps


def _label_plan(design: Design, labelled: list[str], axes: Axes) -> None:
    model, receivers = design.model, design.receivers
    ramps = {
        name: shapely.line_merge(shapely.multilinestrings(_segments(own).round(2)))
        for name, own in design.profiles.groupby("ramp", sort=False)
    }
    places = shapely.points(receivers[["x", "y"]].to_numpy(float))
    labels = Labels(axes, [*ramps.values(), *places])
    labels.reserve(shapely.get_coordinates(places), 3.2)
    if 0 < len(receivers) <= _MOST_LABELS:
        for name, leq, place in zip(receivers["id"], receivers["leq"], places, strict=True):
            level = f": {leq:.1f} dB(A)" if np.isfinite(leq) else ""
            labels.beside(shortened(str(name), 8, 90) + level, place, 8, color=_RECEIVER)
    if "roads" in model.layers:
        labels.keep_off(model.layers["roads"].shapes)
    for name in (name for name in labelled if name in ramps):
        labels.beside(shortened(name, 8, 110), ramps[name], 8)
