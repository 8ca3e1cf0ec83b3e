"""The report of a run: the verdict, what went in, the method, the tables and the maps."""

from typing import Any

import numpy as np
import pandas as pd

from noisemap.export import colours
from noisemap.export.figures.run_figures import Figures
from noisemap.export.geotiff import UNIT
from noisemap.export.legends import (
    group_label,
)
from noisemap.export.pages.basis import add_inputs, add_sources
from noisemap.export.pages.verdict import Places, building_names
from noisemap.export.webmap import remedy_text
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.contributions import group_names
from noisemap.mapping.map_checks import METHOD_RANGE
from noisemap.mapping.shortfall import TOO_LOW
from noisemap.mapping.trust import trust_statements
from noisemap.messages import tr
from noisemap.tools.run.report_floors import add_floors
from noisemap.tools.run.report_impact import add_impact
from noisemap.tools.run.report_limits import add_peak_rule, add_schools_and_hospitals
from noisemap.tools.run.report_tables import MOST_ROWS, TableReport

_ASSIGNING = {
    "louder_half": tr(
        "A building's people are shared among the louder half of its façade receptors."
    ),
    "loudest": tr("A building's people all count at its loudest façade receptor."),
    "length": tr("A building's people are shared among its façade receptors by length."),
}
_HEALTH = tr(
    "A building counts at its loudest façade. Annoyance and sleep disturbance follow the relations "
    "for road traffic in Directive (EU) 2020/367, at the middle of each band from 45 dB "
    "{indicator} and 40 dB Lnight. They are applied to the level of all sources, and hold for "
    "populations, not for single dwellings."
)


class Report(TableReport):
    def __init__(self, assessment: Assessment, record: dict[str, Any], figures: Figures) -> None:
        """`record` is what run.json holds."""
        model = assessment.model
        places = Places(assessment.buildings, assessment.facades, assessment.receivers)
        super().__init__(model.study, record, places, assessment.sources)
        self._assessment, self._model = assessment, model
        self._verdict(self._map_checks())
        self.findings(model.findings)
        self.heading(self.words("Traffic and emission"))
        add_sources(self, model)
        self._method()
        if statements := trust_statements(model.sources):
            self.heading(self.words("How far to trust these levels"), 3)
            self.items(map(self.words.translated, statements))
        if model.noise_limits:
            self._limits()
        add_impact(self, model.study, assessment.impact_tables)
        if len(model.stock):
            self._buildings()
        if len(model.facades) and model.study.facades.every_floor:
            add_floors(self, assessment)
        if len(model.receivers):
            remedies = self._remedies(assessment.receivers) if model.noise_limits else {}
            self._receivers(assessment.top_source(assessment.levels.receivers), remedies)
        if model.grid or len(model.stock):
            self._exposure(assessment.exposure)
            self._note_exposure()
        if len(model.stock) and len(group_names(model)) > 1:
            self._dominant_groups()
        figures.add_to(self)
        self.settings(record["settings"])
        add_inputs(self, {"": record["inputs"]})

    def _map_checks(self) -> list[str]:
        words, levels, lines = self.words, self._assessment.levels, []
        reach = self._model.problem.method.max_distance
        if levels.far_share is not None and reach <= METHOD_RANGE:
            lines.append(words("Sound from beyond {reach:g} m is left out.", reach=reach))
        elif levels.far_share is not None and levels.far_share >= 0.005:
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
            name = noise_limits.zones.names[-1]
            zones.iloc[-1, 0] = (
                words("elsewhere: {zone}", zone=name) if name else words("elsewhere")
            )
        zones = zones[np.isfinite(limits).any(axis=1)].drop_duplicates()
        self.table(zones, caption=words("The limits in each zone"), most_rows=MOST_ROWS)
        self.items(words.translated(f.message) for f in self._model.findings if f.layer == "limits")
        over = self._assessment.over_limit
        if len(over):
            self.heading(words("Buildings over the limit"), 3)
            people = words("People over the limit") + self._estimated
            columns = {words("Building"): building_names(over), people: over["people_over_limit"]}
            columns[words("Over the limit by") + " [dB]"] = over["exceedance"].clip(lower=0.1)
            columns |= self._remedies(over)
            columns[words("Loudest source")] = self._named_sources(over["top_source"])
            caption = words("The buildings over the limit, with the worst first")
            self.table(
                columns,
                {people: ",.0f"},
                caption=caption,
                most_rows=MOST_ROWS,
                file="over_limit.csv",
            )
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

    def _remedies(self, frame: pd.DataFrame) -> dict[str, Any]:
        pairs = zip(frame["cause"], frame["reduction"], strict=True)
        texts = [remedy_text(self._model, self.words, *pair) for pair in pairs]
        return {self.words("To meet it"): texts} if any(texts) else {}

    def _note_exposure(self) -> None:
        words, model = self.words, self._model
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
        caption = words("The group that brings most to {indicator}", indicator=self._names[-1])
        self.table(
            columns, {people: ",.0f"}, (people, colours.categories(names).colours), caption=caption
        )
