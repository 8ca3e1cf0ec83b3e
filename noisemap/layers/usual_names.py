"""Read columns under the names that other people usually give them.

Such a name is only a guess. It never replaces one of our own names, it holds only for a column of
numbers, and a guess that cannot be followed draws a warning.
"""

import re
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from noisemap.arrays import Floats
from noisemap.layers.columns import near_miss, spellings_of
from noisemap.layers.headings import (
    Meaning,
    mentioned_size,
    mentions_traffic,
    power_meaning,
    structure_meaning,
    traffic_meanings,
)
from noisemap.layers.names.common import IDENTITY, without_period
from noisemap.layers.names.layers import COLUMNS
from noisemap.layers.names.roads import CATEGORIES
from noisemap.messages import Message, listed, tr
from noisemap.text import key

if TYPE_CHECKING:
    from noisemap.layers.layer import Layer

# A median above these may well be an altitude, for which several languages have the same word [m].
_USUAL_HEIGHTS = {"buildings": 100.0, "barriers": 30.0, "sources": 60.0, "receivers": 60.0}
_HOURLY = {"flow", *CATEGORIES}
_BUSY_HOUR = 2000.0  # more than most roads carry [1/h]
_DAY_TO_EVENING, _DAY_TO_NIGHT = 3.0, 8.0  # more than is usual between hourly flows
_LORRIES = {"heavy", "aadt_heavy", "heavy_share"}
# Numbers that GIS layers often have, and that say nothing of flows or powers.
_BOOKKEEPING = re.compile(
    r"(^|_)(f?id|gid|objectid|pk|nr|code|x|y|z|lon|lat|year|jahr|lanes|len|leng|length|area)(_|$)"
)


def read_usual_names(layer: "Layer") -> dict[str, str]:
    """Give the layer the unknown columns whose headings are understood, and return them."""
    own = {without_period(name) for name in layer.columns}
    claims: dict[str, dict[str, Meaning]] = defaultdict(dict)
    for column, meaning in _meanings(layer, own).items():
        claims[meaning.name][column] = meaning
    read, timeless, by_period = {}, [], defaultdict(list)
    for name, claimants in claims.items():
        meaning, *_ = claimants.values()
        is_lone_day = meaning.period == "day" and f"{meaning.stem}_night" not in claims
        are_parts = len({m.vehicle for m in claimants.values()}) == len(claimants)
        if are_parts and not is_lone_day and _is_welcome(layer, meaning, [*claimants], own):
            if "aadt" in COLUMNS[layer.role]:  # the words have given the unit
                layer.heading_factors |= {c: _factor(layer, c, m) for c, m in claimants.items()}
            read[name] = layer.adopt(name, [*claimants])
            timeless += [read[name]] * meaning.timeless
            if meaning.may_be_total:
                by_period[meaning.period].append(read[name])
        else:
            layer.lookalikes |= dict.fromkeys(claimants, name)
    if timeless:
        message = tr(
            "{columns}: the name does not say whether these are vehicles an hour or a day. They "
            "are read as vehicles an hour, day and night.\n"
            "Say which under [columns.{layer}]: 'flow', 'light' and 'heavy' are for an hour, and "
            "'aadt', 'aadt_light' and 'aadt_heavy' for a day.",
            columns=_quoted(timeless),
            layer=layer.role,
        )
        layer.note("warning", message, code="flow-time-assumed")
    if "aadt" not in layer.columns:  # which would settle it
        _warn_of_period_totals(layer, by_period)
    return read


def _warn_of_period_totals(layer: "Layer", columns: dict[str, list[str]]) -> None:
    """Totals are large, and the long day outweighs the other periods more than its hours do."""
    day, evening, night = (
        np.nansum([np.zeros(len(layer)), *(_plain_numbers(layer, c) for c in columns[p])], axis=0)
        for p in ("day", "evening", "night")
    )
    other, most = (evening, _DAY_TO_EVENING) if evening.any() else (night, _DAY_TO_NIGHT)
    if day.any() and (np.median(day[day > 0]) > _BUSY_HOUR or day.sum() > most * other.sum() > 0):
        message = tr(
            "{columns}: these look like the vehicles of a whole period, but are read as vehicles "
            "an hour.\n"
            "If they are totals, divide each by the hours of its period. If not, add (veh/h) to "
            "their names.",
            columns=_quoted([column for own in columns.values() for column in own]),
        )
        layer.note("warning", message, code="flow-time-assumed")


