"""The report's table of the levels on each floor."""

from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import COMPASS
from noisemap.export.pages.document import Document
from noisemap.export.pages.verdict import result_texts
from noisemap.mapping.assessment import Assessment

_MOST_ROWS = 200  # some five pages


def add_floors(page: Document, assessment: Assessment) -> None:
    words, names, table = page.words, assessment.levels.names, assessment.floors
    noise_limits = assessment.model.noise_limits
    caption = words("The loudest window on each floor")
    if len(table) > _MOST_ROWS:
        worst = table.groupby("label")["exceedance" if noise_limits else names[-1]].transform("max")
        table = table.loc[worst.sort_values(ascending=False, kind="stable").index]
        caption = words("The loudest window on each floor, with the worst building first")
    columns: dict[str, Any] = {words("Building"): table["label"], words("Floor"): table["floor"]}
    columns |= {f"{name} [{UNIT}]": table[name] for name in names}
    columns[words("Loudest side")] = _sides(page, table[f"{names[-1]}_side"])
    columns[words("Quietest side")] = _sides(page, table["quietest_side"])
    if noise_limits:
        for rule in noise_limits.criteria:
            level = table[f"level_{rule.name}"]
            own = table.get(rule.indicator, np.inf)
            if not np.allclose(level, own, atol=0.05, rtol=0, equal_nan=True):
                columns[words("{indicator} as judged", indicator=rule.indicator)] = level
            columns[words("Limit of {indicator}", indicator=rule.indicator)] = table[
                f"limit_{rule.name}"
            ]
            if any(rule is own for own in assessment.peak_criteria):
                columns[words("Lmax, {period}", period=PERIOD_NAMES[rule.name])] = table[
                    f"Lmax_{rule.name}"
                ]
        columns[words("Result")] = result_texts(page, table["exceedance"])
    page.heading(words("Levels on each floor"), 3)
    over = table["over_limit"] if noise_limits else ()
    page.table(columns, caption=caption, most_rows=_MOST_ROWS, marked=over, file="floors.csv")
    judged = [
        words("{indicator} as judged", indicator=c.indicator)
        for c in (noise_limits.criteria if noise_limits else ())
    ]
    if any(title in columns for title in judged):
        page.note(
            words(
                "A level as judged counts only the sources that the limits cover, at the window "
                "that is worst against its limit."
            )
        )


def _sides(page: Document, azimuth: pd.Series) -> list[str]:
    points = [page.words(point) for point in COMPASS]
    return ["–" if np.isnan(angle) else points[round(angle / 45) % 8] for angle in azimuth]
