"""The report of a study's variants: what each is, what it buys, and where."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure

from noisemap.export.colours import DIFFERENCE, NO_VALUE
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages.basis import Basis, add_inputs, add_method
from noisemap.export.pages.document import Document
from noisemap.export.pages.gains import TOTAL_NAMES, add_floors, add_people, gain_sentences
from noisemap.export.pages.verdict import Places, overall, rulings
from noisemap.export.picture import bare_figure, colouring, draw_obstacles, draw_sources, map_bounds
from noisemap.export.records import recorded_settings
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.levels import thinned
from noisemap.mapping.variant_layers import AppliedChange
from noisemap.messages import Message, listed, sentences, tr
from noisemap.tools.variants.comparison import VariantComparison, VariantOutcome

MEASURE = "#00A32E"  # the features that a variant changes; no scale of differences has green
_MOST_PIXELS = 1024
_COSTS = {
    "cost": tr("Cost"),
    "person_decibels": tr("Person-decibels"),
    "cost_per_person_decibel": tr("Cost per person and dB"),
    "excess_removed": tr("Person-decibels over the limit, removed"),
    "cost_per_excess_removed": tr("Cost per person and dB over the limit"),
}


class VariantsReport(Document):
    def __init__(self, comparison: VariantComparison) -> None:
        model = comparison.base.model
        super().__init__(model.study, tr("Comparison of variants"))
        self._comparison, words = comparison, self.words
        self._summary()
        self._costs()
        self.findings(model.findings)
        for own in comparison.outcomes:
            self._variant(own)
        self.heading(words("Method"))
        self.paragraph(
            words(
                "Each change is the level of the variant, minus that of the base. A building or a "
                "floor that only one of them has counts in the totals, but has no gain."
            )
        )
        basis = Basis(model.study, model.inputs, bool(model.grid), bool(len(model.facades)))
        add_method(self, {"": basis})
        inputs = dict(model.inputs)
        for own in comparison.outcomes:
            for role, source in own.variant.model.inputs.items():
                if source not in inputs.values():
                    inputs[self.of_case(own.name, role) if role in inputs else role] = source
        add_inputs(self, {"": inputs})
        self.settings(recorded_settings(model.study))

    def _summary(self) -> None:
        words, comparison = self.words, self._comparison
        self.heading(words("Summary"))
        if verdict := _verdict(comparison.base):
            self.lead(self.of_case(words("Base"), words.translated(verdict)))
        self.items(
            self.of_case(own.name, words.translated(_conclusion(own)))
            for own in comparison.outcomes
        )
        table = comparison.summary
        columns = {
            words(label): table[name] for name, label in TOTAL_NAMES.items() if name in table
        }
        if columns:
            cases = {words("Variant"): [words("Base"), *table["variant"][1:]]}
            caption = words("The totals of the base and of each variant")
            self.table(cases | columns, dict.fromkeys(columns, ",.0f"), caption=caption)
        add_people(self, {own.name: own.gains for own in comparison.outcomes})

    def _costs(self) -> None:
        words, table = self.words, self._comparison.summary[1:]
        if "cost" not in table:
            return
        self.heading(words("Costs"))
        columns = {words(label): table[name] for name, label in _COSTS.items() if name in table}
        self.table(
            {words("Variant"): table["variant"]} | columns,
            dict.fromkeys(columns, "z,.0f"),
            caption=words("What each variant costs, and what it buys"),
        )
        self.note(
            words(
                "The prices are those of the study file. A variant has no cost if one of its "
                "changes has no price. A low cost per person and dB does not mean that the limits "
                "are met."
            )
        )

    def _variant(self, own: VariantOutcome) -> None:
        words, model, name = self.words, own.variant.model, own.base.levels.names[-1]
        self.heading(words("Variant '{name}'", name=own.name))
        settings = (
            text for part in model.study.variant_parts for text in _assignments(part.settings)
        )
        self.items([*(words.translated(change_text(one)) for one in model.changes), *settings])
        caption = sentences(
            tr("{indicator}, '{name}' minus the base [dB].", indicator=name, name=own.name),
            tr("Green marks the features that are changed.") if model.changes else "",
        )
        self.picture(_difference_figure(own), words.translated(caption), DIFFERENCE)
        add_floors(self, own.gains, own.name)
        if (receivers := own.gains.receivers) is not None:
            changes = {
                f"{words('{indicator} change', indicator=each)} [dB]": receivers[f"{each}_diff"]
                for each in own.base.levels.names
            }
            columns = {words("Receiver"): receivers["id"].map(str)}
            for case, title in (
                ("before", words("{indicator} before", indicator=name)),
                ("after", words("{indicator} after", indicator=name)),
            ):
                columns[f"{title} [{UNIT}]"] = receivers[f"{name}_{case}"]
            self.table(
                columns | changes,
                dict.fromkeys(changes, "+z.1f"),
                caption=self.of_case(own.name, words("Levels at the receivers")),
                file="receivers_diff.csv",
            )


def _verdict(assessment: Assessment) -> Message | str:
    study = assessment.model.study
    found = rulings(study, Places(assessment.buildings, assessment.facades, assessment.receivers))
    return overall(study, found) if found else ""


def _conclusion(own: VariantOutcome) -> Message:
    return sentences(gain_sentences(own.gains), _verdict(own.assessment))


def change_text(applied: AppliedChange) -> Message:
    """What a change does, and to how much."""
    change, shapes = applied.change, applied.shapes
    steps: list[str] = []
    if (file := change.new_features) is not None:
        name = Path(file).name if isinstance(file, str | os.PathLike) else tr("a table")
        text = tr("replaced by {file}") if change.add is None else tr("added from {file}")
        steps.append(tr(text, file=name))
    steps += [tr("removed")] * change.remove
    steps += [f"{name} = {value}" for name, value in change.set.items()]
    steps += [f"{name} × {factor:g}" for name, factor in change.scale.items()]
    picked = [f"{name} = {' | '.join(values)}" for name, values in change.where.items()]
    if length := shapely.length(shapes[shapely.get_dimensions(shapes) == 1]).sum():
        picked.append(f"{length:,.0f} m")
    else:
        picked.append(tr("features: {count:,}", count=len(shapes)))
    return tr(
        "{layer} ({picked}): {steps}",
        layer=LAYER_NAMES[change.layer],
        picked=listed(picked),
        steps=listed(steps, 20),
    )


def _assignments(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _assignments(value, f"{prefix}{name}.")
        else:
            parts = value if isinstance(value, list) else [value]
            yield f"{prefix}{name} = {', '.join(Path(str(part)).name for part in parts)}"


def _difference_figure(own: VariantOutcome) -> Figure:
    """Buildings have the colour of the change at their loudest façade."""
    model, name = own.variant.model, own.base.levels.names[-1]
    west, south, east, north = bounds = map_bounds(own.base)
    figure, axes = bare_figure(bounds)
    scale = colouring(DIFFERENCE)
    if model.grid:
        grid = model.grid.grid
        values = thinned(grid, own.blocks(), -(-max(grid.rows, grid.columns) // _MOST_PIXELS))[name]
        axes.imshow(values, extent=(west, east, south, north), interpolation="nearest", **scale)
    if (buildings := own.gains.buildings) is not None:
        classes = DIFFERENCE.classes(buildings[f"{name}_max_diff"].to_numpy())
        colours = np.array([*DIFFERENCE.colours, NO_VALUE])[classes]
        buildings.geometry.plot(ax=axes, color=colours, aspect=None)
    draw_obstacles(model.problem.site, axes, colors="#333333", linewidths=0.4)
    draw_sources(own.assessment.sources, axes)
    if shapes := [shape for applied in model.changes for shape in applied.shapes]:
        changed = gpd.GeoSeries(shapes)
        changed = changed.where(shapely.get_dimensions(shapes) < 2, changed.boundary)
        changed.plot(ax=axes, color=MEASURE, linewidth=1.8, aspect=None, zorder=6)
    if (receivers := own.gains.receivers) is not None:
        change = receivers[f"{name}_diff"]
        axes.scatter(receivers["x"], receivers["y"], 20, change, edgecolors="k", zorder=7, **scale)
    axes.set(xlim=(west, east), ylim=(south, north))
    return figure
