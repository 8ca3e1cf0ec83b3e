"""Which place is best and why, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from noisemap.export.pages.language import Translator
from noisemap.export.webmap import COMPASS
from noisemap.tools.siting.measures import NO_MEASURE
from noisemap.tools.siting.ranking import count_columns
from noisemap.tools.siting.scores import whole_people
from noisemap.tools.siting.search import Search

COUNT_NAMES = {
    "people": "number of people put over the limit",
    "increase": "increase over today",
    "leq": "level at the worst window",
    "peak": "night peak at the worst window",
}
_COUNT_FORMS = {"people": "{:,.0f}", "increase": "{:.2f} dB"}
_NO_RAMP = (
    "All this is for a level drive, as no ramp is described. A steep open ramp is about 10 dB "
    "louder, so give 'ramp' under [siting]."
)
_MEASURES = {
    NO_MEASURE: "no measure",
    "enclosing": "enclosing the ramp",
    "lining": "lining the walls",
    "quiet_grating": "a quiet grating",
    "quiet_door": "a quiet door",
}


def measure_label(measures: str, words: Translator) -> str:
    return " + ".join(words(_MEASURES[name]) for name in measures.split(" + "))


def facing(azimuth: float, words: Translator) -> str:
    return f"{words(COMPASS[round(azimuth / 45) % 8])} ({azimuth:g}°)"


def verdict(search: Search, words: Translator) -> list[str]:
    best = search.shortlist.iloc[0]
    sentences = [*_where(search, best, words), *_why(search, best, words)]
    sentences += [*_effects(search, best, words), *remedy(search, best["rank"], words)]
    complying = search.options.query("meets_limit")["rank"]
    if not best["meets_limit"] and len(complying):
        sentences.append(words("Rank {} meets the limit as it is.", complying.iloc[0]))
    if "ramp" not in search.brief.columns:
        sentences.append(words(_NO_RAMP))
    if any(finding.kind == "warning" for finding in search.brief.model.findings):
        sentences.append(words("Read the warnings before you rely on this."))
    if any("not confirmed" in finding.message for finding in search.brief.model.findings):
        sentences.append(words("Some figures of the exit are not confirmed; see the assumptions."))
    return sentences


def _where(search: Search, best: pd.Series, words: Translator) -> Iterator[str]:
    settings = search.brief.model.study.siting
    for share, place in zip(settings.shares, search.exits_of(best).itertuples(), strict=True):
        where = place.rank, place.feature, place.x, place.y, facing(place.azimuth, words)
        if settings.exits == 1:
            yield words(
                "The best place is candidate {}, in feature {}, at {:.1f}, {:.1f}, facing {}.",
                *where,
            )
        else:
            text = "An exit for {:.0%} of the traffic is best at candidate {}, in feature {}, at "
            yield words(text + "{:.1f}, {:.1f}, facing {}.", share, *where)


def _why(search: Search, best: pd.Series, words: Translator) -> Iterator[str]:
    counts = count_columns(search.brief.model.study)
    options = search.options

    def figures(count: str, *rows: pd.Series) -> list[str]:
        return [_COUNT_FORMS.get(count, "{:.1f} dB(A)").format(row[counts[count]]) for row in rows]

    if len(options) == 1:
        yield words("It is the only feasible option.")
        return
    if len(search.shortlist) > 1:
        rival = search.shortlist.iloc[1]
        for count, column in counts.items():
            if best[column] < rival[column]:
                text = "It beats the best elsewhere, rank {}, on the {}: {} against {}."
                yield words(
                    text, rival["rank"], words(COUNT_NAMES[count]), *figures(count, best, rival)
                )
                break
        else:
            yield words("The best elsewhere, rank {}, is as good.", rival["rank"])
    for count, column in counts.items():
        other = options.loc[options[column].fillna(-np.inf).idxmin()]
        if other[column] <= best[column] - 1:
            text = "Rank {} does better on the {}: {} against {}."
            yield words(
                text, other["rank"], words(COUNT_NAMES[count]), *figures(count, other, best)
            )


def _effects(search: Search, best: pd.Series, words: Translator) -> Iterator[str]:
    windows, worst = search.windows, search.candidates[["people_by_exit", "increase"]].max()
    yield words(
        "Of {1:,.0f} people within reach, those over the Leq limit go from {0:,.0f} to {2:,.0f}; "
        "for {3:,.0f} the exit is the cause. No window gets more than {4:.1f} dB louder.",
        whole_people(windows.people[windows.over].sum()), whole_people(windows.people.sum()),
        best["people_over"], best["people_by_exit"], best["increase"],
    )  # fmt: skip
    if len(search.candidates) > 1:
        yield words("With the worst candidates, that is {:,.0f} people and {:.1f} dB.", *worst)
    if best["window"] < 0:
        yield words("No window is within range of it.")
        return
    building = windows.facades.building[best["window"]]
    periods = search.brief.model.study.periods.periods
    levels = {name: best[name] for name in (*(f"L{p.name}" for p in periods), "Lmax_night")}
    yield words(
        "Its worst window is on floor {} of building {}. At most, the garage alone gives {} dB(A).",
        windows.facades.floor[best["window"]],
        windows.buildings[building],
        ", ".join(f"{name} {level:.1f}" for name, level in levels.items() if pd.notna(level)),
    )


def remedy(search: Search, rank: int, words: Translator) -> Iterator[str]:
    """What it takes for an option of the shortlist to meet the limit."""
    tried = search.measures[search.measures["rank"] == rank]
    meeting = tried[tried["meets_limit"]]["measures"].tolist()
    if not meeting:
        nearest = tried.sort_values(["excess", "people_by_exit"], kind="stable").iloc[0]
        yield words("It does not meet the limit, and no measure makes it do so.")
        text = "The nearest is {}: the garage alone is then {:+.1f} dB from its limit, and puts "
        label = measure_label(nearest["measures"], words)
        yield words(
            text + "{:,.0f} people over.", label, nearest["excess"], nearest["people_by_exit"]
        )
    elif meeting[0] == NO_MEASURE:
        yield words("It meets the limit with no further measure.")
    else:
        text = "As given, it does not meet the limit. The cheapest way to meet it is {}."
        yield words(text, measure_label(meeting[0], words))
        if others := [measure_label(each, words) for each in meeting[1:] if " + " not in each]:
            yield words("It is also met by {}.", "; ".join(others))
