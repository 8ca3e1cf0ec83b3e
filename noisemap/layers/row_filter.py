"""Pick the rows of a layer by their values, for the study's [rows] table and for variants."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from noisemap.arrays import Flags
from noisemap.errors import InputError
from noisemap.layers.layer import Layer, as_text
from noisemap.messages import listed, tr
from noisemap.text import key, plain


def matching_rows(layer: Layer, wanted: Mapping[str, Sequence[object]], asker: str) -> Flags:
    """`wanted` has the values, by the user's name for a column or by ours. `asker` is its key."""
    kept = np.ones(len(layer), bool)
    for name, values in wanted.items():
        column = _find(layer, name, asker)
        cells = layer.frame[column].astype(object).map(_comparable)
        present = set(cells[kept])
        if absent := [value for value in values if _comparable(value) not in present]:
            message = tr(
                "{file}: no row has {value} in '{column}', as {key} asks.\n"
                "The column has: {values}.",
                file=layer.label,
                value=listed(map(as_text, absent)),
                column=column,
                key=asker,
                values=listed(pd.unique(layer.frame[column][kept].astype(object).map(as_text)), 12),
            )
            raise InputError(message, code="row-filter-matches-nothing")
        kept &= cells.isin([_comparable(value) for value in values]).to_numpy(bool)
        layer.unused = [other for other in layer.unused if other != column]
    return kept


def filter_rows(layer: Layer, wanted: Mapping[str, Sequence[object]]) -> None:
    kept = matching_rows(layer, wanted, f"[rows.{layer.role}]")
    layer.report(
        "assumption",
        ~kept,
        tr("the row is not one of those that [rows.{layer}] asks for", layer=layer.role),
        tr("They are left out."),
        code="rows-filtered",
    )
    if wanted:
        layer.keep(kept)


def _find(layer: Layer, name: str, asker: str) -> str:
    alike = [column for column in layer.frame.columns if key(column) == key(name)]
    if column := next(iter(alike), layer.columns.get(name)):
        return column
    message = tr(
        "{file}: there is no column '{column}', which {key} names.\nIts columns are: {columns}.",
        file=layer.label,
        column=name,
        key=asker,
        columns=listed(layer.frame.columns, 40),
    )
    raise InputError(message, code="row-filter-column-missing")


def _comparable(value: object) -> str:
    """Without case. 2024.0 is 2024, and a date is the same with or without midnight."""
    text = plain(as_text(value)).casefold()
    return re.sub(r"^0*(\d+)(\.0+)?$", r"\1", re.sub(r"[ t]00:00:00$", "", text))
