"""report.html: one printable page with a run's maps, tables, settings and assumptions."""

from typing import Any

import numpy as np
import pandas as pd

from noisemap.export import colours
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.legends import (
    group_label,
    hatching,
    hatching_note,
    indicators,
    level_scale,
    shown_rasters,
)
from noisemap.export.pages.document import Document
from noisemap.export.picture import bare_figure, draw_map, map_bounds, pictured_rasters
from noisemap.export.webmap import remedy_text
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.contributions import group_names
from noisemap.mapping.exposure import BAND, BAND_NAMES, BREAKS
from noisemap.mapping.map_checks import METHOD_RANGE
from noisemap.mapping.shortfall import TOO_LOW
from noisemap.mapping.trust import trust_statements
from noisemap.messages import tr
from noisemap.tools.run.report_limits import TOTALS, add_peak_rule, add_schools_and_hospitals

_MOST_ROWS = 25
_METHODS = {"cnossos": "CNOSSOS-EU", "iso9613": "ISO 9613-2"}
_ASSIGNING = {
    "louder_half": tr(
        "A building's people are shared among the louder half of its façade receptors."
    ),
    "loudest": tr("A building's people all count at its loudest façade receptor."),
    "length": tr("A building's people are shared among its façade receptors by length."),
}
_TOTALS = {
    "people": tr("{buildings:,} buildings with {people:,.0f} people{estimated} are assessed."),
    "people_over_limit": tr(
        "{buildings_over_limit:,} buildings and {people_over_limit:,.0f} people "
        "are over the limit ({limits})."
    ),
    **TOTALS,
    "highly_annoyed": tr(
        "{highly_annoyed:,.0f} people are expected to be highly annoyed, and "
        "{highly_sleep_disturbed:,.0f} highly sleep-disturbed."
    ),
    "receivers_over_limit": tr(
        "{receivers_over_limit:,} of {receivers:,} receivers are over the limit."
    ),
}
_HEALTH = tr(
    "A building counts at its loudest façade. Annoyance and sleep disturbance follow the relations "
    "for road traffic in Directive (EU) 2020/367, at the middle of each band from 45 dB "
    "{indicator} and 40 dB Lnight. They are applied to the level of all sources, and hold for "
    "populations, not for single dwellings."
)
_COUNTS = {
    "dwellings": tr("Dwellings (estimated where not given)"),
    "schools": tr("Schools"),
    "hospitals": tr("Hospitals"),
}
_EFFECTS = {
    "highly_annoyed": tr("Highly annoyed"),
    "highly_sleep_disturbed": tr("Highly sleep-disturbed"),
}


