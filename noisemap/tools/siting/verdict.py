"""Which place is best and why, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from noisemap.export.labels import COMPASS
from noisemap.export.pages.language import Translator
from noisemap.messages import tr
from noisemap.tools.siting.measures import NO_MEASURE
from noisemap.tools.siting.ranking import count_columns
from noisemap.tools.siting.scores import whole_people
from noisemap.tools.siting.search import Search

COUNT_NAMES = {
    "people": tr("number of people put over the limit"),
    "increase": tr("increase over today"),
    "leq": tr("level at the worst window"),
    "peak": tr("night peak at the worst window"),
}
_COUNT_FORMS = {"people": "{:,.0f}", "increase": "{:.2f} dB"}
_NO_RAMP = tr(
    "All this is for a level drive, as no ramp is described. A steep open ramp is about 10 dB "
    "louder, so give 'ramp' under [siting]."
)
_MEASURES = {
    NO_MEASURE: tr("no measure"),
    "enclosing": tr("enclosing the ramp"),
    "lining": tr("lining the walls"),
    "quiet_grating": tr("a quiet grating"),
    "quiet_door": tr("a quiet door"),
}


def measure_label(measures: str, words: Translator) -> str:
    return " + ".join(words(_MEASURES[name]) for name in measures.split(" + "))


def facing(azimuth: float, words: Translator) -> str:
    return f"{words(COMPASS[round(azimuth / 45) % 8])} ({azimuth:g}°)"


def verdict(search: Search, words: Translator) -> list[str]:
    best, findings = search.shortlist.iloc[0], search.inputs.model.findings
    sentences = [*_where(search, best, words), *_why(search, best, words)]
    sentences += [*_effects(search, best, words), *remedy(search, best["rank"], words)]
    complying = search.options.query("meets_limit")["rank"]
    if not best["meets_limit"] and len(complying):
        sentences.append(words("Rank {rank} meets the limit as it is.", rank=complying.iloc[0]))
    if "ramp" not in search.inputs.columns:
        sentences.append(words(_NO_RAMP))
    if any(finding.kind == "warning" for finding in findings):
        sentences.append(words("Read the warnings before you rely on this."))
    if findings.has("garage-figure-unconfirmed"):
        sentences.append(words("Some figures of the exit are not confirmed; see the assumptions."))
    return sentences


def _where(search: Search, best: pd.Series, words: Translator) -> Iterator[str]:
    settings = search.inputs.model.study.siting
    for share, place in zip(settings.shares, search.exits_of(best).itertuples(), strict=True):
        where = {"rank": place.rank, "feature": place.feature, "x": place.x, "y": place.y}
        where["facing"] = facing(place.azimuth, words)
        if settings.exits == 1:
            yield words(
                "The best place is candidate {rank}, in feature {feature}, at {x:.1f}, {y:.1f}, "
                "facing {facing}.",
                **where,
            )
        else:
            yield words(
                "An exit for {share:.0%} of the traffic is best at candidate {rank}, in feature "
                "{feature}, at {x:.1f}, {y:.1f}, facing {facing}.",
                share=share,
                **where,
            )


def _why(search: Search, best: pd.Series, words: Translator) -> Iterator[str]:
    counts = count_columns(search.inputs.model.study)
    options = search.options

    def figure(count: str, row: pd.Series) -> str:
        return _COUNT_FORMS.get(count, "{:.1f} dB(A)").format(row[counts[count]])

    if len(options) == 1:
        yield words("It is the only feasible option.")
        return
    if len(search.shortlist) > 1:
        rival = search.shortlist.iloc[1]
        for count, column in counts.items():
            if best[column] < rival[column]:
                yield words(
                    "It beats the best elsewhere, rank {rank}, on the {score}: {best} against "
                    "{other}.",
                    rank=rival["rank"],
                    score=COUNT_NAMES[count],
                    best=figure(count, best),
                    other=figure(count, rival),
                )
                break
        else:
            yield words("The best elsewhere, rank {rank}, is as good.", rank=rival["rank"])
    for count, column in counts.items():
        other = options.loc[options[column].fillna(-np.inf).idxmin()]
        if other[column] <= best[column] - 1:
            yield words(
                "Rank {rank} does better on the {score}: {other} against {best}.",
                rank=other["rank"],
                score=COUNT_NAMES[count],
                other=figure(count, other),
                best=figure(count, best),
            )


def _effects(search: Search, best: pd.Series, words: Translator) -> Iterator[str]:
    windows, worst = search.windows, search.candidates[["people_by_exit", "increase"]].max()
    yield words(
        "Of {people:,.0f} people within reach, those over the Leq limit go from {before:,.0f} to "
        "{after:,.0f}; for {by_exit:,.0f} the exit is the cause. No window gets more than "
        "{increase:.1f} dB louder.",
        people=whole_people(windows.people.sum()),
        before=whole_people(windows.people[windows.over].sum()),
        after=best["people_over"],
        by_exit=best["people_by_exit"],
        increase=best["increase"],
    )
    if len(search.candidates) > 1:
        yield words(
            "With the worst candidates, that is {people:,.0f} people and {increase:.1f} dB.",
            people=worst["people_by_exit"],
            increase=worst["increase"],
        )
    if best["window"] < 0:
        yield words("No window is within range of it.")
        return
    building = windows.facades.building[best["window"]]
    periods = search.inputs.model.study.periods.periods
    levels = {name: best[name] for name in (*(f"L{p.name}" for p in periods), "Lmax_night")}
    yield words(
        "Its worst window is on floor {floor} of building {building}. At most, the garage alone "
        "gives {levels} dB(A).",
        floor=windows.facades.floor[best["window"]],
        building=windows.buildings[building],
        levels=", ".join(
            f"{name} {level:.1f}" for name, level in levels.items() if pd.notna(level)
        ),
    )


def remedy(search: Search, rank: int, words: Translator) -> Iterator[str]:
    """What it takes for an option of the shortlist to meet the limit."""
    tried = search.measures[search.measures["rank"] == rank]
    meeting = tried[tried["meets_limit"]]["measures"].tolist()
    if not meeting:
        nearest = tried.sort_values(["excess", "people_by_exit"], kind="stable").iloc[0]
        yield words("It does not meet the limit, and no measure makes it do so.")
        yield words(
            "The nearest is {measures}: the garage alone is then {excess:+.1f} dB from its limit, "
            "and puts {people:,.0f} people over.",
            measures=measure_label(nearest["measures"], words),
            excess=nearest["excess"],
            people=nearest["people_by_exit"],
        )
    elif meeting[0] == NO_MEASURE:
        yield words("It meets the limit with no further measure.")
    else:
        yield words(
            "As given, it does not meet the limit. The cheapest way to meet it is {measures}.",
            measures=measure_label(meeting[0], words),
        )
        if others := [measure_label(each, words) for each in meeting[1:] if " + " not in each]:
            yield words("It is also met by {measures}.", measures="; ".join(others))
