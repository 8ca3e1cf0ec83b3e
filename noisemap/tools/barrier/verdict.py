"""What a design achieves, in sentences."""

from collections.abc import Iterator

import pandas as pd

from noisemap.messages import Message, listed, sentences, tr
from noisemap.tools.barrier.far_side import ABSORBING, NOTABLE_RISE
from noisemap.tools.barrier.frames import DesignTables
from noisemap.tools.barrier.least_cost import SCATTER

_MOST_OF_THE_PEOPLE, _MUCH_CHEAPER = 0.75, 0.8


def verdict(tables: DesignTables) -> list[Message]:
    found = [_wall(tables), *_benefit(tables), *_left_over(tables), *_alternatives(tables)]
    return found + [far_side(tables)] * bool(tables.search.design.any())


def _wall(tables: DesignTables) -> Message:
    built = tables.panels[tables.panels["height"] > 0]
    if built.empty:
        if tables.search.unlimited.any():
            return tr("No barrier is proposed: the budget is too small to protect anybody.")
        return tr("No barrier is proposed: no wall on this alignment protects anybody.")
    low, high = built["height"].min(), built["height"].max()
    size = tr(
        "The barrier is {length:,.0f} m long and {heights} m high, with an area of {area:,.0f} m².",
        length=(built["to"] - built["from"]).sum(),
        heights=f"{low:g}" if low == high else f"{low:g}–{high:g}",
        area=built["area"].sum(),
    )
    cost = tr("It costs {cost:,.0f}.", cost=built["cost"].sum())
    return sentences(size, cost) if tables.priced else size


def _benefit(tables: DesignTables) -> Iterator[Message]:
    search, receptors = tables.search, tables.receptors
    if not search.design.any():
        return
    if not tables.model.noise_limits:
        yield tr(
            "The study has no limit, so the budget is spent where it takes most decibels from most "
            "people. The greatest gain is {gain:.1f} dB.",
            gain=receptors["gain"].max(),
        )
        return
    protected = receptors[receptors["outcome"] == "protected"]
    if len(protected):
        yield tr(
            "It brings {protected:,} of the {over:,} receptors that are over the limit under it, "
            "with gains of {least:.1f} to {most:.1f} dB. A full calculation confirms this.",
            protected=len(protected),
            over=int((receptors["exceedance_before"] > 0).sum()),
            least=protected["gain"].min(),
            most=protected["gain"].max(),
        )
    before, after = search.before.totals, search.after.totals
    if before.get("buildings_over_limit") or after.get("buildings_over_limit"):
        yield tr(
            "The people over the limit go from {before:,.0f} to {after:,.0f}, and the buildings "
            "from {buildings_before:,} to {buildings_after:,}.",
            before=before["people_over_limit"],
            after=after["people_over_limit"],
            buildings_before=before["buildings_over_limit"],
            buildings_after=after["buildings_over_limit"],
        )


def _left_over(tables: DesignTables) -> Iterator[Message]:
    if not tables.model.noise_limits:
        return
    budgeted = (tables.search.design != tables.search.unlimited).any()
    templates = {
        "out of reach": tr(
            "Receptors that stay over the limit even behind the tallest wall: {count:,} ({names}). "
            "They have no say in the heights, and need another measure."
        ),
        "not protected": tr("Receptors that more money could protect: {count:,} ({names}).")
        if budgeted
        else tr(
            "Receptors for which no design was found that also protects the others: {count:,} "
            "({names})."
        ),
        "put over": tr("Receptors that the barrier puts over the limit: {count:,} ({names})."),
    }
    over = tables.unprotected
    barely = (over["outcome"] == "not protected") & (over["exceedance_after"] <= SCATTER)
    if barely.any():
        yield tr(
            "Receptors that miss the limit by less than 0.1 dB: {count:,} ({names}).",
            count=int(barely.sum()),
            names=_names(over[barely]),
        )
    for outcome, template in templates.items():
        if len(own := over[(over["outcome"] == outcome) & ~barely]):
            yield tr(template, count=len(own), names=_names(own))
    after = tables.search.after.totals
    if after.get("buildings_over_peak_limit") or after.get("receivers_over_peak_limit"):
        yield tr(
            "Peaks from garages are still over their limit. The barrier is designed for the "
            "equivalent levels only."
        )


def _alternatives(tables: DesignTables) -> Iterator[Message]:
    search, layout, curve = tables.search, tables.layout, tables.curve
    if not (tables.model.noise_limits and search.unlimited.any()):
        return
    if (search.design != search.unlimited).any():
        yield tr(
            "Without the budget, the barrier would have {area:,.0f} m².",
            area=layout.area(search.unlimited),
        )
        return
    if search.even is not None and layout.area(search.even) > layout.area(search.design):
        yield tr(
            "An even barrier along the whole alignment would need {height:g} m, and "
            "{area:,.0f} m².",
            height=layout.heights[search.even].max(),
            area=layout.area(search.even),
        )
    chosen = curve[curve["chosen"]].iloc[0]
    enough = curve["people_protected"] >= _MOST_OF_THE_PEOPLE * chosen["people_protected"]
    cheaper = curve[enough & (curve["area"] <= _MUCH_CHEAPER * chosen["area"])]
    if chosen["people_protected"] >= 1 and len(cheaper):
        yield tr(
            "The last windows are the dearest: {area:,.0f} m² would protect {people:,.0f} of the "
            "{all:,.0f} people. To design a smaller barrier, set barrier.budget.",
            area=cheaper["area"].iloc[0],
            people=cheaper["people_protected"].iloc[0],
            all=chosen["people_protected"],
        )


def far_side(tables: DesignTables) -> Message:
    far = tables.receptors[tables.receptors["far_side"]].dropna(subset="gain")
    if tables.model.study.propagation.reflections == 0:
        return tr(
            "Reflections are switched off, so the effect on the other side of the road is not "
            "computed."
        )
    if far.empty:
        return tr(
            "No receptor faces the barrier unscreened from the other side of the road. To judge "
            "its reflections there, add receivers."
        )
    if (rise := -far["gain"].min()) < NOTABLE_RISE:
        return tr(
            "On the other side of the road, reflections raise no level by as much as {rise:g} dB.",
            rise=NOTABLE_RISE,
        )
    found = tr(
        "On the other side of the road, reflections raise the level by up to {rise:.1f} dB "
        "({names}).",
        rise=rise,
        names=_names(far[far["gain"] <= -NOTABLE_RISE].sort_values("gain")),
    )
    if tables.rise_if_absorbing is None:
        return found
    remedy = tr(
        "With an absorption of {absorption:g}, the rise there would be at most {rise:.1f} dB.",
        absorption=ABSORBING,
        rise=tables.rise_if_absorbing,
    )
    return sentences(found, remedy)


def _names(receptors: pd.DataFrame) -> Message:
    return listed(receptors["label"].unique(), 4)
