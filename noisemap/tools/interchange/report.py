"""The report on the designs of an interchange: the levels at the receivers, then the index."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.legends import indicators
from noisemap.export.pages.basis import Basis, add_inputs, add_method, add_sources
from noisemap.export.pages.document import Document
from noisemap.export.pages.verdict import Places, add_rulings, overall, rulings
from noisemap.messages import lines, tr
from noisemap.tools.interchange.designs import CAUTION, INDEX, LEVEL, Designs
from noisemap.tools.interchange.movements import LEFT, MAIN, NONE, RIGHT

_SUMS = {
    LEFT: tr("All left-turn ramps"),
    RIGHT: tr("All right-turn ramps"),
    MAIN: tr("All main lines"),
    "all": tr("The whole interchange"),
}
# A line that has no name of its own is called by its layer, as in "roads id 7".
_LAYER_IN_NAME = re.compile(r"(?:^|(?<=\())(?:roads|ramps)(?= (?:id|fid|row|index) )")
_MOST_ROWS = 40


class InterchangeReport(Document):
    def __init__(self, designs: Designs, pictures: Sequence[bytes]) -> None:
        """`pictures` are the pages of plans and profiles, as PNG."""
        study = designs.designs[0].model.study
        self._several = len(designs.designs) > 1
        # A study's title names one design, and so not a report on several.
        shared = study.model_copy(update={"title": ""}) if self._several else study
        super().__init__(shared, tr("The noise of an interchange"))
        self._designs, self._table, words = designs, designs.side_by_side(), self.words
        self._cases = {design.name * self._several: design for design in designs.designs}
        self.fact(words("Designs"), ", ".join(design.name for design in designs.designs))
        self.fact(words("Period"), words(PERIOD_NAMES[designs.period]))
        self._receivers()
        self._findings()
        self._index()
        self.heading(words("Traffic and emission"))
        for case, design in self._cases.items():
            add_sources(self, design.model, case)
        self._method()
        self.heading(words("Plans and profiles"))
        for picture in pictures:
            self.page_figure(
                picture, words("The plans, and the speed and the sound power along the ramps")
            )
        add_inputs(self, {case: design.model.inputs for case, design in self._cases.items()})

    def _receivers(self) -> None:
        words, period = self.words, PERIOD_NAMES[self._designs.period]
        self.heading(words("Levels at the receivers"))
        levels = self._table[self._table["quantity"] == LEVEL]
        names = [design.name for design in self._designs.designs]
        loudest = [
            tr(
                "{design}: the highest level ({period}) is {level:.1f} dB(A), at {receiver}.",
                design=name,
                period=period,
                level=levels[name].max(),
                receiver=levels["name"][levels[name].idxmax()],
            )
            for name in names
            if levels[name].notna().any()
        ]
        if not loudest:
            self.lead(
                words("No receiver has a level, so this report cannot say how loud it is anywhere.")
            )
            return
        self.lead(words(lines(*loudest)))
        caption = words("Leq at the receivers, {period} [dB(A)]", period=period)
        self._side_by_side({words("Receiver"): levels["name"]}, levels, caption)
        self._verdicts()
        self.heading(words("Levels in all periods"), 3)
        every = self._designs.stacked("receivers")
        columns: dict[str, Any] = {words("Design"): every["design"]} if self._several else {}
        columns |= {words("Receiver"): every["id"].map(str), words("Height [m]"): every["height"]}
        columns |= {f"{name} [{UNIT}]": every[name] for name in indicators(self._study)}
        columns[words("Ramps alone, {period} [dB(A)]", period=period)] = every["leq_ramps"]
        self.table(columns, caption=words("The levels at the receivers"), most_rows=_MOST_ROWS)

    def _verdicts(self) -> None:
        words = self.words
        judged = {case: design for case, design in self._cases.items() if design.judged is not None}
        if not judged:
            self.note(words("The study has no limits, so nothing is judged."))
            return
        self.heading(words("Verdict"), 3)
        for case, design in judged.items():
            study, places = (
                design.model.study,
                Places(pd.DataFrame(), pd.DataFrame(), design.judged),
            )
            self.paragraph(self.of_case(case, words(overall(study, rulings(study, places)))))
            add_rulings(self, study, places, self.of_case(case, words("The verdict on each rule")))

    def _findings(self) -> None:
        words = self.words
        self.shared_statements(
            {
                case: [(f.kind, words.translated(f.message)) for f in design.model.findings]
                for case, design in self._cases.items()
            }
        )

    def _index(self) -> None:
        words, index = self.words, self._table[self._table["quantity"] == INDEX]
        own = set(self._designs.stacked("index").query("kind == 'line'")["name"])
        names = [
            self._line_name(name, group) if name in own else words(_SUMS[group])
            for group, name in zip(index["group"], index["name"], strict=True)
        ]
        self.heading(words("The design index"))
        self.paragraph(words(CAUTION))
        caption = words("The design index, {period}", period=PERIOD_NAMES[self._designs.period])
        self._side_by_side({words("Line"): names}, index, caption)

    def _line_name(self, name: str, group: str) -> str:
        name = _LAYER_IN_NAME.sub(lambda layer: self.words(LAYER_NAMES[layer[0]]), name)
        return self.words("{name} (not counted)", name=name) if group == NONE else name

    def _side_by_side(self, labels: dict[str, Any], rows: pd.DataFrame, caption: str) -> None:
        values = rows.drop(columns=["quantity", "group", "name"])
        changes = dict.fromkeys(values.columns[len(self._cases) :], "+z.1f")
        # A design may be called what the first column is called.
        labels = {title + " " * (title in values): names for title, names in labels.items()}
        self.table(labels | dict(values.items()), changes, caption=caption, most_rows=_MOST_ROWS)

    def _method(self) -> None:
        words = self.words
        self.heading(words("Method"))
        self.paragraph(
            words(
                "The levels are computed as in a noise map, from the speed of each class of "
                "vehicles along each ramp. The design index adds up the sound energy that the "
                "vehicles emit along the lines. It takes no account of distance or screening."
            )
        )
        if self._designs.quadratic:
            self.paragraph(
                words(
                    "The index uses the quadratics that are printed in the paper on the Heda "
                    "interchange."
                )
            )
        models = {case: design.model for case, design in self._cases.items()}
        add_method(self, {case: Basis(model.study, model.inputs) for case, model in models.items()})
