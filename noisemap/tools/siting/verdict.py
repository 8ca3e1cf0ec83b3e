"""What is recommended and why, in plain words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisemap.export.pages.language import Translator
from noisemap.messages import Message, sentences, tr
from noisemap.study.source_types import roles_in
from noisemap.tools.siting import wording
from noisemap.tools.siting.options import Option
from noisemap.tools.siting.ranking import Compliance, count_columns, sort_keys
from noisemap.tools.siting.rules import TOGETHER, Assessed
from noisemap.tools.siting.search import Search
from noisemap.tools.siting.windows import LEAST_RISE

_NARROW = 0.2  # a run may differ from the search by this much [dB]
_BETTER = {
    "close": tr("Option {letter} is nearly as good."),
    "outcome": tr("Option {letter} ranks lower because it {outcome}."),
    "people": tr(
        "Option {letter} takes more people over a limit: {other:,.0f} against {own:,.0f}."
    ),
    "excess": tr("Option {letter} is further over a limit: {other:.1f} dB against {own:.1f} dB."),
    "cost": tr("Option {letter} needs more costly noise control: {measures}."),
    "turns_back": tr("Option {letter} faces away from the road, so its drive must turn back."),
    "increase": tr("Option {letter} adds more noise: up to {other:.1f} dB against {own:.1f} dB."),
    "leq": tr(
        "Option {letter} is louder at its worst window: {other:.1f} against {own:.1f} dB(A)."
    ),
    "peak": tr(
        "The highest night peak of option {letter} is {other:.1f} dB(A), and that of A is "
        "{own:.1f}."
    ),
}


class Verdict(NamedTuple):
    recommendation: list[Message]  # the first is the answer
    rules: list[Message]
    today: list[Message]  # what the exit is not the cause of
    alternatives: list[Message]
    cautions: list[Message]

    def lines(self, words: Translator) -> list[str]:
        return [words(message) for part in self for message in part]


def verdict(search: Search) -> Verdict:
    best = search.options[0]
    assessed = Assessed(search, best)
    rules = assessed.rules()
    return Verdict(
        [_answer(search, best), *_put_over(search, assessed), *_where(search, best)],
        [_rule(search, rule) for rule in rules.itertuples()],
        list(_today(search, best, assessed)),
        list(_alternatives(search)),
        list(_cautions(search, best)),
    )


def _answer(search: Search, best: Option) -> Message:
    measures = wording.measure_label(best.variant.name)
    if best.outcome == Compliance.MEETS:
        if not best.variant.measures:
            return tr("Option A is recommended. It meets the limit with no further measure.")
        return tr(
            "Option A is recommended, on this condition: {measures}. It then meets the limit.",
            measures=measures,
        )
    if (search.compared["measures_needed"] != "").any():
        answer = tr(
            "Option A is first in the order that you chose, but it does not keep every rule."
        )
    elif best.outcome == Compliance.DOUBTFUL:
        answer = tr("Option A is the best, but it cannot be recommended yet.")
    else:
        answer = tr("No option that was tried keeps every rule. Option A comes nearest.")
    built = tr("Its figures assume {measures}.", measures=measures)
    return sentences(answer, built if best.variant.measures else "")


def _put_over(search: Search, assessed: Assessed) -> Iterator[Message]:
    if len(judged := assessed.buildings_put_over(use_unknown=False)):
        names = wording.building_names(search, judged)
        yield tr("The exit breaks a rule at {buildings}.", buildings=names)
    if len(unknown := assessed.buildings_put_over(use_unknown=True)):
        yield tr(
            "The exit would put {buildings} over a limit. Nobody lives there, and no use is "
            "stated. A school, kindergarten or hospital must be protected, so state the use.",
            buildings=wording.building_names(search, unknown),
        )


def _where(search: Search, best: Option) -> Iterator[Message]:
    shares = search.inputs.model.study.siting.shares
    for name, share, place in zip(best.exit_names, shares, best.exits.itertuples(), strict=True):
        where = tr(
            "Exit {name} is {whereabouts}, and faces {direction}.",
            name=name,
            whereabouts=wording.whereabouts(search, place),
            direction=wording.compass(place.azimuth),
        )
        drive = place.drive is not None and tr(
            "A drive of {length:.0f} m leads to {road}.",
            length=place.drive.length,
            road=wording.road_joined(search, place.drive),
        )
        traffic = len(shares) > 1 and tr("It takes {share:.0%} of the traffic.", share=share)
        yield sentences(where, drive or "", traffic or "")


def _rule(search: Search, rule: Any) -> Message:
    common = {"rule": wording.rule_label(rule), "result": wording.rule_result(rule)}
    figures = {"window": wording.window_name(search, rule.window), "limit": rule.limit}
    if rule.rule == TOGETHER:
        return tr(
            "{rule}: {result}. At {window}, all sources go from {before:.1f} to {after:.1f} "
            "dB(A); the limit is {limit:g}.",
            before=rule.before,
            after=rule.after,
            **common | figures,
        )
    return tr(
        "{rule}: {result}. At {window}, it is {level:.1f} dB(A); the limit is {limit:g}.",
        level=rule.exit,
        **common | figures,
    )


def _today(search: Search, best: Option, assessed: Assessed) -> Iterator[Message]:
    windows, model = search.windows, search.inputs.model
    before, after = round(float(windows.people_at(windows.over))), best.scores["people_over"]
    if len(over := assessed.buildings_over_today()):
        counted = {layer for layer, _ in model.parts} & {*search.inputs.noise_limits.sources}
        by_roads = counted <= {*roles_in("road traffic")}
        yield tr(
            "Without the exit, these are already over a limit because of {cause}: {buildings}. "
            "No choice of exit can mend that.",
            cause=tr("the roads") if by_roads else tr("the existing noise"),
            buildings=wording.building_names(search, over),
        )
    if not (people := windows.stock.people.sum()):
        return
    counts = tr(
        "Of the {people:,.0f} people on all floors of the buildings assessed, {before:,} are "
        "over a limit without the exit, and {after:,} with it.",
        people=people,
        before=before,
        after=after,
    )
    slight = tr(
        "The difference is at windows that are at the limit already, and rise by less than "
        "{rise:g} dB.",
        rise=LEAST_RISE,
    )
    yield sentences(
        counts, slight if after > before and best.outcome <= Compliance.DOUBTFUL else ""
    )


def _alternatives(search: Search) -> Iterator[Message]:
    study, options = search.inputs.model.study, search.options
    if len(search.compared) == 1:
        yield tr("It is the only feasible option.")
    elif len(options) == 1 < study.siting.best:
        yield tr(
            "No other feasible option lies {distance:g} m or more from it.",
            distance=study.siting.separation,
        )
    scores = pd.DataFrame([option.scores for option in options]).infer_objects()
    keys = sort_keys(scores, study).astype(float)
    for row, other in enumerate(options[1:], 1):
        differing = keys.columns[keys.iloc[row] != keys.iloc[0]]
        key = differing[0] if len(differing) else "close"
        column = count_columns(study).get(key, "excess")
        in_decibels = key in ("increase", "leq", "peak")
        if in_decibels and other.scores[column] - options[0].scores[column] < _NARROW:
            key = "close"
        reason = tr(
            _BETTER[key],
            letter=other.letter,
            outcome=wording.OUTCOMES[other.outcome],
            measures=wording.measure_label(other.variant.name),
            other=other.scores[column],
            own=options[0].scores[column],
        )
        keeps = other.outcome == Compliance.MEETS
        yield sentences(reason, tr("It keeps every rule.") if keeps else "")


def _cautions(search: Search, best: Option) -> Iterator[Message]:
    inputs = search.inputs
    if not np.any(best.mean):
        yield tr("No window is within range of it.")
    if best.outcome == Compliance.MEETS and best.scores["excess"] > -_NARROW:
        yield tr(
            "Its margin is under {margin:g} dB, which is too small to rely on.", margin=_NARROW
        )
    if (year := inputs.model.study.emission.year) and "roads" in inputs.model.layers:
        yield tr(
            "The road noise is that of the traffic in {year}, both without and with the exit.",
            year=year,
        )
    if "ramp" not in inputs.columns:
        yield tr(
            "All this is for a level drive, as no ramp is described. A steep open ramp is about "
            "10 dB louder."
        )
    if not inputs.has_drives:
        yield tr("No drive to a road was planned, so the noise of such a drive is not included.")
    if any(finding.kind == "warning" for finding in inputs.model.findings):
        yield tr("Read the warnings before you rely on this.")
