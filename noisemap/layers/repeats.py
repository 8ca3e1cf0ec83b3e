"""Rows that repeat a feature, as for each year or hour, and so must not be added up unasked."""

import json
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Flags, Ints
from noisemap.layers.layer import Layer, as_text
from noisemap.layers.names.common import PERIODS, without_period
from noisemap.layers.names.roads import CATEGORIES
from noisemap.layers.numbers import unit_of
from noisemap.messages import NO_TEXT, Message, sentences, tr
from noisemap.text import key

_TIME = re.compile(
    r"(^|_)(year|yr|jahr|ann[eé]e|jaar|a[nñ]o|anio|anno|date|datum|fecha|time|timestamp|zeit|"
    r"uhrzeit|hour|stunde|heure|uur|hora|ora|month|monat|mois|maand|mes|mese|day|weekday|"
    r"wochentag|season|p[eé]riod[eo]?|zeitraum|interval|slice|slot|timestep|timestring|"
    r"sc[eé]nario|szenario|escenario|variante?|horizon)(_|$)|jahr$|年|日期|时间|时段|方案"
)
_TIME_VALUE = r"(19[5-9]|20\d)\d(\.0)?|\d{4}[-/.]\d\d?[-/.]\d.*|\d\d?:\d\d.*"
_YEAR = r"(?<!\d)(?<!\b[A-Z])(19[5-9]\d|20\d\d)(?!\d)"  # but G2001 is the number of a road
# Columns by which two sources in one place are plainly different ones.
_PLACING = ("name", "height", "height_start", "height_end", "azimuth", "direction")
_DIRECTION = re.compile(
    r"(^|_)(dir|direction|richtung|fahrtrichtung|sens|richting|sentido|direzione|verso)(_|$)|方向"
)
_SIDE = re.compile(
    _DIRECTION.pattern
    + r"|(^|_)(lane|spur|fahrstreifen|voie|rijstrook|carril|corsia|track|gleis)(_|$)|车道$"
)
_MOST_NAMES = 10  # in a filter that a message offers
_REDRAWN = 5.0  # a feature of the same id that lies this near is the same one [m]


def cell_codes(layer: Layer, columns: Sequence[str]) -> Ints:
    """A number for each row, which is the same where those columns are."""
    codes = np.zeros(len(layer), int)
    for column in columns:
        own = pd.factorize(layer.frame[column].astype(object).map(as_text))[0]
        codes = pd.factorize(codes * len(layer) + own)[0]
    return codes


def shape_codes(layer: Layer) -> Ints:
    """The same for equal shapes, to a centimetre. A line that runs the other way is another."""
    shapes = layer.shapes.copy()
    areas = shapely.get_dimensions(shapes) == 2
    shapes[areas] = shapely.normalize(shapes[areas])
    xyz, row = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    whole = np.round(100 * np.nan_to_num(xyz)).astype(np.int64)
    parts = np.split(whole, np.searchsorted(row, np.arange(1, len(layer))))
    return pd.factorize(np.array([part.tobytes() for part in parts], object))[0]


def same_feature(layer: Layer, place: Ints, by: Sequence[str] = _PLACING) -> Ints:
    """The same for rows in one `place` that no name, height or direction tells apart."""
    placing = [layer.columns[name] for name in by if name in layer.columns]
    return pd.factorize(place * len(layer) + cell_codes(layer, [*placing, *_sides(layer)]))[0]


def _sides(layer: Layer) -> list[str]:
    return [column for column in layer.frame.columns if _SIDE.search(key(column))]


def direction_columns(layer: Layer) -> list[str]:
    """The unknown columns that say which way the traffic of a row goes."""
    return [column for column in layer.unused if _DIRECTION.search(key(column))]


def offer_filter(layer: Layer, column: str = "", values: Sequence[str] = ()) -> Message:
    """The remedy of keeping only some rows, with the user's own column if one tells the time."""
    if not column:
        column = next((c for c in _times(layer) if layer.frame[c].nunique() > 1), "")
        values = [max(layer.frame[column].astype(object).map(as_text))] if column else ["2024"]
    name = column or "year"
    return tr(
        "To use only some of the rows, choose them in the study: [rows.{layer}] {column} = {value}",
        layer=layer.role,
        column=name if re.fullmatch(r"(?a)[\w-]+", name) else json.dumps(name, ensure_ascii=False),
        value=json.dumps(values[0] if len(values) == 1 else list(values), ensure_ascii=False),
    )