def _meanings(layer: "Layer", own: set[str]) -> dict[str, Meaning]:
    known, ours, found = COLUMNS[layer.role], spellings_of(layer.role)[:2], {}
    if "aadt" in known:
        found = traffic_meanings(layer.frame.columns)
    elif layer.role in _USUAL_HEIGHTS:
        found = {c: m for c in layer.unused if (m := structure_meaning(c) or power_meaning(c))}
    found = {
        column: meaning
        for column, meaning in found.items()
        if column in layer.unused
        and meaning.name in known
        and not any(key(column) in spellings for spellings in ours)
        and not {meaning.name, meaning.stem} & layer.left_out
        and _share_of_numbers(layer, column) > 0.5
    }
    if any("speed" in stem for stem in own) or any(
        m.stem == "speed" and not m.is_limit for m in found.values()
    ):
        found = {column: meaning for column, meaning in found.items() if not meaning.is_limit}
    # A flow with no time of its own has that of the flows beside it.
    timed = own | {meaning.stem for meaning in found.values() if not meaning.timeless}
    for column, meaning in found.items():
        if meaning.timeless and timed & _HOURLY:
            found[column] = meaning._replace(timeless=False)
        elif meaning.timeless and any(stem.startswith("aadt") for stem in timed):
            stem = "aadt" if meaning.stem == "flow" else f"aadt_{meaning.stem}"
            found[column] = meaning._replace(stem=stem, timeless=False)
    return {
        column: meaning
        for column, meaning in found.items()
        # Beside a total, the light vehicles are the rest.
        if not (meaning.stem in ("light", "aadt_light") and own & {"flow", "aadt"})
    }


def _is_welcome(layer: "Layer", meaning: Meaning, columns: list[str], own: set[str]) -> bool:
    if meaning.stem in own or any(_share_of_numbers(layer, column) < 1 for column in columns):
        return False
    if meaning.stem == "height":
        return bool(np.nanmedian(_plain_numbers(layer, columns[0])) <= _USUAL_HEIGHTS[layer.role])
    if meaning.stem == "floors":  # not "3F" or "2+DG", which would be refused
        return not layer.frame[columns[0]].astype(str).str.contains(r"\d.*[^\d\s.,]").any()
    if meaning.stem in _LORRIES:
        return meaning.stem == "heavy_share" or not own & _LORRIES
    if meaning.stem == "lw":
        return "lw_total" not in own
    # Buses beside our own categories may be counted among them already.
    is_within = meaning.vehicle == "bus" and own & {*CATEGORIES, *_LORRIES}
    return not is_within and not (meaning.stem == "flow" and "aadt" in own)


def _factor(layer: "Layer", column: str, meaning: Meaning) -> float:
    if meaning.factor is None:
        is_marked = layer.frame[column].astype(str).str.contains("%").to_numpy(bool)
        bare = _plain_numbers(layer, column)[~is_marked]
        if (bare > 1).any():
            return 0.01
        if (bare > 0.5).any():
            message = tr(
                "'{column}' has no value over 1, so {largest:g} is read as {largest:.0%} of heavy "
                "vehicles.\n"
                "If it is in per cent, add (%) to its name. If not, confirm it under "
                '[columns.{layer}], as {name} = "{column}".',
                column=column,
                largest=np.nanmax(bare),
                layer=layer.role,
                name=meaning.name,
            )
            layer.note("warning", message, code="share-unit-assumed")
        return 1.0
    return meaning.factor


