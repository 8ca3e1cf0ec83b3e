"""What the columns of a meter's log hold, from their names."""

import re

from noisemap.text import key, plain

INDEX_TABLE_KEYS = {"leq", "lmean", "lstd"}  # with these, each row is a sound
_TIMES = (
    "time", "t", "seconds", "timestamp", "datetime", "date_time", "date_&_time", "date/time",
    "date_and_time", "start_time", "starttime", "start", "start_date_&_time", "zeit", "uhrzeit",
    "startzeit", "beginn", "begin", "von", "from", "début", "debut", "heure", "inicio", "hora",
    "inizio", "ora", "tijd",
    "时间", "开始时间", "起始时间", "启动时间", "日期时间", "采样时间", "date", "日期",
)  # fmt: skip
_ENDS = (
    "end_time",
    "endtime",
    "end",
    "stop_time",
    "stop",
    "end_date_&_time",
    "ende",
    "endzeit",
    "bis",
    "to",
    "fin",
    "fine",
    "einde",
    "结束时间",
    "停止时间",
)
# Some meters use these names for a clock that runs on, so the values have to decide.
_DURATIONS = (
    "duration", "measurement_time", "measurement_duration", "meas._time", "meas_time",
    "elapsed_time", "elapsed", "run_time", "runtime", "integration_time", "integration_period",
    "period_length", "interval", "timer", "tm", "dauer", "messdauer", "durée", "duree",
    "messzeit", "duración", "duracion", "durata", "duur",
    "时长", "测量时长", "持续时间", "测量时间", "积分时间",
)  # fmt: skip
_STEP = r"dt|\d+(?:\.\d+)?_?(?:m?s|sec|m|min|h)"
_EQUIVALENT = re.compile(r"l_?([abcz]?)_?eq_?([abcz]?)t?|等效(?:连续)?([abcz]?)声级")
_MOMENTARY = re.compile(
    r"lp?([abcz]?)[fs]?p?|(?:sound_|noise_)?levels?|spl|db([abcz]?)|([abcz]?)声级|噪声值"
)
# As in dB(A), dBC, Leq (A) and P1 (Z, Fast).
_WEIGHTING = re.compile(r"(?:db|[(\[,]\s*)([abcz]|lin)(?=\s*(?:[)\],]|$))")


def level_rank(column: str) -> tuple[int, ...] | None:
    """The order in which columns are preferred as the levels; None if it is not one of levels.

    The A-weighted short Leq comes first. A meter may log it beside its maximum and its peak, beside
    a second channel, and beside the Leq since the start, as in LAeq_dt and LAeq.
    """
    stem = _stem(column)
    equivalent = _EQUIVALENT.fullmatch(stem)
    if not (named := equivalent or _MOMENTARY.fullmatch(stem)):
        return None
    written = _WEIGHTING.search(plain(column).casefold())
    weighting = "".join(filter(None, named.groups())) or (written[1] if written else "")
    short = re.search(rf"[_,]_?({_STEP})\b", key(column)) or re.search(r",\s*t\b", plain(column))
    return (
        weighting not in ("a", ""),
        not equivalent,
        weighting != "a",
        not short,
        "sub" in column.casefold(),
    )


def time_columns(columns: list[str]) -> list[str]:
    """Those that may say when a row begins, the most likely first."""
    return _called(_TIMES, columns)


def end_columns(columns: list[str]) -> list[str]:
    return _called(_ENDS, columns)


def duration_columns(columns: list[str]) -> list[str]:
    return _called(_DURATIONS, columns)


def is_about_time(column: str) -> bool:
    return _stem(column) in (*_TIMES, *_ENDS, *_DURATIONS)


def _called(names: tuple[str, ...], columns: list[str]) -> list[str]:
    return [column for name in names for column in columns if _stem(column) == name]


def _stem(column: str) -> str:
    """A name without the unit or the step that follows it, as in LAeq_1s, LAeq,T or level_dB."""
    return re.sub(rf"([_,/]_?(db[abcz]?|m?s|min|h|t|{_STEP}))+$", "", key(column.rstrip(":： ")))
