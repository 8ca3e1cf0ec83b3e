"""The report's sections on [impact]. They need only the study and the tables of its CSV files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import COMPASS, LAYER_NAMES
from noisemap.export.pages.document import Document
from noisemap.layers.layer import as_text
from noisemap.messages import Message, listed, tr
from noisemap.study.settings import Study

_MOST_ROWS = 120  # of one year's table: some three pages
_MOST_SOURCES = 25
_BY_YEAR = {
    "background": tr("Background level"),
    "contribution": tr("Contribution"),
    "predicted": tr("Predicted level"),
    "increment": tr("Increment"),
    "exceedance": tr("Excess"),
}
_BOUNDS = {"at most": "≤ ", "more than": "> "}
_ROW = ["number", "zone", "period"]


def add_impact(page: Document, study: Study, tables: Mapping[str, pd.DataFrame]) -> None:
    """`tables` are by the stems of their files. Without any, nothing is added."""
    if not tables:
        return
    page.heading(page.words("The project's impact at the protection targets"))
    page.paragraph(
        page.words(
            "These tables follow the layout of a Chinese assessment. The levels are computed by "
            "this report's method, and not by HJ 2.4 or HJ 1358. No conformity with those is "
            "claimed."
        )
    )
    _add_project(page, study, tables["impact_sources"])
    _add_summary(page, study, tables["impact"])
    _add_targets(page, study, tables["impact"])
    if "distance_levels" in tables:
        _add_distances(page, study, tables["distance_levels"], tables["compliance_distances"])


def _add_project(page: Document, study: Study, sources: pd.DataFrame) -> None:
    words, texts = page.words, sources[["name", "id", "feature"]].map(as_text)
    names = [name or own or feature for name, own, feature in texts.itertuples(index=False)]
    columns: dict[str, Any] = {words("Source"): names}
    columns[words("Layer")] = [words(LAYER_NAMES[layer]) for layer in sources["layer"]]
    flows = {
        words("Vehicles a day in {year}", year=year): sources[f"aadt_{year}"]
        for year in study.impact.all_years
        if sources[f"aadt_{year}"].notna().any()
    }
    page.table(
        columns | flows,
        dict.fromkeys(flows, ",.0f"),
        caption=words("The sources that are the project"),
        most_rows=_MOST_SOURCES,
        file="impact_sources.csv",
    )
    if study.impact.existing:
        page.note(words("These sources are there today, so the current level includes them."))
    else:
        page.note(words("These sources are taken as new, so the current level is without them."))


def _add_summary(page: Document, study: Study, table: pd.DataFrame) -> None:
    words, rows, over = page.words, [], []
    for year in study.impact.all_years:
        for period, own in table.groupby("period", sort=False):
            excess = own[f"exceedance_{year}"]
            over.append(own["number"][excess > 0].nunique())
            rows.append(
                {
                    words("Year"): str(year),
                    words("Period"): words(PERIOD_NAMES[str(period)]),
                    words("Targets judged"): own["number"][own["limit"].notna()].nunique(),
                    words("Targets over the limit"): over[-1],
                    words("Largest excess [dB]"): _positive(excess).max(),
                    words("Largest increment [dB]"): own[f"increment_{year}"].max(),
                }
            )
    caption = words("The protection targets in each year")
    page.table(
        dict(pd.DataFrame(rows).items()), caption=caption, marked=[count > 0 for count in over]
    )


def _add_targets(page: Document, study: Study, table: pd.DataFrame) -> None:
    words, years = page.words, study.impact.all_years
    shown = _representative(table, study)
    for year in years:
        columns = _place_columns(page, shown) | _year_columns(page, shown, year)
        page.table(
            columns,
            _forms(page),
            caption=words(
                "Levels at the protection targets in {year} [{unit}]", year=year, unit=UNIT
            ),
            most_rows=_MOST_ROWS,
            marked=shown[f"exceedance_{year}"] > 0,
            file="impact.csv",
        )
    page.items(words(note) for note in _notes(study, table, shown))

    columns = {words("No."): table["number"]} | _place_columns(page, table)
    columns[words("Distance from the project [m]")] = table["distance"]
    columns[words("Height above the source [m]")] = table["above_source"]
    for year in years:
        columns |= {f"{year} {name}": own for name, own in _year_columns(page, table, year).items()}
    page.sheet(words("Protection targets, all floors"), columns, _forms(page))


def _representative(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The floors that are asked for, and the worst of each target in each zone and period."""
    table = table.assign(zone=_zones(table))
    floor, years = table["floor"].fillna(0), study.impact.all_years
    loudest = table[[f"predicted_{year}" for year in years]].max(axis=1).fillna(-np.inf)
    worst = loudest.groupby([table[name] for name in _ROW]).idxmax()
    wanted = pd.Series(table.index.isin(worst), table.index)
    by_zone = [table["number"], table["zone"]]
    if study.impact.report_floors:
        wanted |= floor.isin(study.impact.report_floors)
    else:
        floors = floor.groupby(by_zone)
        wanted |= (floor == floors.transform("min")) | (floor == floors.transform("max"))
    shown = table[wanted.groupby([*by_zone, floor]).transform("any")]
    if len(shown) <= _MOST_ROWS:
        return shown
    excess = shown[[f"exceedance_{year}" for year in years]].max(axis=1)
    order = excess.groupby(shown["number"]).transform("max")
    return shown.loc[order.sort_values(ascending=False, kind="stable").index]


