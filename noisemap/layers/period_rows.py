"""Join the rows that a source has for each period into one feature."""

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Ints
from noisemap.layers.layer import Layer, as_text
from noisemap.layers.names.common import IDENTITY, PERIOD_CELLS, PERIODS
from noisemap.layers.names.layers import COLUMNS
from noisemap.layers.repeats import cell_codes, offer_filter, same_feature, shape_codes
from noisemap.messages import listed, sentences, tr
from noisemap.text import key

_OFF = -99.0  # [dB]


def join_period_rows(layer: Layer) -> None:
    """A 'period' column that names none of our periods is foreign, and stays unused."""
    column = layer.columns.pop("period", None) or _column_of_periods(layer)
    if column is None:
        return
    cells = layer.frame[column].astype(object).map(as_text).to_numpy()
    period = np.array([PERIOD_CELLS.get(key(cell), "") for cell in cells], object)
    filled = layer.has_value(column)
    layer.unused = [other for other in layer.unused if other != column]
    if not period.any() and "period" not in layer.mapped:
        layer.unused.append(column)
        return
    unknown = filled & (period == "")
    if unknown.any() and "period" not in layer.mapped and _has_no_repeats(layer):
        layer.report(
            "warning",
            unknown,
            tr("'{column}' is {found}", column=column, found=listed(pd.unique(cells[unknown]), 3)),
            tr("The column is not used, so each row holds for all periods."),
            code="value-foreign",
        )
        return
    layer.report(
        "error",
        unknown,
        tr("'{column}' is {found}", column=column, found=listed(pd.unique(cells[unknown]), 3)),
        sentences(
            tr("Give day, evening or night."),
            offer_filter(layer, column, list(pd.unique(cells[period != ""])) or ["day"]),
        ),
        code="period-unknown",
    )
    layer.stop_if_refused()
    if filled.all() and len(set(period)) == 1:
        layer.note(
            "warning",
            tr(
                "'{column}' is {found} in every row, but the values are used for all periods.",
                column=column,
                found=cells[0],
            ),
            code="one-period-only",
        )
    elif filled.any():
        _join(layer, column, period, _features(layer, column, period))


def _has_no_repeats(layer: Layer) -> bool:
    return len(set(shape_codes(layer))) == len(layer)


def _column_of_periods(layer: Layer) -> str | None:
    """An unknown column that holds nothing but the periods' names. Letters could be directions."""
    for column in layer.unused:
        if not pd.api.types.is_numeric_dtype(layer.frame[column]):
            words = {key(cell) for cell in layer.frame[column].astype(str).unique()}
            named = {PERIOD_CELLS.get(word) for word in words}
            if {"day", "night"} <= named <= {*PERIODS} and (
                len(named) == 3 or min(map(len, words)) > 1
            ):
                return column
    return None


def _features(layer: Layer, column: str, period: np.ndarray) -> Ints:
    """Which feature each row belongs to: by its shape, and only if need be by its id as well."""
    shape = shape_codes(layer)
    feature = shape
    ids = cell_codes(layer, [layer.columns["id"]] if "id" in layer.columns else [])
    told_apart = same_feature(layer, shape)
    for finer in (shape * len(layer) + ids, told_apart, told_apart * len(layer) + ids):
        crowded = np.isin(shape, shape[_twice(feature, period)])
        feature = pd.factorize(np.where(crowded, -1 - finer, feature))[0]
    layer.report(
        "error",
        _twice(feature, period),
        tr("the same feature has several rows for one '{column}'", column=column),
        sentences(
            tr("If they are different sources, give each its own id."),
            offer_filter(layer),
        ),
        code="rows-repeated",
    )
    layer.stop_if_refused()
    return feature


def _twice(feature: Ints, period: np.ndarray) -> Flags:
    return pd.DataFrame({"feature": feature, "period": period}).duplicated(keep=False).to_numpy()


def _join(layer: Layer, column: str, period: np.ndarray, feature: Ints) -> None:
    first = np.unique(feature, return_index=True)[1]
    present = [name for name in PERIODS if name in period]
    wide, columns = {}, {}
    for name, own in layer.columns.items():
        cells = layer.frame[own].astype(object).where(layer.has_value(own), None)
        cells = cells.set_axis(feature)
        if f"{name}_day" in COLUMNS[layer.role] and not any(
            f"{name}_{other}" in layer.columns for other in PERIODS
        ):
            for word in [*present, *[""] * ("" in period)]:
                heading = f"{word}: {own}" if word else own
                wide[heading] = cells[period == word].reindex(range(len(first))).to_numpy()
                columns[f"{name}_{word}".rstrip("_")] = heading
                if own in layer.heading_factors:
                    layer.heading_factors[heading] = layer.heading_factors[own]
            continue
        values = cells.groupby(level=0)
        layer.report(
            "error",
            (values.transform("nunique").to_numpy(int) > 1) & (name not in IDENTITY),
            tr("{column} differs between the periods", column=layer.called(name)),
            sentences(tr("Give it one value."), layer.way_out(name)),
            code="period-rows-differ",
        )
        wide[own], columns[name] = values.first().to_numpy(), own
    layer.stop_if_refused()
    message = tr(
        "its {rows:,} rows are joined by '{column}' into {count:,} features.",
        rows=len(layer),
        column=column,
        count=len(first),
    )
    layer.note("assumption", message, code="period-rows-joined")
    has_row = {
        word: np.isin(np.arange(len(first)), feature[period == word]) for word in (*present, "")
    }
    layer.keep(first)
    layer.frame, layer.columns = layer.frame.assign(**wide), columns
    for word in present:
        _fill_missing_rows(layer, word, ~has_row[word] & ~has_row[""])


def _fill_missing_rows(layer: Layer, period: str, rows: Flags) -> None:
    """A machine with no row for a period is off. For traffic, the readers refuse the gap."""
    powers = [n for n in layer.columns if n.startswith("lw") and n.endswith(f"_{period}")]
    if layer.role != "sources" or not rows.any():
        return
    for name in powers:
        stem = name.removesuffix(f"_{period}")
        is_given = np.any([layer.filled(f"{stem}_{other}") for other in PERIODS], axis=0)
        layer.frame.loc[rows & is_given, layer.columns[name]] = _OFF
    layer.report(
        "warning",
        rows,
        tr("there is no row for the period '{period}'", period=period),
        tr("The source is off then. To confirm that, add a row with -99."),
        code="period-row-missing",
    )
