"""The cheapest design by a table of effects, as a mixed-integer programme for HiGHS.

There is a binary variable for each panel and level above zero, which says that the panel is at
least that high. A few of the receptors decide the design, so their rows are added only as they
are found to be over.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from noisemap.arrays import Flags, Floats
from noisemap.tools.barrier.panels import Design, Panels

_ROWS_AT_ONCE = 12
_MOST_VARIABLES = 250  # with more, integers are sought only near the relaxed solution
_GAPS = 1e-4, 0.01  # to the least cost, with few variables and with many
_MOST_NODES = 2000, 30  # in place of a time limit, which would make the result depend on the load
_TOLERANCE = 1e-6


def cheapest(
    panels: Panels,
    table: Floats,
    room: Floats,
    bounds: tuple[Design, Design],
    excluded: Sequence[Design] = (),
    most: float = np.inf,
    quickly: bool = False,
) -> Design | None:
    """The design for which each row of `table` (row, panel, level) sums to at most its `room`.

    It lies within `bounds`, is not among the `excluded`, and costs no more than `most`.
    `quickly` rounds the relaxed solution of a large programme, which is then only about right.
    """
    levels, table = np.arange(1, len(panels.heights)), table.astype(float)
    gains, room = (
        np.diff(table).reshape(len(table), len(panels) * len(levels)),
        room - table[..., 0].sum(axis=1),
    )
    cost = np.outer(panels.length * panels.price, np.diff(panels.heights)).ravel()
    scale = cost.mean()
    fixed = [_shape_rows(panels), *(_other_than(design, levels) for design in excluded)]
    fixed += [LinearConstraint(cost / scale, ub=most / scale)] * bool(np.isfinite(most))
    active = np.zeros(len(table), bool)

    def solve(low: Design, high: Design, integer: bool, many: bool) -> Floats | None:
        lower, upper = ((levels <= limit[:, None]).ravel().astype(float) for limit in (low, high))
        options = {"mip_rel_gap": _GAPS[many], "node_limit": _MOST_NODES[many]}
        while True:
            rows = [LinearConstraint(gains[active], ub=room[active])] if active.any() else []
            found = milp(
                cost / scale,
                integrality=np.full(len(cost), int(integer)),
                bounds=Bounds(lower, upper),
                constraints=fixed + rows,
                options=dict(options),  # SciPy takes the node limit out of it
            ).x
            if found is None:
                return None
            found = found.round() if integer else found
            excess = gains @ found - room
            if not _activate(active, excess):
                return found.reshape(len(panels), -1)

    low, high = bounds
    many = bool((high - low).sum() > _MOST_VARIABLES)
    if (low > high).any() or (relaxed := solve(low, high, False, many)) is None:
        return None
    found = relaxed.round() if many and quickly else None
    if many and not quickly:
        under, over = (relaxed > 0.999).sum(axis=1), (relaxed > 0.001).sum(axis=1)
        found = solve(under, np.minimum(high, over + (over > 0)), True, many)
        if found is None and np.isinf(most):
            found = np.ceil(relaxed - 0.001)
    if found is None:
        found = solve(low, high, True, many)
    return None if found is None else found.sum(axis=1).astype(np.int64)


def _activate(active: Flags, excess: Floats) -> bool:
    """Add the worst row of each of some stretches, as rows that are close are much alike."""
    over = np.flatnonzero((excess > _TOLERANCE) & ~active)
    for stretch in np.array_split(over, _ROWS_AT_ONCE):
        if len(stretch):
            active[stretch[excess[stretch].argmax()]] = True
    return len(over) > 0


def _shape_rows(panels: Panels) -> LinearConstraint:
    """A panel that reaches a level reaches the one below, and its neighbours reach theirs."""
    variable = np.arange(len(panels) * (len(panels.heights) - 1)).reshape(len(panels), -1)
    panel, neighbour = panels.neighbours
    level = np.flatnonzero(panels.least_beside > 0)
    beside = variable[neighbour][:, panels.least_beside[level] - 1]
    given = np.concatenate([variable[:, 1:].ravel(), variable[panel][:, level - 1].ravel()])
    needed = np.concatenate([variable[:, :-1].ravel(), beside.ravel()])
    identity = sparse.identity(variable.size, format="csr")
    return LinearConstraint(identity[given] - identity[needed], ub=0)


def _other_than(design: Design, levels: Design) -> LinearConstraint:
    signs = (levels == design[:, None]).astype(float) - (levels == design[:, None] + 1)
    return LinearConstraint(signs.ravel(), ub=np.count_nonzero(design) - 1)
