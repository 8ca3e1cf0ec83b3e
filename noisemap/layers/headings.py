"""What a heading such as "Lkw-Anteil Nacht [%]" or "LwA 1 kHz" means, read word by word.

A heading is understood only if all its words are known.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from noisemap.acoustics.thirds import THIRDS_HZ
from noisemap.layers.names import words
from noisemap.layers.numbers import unit_factor

_CATEGORY_OF = {"car": "light", "van": "light", "bus": "medium"} | {
    name: name for name in ("light", "medium", "heavy", "moped", "motorcycle")
}
_SHORTEST_PART = 3  # of a compound word, in letters
_LONGEST_WORD = 40
_SHORT_FOR_LORRIES = re.compile(
    r"(?i)^(p_?[12]|(imd|tgm)p(es)?|dtvsv|(p|pc|pct|tx)pl)(\b|_)|(货|卡|客|[大中重]型?)车(?!道|速)"
)


class Meaning(NamedTuple):
    stem: str  # our name for the column, without a period
    period: str = ""
    factor: float | None = 1.0  # into our unit; None for a share that may be in per cent
    vehicle: str = ""  # the part of the category that it counts, such as "van"
    timeless: bool = False  # a flow that does not say whether it is for an hour or a day
    is_limit: bool = False  # a speed limit
    may_be_total: bool = False  # a flow that does not say whether it is for an hour or its period

    @property
    def name(self) -> str:
        return f"{self.stem}_{self.period}" if self.period else self.stem


def _index(*tables: Mapping[str, str]) -> dict[str, str]:
    return {w: meaning for table in tables for meaning, text in table.items() for w in text.split()}


_TRAFFIC = _index({"": words.FILLERS, "per": words.PER}, words.TRAFFIC, words.PERIODS)
_STRUCTURES = _index(words.STRUCTURES)
_POWERS = _index(words.POWERS, words.PERIODS, {"day": "d", "evening": "e", "night": "n"})


def _words(heading: str, known: Mapping[str, str]) -> list[str]:
    """Without accents and years. Compounds of known words are taken apart."""
    letters = unicodedata.normalize("NFKD", heading)
    text = "".join(c for c in letters if not unicodedata.combining(c)).casefold()
    text = re.sub(r"km ?/ ?[hu]", " kmh ", re.sub(r"24[ _]?(h|std|u)\b", " 24h ", text))
    text = re.sub(r"(?<!\d)(19[89]|20[0-9])\d(?!\d)", " ", text)
    found = re.findall(r"[^\W_]+|[%/]", text)
    return [part for word in found for part in _parts(word, known) or [word]]


def _parts(word: str, known: Mapping[str, str]) -> list[str]:
    if word in known:
        return [word]
    for cut in range(min(len(word), _LONGEST_WORD) - _SHORTEST_PART, _SHORTEST_PART - 1, -1):
        head = word[:cut] if word[:cut] in known else word[:cut].removesuffix("s")
        if head in known and len(word) <= _LONGEST_WORD and (rest := _parts(word[cut:], known)):
            return [head, *rest]
    return []


def traffic_meanings(headings: Iterable[str]) -> dict[str, Meaning]:
    """Of those among a layer's headings that name a flow, a share or a speed."""
    split = {heading: _words(heading, _TRAFFIC) for heading in headings}
    known = _TRAFFIC | _index(words.LETTERS, words.PERIOD_LETTERS)
    lettered = {heading: _traffic(own, known) for heading, own in split.items()}
    days = words.PERIOD_LETTERS["day"].split()
    if not any(m and m.period == "day" and split[h][-1] in days for h, m in lettered.items()):
        known = _TRAFFIC | _index(words.LETTERS, words.OPENOISE_LETTERS)
    return {heading: m for heading, own in split.items() if (m := _traffic(own, known))}


