"""From a checked study to a confirmed design."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from noisemap.arrays import Flags, Floats, Ints
from noisemap.engine.pools import open_pool
from noisemap.errors import InputError
from noisemap.mapping.assessment import Assessment, assess
from noisemap.mapping.levels import Progress, compute_levels
from noisemap.mapping.map_checks import road_end_warning
from noisemap.mapping.model import place_receptors
from noisemap.messages import tr
from noisemap.tools.barrier.effects import Effects, compute_effects
from noisemap.tools.barrier.least_cost import LeastCost
from noisemap.tools.barrier.panels import Design
from noisemap.tools.barrier.trade_off import checked, descent, within_budget
from noisemap.tools.barrier.trials import Trials
from noisemap.tools.barrier.walls import Walls

_CURVE_POINTS = 8
_MAY_RISE = 10**-0.05  # a receptor that no trial brings over this ratio needs no attention
_MAY_FALL = 10**0.1  # and one that none brings under this is out of reach
_NOTICED = 10**-0.02  # without limits, a gain of 0.2 dB is counted
_DISTINCT = 10**-0.03  # by which another shape must beat the tallest wall, to be more than scatter
_MOST_SINGLY, _FEW_RECEPTORS = 4, 200  # of so few receptors, some hopeful ones are tried singly


class CurvePoint(NamedTuple):
    design: Design
    ratios: Floats  # the worst at each receptor


@dataclass(frozen=True)
class BarrierSearch:
    trials: Trials
    design: Design
    before: Assessment
    after: Assessment
    best_ratios: Floats  # by receptor: the worst ratio behind the tallest wall that helps it most
    unlimited: Design  # what would be built without a budget
    even: Design | None  # the lowest even barrier that protects the same receptors as that
    curve: list[CurvePoint]
    timings: dict[str, float]


class _Found(NamedTuple):
    design: Design
    effects: Effects
    wanted: Flags  # among the receptors of `effects`, those that the design keeps under the limit
    even: Design | None


def design_barrier(walls: Walls, workers: int, progress: Progress | None) -> BarrierSearch:
    started, model, panels = time.perf_counter(), walls.model, walls.panels
    today = compute_levels(model, {}, {}, workers, None, progress)
    trials = Trials(walls, today, workers, progress)
    if model.noise_limits and not (trials.today > 1).any():
        raise _nothing_to_do(trials)

    # A wall across the road can do harm, so each row is also tried alone.
    tallest, everywhere = panels.even(len(panels.heights)), np.arange(len(trials.receptors))
    tall = [tallest, *(panels.lowered(tallest * row) for row in panels.rows)]
    worst = np.array([trials.ratios(design, everywhere).max(axis=1) for design in tall])
    design, even, curve = 0 * tallest, None, []
    unlimited = design
    if (found := _search(trials, tall, worst)) is not None:
        unlimited, effects, wanted, even = found
        designs, design = descent(trials, effects, unlimited), unlimited
        budget = model.study.barrier.budget
        if budget is not None and panels.cost(design) > budget:
            design = within_budget(trials, effects, wanted, designs, budget)
        costs = np.array([panels.cost(each) for each in designs])
        shares = np.arange(_CURVE_POINTS + 1) / _CURVE_POINTS
        picked = np.unique(abs(costs - costs[0] * shares[:, None]).argmin(axis=1))[::-1]
        curve = [CurvePoint(designs[i], checked(trials, effects, designs[i])) for i in picked]

    after = before = assess(today, workers)
    if design.any():
        built = place_receptors(walls.scene(design), grid=False)
        after = assess(compute_levels(built, {}, {}, workers, None, progress), workers)
    with open_pool(workers, None) as pool:
        # Behind a wall, much of the sound comes round its ends, from far along the road.
        if warning := road_end_warning(after.levels, pool):
            model.findings.add(warning)
    timings = {"computing": time.perf_counter() - started}
    best = worst.min(axis=0)
    return BarrierSearch(trials, design, before, after, best, unlimited, even, curve, timings)


def _nothing_to_do(trials: Trials) -> InputError:
    if not trials.today.any():
        message = tr(
            "No receiver or façade has both a level and a limit, so there is nothing to design "
            "for.\nCheck the zones, the buildings' uses and the area."
        )
        return InputError(message, code="nothing-judged")
    message = tr(
        "No receiver or façade is over the limit, so no barrier is needed. The nearest is "
        "{margin:.1f} dB under it.\nTo design for a lower level, set it under [limits].",
        margin=-10 * np.log10(trials.today.max()),
    )
    return InputError(message, code="nothing-over-limit")


def _search(trials: Trials, tall: list[Design], worst: Floats) -> _Found | None:
    """`worst` is by (tall design, receptor). None if no wall helps anybody."""
    today = trials.today.max(axis=1)
    if not trials.model.noise_limits:
        rows = np.flatnonzero(
            (today > 0) & (abs(np.log(worst.clip(1e-9))).max(axis=0) > -np.log(_NOTICED))
        )
        if not len(rows):
            return None
        parts = [compute_effects(trials, rows, row, tall[0]) for row in trials.panels.rows]
        return _Found(tall[0], _joined(trials, parts, tall[0]), rows < 0, None)

    if not ((today > 1) & (worst.min(axis=0) <= _MAY_FALL)).any():
        return None
    tried = np.vstack([worst, today])
    rows = np.flatnonzero((tried.max(axis=0) > _MAY_RISE) & (tried.min(axis=0) <= _MAY_FALL))
    first = min(range(len(tall)), key=lambda i: trials.people_over((worst[i] > 1) & (today > 1)))
    wanted = worst[first, rows] <= 1
    design, effects = _row_by_row(trials, rows, wanted, tall[first])
    design, wanted = _with_the_hopeful(trials, effects, wanted, design, tall[first])
    search = LeastCost(trials, effects, wanted)
    even = search.lowest_even() if design.any() else None
    if even is not None and trials.panels.cost(even) < trials.panels.cost(design):
        design = even
    design = search.trimmed(design)
    return _Found(design, effects.fitted(design, trials.ratios(design, rows)), wanted, even)


def _row_by_row(trials: Trials, rows: Ints, wanted: Flags, tall: Design) -> tuple[Design, Effects]:
    """Lower one row while the others stand. Of two walls in line, the last one lowered stays."""
    panels, results = trials.panels, []
    for start in range(len(panels.rows)):
        design: Design | None = tall
        parts = []
        for row in panels.rows[start:] + panels.rows[:start]:
            assert design is not None
            parts.append(compute_effects(trials, rows, row, design))
            bounds = np.where(row, 0, design), np.where(row, panels.tallest, design)
            design = LeastCost(trials, parts[-1], wanted).find(bounds, design)
        assert design is not None
        effects = _joined(trials, parts, design)
        if len(parts) > 1:
            design = LeastCost(trials, effects, wanted).find((0 * tall, panels.tallest), design)
            assert design is not None
        results.append((design, effects))
    return min(results, key=lambda result: panels.cost(result[0]))


def _joined(trials: Trials, parts: list[Effects], design: Design) -> Effects:
    effects = replace(parts[0], table=sum((part.table for part in parts[1:]), parts[0].table))
    return effects.fitted(design, trials.ratios(design, effects.rows))


def _with_the_hopeful(
    trials: Trials, effects: Effects, wanted: Flags, design: Design, tall: Design
) -> tuple[Design, Flags]:
    """Also protect, if one design can, those that the tallest wall's own reflections keep over."""
    panels, now = trials.panels, trials.ratios(design, effects.rows).max(axis=1)
    possible = np.arange(len(panels.heights)) <= panels.tallest[:, None]
    least = effects.rest + effects.table.min(axis=3, where=possible, initial=np.inf).sum(axis=2)
    is_hopeful = (least <= 1).all(axis=1)
    is_hopeful &= least.max(axis=1) < _DISTINCT * effects.predict(tall).max(axis=1)
    is_hopeful |= trials.today[effects.rows].max(axis=1) <= 1
    wanted = wanted | (now <= 1)
    hopeful = np.flatnonzero(is_hopeful & ~wanted)
    singly = hopeful[np.argsort(now[hopeful], kind="stable")[:_MOST_SINGLY], None]
    one_by_one = len(hopeful) > 1 and len(now) <= _FEW_RECEPTORS
    for more in [hopeful, *singly] if one_by_one else [hopeful]:
        if not wanted[more].all():
            both = wanted | np.isin(np.arange(len(wanted)), more)
            other = LeastCost(trials, effects, both).find((0 * design, panels.tallest))
            if other is not None:
                design, wanted = other, both
    return design, wanted
