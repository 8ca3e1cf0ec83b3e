"""The report of a comparison: the verdict before and after, and what changed where."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from noisemap.export.colours import DIFFERENCE, Scale
from noisemap.export.geotiff import UNIT
from noisemap.export.legends import indicators
from noisemap.export.pages.basis import Basis, add_emission, add_inputs, add_method
from noisemap.export.pages.document import Document
from noisemap.export.pages.gains import add_floors, add_people, gain_sentences
from noisemap.export.pages.verdict import add_rulings, building_names, overall, rulings
from noisemap.mapping.exposure import BAND_NAMES, BREAKS
from noisemap.mapping.levels import thinned
from noisemap.messages import tr
from noisemap.tools.compare.changes import Changes
from noisemap.tools.compare.recorded import RecordedRun

SHOWN_TOTALS = {
    "people_over_limit": tr("People over the limit"),
    "schools_over_limit": tr("Schools and kindergartens over the limit"),
    "hospitals_over_limit": tr("Hospitals over the limit"),
    "buildings_over_peak_limit": tr("Buildings over the peak limit"),
    "highly_annoyed": tr("Highly annoyed"),
    "highly_sleep_disturbed": tr("Highly sleep-disturbed"),
}
_TOTALS = {
    "buildings_over_limit": tr("Buildings over the limit"),
    "receivers_over_limit": tr("Receivers over the limit"),
    "receivers_over_peak_limit": tr("Receivers over the peak limit"),
    **SHOWN_TOTALS,
}
_SIDES = {"before": tr("Before"), "after": tr("After"), "diff": tr("Change")}
SIDES = (
    ("before", tr("{indicator} before"), UNIT),
    ("after", tr("{indicator} after"), UNIT),
    ("diff", tr("{indicator} change"), "dB"),
)
_MOST_ROWS = 25
_MOST_PIXELS = 1024


class ChangeReport(Document):
    def __init__(self, changes: Changes) -> None:
        super().__init__(changes.after.study, tr("Comparison of two noise maps"))
        self._changes, self._runs, words = changes, {}, self.words
        for case, run in ((words("Before"), changes.before), (words("After"), changes.after)):
            self.fact(case, run.folder.resolve().name)
            self._runs[case] = RecordedRun(run)
        self._verdict()
        self._findings()
        self._levels()
        self._exposure()
        self._maps()
        self.heading(words("Traffic and emission"))
        for case, own in self._runs.items():
            add_emission(self, own.study, own.sources, case)
        self._method()
        add_inputs(self, {case: own.record["inputs"] for case, own in self._runs.items()})

    def _verdict(self) -> None:
        words, totals = self.words, self._changes.totals
        judged = {case: run for case, run in self._runs.items() if rulings(run.study, run.places)}
        self.heading(words("Verdict") if judged else words("Summary"))
        if judged:
            verdicts = [
                self.of_case(case, words(overall(run.study, rulings(run.study, run.places))))
                for case, run in judged.items()
            ]
            self.lead("\n".join(verdicts))
        else:
            self.paragraph(words("No building or receiver was judged against a limit."))
        if conclusion := gain_sentences(self._changes.gains):
            self.paragraph(words.translated(conclusion))
        self.items(self._ranges())
        for case, run in reversed(judged.items()):
            caption = self.of_case(case, words("The verdict on each rule"))
            add_rulings(self, run.study, run.places, caption)
        if names := [name for name in _TOTALS if name in totals]:
            columns = {
                words(title): [totals[name][side] for name in names]
                for side, title in _SIDES.items()
            }
            forms = dict.fromkeys(columns, ",.0f") | {words("Change"): "+z,.0f"}
            labels = {words("Subject"): [words(_TOTALS[name]) for name in names]}
            self.table(labels | columns, forms, caption=words("The totals before and after"))

    def _ranges(self) -> Iterator[str]:
        changes = self._changes
        for frame, suffix, text in (
            (
                changes.buildings,
                "_max_diff",
                tr(
                    "At the buildings' loudest façades, {indicator} changes by {least:+z.1f} to "
                    "{most:+z.1f} dB."
                ),
            ),
            (
                changes.receivers,
                "_diff",
                tr("At the receivers, {indicator} changes by {least:+z.1f} to {most:+z.1f} dB."),
            ),
        ):
            for name in changes.names:
                if frame is not None and len(change := frame[name + suffix].dropna()):
                    yield self.words(text, indicator=name, least=change.min(), most=change.max())

    def _findings(self) -> None:
        words = self.words
        found = [(f.kind, words.translated(f.message)) for f in self._changes.findings]
        own = {case: run.statements(words.language) for case, run in self._runs.items()}
        self.shared_statements(own, found)

    def _levels(self) -> None:
        words, changes = self.words, self._changes
        if changes.buildings is not None:
            self.heading(words("Levels at the buildings"))
            names = {words("Building"): building_names(changes.buildings)}
            caption = words("The loudest façade of each building, with the largest change first")
            self._level_table(changes.buildings, names, "_max", caption)
            add_people(self, {"": changes.gains})
            add_floors(self, changes.gains)
        if changes.receivers is not None:
            self.heading(words("Levels at the receivers"))
            names = {words("Receiver"): changes.receivers["id"].map(str)}
            self._level_table(
                changes.receivers, names, "", words("The receivers, with the largest change first")
            )

    def _level_table(
        self, frame: pd.DataFrame, columns: dict[str, Any], suffix: str, caption: str
    ) -> None:
        names, forms = self._changes.names, {}
        for name in names:
            for side, label, unit in SIDES:
                title = f"{self.words(label, indicator=name)} [{unit}]"
                columns[title] = frame[f"{name}{suffix}_{side}"]
                forms[title] = "+z.1f" if side == "diff" else "z.1f"
        largest = frame[[f"{name}{suffix}_diff" for name in names]].abs().max(axis=1)
        order = largest.sort_values(ascending=False, kind="stable").index
        columns = {title: values[order] for title, values in columns.items()}
        self.table(columns, forms, caption=caption, most_rows=_MOST_ROWS, file="changes.gpkg")

    def _exposure(self) -> None:
        words, table = self.words, self._changes.exposure
        if table is None:
            return
        measures = {
            "people": (words("People"), 1, ".0f"),
            "area_m2": (words("Area [ha]"), 1e4, ".1f"),
        }
        bands = dict(zip(BAND_NAMES, [*Scale(BREAKS, ()).labels, words("no level")], strict=True))
        self.heading(words("Exposure"))
        for name, meaning in indicators(self._study).items():
            rows = table[table["indicator"] == name]
            rows = rows[(rows.filter(regex="^(people|area_m2)_").abs() > 0).any(axis=1)]
            columns, forms = {UNIT: rows["band"].map(bands)}, {}
            for column, (measure, unit, form) in measures.items():
                for side, label in _SIDES.items() if rows[f"{column}_diff"].notna().any() else ():
                    title = self.of_case(words(label), measure)
                    columns[title] = rows[f"{column}_{side}"] / unit
                    forms[title] = "+" * (side == "diff") + "z," + form
            self.table(columns, forms, caption=words("Exposure to {indicator}", indicator=meaning))

    def _maps(self) -> None:
        changes, grid = self._changes, self._changes.grid
        if grid is None:
            return
        values = thinned(grid, changes.blocks(), -(-max(grid.rows, grid.columns) // _MOST_PIXELS))
        after = self._runs[self.words("After")]
        self.heading(self.words("Maps"))
        for name in changes.names:
            figure = after.map(grid, values[f"{name}_diff"], DIFFERENCE)
            caption = self.words("{indicator}, after minus before", indicator=name)
            self.picture(figure, f"{caption} [dB]", DIFFERENCE)

    def _method(self) -> None:
        self.heading(self.words("Method"))
        self.paragraph(
            self.words(
                "Each change is the level after, minus the level before. Receivers are compared "
                "where they stand in the same place, and buildings where they have the same "
                "footprint."
            )
        )
        add_method(
            self, {case: Basis.recorded(run.study, run.record) for case, run in self._runs.items()}
        )