def _traffic(own: list[str], known: Mapping[str, str]) -> Meaning | None:
    if any(word not in known for word in own) or len("".join(own)) < 2:
        return None
    text = " ".join(known[word] for word in own)
    said = set(re.sub(r"\bper day\b", "daily", text).split())
    vehicles, periods = said & _CATEGORY_OF.keys(), said & words.PERIODS.keys()
    if vehicles == {"light", "car"} or (vehicles == {"light"} and "goods" in own):
        vehicles = {"car" if "car" in vehicles else "van"}
    if vehicles == {"medium", "heavy"}:
        vehicles = {"medium"}
    if len(vehicles) > 1 or len(periods) > 1:
        return None
    vehicle, period = "".join(vehicles), "".join(periods)
    category = _CATEGORY_OF.get(vehicle, "")
    if said & {"speed", "kmh", "mph"} or ("limit" in said and own[0] in words.SPEED_LIMITS):
        if said & {"share", "percent", "flow", "aadt", "vph"} or vehicle in ("van", "bus"):
            return None
        factor = unit_factor("mph", "km/h") if "mph" in said else 1.0
        stem = f"speed_{category}" if category else "speed"
        return Meaning(stem, period, factor, is_limit="limit" in said)
    if "limit" in said:
        return None
    if said & {"share", "percent"}:
        is_heavy = category == "heavy" or (not category and period and "p" in own)
        factor = 0.01 if "percent" in said else None
        return Meaning("heavy_share", period, factor) if is_heavy else None
    if not category and not said & {"vehicles", "flow", "aadt", "vph"}:
        return None
    if said & {"aadt", "daily"}:
        stem = f"aadt_{category}" if category else "aadt"
        return None if period or said & {"hourly", "vph"} else Meaning(stem, vehicle=vehicle)
    meaning = Meaning(category or "flow", period, vehicle=vehicle)
    if said & {"hourly", "vph"}:
        return meaning
    return meaning._replace(timeless=not period, may_be_total=bool(period))


def mentions_traffic(heading: str) -> bool:
    """Whether any of its words names vehicles, or a daily flow."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)  # as in txPL
    own = _words(re.sub(r"\d+", " ", f"{heading} {apart}"), _TRAFFIC)
    said = {_TRAFFIC.get(word) for word in own}
    return bool(said & {*_CATEGORY_OF, "aadt"} or _SHORT_FOR_LORRIES.search(heading))


def mentioned_size(heading: str) -> str:
    """The name "height" or "floors" if a word for it is in a heading, even inside another word."""
    text = " ".join(_words(heading, {}))
    for name, chinese in (("height", "高度"), ("floors", "层数")):
        if any(word in text for word in (chinese, *words.STRUCTURES[name].split())):
            return name
    return ""


def structure_meaning(heading: str) -> Meaning | None:
    """A height, a number of floors or a number of people."""
    said = {_STRUCTURES.get(word, "?") for word in _words(heading, _STRUCTURES)} - {""}
    if said - {"metres", "feet"} == {"height"}:
        return Meaning("height")
    return Meaning(said.pop()) if said in ({"floors"}, {"people"}) else None


def power_meaning(heading: str) -> Meaning | None:
    """A sound power, in all or in one band."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    band = re.search(r"(\d+)(?:[.,_](\d+)(?= ?k))?[ _]?(k?)(\d*)(?:hz)?", text)
    rest = text[: band.start()] + " " + text[band.end() :] if band else text
    rest = re.sub(r"\b(lwa?|hz)([den])\b", r"\1 \2", rest)
    said = {_POWERS.get(word, "?") for word in _words(rest, _POWERS)} - {""}
    periods = said & words.PERIODS.keys()
    if "?" in said or len(periods) > 1 or weighting_of(heading) in ("B", "C"):
        return None
    if band is None:
        is_total = "power" in said and weighting_of(heading) != "Z"
        is_level = re.search(r"lw|db|swl|pwl|pegel|level", text)  # a "power" may be in kW
        return Meaning("lw", "".join(periods)) if is_total and is_level else None
    hz = float(f"{band[1]}.{band[2] or band[4] or 0}") * (1000 if band[3] else 1)
    return Meaning(f"lw_{hz:.0f}", "".join(periods)) if round(hz) in THIRDS_HZ else None


def weighting_of(text: str) -> str:
    """The frequency weighting that a heading or a cell names: "A", "B", "C", "Z" or ""."""
    text = unicodedata.normalize("NFKC", text).casefold()
    named = re.search(r"(?:db|(?<![a-z])lw)[ _,(\[]*(a|b|c|z|lin)(?![a-z])|\((a|b|c|z|lin)\)", text)
    return (named[1] or named[2]).replace("lin", "z").upper() if named else ""
