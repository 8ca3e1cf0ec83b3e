"""How long each row of a meter's log lasts."""

import re

import numpy as np
import pandas as pd

from noisemap.arrays import Floats
from noisemap.layers.layer import as_text
from noisemap.layers.numbers import is_empty
from noisemap.layers.sheet import Sheet
from noisemap.messages import tr
from noisemap.text import plain
from noisemap.tools.recordings.names import duration_columns, end_columns, time_columns

_CLOCK = r"(\d+):(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?"
_DATE = re.compile(r"\d+[-/.年]\d+[-/.月]\d+")
_HALF_DAY, _DAY = 43_200, 86_400
_UNIT_SECONDS = {
    **dict.fromkeys(("d", "day", "days", "天"), _DAY),
    **dict.fromkeys(("h", "hr", "hours", "小时", "时"), 3600),
    **dict.fromkeys(("m", "min", "minutes", "分", "分钟"), 60),
    **dict.fromkeys(("s", "sec", "seconds", "秒"), 1),
    "ms": 0.001,
}
_LEAST_RUN = 3  # so many equal steps are a new logging interval, and not gaps


def row_durations(sheet: Sheet) -> Floats:
    """The seconds of each row, or NaN if the log does not say.

    They come from a column of durations, else from starts and ends, else from the clock's steps.
    """
    columns = list(sheet.frame.columns)
    clocks = {c: t for c in time_columns(columns) if (t := _clock(sheet, c)) is not None}
    starts = next(iter(clocks.values()), None)
    for column in duration_columns(columns):
        texts = sheet.frame[column].map(as_text)
        if texts.map(is_empty).all():
            continue
        dated = texts.str.contains(_DATE).any()
        seconds = _clock(sheet, column) if dated else _lengths(texts, column, starts)
        if seconds is None:
            continue
        if not dated and not _runs_on(seconds, starts):
            return _checked(sheet, column, seconds)
        clocks[column] = seconds
    for column in end_columns(columns):
        if starts is not None and (ends := _clock(sheet, column)) is not None:
            return _checked(sheet, column, _between(starts, ends))
    if starts is not None and (found := _unnamed_ends(sheet, starts)):
        return _checked(sheet, found[0], _between(starts, found[1]))
    if clocks:
        return _by_steps(sheet, *next(iter(clocks.items())))
    return np.full(len(sheet), np.nan)


def _unnamed_ends(sheet: Sheet, starts: Floats) -> tuple[str, Floats] | None:
    """A clock, whatever its name, at which most of the following rows start."""
    for column in sheet.frame.columns:
        is_clock = re.search(_CLOCK, as_text(sheet.frame[column].iloc[0]))
        if is_clock and (ends := _clock(sheet, column)) is not None:
            meets = np.mean(ends[:-1] == starts[1:]) > 0.5
            if meets and (_between(starts, ends) > 0).all():
                return column, ends
    return None


def _checked(sheet: Sheet, column: str, seconds: Floats) -> Floats:
    problem = tr("'{column}' gives no length of time", column=column)
    remedy = tr("Write it as 00:15:00 or as 900 s, or remove the row.")
    sheet.report("error", ~(seconds >= 0), problem, remedy, code="log-duration-unreadable")
    sheet.stop_if_refused()
    then = tr("These rows are left out.")
    sheet.report("warning", seconds == 0, problem, then, code="log-rows-without-duration")
    if np.ptp(seconds) > 0:
        message = tr(
            "the rows last from {shortest:g} to {longest:g} s, by '{column}'. Each counts for its "
            "own duration.",
            shortest=seconds.min(),
            longest=seconds.max(),
            column=column,
        )
        sheet.note("assumption", message, code="log-rows-weighted")
    return seconds


def _clock(sheet: Sheet, column: str) -> Floats | None:
    """The seconds that a column's clock shows, if it is one. Dates are not read."""
    texts = sheet.frame[column].map(as_text)
    parts = texts.str.extract(_CLOCK).apply(_numbers)
    if parts[0].notna().any():
        seconds = parts.fillna({2: 0}).to_numpy(float) @ [3600, 60, 1]
        timed = ~np.isnan(seconds)
        # Hours may run to 12 or to 24, so a clock that goes back has gone round.
        steps = np.diff(seconds[timed], prepend=0)
        seconds[timed] = np.cumsum(np.where(steps < 0, steps % _HALF_DAY, steps))
    else:
        numbers = _numbers(texts)
        # A spreadsheet may leave its own form of a date: the days since 1900, with a fraction.
        are_days = numbers.dropna().between(30_000, 70_000).all() and numbers.diff().median() < 0.05
        seconds = numbers.to_numpy(float) * (_DAY if are_days else _unit_of(column) or 1)
    known = seconds[~np.isnan(seconds)]
    return seconds if len(known) > len(sheet) / 2 and (np.diff(known) > 0).any() else None