class Report(Document):
    def __init__(self, assessment: Assessment, record: dict[str, Any]) -> None:
        """`record` is what run.json holds."""
        model = assessment.model
        super().__init__(model.study, tr("Noise report"))
        self._assessment, self._model, self._names = assessment, model, assessment.levels.names
        self._estimated = self.words(" (estimated)") * bool(model.stock.estimated.any())
        self._summary(record)
        if statements := trust_statements(model.sources):
            self.heading(self.words("How far to trust these levels"))
            self.items(map(self.words.translated, statements))
        self._maps()
        if model.noise_limits:
            self._limits()
        if model.grid or len(model.stock):
            self._exposure()
        if len(model.stock) and len(group_names(model)) > 1:
            self._dominant_groups()
        if len(model.receivers):
            self._receivers()
        self.findings(model.findings)
        self.settings(record["settings"])
        self._inputs(record["inputs"])

    def _summary(self, record: dict[str, Any]) -> None:
        words, model, totals = self.words, self._model, record["totals"]
        method = _METHODS[model.study.propagation.method]
        date, crs = record["created"][:10], record["crs"] if model.crs else tr("local metres")
        lines = [
            words("Computed on {date} by {method}, in {crs}.", date=date, method=method, crs=crs)
        ]
        figures = totals | {"receivers": record["receivers"], "estimated": self._estimated}
        figures["limits"] = model.noise_limits and model.noise_limits.title
        lines += [words(text, **figures) for name, text in _TOTALS.items() if name in totals]
        lines += self._map_checks()
        if warnings := sum(finding.kind == "warning" for finding in model.findings):
            lines.append(
                words("Read the warnings about the input below ({count}).", count=warnings)
            )
        self.heading(words("Summary"))
        self.items(lines)

    def _map_checks(self) -> list[str]:
        words, levels, lines = self.words, self._assessment.levels, []
        reach = self._model.problem.method.max_distance
        if levels.far_share is not None and reach <= METHOD_RANGE:
            lines.append(words("Sound from beyond {reach:g} m is left out.", reach=reach))
        elif levels.far_share is not None:
            text = tr(
                "On about {percent:.0f} % of the map, most of the sound in {indicator} comes from "
                "beyond {reach:g} m. Over such distances, the method is less certain."
            )
            figures = {"percent": 100 * levels.far_share, "reach": METHOD_RANGE}
            lines.append(words(text, indicator=self._names[-1], **figures))
        if levels.shortfall and levels.shortfall.share > 0:
            text = tr(
                "About {percent:.0f} % of the map is at least {least:g} dB too low, because major "
                "roads stop at the rim of the data. The counts of people and areas are then too "
                "low as well."
            )
            lines.append(words(text, percent=np.ceil(100 * levels.shortfall.share), least=TOO_LOW))
        return lines

    def _maps(self) -> None:
        assessment, values = self._assessment, pictured_rasters(self._assessment)
        self.heading(self.words("Maps"))
        if values:
            grid = self._model.study.grid
            text = tr("Levels are computed {height:g} m above the ground, in cells of {cell:g} m.")
            self.note(self.words(text, height=grid.height, cell=grid.cell))
        if hatching(assessment.levels) is not None:
            self.note(hatching_note(self.words))
        for raster in shown_rasters(self._model).values():
            if values or raster.unit:
                figure, axes = bare_figure(map_bounds(assessment))
                draw_map(assessment, raster, values, axes)
                unit = f" [{raster.unit}]" if raster.unit else ""
                self.picture(figure, raster.description + unit, raster.scale)

    def _limits(self) -> None:
        words, noise_limits = self.words, self._model.noise_limits
        assert noise_limits is not None
        self.heading(words("Limits: {limits}", limits=noise_limits.title))
        limits = noise_limits.limits(np.arange(len(noise_limits.zones.names)))
        zones = pd.DataFrame(
            limits, columns=[f"{c.indicator} [{UNIT}]" for c in noise_limits.criteria]
        )
        zones.insert(0, words("Zone"), [name or "–" for name in noise_limits.zones.names])
        if len(noise_limits.zones.polygons):
            zones.iloc[-1, 0] = words("elsewhere")
        self.table(zones[np.isfinite(limits).any(axis=1)].drop_duplicates().head(_MOST_ROWS))
        self.items(words.translated(f.message) for f in self._model.findings if f.layer == "limits")
        over = self._assessment.over_limit
        if len(over):
            self.heading(words("Buildings over the limit"), 3)
            self._first_of(over, "over_limit.csv")
            over = over.head(_MOST_ROWS)
            people = words("People over the limit") + self._estimated
            columns = {words("Building"): over["name"].where(over["name"] != "", over["id"])}
            columns |= {people: over["people_over_limit"], **self._exceedance_columns(over)}
            self.table(columns | {words("Loudest source"): over["top_source"]}, {people: ",.0f"})
            self._note_assigning()
        add_schools_and_hospitals(self, self._assessment)
        add_peak_rule(self, self._assessment)

    def _note_assigning(self) -> None:
        stock, usual = self._model.stock, self._model.study.exposure.assign
        self.note(self.words(_ASSIGNING[usual]))
        if others := int(((stock.assign != usual) & (stock.people > 0)).sum()):
            text = tr(
                "Buildings that follow another rule: {count:,}. The people of a single dwelling "
                "count at its loudest receptor, and the buildings layer may give its own rules."
            )
            self.note(self.words(text, count=others))

    def _exceedance_columns(self, frame: pd.DataFrame) -> dict[str, Any]:
        pairs = zip(frame["cause"], frame["reduction"], strict=True)
        return {
            self.words("Over the limit by") + " [dB]": frame["exceedance"].where(
                frame["over_limit"]
            ),
            self.words("To meet it"): [
                remedy_text(self._model, self.words, *pair) for pair in pairs
            ],
        }

    def _exposure(self) -> None:
        words, model, table = self.words, self._model, self._assessment.exposure
        scale = level_scale(model.study)
        middles = BREAKS[0] + (np.arange(len(BAND_NAMES) - 1) - 0.5) * BAND
        palette = np.array([*(scale.colours[i] for i in scale.classes(middles)), ""])
        bands = np.array([*colours.Scale(BREAKS, ()).labels, words("no level")])
        self.heading(words("Exposure"))
        for name, meaning in indicators(model.study).items():
            rows = table[table["indicator"] == name].assign(hectares=table["area_m2"] / 1e4)
            titles = {"people": words("People") + self._estimated, "buildings": words("Buildings")}
            titles |= {use: words(title) for use, title in _COUNTS.items() if rows[use].any()}
            titles |= {"hectares": words("Area [ha]")} | {e: words(t) for e, t in _EFFECTS.items()}
            titles = {
                column: title for column, title in titles.items() if rows[column].notna().any()
            }
            used = (rows[list(titles)] > 0).any(axis=1).to_numpy()
            columns = {UNIT: [*bands[used], words("Total")]}
            columns |= {title: [*rows[c][used], rows[c].sum()] for c, title in titles.items()}
            forms = {title: ",.1f" if c == "hectares" else ",.0f" for c, title in titles.items()}
            self.heading(meaning, 3)
            self.table(columns, forms, (next(iter(titles.values())), palette[used].tolist()))
        if model.grid and model.study.exposure.area == "all" and "buildings" in model.layers:
            text = tr("The ground under a building counts with the quietest level beside it.")
            self.note(words(text))
        if len(model.stock):
            self._note_assigning()
            self.note(words(_HEALTH, indicator=self._names[-1]))

    def _dominant_groups(self) -> None:
        words, names, facades = self.words, group_names(self._model), self._assessment.facades
        people = words("People") + self._estimated
        buildings = self._assessment.buildings["dominant"].value_counts()
        columns = {
            words("Group"): [group_label(self._model, name, words) for name in names],
            people: facades.groupby("dominant")["people"].sum().reindex(names, fill_value=0.0),
            words("Buildings"): buildings.reindex(names, fill_value=0),
        }
        self.heading(words("The group that brings most to {indicator}", indicator=self._names[-1]))
        self.table(columns, {people: ",.0f"}, (people, colours.categories(names).colours))

    def _receivers(self) -> None:
        words, everyone = self.words, self._assessment.receivers
        frame = (
            everyone.nlargest(_MOST_ROWS, self._names[-1])
            if len(everyone) > _MOST_ROWS
            else everyone
        )
        self.heading(words("Receivers") + f" [{UNIT}]")
        self._first_of(everyone, "receivers.csv")
        columns = {words("Receiver"): frame["id"].map(str)} | {n: frame[n] for n in self._names}
        columns |= self._exceedance_columns(frame) if self._model.noise_limits else {}
        loudest = self._assessment.top_source(self._assessment.levels.receivers)[frame.index]
        self.table(columns | {words("Loudest source"): loudest})

    def _inputs(self, inputs: dict[str, dict[str, str]]) -> None:
        self.heading(self.words("Input"))
        self.table(
            {
                self.words("Layer"): [
                    self.words.translated(LAYER_NAMES.get(role, role)) for role in inputs
                ],
                self.words("File"): [source.get("file", "") for source in inputs.values()],
                "SHA-256": [source.get("sha256", "")[:16] for source in inputs.values()],
            }
        )

    def _first_of(self, frame: pd.DataFrame, file: str) -> None:
        if len(frame) > _MOST_ROWS:
            text = tr("The worst {shown} of {count:,}. All are in {file}.")
            self.note(self.words(text, shown=_MOST_ROWS, count=len(frame), file=file))