def _plain_numbers(layer: "Layer", column: str) -> Floats:
    """Roughly, and without any finding: NaN where a cell is no number with a short unit."""
    cells = layer.frame[column]
    if pd.api.types.is_bool_dtype(cells):
        return np.full(len(cells), np.nan)
    if not pd.api.types.is_numeric_dtype(cells):
        texts = cells.astype(str).str.normalize("NFKC").str.replace(r"[ '’]", "", regex=True)
        digits = texts.str.extract(r"^(-?\d[\d.,]*)[^\d;]{0,6}$")[0].str.replace(",", ".")
        cells = pd.to_numeric(digits.str.replace(r"\.(?=.*\.)", "", regex=True), errors="coerce")
    return cells.to_numpy(float, na_value=np.nan)


def _share_of_numbers(layer: "Layer", column: str) -> float:
    filled = layer.has_value(column)
    return float((~np.isnan(_plain_numbers(layer, column)[filled])).mean()) if filled.any() else 0


def _quoted(columns: list[str]) -> Message:
    return listed((tr("'{column}'", column=column) for column in columns), 12)


def unused_numbers(layer: "Layer", of_traffic: bool = False) -> Message:
    """A sentence on the unknown columns of numbers, which may hold what a reader misses."""
    columns = [
        column
        for column in layer.unused
        if column not in layer.lookalikes
        and (mentions_traffic(column) if of_traffic else not _BOOKKEEPING.search(key(column)))
        and _share_of_numbers(layer, column) > 0.5
    ]
    if not columns:
        return listed(())
    return tr(
        "These columns of numbers are not used: {columns}. If one of them gives it, name it under "
        "[columns.{layer}].",
        columns=_quoted(columns),
        layer=layer.role,
    )


def suspect_height_columns(layer: "Layer") -> None:
    """Have those unknown columns reported that may give what a default height stands in for."""
    for column in layer.unused:
        if (name := mentioned_size(column)) and _share_of_numbers(layer, column) > 0.5:
            layer.lookalikes.setdefault(column, name)


def report_unknown_columns(layer: "Layer") -> None:
    """Name the columns that are not used, and warn of those that were probably meant to be."""
    spellings = spellings_of(layer.role)
    for column in layer.unused:
        same = [*spellings[0].get(key(column), ()), *spellings[1].get(key(column), ())]
        name = next(iter(same), layer.lookalikes.get(column))
        if name in (*layer.mapped, *IDENTITY, "period"):
            continue  # the user has chosen, or it is no quantity
        if name in layer.columns:
            _compare(layer, column, name)
        elif name and without_period(name) not in layer.mapped:
            message = tr(
                "the column '{column}' is not used, though it seems to give '{name}'.\n"
                'Say so under [columns.{layer}], as {name} = "{column}", or else write '
                '{name} = "".',
                column=column,
                name=name,
                layer=layer.role,
            )
            layer.note("warning", message, code="column-not-understood")
        elif (meant := near_miss(layer.role, column)) and meant not in {
            *layer.columns,
            *layer.mapped,
        }:
            message = tr(
                "the column '{column}' is not used. Did you mean '{meant}'?",
                column=column,
                meant=meant,
            )
            layer.note("warning", message, code="column-misspelt")
    if layer.unused:
        message = tr("columns that are not used: {columns}.", columns=listed(layer.unused, 20))
        layer.note("assumption", message, code="columns-unused")


def _compare(layer: "Layer", column: str, name: str) -> None:
    """Warn where a second column of the same meaning has other numbers than the first."""
    winner = layer.columns[name]
    if isinstance(winner, Message) or _share_of_numbers(layer, winner) < 1:
        return
    first, second = _plain_numbers(layer, winner), _plain_numbers(layer, column)
    factors = (1, 100, 0.01) if "share" in name else (1,)
    agrees = np.any([np.isclose(first * f, second, rtol=0.01) for f in factors], axis=0)
    layer.report(
        "warning",
        ~np.isnan(second) & ~agrees,
        tr(
            "{column} is overruled by {winner}", column=_quoted([column]), winner=layer.called(name)
        ),
        tr(
            "Both seem to give '{name}'. Choose one under [columns.{layer}].",
            name=name,
            layer=layer.role,
        ),
        code="value-overruled",
    )
