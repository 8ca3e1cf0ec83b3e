"""The verdict of a run on each rule, from the tables of its GeoPackage."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisemap.export.geotiff import UNIT
from noisemap.export.labels import COMPASS, LAYER_NAMES
from noisemap.export.pages.document import Document
from noisemap.messages import Message, sentences, tr
from noisemap.study.limit_presets import PERIOD_LIMITS
from noisemap.study.settings import Study

_LEVEL_RULES = {
    "day": tr("Level by day"),
    "evening": tr("Level in the evening"),
    "night": tr("Level at night"),
    "den": tr("Level over 24 hours"),
}
_PEAK_RULES = {
    "day": tr("Peaks by day"),
    "evening": tr("Peaks in the evening"),
    "night": tr("Peaks at night"),
}
_PLACES = {kind: LAYER_NAMES[kind] for kind in ("buildings", "receivers")}


class Places(NamedTuple):
    """The layers of those names. One that the run lacks is empty."""

    buildings: pd.DataFrame
    facades: pd.DataFrame
    receivers: pd.DataFrame


class Ruling(NamedTuple):
    """One rule at one kind of place. The last four are of the worst place."""

    rule: Message
    kind: Message
    judged: int
    over: int
    place: str = ""
    level: float = np.nan
    limit: float = np.nan
    excess: float = np.nan


def limits_title(study: Study) -> Message:
    preset = study.limits.limit_preset
    return preset.title if preset else tr("the study's own limits")


def building_names(buildings: pd.DataFrame) -> pd.Series:
    if "label" in buildings:  # the first release wrote none
        return buildings["label"]
    names = buildings["name"].fillna("")
    return names.where(names != "", buildings["id"].map(str))


def result_texts(page: Document, excess: Any) -> list[str]:
    def result(value: float) -> str:
        if np.isnan(value):
            return page.words("not judged")
        # A level that is over its limit never reads as 0.0 dB over.
        over = page.words("over by {excess:.1f} dB", excess=max(value, 0.1))
        return over if value > 0 else page.words("within the limit")

    return [result(value) for value in np.asarray(excess, float)]


def rulings(study: Study, places: Places) -> list[Ruling]:
    """Empty if the study has no limits, or neither buildings nor receivers."""
    return [
        ruling
        for peaks in (False, True)
        for name in PERIOD_LIMITS
        for ruling in _rulings(study, places, name, peaks)
    ]


def _rulings(study: Study, places: Places, name: str, peaks: bool) -> Iterator[Ruling]:
    if peaks and not _has_peak_rule(study, name):
        return
    rule = (_PEAK_RULES if peaks else _LEVEL_RULES)[name]
    column = f"exceedance_peak_{name}" if peaks else f"exceedance_{name}"
    for kind, title in _PLACES.items():
        frame = getattr(places, kind)
        if frame.empty or f"exceedance_{name}" not in frame:
            continue
        excess = frame[column].astype(float).dropna() if column in frame else pd.Series()
        if excess.empty:
            yield Ruling(rule, title, 0, 0)
            continue
        worst = frame.loc[excess.idxmax()]
        place: str = str(worst["id"])
        if kind == "buildings":
            place = building_names(frame)[worst.name]
            if "floor" in places.facades:
                own = places.facades[places.facades["building"] == worst["id"]]
                place = _window_name(place, own.loc[own[column].idxmax()])
        level, most = float(worst[f"Lmax_{name}" if peaks else f"level_{name}"]), excess.max()
        yield Ruling(
            rule,
            title,
            len(excess),
            int((excess > 0).sum()),
            place,
            level,
            round(level - most, 3),
            most,
        )


def _window_name(building: str, window: Any) -> Message:
    """With its side, because the window that is worst against its limit may not be the loudest."""
    floor = int(window["floor"])
    if "azimuth" not in window:  # the first release wrote none
        return tr("{building}, floor {floor}", building=building, floor=floor)
    side = COMPASS[round(window["azimuth"] / 45) % 8]
    return tr("{building}, floor {floor}, {side} side", building=building, floor=floor, side=side)


def _has_peak_rule(study: Study, name: str) -> bool:
    limits = study.limits
    own = limits.peak_margin_night if name == "night" else limits.peak_margin_day
    preset = limits.limit_preset.peak_margins if limits.limit_preset else {}
    return name in _PEAK_RULES and (own is not None or name in preset)


def overall(study: Study, found: list[Ruling]) -> Message:
    limits = limits_title(study)
    if any(ruling.over for ruling in found):
        return tr("The limits are exceeded ({limits}).", limits=limits)
    if any(ruling.judged for ruling in found):
        return tr("The limits are kept wherever they were judged ({limits}).", limits=limits)
    return tr(
        "No building or receiver was judged, so there is no verdict ({limits}).", limits=limits
    )


def add_rulings(page: Document, study: Study, places: Places, caption: str) -> None:
    """A row for each rule and kind of place, and notes on what was not judged."""
    words, found = page.words, rulings(study, places)
    if not found:
        return
    table = pd.DataFrame(found, dtype=object)
    columns = {
        words("Rule"): map(words, table["rule"]),
        words("Judged at"): map(words, table["kind"]),
        words("Number judged"): table["judged"],
        words("Number over"): [ruling.over if ruling.judged else np.nan for ruling in found],
        words("Worst place"): [words.translated(place) or "–" for place in table["place"]],
        words("Level") + f" [{UNIT}]": table["level"],
        words("Limit") + f" [{UNIT}]": table["limit"],
        words("Result"): result_texts(page, table["excess"]),
    }
    page.table(columns, {words("Number over"): ",.0f"}, caption=caption, marked=table["over"] > 0)
    notes = [tr("The worst place is the one that is furthest over its limit, or nearest to it.")]
    if any(ruling.rule in _PEAK_RULES.values() for ruling in found):
        notes.append(
            tr(
                "Peaks are judged only for the garages that the limits cover. The peaks of other "
                "sources are not computed."
            )
        )
    if len(places.buildings) and "floor" not in places.facades:
        text = tr(
            "Façades are judged only {height:g} m above the ground. Other floors may be louder."
        )
        notes.append(tr(text, height=study.facades.height))
    for frame, text in (
        (
            places.buildings,
            tr("Buildings that have no limit or no level, and are not judged: {count:,}."),
        ),
        (
            places.receivers,
            tr("Receivers that have no limit or no level, and are not judged: {count:,}."),
        ),
    ):
        if len(frame) and (count := int(frame["exceedance"].isna().sum())):
            notes.append(tr(text, count=count))
    page.note(words(sentences(*notes)))