def _place_columns(page: Document, table: pd.DataFrame) -> dict[str, Any]:
    words = page.words
    columns: dict[str, Any] = {words("Protection target"): table["target"].astype(str)}
    if table["floor"].notna().any():
        columns[words("Floor")] = table["floor"].astype(float)
    if table["side"].notna().any():
        columns[words("Side")] = [
            "–"
            if np.isnan(side)
            else words(COMPASS[round(side / 45) % 8]) + " *" * (why == "worst")
            for side, why in zip(table["side"], table["window"], strict=True)
        ]
    columns[words("Zone")] = _zones(table)
    columns[words("Period")] = [words(PERIOD_NAMES[period]) for period in table["period"]]
    return columns | {words("Limit"): table["limit"], words("Current level"): table["current"]}


def _year_columns(page: Document, table: pd.DataFrame, year: int) -> dict[str, Any]:
    columns = {name: table[f"{name}_{year}"] for name in _BY_YEAR}
    columns["exceedance"] = _positive(columns["exceedance"])
    return {page.words(_BY_YEAR[name]): values for name, values in columns.items()}


def _notes(study: Study, table: pd.DataFrame, shown: pd.DataFrame) -> list[Message]:
    notes = [
        tr(
            "The contribution is the level of the project's sources, and the background is that of "
            "everything else. The predicted level is their energy sum. The increment is the "
            "predicted level minus the current level. The excess is shown where the predicted "
            "level is over the limit."
        )
    ]
    if table["side"].notna().any():
        notes.append(tr("A building's row is for the window that gets the most from the project."))
    if (table["window"] == "worst").any():
        notes.append(tr("* marks a further window, which other sources take over the limit."))
    measured = table["background_from"] == "measured"
    if measured.any():
        text = tr(
            "The background is measured at {targets}, and is the same in every year. The other "
            "sections of this report do not include it."
        )
        notes.append(tr(text, targets=listed(table["target"][measured].astype(str).unique(), 20)))
    if not measured.all():
        notes.append(
            tr(
                "A background that is not measured is computed from the study's other sources, "
                "with the traffic of each year, and its general background level, if it has these."
            )
        )
    if (table["current_from"] != "measured").any():
        notes.append(tr("A current level that is not measured is computed with today's traffic."))
    if len(shown) < len(table):
        notes.append(tr("Some floors are shown, always with the worst. All are in impact.csv."))
    if study.emission.year:
        text = tr("The maps and the other sections of this report are for {year}.")
        notes.append(tr(text, year=study.emission.year))
    else:
        notes.append(tr("The maps and the other sections use the traffic of the layers."))
    return notes


def _add_distances(
    page: Document, study: Study, levels: pd.DataFrame, compliance: pd.DataFrame
) -> None:
    words = page.words
    page.heading(words("Level against distance, and compliance distances"))
    page.paragraph(
        words(
            "Each road is taken alone, as straight and endless, with the traffic of its loudest "
            "cross-section. The ground is open and level, with a ground factor of {ground:g} "
            "(0 is hard, and 1 is soft). The levels are {height:g} m above it, without any "
            "background. Distances are from the centre line.",
            ground=study.propagation.ground,
            height=study.impact.height,
        )
    )
    for road, own in levels.groupby("road", sort=False):
        wide = own.drop_duplicates(["year", "period", "distance"]).set_index(["year", "period"])
        rows = wide.index.unique()
        columns = _year_and_period(page, rows)
        for distance, at in wide.groupby("distance"):
            columns[f"{distance:g} m"] = at["level"].reindex(rows)
        text = tr("The level of {road} at each distance [{unit}]")
        page.table(columns, caption=words(text, road=str(road), unit=UNIT))

        found = compliance[compliance["road"] == road].set_index(["year", "period"])
        columns = _year_and_period(page, rows)
        for zone, at in found.groupby(_zones(found), sort=False):
            figures = at[["distance", "bound", "limit"]].to_numpy()
            cells = pd.Series([_distance_text(*cell) for cell in figures], at.index)
            joined = cells.groupby(level=[0, 1]).agg("; ".join)
            columns[words("Zone {zone}", zone=zone)] = joined.reindex(rows, fill_value="–")
        text = tr("The compliance distances of {road}, each with its limit")
        page.table(columns, caption=words(text, road=str(road)))
        if len(half := (found["distance"] - found["from_boundary"]).dropna()):
            text = tr("The road's boundary line is {distance:.1f} m from its centre line.")
            page.note(words(text, distance=half.iloc[0]))


def _distance_text(distance: float, bound: Any, limit: float) -> str:
    """Rounded up, so that the limit is met at the distance that is shown."""
    return f"{_BOUNDS.get(bound, '')}{np.ceil(round(distance, 2)):,.0f} m ({limit:g} dB)"


def _year_and_period(page: Document, rows: pd.Index) -> dict[str, Any]:
    return {
        page.words("Year"): [str(year) for year, _ in rows],
        page.words("Period"): [page.words(PERIOD_NAMES[period]) for _, period in rows],
    }


def _zones(table: pd.DataFrame) -> Any:
    return np.array([as_text(zone) or "–" for zone in table["zone"]], object)


def _positive(excess: pd.Series) -> pd.Series:
    """A level that is over its limit never reads as 0.0 dB over."""
    return excess.where(excess > 0).clip(lower=0.1)


def _forms(page: Document) -> dict[str, str]:
    return {page.words("Floor"): ".0f"}
