"""Less wall for fewer people: the designs along the curve of cost, and the best for a budget."""

import numpy as np
from scipy.special import expit

from noisemap.arrays import Flags, Floats
from noisemap.tools.barrier.effects import Effects
from noisemap.tools.barrier.least_cost import LeastCost
from noisemap.tools.barrier.panels import Design
from noisemap.tools.barrier.programme import cheapest
from noisemap.tools.barrier.trials import Trials

_SOFTNESS = 0.8  # over about this many decibels a receptor is lost, as far as the descent sees
_MOVES = 10  # the likeliest, which are weighed exactly
_DOUBT = 10**0.075  # a predicted ratio within this factor of 1 is computed
_BUDGET_ROUNDS, _MOST_ADDED = 4, 12
_FEW_RECEPTORS = 8  # up to this many, every set of them is tried


def descent(trials: Trials, effects: Effects, design: Design) -> list[Design]:
    """From a design down to no wall, always by the step that loses least for what it saves.

    The loss is in people over the limit or, without limits, in people times decibels.
    """
    panels, people = trials.panels, trials.people[effects.rows]
    worst = np.arange(len(people)), trials.today[effects.rows].argmax(axis=1)
    table, ratio = effects.table[worst], effects.predict(design)[worst]
    costs = np.outer(panels.length * panels.price, panels.heights)
    every = np.arange(len(panels))

    def loss(ratio: Floats) -> Floats:
        level = 10 * np.log10(np.maximum(ratio, 1e-3))
        return people * (expit(level / _SOFTNESS) if trials.model.noise_limits else level)

    designs = [design]
    while design.any():
        now = loss(ratio)
        slope = ((loss(1.2 * ratio) - now) / np.maximum(ratio, 1e-3)).astype(np.float32)
        lost = np.tensordot(slope, table, 1)
        saved = costs[every, design, None] - costs
        rate = np.where(saved > 0, lost - lost[every, design, None], np.inf) / saved.clip(1e-9)
        moves = []
        for move in np.argsort(rate, axis=None)[: min(_MOVES, design.sum())]:
            panel, level = np.unravel_index(move, rate.shape)
            lower = panels.lowered(np.where(every == panel, level, design))
            changed = np.flatnonzero(lower != design)
            change = table[:, changed, lower[changed]] - table[:, changed, design[changed]]
            after = ratio + change.sum(axis=1)
            saving = saved[changed, lower[changed]].sum()
            moves.append(((loss(after) - now).sum() / saving, lower, after))
        _, design, ratio = min(moves, key=lambda move: move[0])
        designs.append(design)
    return designs


def checked(trials: Trials, effects: Effects, design: Design) -> Floats:
    """The worst ratio at every receptor. Where the model leaves a doubt, it is a plain run's."""
    predicted, ratios = effects.predict(design).max(axis=1), trials.today.max(axis=1)
    if design.any():
        doubt = _DOUBT if len(trials.panels.rows) == 1 and len(predicted) > 100 else np.inf
        near = (predicted < doubt) & (predicted.clip(0) >= 1 / doubt)
        predicted[near] = trials.ratios(design, effects.rows[near]).max(axis=1)
        ratios[effects.rows] = predicted
    return ratios


def within_budget(
    trials: Trials, effects: Effects, wanted: Flags, designs: list[Design], budget: float
) -> Design:
    """The design that leaves fewest people over the limit. `designs` are those of `descent`."""
    panels = trials.panels
    found = [next(design for design in designs if panels.cost(design) <= budget)]
    if not trials.model.noise_limits:
        return found[0]
    # The receptors that the descent gives up last are the cheapest to protect.
    kept = sum(effects.predict(design).max(axis=1) <= 1 for design in designs)
    needy = np.flatnonzero(wanted & (trials.today[effects.rows].max(axis=1) > 1))
    order = needy[np.argsort(-np.asarray(kept)[needy], kind="stable")]
    bounds, allowed = (0 * panels.tallest, panels.tallest), budget
    for _ in range(_BUDGET_ROUNDS):
        chosen = np.isin(np.arange(len(wanted)), _affordable(trials, effects, order, allowed))
        search = LeastCost(trials, effects, chosen)
        design = search.find(bounds, designs[0])
        assert design is not None
        design = search.trimmed(design)
        if panels.cost(design) <= budget:
            found.append(design)
            break
        effects = effects.fitted(design, trials.ratios(design, effects.rows))
        allowed *= max(0.9, 0.995 * budget / panels.cost(design))

    def merit(design: Design) -> tuple[float, float]:
        over = checked(trials, effects, design) > 1
        return round(trials.people_over(over), 6), panels.cost(design)

    return min([*found, 0 * found[0]], key=merit)


def _affordable(trials: Trials, effects: Effects, order: np.ndarray, budget: float) -> np.ndarray:
    """As many receptors from the start of `order` as the budget protects, and some later ones."""
    panels = trials.panels

    def is_affordable(chosen: np.ndarray) -> bool:
        table = effects.table[chosen].reshape(-1, *effects.table.shape[2:])
        room, bounds = 1 - effects.rest[chosen].ravel(), (0 * panels.tallest, panels.tallest)
        return cheapest(panels, table, room, bounds, most=budget, quickly=True) is not None

    if len(order) <= _FEW_RECEPTORS:
        sets = [order[(bits >> np.arange(len(order))) % 2 == 1] for bits in range(2 ** len(order))]
        sets.sort(key=lambda chosen: -trials.people[effects.rows[chosen]].sum())
        return next(chosen for chosen in sets if not len(chosen) or is_affordable(chosen))
    low, high = 0, len(order)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if is_affordable(order[:middle]) else (low, middle - 1)
    chosen = order[:low]
    for receptor in order[low + 1 : low + 1 + _MOST_ADDED]:
        chosen = more if is_affordable(more := np.append(chosen, receptor)) else chosen
    return chosen
