"""The sections of a run's report that need nothing but the tables in its folder."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from noisemap.export import colours
from noisemap.export.geotiff import UNIT
from noisemap.export.legends import indicators, level_scale
from noisemap.export.pages.basis import METHODS, Basis, add_method, source_names
from noisemap.export.pages.document import Document
from noisemap.export.pages.verdict import (
    Places,
    add_rulings,
    building_names,
    limits_title,
    overall,
    result_texts,
    rulings,
)
from noisemap.mapping.exposure import BAND, BAND_NAMES, BREAKS
from noisemap.mapping.source_features import feature_labels
from noisemap.messages import tr
from noisemap.study.settings import Study
from noisemap.tools.run.report_limits import TOTALS

MOST_ROWS = 25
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
_COUNTS = {
    "dwellings": tr("Dwellings (estimated where not given)"),
    "schools": tr("Schools"),
    "hospitals": tr("Hospitals"),
}
_EFFECTS = {
    "highly_annoyed": tr("Highly annoyed"),
    "highly_sleep_disturbed": tr("Highly sleep-disturbed"),
}


class TableReport(Document):
    def __init__(
        self, study: Study, record: dict[str, Any], places: Places, sources: pd.DataFrame
    ) -> None:
        """`record` is what run.json holds, and `sources` has the features of all source layers."""
        super().__init__(study, tr("Noise report"), record["created"][:10], record["noisemap"])
        self._record, self._places, words = record, places, self.words
        self._names = list(indicators(study))
        self._source_names = dict(
            zip(feature_labels(sources), source_names(sources, words), strict=True)
        )
        self._estimated = words(" (estimated)") * bool(
            len(places.buildings) and places.buildings["people_estimated"].any()
        )
        self._has_limits = "zones" in record["inputs"] or study.limits != type(study.limits)()
        self.fact(words("Method"), METHODS[study.propagation.method])
        if self._has_limits:
            self.fact(words("Limits"), words(limits_title(study)))
        if study.emission.year:
            self.fact(words("Traffic year"), str(study.emission.year))
        crs = record["crs"]
        self.fact(words("Coordinates"), words("local metres") if crs == "local metres" else crs)

    def _verdict(self, cautions: Iterable[str] = ()) -> None:
        words, study, record = self.words, self._study, self._record
        self.heading(words("Verdict") if self._has_limits else words("Summary"))
        if self._has_limits:
            self.lead(words(overall(study, rulings(study, self._places))))
            add_rulings(self, study, self._places, words("The verdict on each rule"))
        figures = record["totals"] | {
            "receivers": record["receivers"],
            "estimated": self._estimated,
        }
        figures["limits"] = limits_title(study)
        lines = (
            [] if self._has_limits else [words("The study has no limits, so nothing is judged.")]
        )
        if year := study.emission.year:
            lines.append(words("These figures are for the traffic of {year}.", year=year))
        lines += [
            words(text, **figures) for name, text in _TOTALS.items() if name in record["totals"]
        ]
        lines += cautions
        if warnings := sum(finding["kind"] == "warning" for finding in record["assumptions"]):
            lines.append(
                words("Read the warnings about the input below ({count}).", count=warnings)
            )
        self.items(lines)

    def _method(self) -> None:
        self.heading(self.words("Method"))
        add_method(self, {"": Basis.recorded(self._study, self._record)})

    def _buildings(self) -> None:
        words, frame = self.words, self._worst_first(self._places.buildings, "_max")
        columns: dict[str, Any] = {words("Building"): building_names(frame)}
        columns |= {f"{name} [{UNIT}]": frame[f"{name}_max"] for name in self._names}
        self.heading(words("Levels at the buildings"))
        self._level_table(
            frame,
            columns,
            frame["top_source"],
            words("The loudest façade of each building, with the worst first"),
            "results.gpkg",
        )
        if self._has_limits:
            text = tr(
                "The result is that of the window and the rule that are worst against their limit. "
                "Where the limits differ between façades, that need not be the loudest window."
            )
            self.note(words(text))

    def _receivers(self, loudest: Any = None, more: Mapping[str, Any] | None = None) -> None:
        """`loudest` names each receiver's loudest source, and `more` has further columns."""
        words, everyone = self.words, self._places.receivers
        frame = self._worst_first(everyone, "") if len(everyone) > MOST_ROWS else everyone
        columns = {words("Receiver"): frame["id"].map(str), words("Height [m]"): frame["height"]}
        columns |= {f"{name} [{UNIT}]": frame[name] for name in self._names}
        more = {title: np.asarray(values)[frame.index] for title, values in (more or {}).items()}
        self.heading(words("Levels at the receivers"))
        loudest = None if loudest is None else loudest[frame.index]
        self._level_table(
            frame, columns, loudest, words("The levels at the receivers"), "receivers.csv", more
        )

    def _level_table(
        self,
        frame: pd.DataFrame,
        columns: dict[str, Any],
        loudest: Any,
        caption: str,
        file: str,
        more: Mapping[str, Any] | None = None,
    ) -> None:
        if self._has_limits:
            columns[self.words("Result")] = result_texts(self, frame["exceedance"])
        columns |= more or {}
        if loudest is not None:
            columns[self.words("Loudest source")] = self._named_sources(loudest)
        over = frame["exceedance"] > 0 if self._has_limits else ()
        self.table(columns, caption=caption, most_rows=MOST_ROWS, marked=over, file=file)

    def _worst_first(self, frame: pd.DataFrame, suffix: str) -> pd.DataFrame:
        order = ["exceedance"] * self._has_limits + [self._names[-1] + suffix]
        return frame.sort_values(order, ascending=False, kind="stable")

    def _named_sources(self, labels: Iterable[str]) -> list[str]:
        return [self._source_names.get(label, "") for label in labels]

    def _exposure(self, table: pd.DataFrame) -> None:
        words, study = self.words, self._study
        scale = level_scale(study)
        middles = BREAKS[0] + (np.arange(len(BAND_NAMES) - 1) - 0.5) * BAND
        palette = np.array([*(scale.colours[i] for i in scale.classes(middles)), ""])
        bands = np.array([*colours.Scale(BREAKS, ()).labels, words("no level")])
        self.heading(words("Exposure"))
        for name, meaning in indicators(study).items():
            rows = table[table["indicator"] == name].assign(hectares=table["area_m2"] / 1e4)
            titles = {"people": words("People") + self._estimated, "buildings": words("Buildings")}
            titles |= {
                use: words(title)
                for use, title in _COUNTS.items()
                if use in rows and rows[use].any()
            }
            titles |= {"hectares": words("Area [ha]")} | {e: words(t) for e, t in _EFFECTS.items()}
            titles = {
                column: title for column, title in titles.items() if rows[column].notna().any()
            }
            used = (rows[list(titles)] > 0).any(axis=1).to_numpy()
            columns = {UNIT: [*bands[used], words("Total")]}
            columns |= {title: [*rows[c][used], rows[c].sum()] for c, title in titles.items()}
            forms = {title: ",.1f" if c == "hectares" else ",.0f" for c, title in titles.items()}
            self.table(
                columns,
                forms,
                (next(iter(titles.values())), palette[used].tolist()),
                caption=words("Exposure to {indicator}", indicator=meaning),
            )