def _between(starts: Floats, ends: Floats) -> Floats:
    return np.where(ends < starts, (ends - starts) % _HALF_DAY, (ends - starts) % _DAY)


def _lengths(texts: pd.Series, column: str, starts: Floats | None) -> Floats:
    """Seconds from a column of durations. Bare numbers get the unit that fits the clock."""
    bare = _numbers(texts).to_numpy(float)
    unit = _unit_of(column)
    if unit is None and starts is not None and (bare > 0).any():
        ratio = np.nanmedian(np.diff(starts)) / np.median(bare[bare > 0])
        # Minutes are not guessed: one measurement of 60 s in each hour would fit them too.
        unit = _DAY if np.nanmax(bare) < 0.1 and ratio > _DAY / 2 else None
    in_hours = bool(re.search(r"(?i)h:mm?\b(?!:)", column))
    written = texts.map({text: _written_seconds(text, in_hours) for text in texts.unique()})
    return np.where(np.isnan(bare), written.to_numpy(float), bare * (unit or 1))


def _written_seconds(text: str, in_hours: bool) -> float:
    """Of "00:15:00", "00d 00:15:00.0" or "1h30m". "15:00" is minutes, unless `in_hours`."""
    text, seconds = plain(text).casefold().strip("()"), 0.0
    if clock := re.search(_CLOCK + "$", text):
        parts = [float(part.replace(",", ".")) for part in clock.groups() if part]
        seconds = float(np.polyval(parts, 60)) * (60 if in_hours and len(parts) == 2 else 1)
        text = text[: clock.start()]
    amount = r"(\d+(?:[.,]\d+)?)\s*([^\W\d]+)[\s,]*"
    amounts = re.findall(amount, text)
    if re.sub(amount, "", text) or not (clock or amounts):
        return np.nan
    return seconds + sum(
        float(number.replace(",", ".")) * _UNIT_SECONDS.get(unit, np.nan)
        for number, unit in amounts
    )


def _unit_of(column: str) -> float | None:
    written = re.search(r"[(\[_/ ](\w+)[)\]]?$", plain(column).casefold())
    return _UNIT_SECONDS.get(written[1]) if written else None


def _runs_on(seconds: Floats, starts: Floats | None) -> bool:
    """Whether a column is the time since the measurement began, and not the length of each row."""
    steps = np.diff(seconds)
    if not len(steps) or not (steps > 0).any():
        return False
    if starts is not None:
        return bool(np.mean(abs(steps - np.diff(starts)) <= 0.1 * np.diff(starts)) > 0.5)
    usual = np.nanmedian(steps)
    return len(steps) > 1 and bool(np.mean(abs(steps - usual) < 0.1 * usual) > 0.8)


def _by_steps(sheet: Sheet, column: str, seconds: Floats) -> Floats:
    """Every row lasts the clock's usual step, except where the logging interval was changed."""
    timed = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[timed])
    usual = float(np.median(steps[steps > 0]))  # several rows may share one second
    jumps = (steps > 1.5 * usual) | ((steps != 0) & (steps < usual / 2))
    durations = np.full(len(sheet), steps[~jumps].mean())
    run = np.cumsum(abs(np.diff(steps, prepend=0)) > 0.1 * abs(steps))
    changed = jumps & (np.bincount(run)[run] >= _LEAST_RUN) & (steps > 0).all()
    then = tr("The gaps are left out: every row counts as the same length of time.")
    if changed.any():
        durations[timed[:-1][changed]] = steps[changed]
        if changed[-1]:
            durations[timed[-1]] = steps[-1]
        then = tr("Where the new step goes on, each row counts for that step. Gaps are left out.")
    problem = tr("'{column}' jumps, from its usual step of {step:g} s,", column=column, step=usual)
    sheet.report("warning", timed[1:][jumps], problem, then, code="log-clock-jumps")
    return durations


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
