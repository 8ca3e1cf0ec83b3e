"""The report on a design."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from noisemap.export.pages.basis import Basis, add_inputs, add_method, add_sources
from noisemap.export.pages.document import Document
from noisemap.messages import tr
from noisemap.tools.barrier import charts
from noisemap.tools.barrier.far_side import NOTABLE_RISE
from noisemap.tools.barrier.frames import DesignTables
from noisemap.tools.barrier.verdict import far_side, verdict

_MOST_ROWS = 60
_NOTABLE_GAIN = 1.0  # [dB]


def barrier_report(tables: DesignTables, settings: Mapping[str, Any]) -> Document:
    page = Document(tables.model.study, tr("Design of a noise barrier"))
    words = page.words
    page.heading(words("Result"))
    first, *others = map(words, verdict(tables))
    page.lead(first)
    page.items(others)
    caption = words(
        "The plan, with north at the top. The alignment is dotted, and each line's number is at "
        "its start. A window shows its worst floor."
    )
    page.chart(charts.plan(tables, words), caption)
    if tables.search.design.any():
        _add_long_section(page, tables)
        _add_gains(page, tables)
    _add_unprotected(page, tables)
    if tables.search.design.any():
        _add_far_side(page, tables)
    if len(tables.curve) > 1:
        _add_curve(page, tables)
    page.heading(words("How the heights were found"))
    page.paragraph(
        words(
            "The effect of each panel is computed along the same paths as a noise map. An "
            "optimiser proposes heights, and a full calculation checks them. The levels in this "
            "report are those of that calculation. The barrier is a thin wall with an absorption "
            "of {absorption:g}, through which no sound passes. The design has no safety margin: to "
            "have one, lower the limits.",
            absorption=tables.search.trials.walls.absorption,
        )
    )
    model = tables.model
    add_method(page, {"": Basis(model.study, model.inputs, facades=bool(len(model.facades)))})
    page.findings(model.findings)
    page.heading(words("Traffic and emission"))
    add_sources(page, model)
    page.settings(settings)
    add_inputs(page, {"": model.inputs})
    return page


def _add_long_section(page: Document, tables: DesignTables) -> None:
    words, panels = page.words, tables.panels
    page.heading(words("Long section"))
    caption = words("The panels. The dashed line is the greatest height that is allowed.")
    page.chart(charts.long_section(tables, words), caption)
    alike = panels[["line", "height", "stands_on"]]
    stretches = panels.groupby((alike != alike.shift()).any(axis=1).cumsum()).agg(
        {"line": "first", "from": "first", "to": "last", "height": "first", "stands_on": "first"}
        | {"area": "sum", "cost": "sum"}
    )
    stretches = stretches[stretches["height"] > 0]
    bases = {"ground": words("the ground"), "deck": words("the deck")}
    columns = {
        words("Line"): stretches["line"],
        words("From, m"): stretches["from"],
        words("To, m"): stretches["to"],
        words("Height, m"): stretches["height"],
        words("Stands on"): stretches["stands_on"].map(bases),
        words("Area, m²"): stretches["area"],
    }
    columns |= {words("Cost"): stretches["cost"]} if tables.priced else {}
    page.table(columns, {words("Height, m"): ".2f", words("Cost"): ",.0f"})


def _add_gains(page: Document, tables: DesignTables) -> None:
    words, floors, receptors = page.words, tables.floors, tables.receptors
    gaining = floors.groupby(["building", "label"], dropna=False)["gain"].transform("max")
    if len(floors := floors[gaining >= _NOTABLE_GAIN]):
        page.heading(words("Gain by floor"))
        page.paragraph(
            words(
                "These are the buildings in which a floor gains {gain:g} dB or more. The level of "
                "a floor is that of its loudest window.",
                gain=_NOTABLE_GAIN,
            )
        )
        if floors["floor"].notna().all():
            gain = floors.groupby("floor")["gain"]
            page.table(
                {
                    words("Floor"): gain.size().index.astype(int),
                    words("Buildings"): gain.size(),
                    words("Least gain, dB"): gain.min(),
                    words("Mean gain, dB"): gain.mean(),
                    words("Greatest gain, dB"): gain.max(),
                },
                caption=words("Gain by floor, over all buildings"),
            )
        loudest = floors.groupby("label")["before"].transform("max")
        floors = floors.loc[loudest.sort_values(ascending=False, kind="stable").index]
        _add_levels(page, floors, "floors.csv")
    if len(receivers := receptors[receptors["kind"] == "receiver"]):
        page.heading(words("Gain at the receivers"))
        _add_levels(page, receivers, "receptors.gpkg")


def _add_unprotected(page: Document, tables: DesignTables) -> None:
    words, over = page.words, tables.unprotected
    if over.empty:
        return
    page.heading(words("What stays over the limit"))
    page.paragraph(
        words(
            "Each row is the worst window of a floor, or a receiver. Where even the tallest wall "
            "gains little, the sound passes over it or round its ends, or comes from other sources."
        )
    )
    worst = over.drop_duplicates(["kind", "id", "label", "floor", "outcome"])
    worst = worst.iloc[(worst["gain"] < _NOTABLE_GAIN).argsort(kind="stable")]
    names = {outcome: words(label) for outcome, (label, _) in charts.OUTCOMES.items()}
    more = {
        words("Over the limit behind the tallest wall, dB"): worst["exceedance_tallest"],
        words("Outcome"): worst["outcome"].map(names),
    }
    _add_levels(page, worst, "unprotected.csv", more)


def _add_far_side(page: Document, tables: DesignTables) -> None:
    words, receptors = page.words, tables.receptors
    page.heading(words("The other side of the road"))
    page.paragraph(words(far_side(tables)))
    risen = receptors[receptors["gain"] <= -NOTABLE_RISE].sort_values("gain")
    if len(risen):
        page.paragraph(
            words(
                "The table has the greatest rise of each building or receiver, on either side. "
                "Windows over the limit have a row of their own. A rise is a gain below zero."
            )
        )
        # The greatest rise is often at a quiet back window, which must not hide the front.
        over = risen["exceedance_after"] > 0 if "exceedance_after" in risen else False
        worst = risen.assign(over=over).drop_duplicates(["kind", "id", "label", "over"])
        _add_levels(page, worst, "receptors.gpkg")


def _add_curve(page: Document, tables: DesignTables) -> None:
    words, curve = page.words, tables.curve
    benefit, title = charts.benefit_column(tables, words)
    page.heading(words("What a smaller barrier achieves"))
    caption = words(
        "The ring marks this design. The other points are estimates, and a design for such a "
        "budget may do somewhat better."
    )
    page.chart(charts.cost_curve(tables, words), caption)
    columns = {words("Area, m²"): curve["area"]}
    columns |= {words("Cost"): curve["cost"]} if tables.priced else {}
    columns[title] = curve[benefit]
    page.table(columns, dict.fromkeys(columns, "z,.0f"))


def _add_levels(
    page: Document, rows: pd.DataFrame, file: str, more: Mapping[str, pd.Series] | None = None
) -> None:
    words = page.words
    columns = {words("Building or receiver"): rows["label"]}
    if rows["floor"].notna().any():
        columns[words("Floor")] = rows["floor"].astype(float)
    else:
        columns[words("Height, m")] = rows["height"]
    columns[words("Indicator")] = rows["indicator"]
    columns |= {words("Limit, dB(A)"): rows["limit"]} if "limit" in rows else {}
    columns[words("Before, dB(A)")], columns[words("After, dB(A)")] = rows["before"], rows["after"]
    columns[words("Gain, dB")] = rows["gain"]
    if "limit" in rows:
        columns[words("Over the limit, dB")] = rows["exceedance_after"].where(lambda by: by > 0)
    columns |= more or {}
    over = rows["exceedance_after"] > 0 if "limit" in rows else ()
    page.table(columns, {words("Floor"): ".0f"}, most_rows=_MOST_ROWS, marked=over, file=file)
