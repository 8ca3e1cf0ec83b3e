"""Counts of vehicles or people that only mark the count as unknown."""

import pandas as pd

from noisemap.layers.layer import Layer
from noisemap.messages import sentences, tr

_DAILY, _HOURLY_OR_PEOPLE = (99_999, 999_999, 9_999_999), (9_999, 99_999, 999_999)


def clear_unknown_counts(layer: Layer) -> None:
    """A row of nines that is rare as a true count is read as empty."""
    for name, column in layer.columns.items():
        if not name.startswith(("aadt", "flow", "people")):
            continue
        marks = _DAILY if name.startswith("aadt") else _HOURLY_OR_PEOPLE
        rows = pd.to_numeric(layer.frame[column], errors="coerce").isin(marks).to_numpy(bool)
        if rows.any():
            layer.report(
                "warning",
                rows,
                tr("{column} is a mark for 'unknown'", column=layer.shown(name, rows)),
                sentences(tr("It is read as empty."), tr("If it is a true count, add 1 to it.")),
                code="value-placeholder",
            )
            layer.clear(name, rows)