def check_repeats(layer: Layer, add: bool) -> None:
    """Refuse the rows that repeat a source, or a building's people, unless asked to `add` them."""
    is_source = layer.role != "buildings"
    if len(layer) < 2 or not (is_source or "people" in layer.columns):
        return
    shape, has_id = shape_codes(layer), layer.filled("id")
    ids = cell_codes(layer, [layer.columns["id"]] if has_id.any() else [])
    place = _with_redrawn(layer, shape, ids, has_id) if is_source else shape
    if not _shared(place).any():
        return
    if not add:
        feature = same_feature(layer, place) if is_source else place
        # Flats of one building, built in different years, have their own ids.
        _refuse_times(layer, feature if is_source else feature * len(layer) + ids)
        if is_source:
            _judge_years_in_names(layer, place)
        _judge_the_rest(layer, same_feature(layer, shape), ids, has_id, is_source)
    layer.report(
        "assumption",
        _shared(shape),
        tr("several rows have the same shape"),
        tr("They are added up."),
        code="rows-added-up",
    )


def refuse_repeated_counts(stations: Layer) -> None:
    """A station with a row for each year or hour must not get their mean unasked."""
    if len(stations) > 1:
        has_id = stations.filled("id")
        ids = cell_codes(stations, [stations.columns["id"]] if has_id.any() else [])
        place = _with_redrawn(stations, shape_codes(stations), ids, has_id)
        _refuse_times(stations, same_feature(stations, place))
        _judge_years_in_names(stations, place)


def _shared(codes: Ints) -> Flags:
    return pd.Series(codes).duplicated(keep=False).to_numpy()


def _varies(layer: Layer, column: str, group: Ints) -> Flags:
    values = pd.Series(cell_codes(layer, [column]))
    return values.groupby(group).transform("nunique").to_numpy() > 1


def _with_redrawn(layer: Layer, shape: Ints, ids: Ints, has_id: Flags) -> Ints:
    """Shapes of one id count as one if they nearly coincide, as two years' surveys do."""
    rows = np.unique(shape, return_index=True)[1]
    rows = rows[has_id[rows] & _shared(ids[rows])]
    shapes = layer.shapes[rows]
    middles = shapely.centroid(shapes)
    a, b = shapely.STRtree(middles).query(middles, "dwithin", _REDRAWN)
    a, b = (side[(a < b) & (ids[rows[a]] == ids[rows[b]])] for side in (a, b))
    length = shapely.length(shapes[a])
    limit = np.where(length > 0, np.minimum(_REDRAWN, length / 4), _REDRAWN / 5)
    near = shapely.hausdorff_distance(shapes[a], shapes[b]) <= limit
    place = np.arange(len(layer))
    np.minimum.at(place, shape[rows[b[near]]], shape[rows[a[near]]])
    return place[shape]


def _times(layer: Layer) -> list[str]:
    """The unknown columns that tell a time or a scenario, by their name or by their values."""
    named = [column for column in layer.unused if _TIME.search(key(column))]
    return named + [
        column
        for column in layer.unused
        if column not in named
        and pd.Series(layer.frame[column].astype(str).unique()).str.fullmatch(_TIME_VALUE).all()
    ]


def _confirm(layer: Layer) -> Message:
    if layer.role == "counts":  # these are never added up
        return NO_TEXT
    return tr('If they are meant to be added up, set [repeats] {layer} = "add".', layer=layer.role)


def _refuse_times(layer: Layer, feature: Ints) -> None:
    for column in _times(layer):
        if not (rows := _varies(layer, column, feature)).any():
            continue
        cells = layer.frame[column][rows].astype(object).map(as_text)
        if cells.str.fullmatch(r"(\d{4})?").all() and _are_own_sources(layer, rows, feature, cells):
            _warn_of_repeats(layer, rows, offer_filter(layer, column, [max(cells)]))
        else:
            _report_repeated(layer, rows, column)
            layer.stop_if_refused()


def _are_machines(layer: Layer, rows: Flags) -> bool:
    """Several of them may stand at one point, and a year may say when each was built."""
    return (
        layer.role in ("sources", "garages")
        and not shapely.get_dimensions(layer.shapes[rows]).any()
    )


def _are_own_sources(layer: Layer, rows: Flags, feature: Ints, years: pd.Series) -> bool:
    """Each has its own id, and the same years do not come back at one place after another."""
    if not (_are_machines(layer, rows) and layer.filled("id")[rows].all()):
        return False
    ids = cell_codes(layer, [layer.columns["id"]])
    sets = years.groupby(feature[rows]).agg(frozenset)
    is_series = len(sets) > 1 and sets.nunique() == 1
    return not is_series and not _shared(feature * len(layer) + ids)[rows].any()


