"""Reports of folders that have no description of theirs, such as those of the first release."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from noisemap.errors import refuse_if_newer
from noisemap.export.folder import COMPARE_RECORD, INTERCHANGE_RECORD, RUN_RECORD, SITING_RECORD
from noisemap.export.pages.basis import add_emission, add_inputs
from noisemap.export.pages.document import Document
from noisemap.messages import tr
from noisemap.study.settings import Study
from noisemap.tools.compare.recorded import RecordedRun
from noisemap.tools.compare.stored import StoredRun
from noisemap.tools.run.report_tables import TableReport

_OTHERS = {
    SITING_RECORD: tr("Siting a garage exit"),
    COMPARE_RECORD: tr("Comparison of two noise maps"),
    INTERCHANGE_RECORD: tr("The noise of an interchange"),
}
EARLIER_RECORDS = [record.name for record in (RUN_RECORD, *_OTHERS)]
_SHORTER = tr(
    "This report was made from stored results, which hold less than a full report needs. Run the "
    "study again to get the full report."
)
_TEXT_COLUMNS = ("id", "name", "building", "design", "ramp")
_MOST_ROWS = 25
_MOST_COLUMNS = 12  # a wider table goes only into the workbook


def earlier_report(folder: Path, record: str) -> Document:
    if record == RUN_RECORD.name:
        return _StoredReport(StoredRun(folder))
    [(kind, title)] = [(kind, title) for kind, title in _OTHERS.items() if kind.name == record]
    content = json.loads((folder / record).read_text("utf-8-sig"))
    refuse_if_newer(folder / record, content["format_version"], kind.format_version)
    return _files_report(folder, content, title)


def run_without_figures(folder: Path, record: str) -> RecordedRun | None:
    """The run, if it drew no figures itself."""
    if record != RUN_RECORD.name:
        return None
    drawn = json.loads((folder / record).read_text("utf-8-sig"))["settings"]["output"].get(
        "figures"
    )
    return None if drawn else RecordedRun(StoredRun(folder))


class _StoredReport(TableReport):
    def __init__(self, stored: StoredRun) -> None:
        run = RecordedRun(stored)
        super().__init__(run.study, run.record, run.places, run.sources)
        words = self.words
        self._verdict([words(_SHORTER)])
        self.statements(run.statements(words.language))
        self.heading(words("Traffic and emission"))
        add_emission(self, run.study, run.sources)
        self._method()
        if len(run.places.buildings):
            self._buildings()
        if len(run.places.receivers):
            self._receivers()
        if (exposure := stored.exposure()) is not None:
            self._exposure(exposure.reset_index())
        self.settings(run.record["settings"])
        add_inputs(self, {"": run.record["inputs"]})


def _files_report(folder: Path, record: dict[str, Any], title: str) -> Document:
    """What the record says, then the folder's tables and pictures as they are."""
    settings = record.get("settings", {})
    # These records are in English, whatever the study's language was.
    study = Study(title=settings.get("title", ""), credit=settings.get("credit", ""))
    page = Document(study, title, version=record.get("noisemap", "0.1.0"))
    page.heading(page.words("Summary"))
    page.items(
        [*record.get("verdict", ()), *filter(None, [record.get("caution")]), page.words(_SHORTER)]
    )
    findings = [f for design in record.get("designs", ()) for f in design["findings"]]
    statements: list[Any] = [("warning", text) for text in record.get("warnings", ())]
    statements += [(f["kind"], f["message"]) for f in (*record.get("assumptions", ()), *findings)]
    page.statements(list(dict.fromkeys(statements)))
    page.heading(page.words("Tables and figures"))
    files = [folder / Path(name).name for name in record["outputs"]]
    for file in sorted(files, key=lambda file: not file.name.startswith("receivers")):
        if file.suffix == ".csv":
            table = pd.read_csv(
                file, dtype=dict.fromkeys(_TEXT_COLUMNS, str), keep_default_na=False, na_values=""
            )
            if len(table.columns) > _MOST_COLUMNS:
                page.sheet(file.name, dict(table.items()), file=file.name)
                page.note(page.words("{file} is in the workbook.", file=file.name))
            else:
                page.table(
                    dict(table.items()), caption=file.name, most_rows=_MOST_ROWS, file=file.name
                )
        elif file.suffix == ".png":
            page.page_figure(file.read_bytes(), file.name)
    return page
