"""What the reports say of who gains and who loses."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from noisemap.export.geotiff import UNIT
from noisemap.export.pages.document import Document
from noisemap.mapping.gains import STEPS, Gains
from noisemap.messages import Message, sentences, tr

TOTAL_NAMES = {
    "people_over_limit": tr("People over the limit"),
    "buildings_over_limit": tr("Buildings over the limit"),
    "floors_over_limit": tr("Floors over the limit"),
    "receivers_over_limit": tr("Receivers over the limit"),
    "schools_over_limit": tr("Schools and kindergartens over the limit"),
    "hospitals_over_limit": tr("Hospitals over the limit"),
    "buildings_over_peak_limit": tr("Buildings over the peak limit"),
    "receivers_over_peak_limit": tr("Receivers over the peak limit"),
    "highly_annoyed": tr("Highly annoyed"),
    "highly_sleep_disturbed": tr("Highly sleep-disturbed"),
}
_MOST_FLOORS = 30
_NOTICEABLE = STEPS[0]


def gain_sentences(gains: Gains) -> Message:
    """What a measure buys, in words. The largest gain is named even where nobody lives."""
    summary, indicator, parts = gains.summary, gains.names[-1], []
    for kind, verb, sign, most in (
        (
            "gain",
            tr("{people:,.0f} people gain at least {step} dB."),
            -1,
            tr("The largest gain in {indicator} is {value:.1f} dB, at {place}."),
        ),
        (
            "lose",
            tr("{people:,.0f} people lose at least {step} dB."),
            1,
            tr("The largest loss in {indicator} is {value:.1f} dB, at {place}."),
        ),
    ):
        steps = [step for step in STEPS if summary.get(f"people_{kind}_{step}", 0) >= 0.5]
        # Of two steps that the same people reach, the greater says it all.
        reached = {round(summary[f"people_{kind}_{step}"]): step for step in steps[:1] + steps[-1:]}
        parts += [tr(verb, people=people, step=step) for people, step in reached.items()]
        value, place = _largest(gains, sign)
        if value >= _NOTICEABLE / 2:
            parts.append(tr(most, indicator=indicator, value=value, place=place))
    if parts or (gains.floors is None and gains.receivers is None):
        return sentences(*parts)
    return tr(
        "{indicator} changes by less than {step:g} dB at every façade and receiver.",
        indicator=indicator,
        step=_NOTICEABLE / 2,
    )


def _largest(gains: Gains, sign: int) -> tuple[float, Message | str]:
    """The largest rise or fall, and where it is. Receivers count if the façades show little."""
    floors, receivers = gains.floors, gains.receivers
    column = "largest_loss" if sign > 0 else "largest_gain"
    if floors is not None and floors[column].max() >= _NOTICEABLE / 2:
        row = floors.loc[floors[column].idxmax()]
        if pd.isna(row["floor"]):
            return row[column], tr("one window of {building}", building=row["label"])
        return row[column], tr(
            "one window of {building}, floor {floor}", building=row["label"], floor=row["floor"]
        )
    if receivers is not None and len(
        change := sign * receivers[f"{gains.names[-1]}_diff"].dropna()
    ):
        return change.max(), tr("Receiver {name}", name=receivers["id"][change.idxmax()])
    return 0.0, ""


def one_height_warning() -> Message:
    return tr(
        "The façades are computed at one height, which then stands for all floors. A barrier helps "
        "the lower floors more, and the upper floors less.\nSet facades.every_floor = true."
    )


def add_people(page: Document, cases: Mapping[str, Gains]) -> None:
    """A table of the people who gain and lose, for the whole day and for the night."""
    words = page.words
    tables = {case: gains.people for case, gains in cases.items() if gains.people is not None}
    if not tables:
        return
    table = pd.concat(tables, names=["case"]).reset_index("case")
    whole_day = next(iter(cases.values())).names[-1]
    table = pd.concat([table[table["indicator"] == name] for name in (whole_day, "Lnight")])
    columns: dict[str, Any] = {words("Variant"): table["case"]} if any(tables) else {}
    columns[words("Indicator")] = table["indicator"]
    for kind, title in (("gain", tr("Gain ≥ {step} dB")), ("lose", tr("Lose ≥ {step} dB"))):
        columns |= {words(title, step=step): table[f"people_{kind}_{step}"] for step in STEPS}
    columns[words("Person-decibels")] = table["person_decibels"]
    forms = dict.fromkeys(list(columns)[-2 * len(STEPS) - 1 :], "z,.0f")
    page.table(columns, forms, caption=words("The people who gain or lose"))
    page.note(
        words(
            "Each floor has an equal share of its building's people, at the louder half of its "
            "windows. Person-decibels are the sum of what each person gains, less what others lose."
        )
    )


def add_floors(page: Document, gains: Gains, case: str = "") -> None:
    """A table of the floors, with the buildings in which people gain or lose most first."""
    words, floors, name = page.words, gains.floors, gains.names[-1]
    if floors is None:
        return
    weight = floors["person_decibels"].abs() + floors[f"{name}_diff"].abs().fillna(0) / 1000
    weight = weight.groupby([floors["building"], floors["label"]]).transform("sum")
    floors = floors.loc[weight.sort_values(ascending=False, kind="stable").index]
    columns: dict[str, Any] = {words("Building"): floors["label"]}
    if floors["floor"].notna().any():
        columns[words("Floor")] = floors["floor"].astype(int)
    columns[words("People")] = floors["people"]
    changes = {
        f"{words('{indicator} change', indicator=own)} [dB]": floors[f"{own}_diff"]
        for own in (name, "Lnight")
    }
    columns[f"{words('{indicator} before', indicator=name)} [{UNIT}]"] = floors[f"{name}_before"]
    columns[f"{words('{indicator} after', indicator=name)} [{UNIT}]"] = floors[f"{name}_after"]
    if "exceedance_before" in floors:
        changes[words("Over the limit before [dB]")] = floors["exceedance_before"]
        changes[words("Over the limit after [dB]")] = floors["exceedance_after"]
    page.table(
        columns | changes,
        dict.fromkeys(changes, "+z.1f"),
        caption=page.of_case(case, words("The loudest window of each floor")),
        most_rows=_MOST_FLOORS,
        marked=floors["exceedance_after"] > 0 if "exceedance_after" in floors else (),
        file="floors_diff.csv",
    )
