"""Numbers as people type them: "50 km/h", "12,5", "１２００", "10 %"."""

import re
from collections.abc import Iterable
from typing import Literal

from noisemap.text import plain

Mark = Literal[".", ",", "?"]  # the decimal mark; "?" if a table could use either

_VEHICLES = ("", "1", "veh", "vehicles", "kfz", "fz", "véh", "mvt", "veic", "辆")
_HOURS = ("h", "hr", "hour", "std", "heure", "u", "uur", "hora", "ora", "小时", "时")
_DAYS = ("d", "day", "24h", "tag", "j", "jour", "etm", "etmaal", "día", "dia", "giorno", "日", "天")
# The unit of a column of traffic, by a word in our name for it. The rest are flows.
_TRAFFIC_UNITS = {
    "share": "share", "speed": "km/h", "temperature": "°C", "gradient": "%", "distance": "m",
    "months": "", "aadt": "/d", "people": "",
}  # fmt: skip

# What a value in each of our units may be followed by, and the factor that converts it.
_UNITS: dict[str, dict[str, float]] = {
    "km/h": {
        "km/h": 1,
        "kmh": 1,
        "kph": 1,
        "公里/小时": 1,
        "千米/时": 1,
        "mph": 1.609344,
        "m/s": 3.6,
    },
    "m": {"m": 1, "米": 1, "metres": 1, "meters": 1, "ft": 0.3048, "feet": 0.3048, "'": 0.3048},
    "m²": {"m2": 1, "平方米": 1},  # as `plain` writes it
    "share": {"%": 0.01},
    "%": {"%": 1},
    "/h": {f"{what}/{hour}": 1 for what in _VEHICLES for hour in _HOURS} | {"vph": 1, "辆": 1},
    "/d": {f"{what}/{day}": 1 for what in _VEHICLES for day in _DAYS} | {"vpd": 1, "辆": 1},
    "dB": {"db": 1, "db(a)": 1, "dba": 1},
    "°": {"°": 1, "度": 1},
    "°C": {"°c": 1},
    "s": {"s": 1, "秒": 1},
    "": {"层": 1, "个": 1},
}
_EMPTY = {"", "-", "--", "—", "na", "n/a", "#n/a", "nan", "null", "none", "无"}
_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?)\s*(.*)")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or a thousand and more
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?"


class Ambiguous(ValueError):
    """The text is a number, but which one depends on the decimal mark."""


def unit_of(name: str) -> str:
    """The unit of one of our columns of traffic, or of people."""
    return next((unit for word, unit in _TRAFFIC_UNITS.items() if word in name), "/h")


def is_empty(text: str) -> bool:
    return plain(text).casefold() in _EMPTY


def _split(text: str) -> tuple[str, str] | None:
    ungrouped = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", plain(text).casefold().lstrip("'"))
    match = _NUMBER.fullmatch(ungrouped)
    return (match[1], match[2].replace(" ", "")) if match else None


def _mark_shown(digits: str) -> Mark | None:
    """The decimal mark of one number; None if the number alone does not show it."""
    if _EITHER.fullmatch(digits):
        return None
    pairs: tuple[tuple[Mark, str], ...] = ((".", ","), (",", "."))
    for mark, group in pairs:
        if re.fullmatch(_GROUPED.format(group=group, mark=mark), digits):
            return mark
        if digits.count(mark) == 1 and group not in digits:
            return mark
    return None


def decimal_mark(texts: Iterable[str]) -> Mark | None:
    """The decimal mark that some texts show: None if they show none, "?" if both."""
    marks = {
        _mark_shown(parts[0])
        for text in texts
        if re.search("[.,，．]", text) and (parts := _split(text))
    } - {None}
    return "?" if len(marks) > 1 else next(iter(marks), None)


def unit_factor(written: str, unit: str) -> float | None:
    """What turns a value in a written unit into ours, or None if that unit is not known."""
    return _UNITS[unit].get(plain(written).casefold().replace(" ", ""))


def parse_number(text: str, unit: str, mark: Mark | None, bare_factor: float = 1.0) -> float:
    """The value of a text in `unit`; NaN if it is empty. Raises ValueError if not a number."""
    if is_empty(text):
        return float("nan")
    parts = _split(text)
    factor = parts and (unit_factor(parts[1], unit) if parts[1] else bare_factor)
    if not parts or not factor:
        raise ValueError(text)
    digits = parts[0]
    if not _EITHER.fullmatch(digits):
        mark = _mark_shown(digits)
    elif mark == "?" or (mark is None and "," in digits):
        raise Ambiguous(text)
    if mark is not None:
        digits = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(digits) * factor
