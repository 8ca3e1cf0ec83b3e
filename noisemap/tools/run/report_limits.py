"""The report's sections on schools and hospitals, and on the peak rule."""

from typing import Any

import numpy as np
import pandas as pd

from noisemap.export.geotiff import UNIT
from noisemap.export.pages.document import Document
from noisemap.export.pages.verdict import result_texts
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.buildings import SENSITIVE_USES
from noisemap.messages import tr

TOTALS = {
    "schools_over_limit": tr(
        "Schools and kindergartens over the limit by day: {schools_over_limit:,} of {schools:,}."
    ),
    "hospitals_over_limit": tr(
        "Hospitals over the limit: {hospitals_over_limit:,} of {hospitals:,}."
    ),
    "buildings_over_peak_limit": tr(
        "Buildings at which the garages break the peak rule: {buildings_over_peak_limit:,}."
    ),
    "receivers_over_peak_limit": tr(
        "Receivers at which the garages break the peak rule: {receivers_over_peak_limit:,}."
    ),
}
_USE_NAMES = {"school": tr("school or kindergarten"), "hospital": tr("hospital")}
_PEAK_HEADINGS = {
    "day": tr("The peak rule by day"),
    "evening": tr("The peak rule in the evening"),
    "night": tr("The peak rule at night"),
}
_MOST_ROWS = 25
_KEPT_ROWS = 5  # of the places that keep the peak rule


def add_schools_and_hospitals(page: Document, assessment: Assessment) -> None:
    words, model = page.words, assessment.model
    assert model.noise_limits is not None
    if unjudged := int((~model.stock.judged).sum()):
        text = tr("Buildings whose use is 'other' are not judged: {count:,}.")
        page.note(words(text, count=unjudged))
    buildings = assessment.buildings.assign(label=model.stock.labels)
    every = buildings[buildings["use"].isin(SENSITIVE_USES)]
    if every.empty:
        return
    shown = every.sort_values("exceedance", ascending=False, kind="stable")
    page.heading(words("Schools and hospitals"), 3)
    columns: dict[str, Any] = {words("Building"): shown["label"]}
    columns[words("Use")] = [words(_USE_NAMES[use]) for use in shown["use"]]
    for criterion in model.noise_limits.criteria:
        limit = shown[f"limit_{criterion.name}"]
        if limit.notna().any():
            columns[f"{criterion.indicator} [{UNIT}]"] = shown[f"level_{criterion.name}"]
            columns[words("Limit of {indicator}", indicator=criterion.indicator)] = limit
    page.table(
        columns | {words("Result"): result_texts(page, shown["exceedance"])},
        caption=words("Schools and hospitals, at their worst façades"),
        most_rows=_MOST_ROWS,
        marked=shown["exceedance"] > 0,
        file="results.gpkg",
    )
    page.note(
        words("Nobody lives in these buildings. Schools and kindergartens are judged by day.")
    )


def add_peak_rule(page: Document, assessment: Assessment) -> None:
    """For each period with a rule: the places that break it, and those that come nearest."""
    words = page.words
    for criterion in assessment.peak_criteria:
        places = _worst_peaks(page, assessment, criterion.name)
        if places.empty:
            continue
        broken = int((places["excess"] > 0).sum())
        page.heading(words(_PEAK_HEADINGS[criterion.name]), 3)
        text = tr("A single movement at a garage may exceed the limit by {margin:g} dB.")
        page.note(words(text, margin=criterion.peak_margin))
        columns: dict[str, Any] = {words("Building or receiver"): places["label"]}
        if places["floor"].notna().any():
            columns[words("Floor")] = places["floor"]
        columns[f"Lmax [{UNIT}]"] = places["peak"]
        columns[words("Limit of {indicator}", indicator="Lmax")] = places["peak"] - places["excess"]
        columns[words("Result")] = result_texts(page, places["excess"])
        page.table(
            columns,
            {words("Floor"): ".0f"},
            caption=words("The peaks of the garages, with the worst first"),
            most_rows=min(max(broken, _KEPT_ROWS), _MOST_ROWS),
            marked=places["excess"] > 0,
            file="results.gpkg",
        )


def _worst_peaks(page: Document, assessment: Assessment, name: str) -> pd.DataFrame:
    """Each building's worst receptor, and each receiver, with the worst first."""
    model, columns = assessment.model, {f"Lmax_{name}": "peak", f"exceedance_peak_{name}": "excess"}
    facades, receivers = assessment.facades, assessment.receivers
    on_walls = facades[[*columns]].assign(
        label=np.array(model.stock.labels, object)[model.facades.building],
        floor=facades.get("floor", np.nan),
        place=model.facades.building,
    )
    listed = receivers[[*columns]].assign(
        label=[page.words("Receiver {name}", name=str(own)) for own in receivers["id"]],
        floor=np.nan,
        place=-1 - np.arange(len(receivers)),
    )
    places = pd.concat([on_walls, listed]).rename(columns=columns).dropna(subset="excess")
    return places.sort_values("excess", ascending=False, kind="stable").drop_duplicates("place")
