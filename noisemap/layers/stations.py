"""Distances along a line as people write them: "120", "120-300", "K0+120"."""

import re

from noisemap.text import plain

_DISTANCE = r"\d+(?:\.\d*)?"
_STRETCH = rf"({_DISTANCE})\s*(?:[-–—~]+\s*({_DISTANCE})\s*)?"
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"


def in_metres(text: str) -> str:
    """The text with each chainage in metres: K1+020, or AK1+020 on ramp A, becomes 1020."""
    return re.sub(
        rf"(?i)[a-z]*k(\d+)\s*\+\s*({_DISTANCE})",
        lambda found: repr(1000 * int(found[1]) + float(found[2])),
        plain(text),
    )


def parse_stretches(text: str) -> list[tuple[float, float]]:
    """The (start, end) pairs in a text such as "0-80; 200-260". Raises ValueError otherwise."""
    stretches = []
    for item in re.split(r"[;,、\n]", in_metres(text).strip(";, \n")):
        found = re.fullmatch(_STRETCH, item.strip())
        if not found or not found[2] or float(found[1]) >= float(found[2]):
            raise ValueError(text)
        stretches.append((float(found[1]), float(found[2])))
    return stretches


def parse_entries(text: str) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    """The places and their numbers in "0: 80; 120: 40" or "0-120: 0.002, -0.57, 80", in order.

    Raises ValueError if it is anything else.
    """
    before, *parts = re.split(rf"(?:^|[;,\s]){_STRETCH}:", in_metres(text).casefold())
    if before.strip() or not parts:
        raise ValueError(text)
    entries = []
    for start, end, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        words = re.split(r"[,\s]+", body.strip(";, \t\r\n"))
        if not all(re.fullmatch(_NUMBER, word) for word in words):
            raise ValueError(text)
        place = (start,) if end is None else (start, end)
        entries.append((tuple(map(float, place)), tuple(map(float, words))))
    return sorted(set(entries))