def _judge_years_in_names(layer: Layer, place: Ints) -> None:
    """Rows in one place whose names differ only in a year, as "Ring 2019" and "Ring 2023"."""
    if "name" not in layer.columns:
        return
    column = layer.columns["name"]
    names = layer.frame[column].astype(object).map(as_text)
    stems = names.str.replace(re.compile(_YEAR), "", regex=True).str.strip(" _-()（）年")
    placed = same_feature(layer, place, [name for name in _PLACING if name != "name"])
    feature = placed * len(layer) + pd.factorize(stems)[0]
    years = names.str.extract(_YEAR)[0].fillna("")
    rows = years.groupby(feature).transform("nunique").to_numpy() > 1
    if not rows.any():
        return
    latest = (years == years.groupby(feature).transform("max")).to_numpy()
    kept = list(names[latest].unique())
    offer = offer_filter(layer, column, kept) if len(kept) <= _MOST_NAMES else NO_TEXT
    if _are_machines(layer, rows):
        _warn_of_repeats(layer, rows, offer)
        return
    layer.report(
        "error",
        rows,
        tr("the same feature has a row for each year in '{column}'", column=column),
        sentences(tr("Keep the rows of one year."), _confirm(layer), offer),
        code="rows-repeated",
    )
    layer.stop_if_refused()


def _share_out_traffic(layer: Layer, feature: Ints) -> Flags:
    """The rows of the features in which no two rows have vehicles of one category and period."""
    if layer.role not in ("roads", "ramps"):
        return np.zeros(len(layer), bool)
    has = np.zeros((len(layer), len(PERIODS), len(CATEGORIES)), bool)
    for name in layer.columns:
        stem = without_period(name)
        periods = [i for i, period in enumerate(PERIODS) if name in (stem, f"{stem}_{period}")]
        kind = stem.removeprefix("aadt_")
        if kind in CATEGORIES:
            has[:, periods, CATEGORIES.index(kind)] |= _above_zero(layer, name)[:, None]
    light, heavy = CATEGORIES.index("light"), CATEGORIES.index("heavy")
    for i, period in enumerate(PERIODS):
        total = np.any([_above_zero(layer, n) for n in ("aadt", "flow", f"flow_{period}")], axis=0)
        share = layer.given(f"heavy_share_{period}", "share")
        share = np.where(np.isnan(share), layer.given("heavy_share", "share"), share)
        has[:, i, light] |= total & ~(share >= 1)
        has[:, i, heavy] |= total & (share > 0)
    counts = pd.DataFrame(has.reshape(len(layer), -1)).groupby(feature).transform("sum")
    return counts.max(axis=1).to_numpy() == 1


def _above_zero(layer: Layer, name: str) -> Flags:
    return layer.given(name, unit_of(name)) > 0


def _report_repeated(layer: Layer, rows: Flags, column: str) -> None:
    latest = max(layer.frame[column][rows].astype(object).map(as_text))
    layer.report(
        "error",
        rows,
        tr("the same feature has a row for each '{column}'", column=column),
        sentences(_confirm(layer), offer_filter(layer, column, [latest])),
        code="rows-repeated",
    )


def _judge_the_rest(layer: Layer, feature: Ints, ids: Ints, has_id: Flags, is_source: bool) -> None:
    """Rows of one shape that no time tells apart."""
    with_id = feature * len(layer) + ids
    are_parts = _share_out_traffic(layer, with_id) & _shared(with_id)
    again = _shared(with_id) & has_id & ~are_parts
    if is_source and again.any():
        if column := next((c for c in layer.unused if _varies(layer, c, with_id).any()), None):
            _report_repeated(layer, again, column)
        else:
            remedy = sentences(_confirm(layer), offer_filter(layer))
            problem = tr("the id and the shape are repeated")
            layer.report("error", again, problem, remedy, code="rows-repeated")
        layer.stop_if_refused()
    doubtful, offer = _shared(with_id), NO_TEXT
    if is_source and (column := _column_of_slices(layer, feature)):
        doubtful = _shared(feature)
        offer = offer_filter(layer, column, [as_text(layer.frame[column][doubtful].iloc[0])])
    elif is_source:
        # A line that was pasted twice gets a new id, but two equal machines are common.
        values = cell_codes(layer, [c for name, c in layer.columns.items() if name != "id"])
        is_line = shapely.get_dimensions(layer.shapes) == 1
        doubtful = doubtful | (_shared(feature * len(layer) + values) & is_line)
    _warn_of_repeats(layer, doubtful & ~are_parts, offer)


def _warn_of_repeats(layer: Layer, rows: Flags, offer: Message) -> None:
    layer.report(
        "warning",
        rows,
        tr("rows that may be repeats have the same shape"),
        sentences(tr("They are added up."), _confirm(layer), offer),
        code="rows-may-be-repeats",
    )


def _column_of_slices(layer: Layer, feature: Ints) -> str | None:
    """An unknown column that has the same several values for each of several shapes."""
    rows = _shared(feature)
    if len(set(feature[rows])) > 1:
        for column in layer.unused:
            values = pd.Series(cell_codes(layer, [column])[rows]).groupby(feature[rows])
            sets = values.agg(lambda own: tuple(sorted(own)))
            if sets.nunique() == 1 and len(set(sets.iloc[0])) > 1:
                return column
    return None
