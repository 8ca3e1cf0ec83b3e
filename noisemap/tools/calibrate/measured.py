"""The measured levels in a layer of points."""

import numpy as np

from noisemap.acoustics.periods import Periods, indicator_names
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.layers.layer import Layer, as_text
from noisemap.layers.named_sheets import level_column
from noisemap.layers.names.common import PERIOD_WORDS
from noisemap.messages import listed, tr
from noisemap.text import key

_LEVELS = ("leq", "laeq", "level", "measured", "等效声级")
_PERIOD = ("period", "indicator", "时段")


def read_measured(layer: Layer, periods: Periods) -> Floats:
    """By (row, indicator) [dB]; NaN where there is none. The columns are marked as used."""
    names, spellings = indicator_names(periods), _spellings(periods)
    columns = {
        column: key(column).removesuffix("_dba").removesuffix("_db") for column in layer.unused
    }
    own = {column: spellings[word] for column, word in columns.items() if word in spellings}
    level, period = (
        next((column for column, word in columns.items() if word in known), None)
        for known in (_LEVELS, _PERIOD)
    )
    measured = np.full((len(layer), len(names)), np.nan)
    if len(set(own.values())) < len(own):
        message = tr(
            "{file}: two of {columns} mean the same.\nRemove one.",
            file=layer.label,
            columns=listed(own),
        )
        raise InputError(message, code="level-columns-repeated")
    if own:
        for column, indicator in own.items():
            measured[:, indicator] = level_column(layer, column)
    elif level and period:
        found = np.array([spellings.get(key(as_text(word)), -1) for word in layer.frame[period]])
        problem = tr("'{column}' is not a period of the study", column=period)
        remedy = tr("Use one of: {known}.", known=listed([*(p.name for p in periods), names[-1]]))
        layer.report("error", found < 0, problem, remedy, code="period-unknown")
        measured[np.arange(len(layer)), found] = level_column(layer, level)
    else:
        message = tr(
            "{file}: no column has the level of a period.\nName one or more {indicators}, or give "
            "'Leq' and 'period'. The columns are: {columns}.",
            file=layer.label,
            indicators=listed(names),
            columns=listed(layer.frame.columns, 30),
        )
        raise InputError(message, code="level-column-missing")
    layer.stop_if_refused()
    layer.unused = [column for column in layer.unused if column not in (own or (level, period))]

    twice = ~np.isnan(measured[:, -1]) & ~np.isnan(measured[:, :-1]).all(axis=1)
    problem = tr("{indicator} is given beside a period", indicator=names[-1])
    layer.report("assumption", twice, problem, tr("It is not used."), code="whole-day-level-unused")
    measured[twice, -1] = np.nan
    layer.report(
        "warning",
        np.isnan(measured).all(axis=1),
        tr("there is no level"),
        tr("They are left out."),
        code="measurement-without-level",
    )
    return measured


def _spellings(periods: Periods) -> dict[str, int]:
    """Each indicator's place, by what a column or a cell may call it."""
    spellings = {key(name): i for i, name in enumerate(indicator_names(periods))}
    for i, period in enumerate(periods):
        for word in (word for word, name in PERIOD_WORDS.items() if name == period.name):
            spellings |= dict.fromkeys((f"l{word}", *(f"{level}_{word}" for level in _LEVELS)), i)
            if len(word) > 1 or not word.isascii():  # "n" or "e" may be a coordinate
                spellings[word] = i
    return spellings
