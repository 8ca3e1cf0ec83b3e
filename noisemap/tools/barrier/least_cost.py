"""The cheapest design that keeps some receptors under their limits in a plain run."""

import numpy as np

from noisemap.arrays import Flags, Floats
from noisemap.tools.barrier.effects import Effects
from noisemap.tools.barrier.panels import Design
from noisemap.tools.barrier.programme import cheapest
from noisemap.tools.barrier.trials import Trials

_ROUNDS, _FREE_ROUNDS = 14, 2  # after the free rounds, panels are only raised
_NEAR = 10**-0.1  # ratios that are predicted to be over this are computed first
_MARGIN = 0.005  # 0.02 dB, which each further round adds
_SLACK = 10**0.025  # a design that is predicted to miss by less than this is worth a plain run
SCATTER = 0.08  # of sampled levels: a miss by this much is not worth the tallest wall [dB]
_SCATTER, _MUCH_CHEAPER = 10 ** (SCATTER / 10), 0.95
_FEW_PANELS = 12  # up to this many, all designs within the slack are tried
# The trials that may go into lowering a design, and their work in receptors.
_MOST_TRIALS, _WORK, _EDGES_PER_RECEPTOR, _LEAST_WORK = 150, 8000, 20, 30


class LeastCost:
    """The programme proposes, and a plain run confirms or corrects the model."""

    def __init__(self, trials: Trials, effects: Effects, wanted: Flags) -> None:
        """`wanted` picks among the receptors of `effects`."""
        self.trials, self.panels = trials, trials.panels
        self.effects = Effects(effects.rows[wanted], effects.table[wanted], effects.rest[wanted])

    def find(self, bounds: tuple[Design, Design], known: Design | None = None) -> Design | None:
        """`known` is a design that works. Without one, None says that none was found."""
        (low, high), panels = bounds, self.panels
        best, tried = known, list[Design]()
        for number in range(_ROUNDS):
            room = 1 - _MARGIN * max(0, number + 1 - _FREE_ROUNDS) - self.effects.rest
            if known is not None:
                room = np.maximum(room, self.effects.of_panels(known) + 1e-4)
            design = self._propose(room, (low, high))
            if design is None or any((design == other).all() for other in tried):
                if best is not known or not tried or (known is None and design is None):
                    break
                # The model has no more to offer. Sound comes round the ends, or is sampled.
                design = panels.lowered(np.minimum(panels.lengthened(tried[-1]), high))
            if tried and best is not None and panels.cost(design) >= panels.cost(best):
                break
            tried.append(design)
            if self.works(design, learn=True):
                best = design if best is None else min(best, design, key=panels.cost)
                if number + 1 >= _FREE_ROUNDS:
                    break
            elif number + 1 >= _FREE_ROUNDS:
                low = design
        if best is not None and best is known and len(tried) > _FREE_ROUNDS + 1:
            # Scatter alone can keep a window over that `known` only just protects.
            much_cheaper = panels.cost(tried[-1]) < _MUCH_CHEAPER * panels.cost(best)
            if much_cheaper and self.trials.ratios(tried[-1], self.effects.rows).max() <= _SCATTER:
                return tried[-1]
        return best

    def lowest_even(self, most: float = np.inf) -> Design | None:
        """The lowest even barrier that works, if one costs no more than `most`."""
        slack = 2 if len(self.panels.rows) == 1 else np.inf
        for level in range(1, len(self.panels.heights)):
            design = self.panels.even(level)
            hopeful = self.effects.predict(design).max(initial=0) < slack
            if self.panels.cost(design) <= most and hopeful and self.works(design):
                return design
        return None

    def trimmed(self, design: Design) -> Design:
        """Try cheaper designs that the model only just rejects, as far as the work allows."""
        work = (
            len(self.effects.rows) + len(self.trials.model.problem.site.edges) / _EDGES_PER_RECEPTOR
        )
        left = min(_MOST_TRIALS, int(_WORK / max(work, _LEAST_WORK)))
        if 2 * left < np.count_nonzero(design):
            return design  # so few trials would save next to nothing
        self.effects = self.effects.fitted(design, self.trials.ratios(design, self.effects.rows))
        failed: list[Design] = []
        while len(self.panels) <= _FEW_PANELS and len(failed) < left // 3:
            most = self.panels.cost(design) * (1 - 1e-4)
            bounds = 0 * design, self.panels.tallest
            cheaper = self._propose(_SLACK - self.effects.rest, bounds, failed, most)
            if cheaper is None or not design.any():
                break
            if self.works(cheaper):
                return cheaper
            failed.append(cheaper)
        return self._lowered_by_panel(design, left - len(failed))

    def works(self, design: Design, learn: bool = False) -> bool:
        """By a plain run, which starts with the receptors that are likeliest to be over."""
        ratios, rows = self.effects.predict(design), self.effects.rows
        order = np.argsort(-ratios.max(axis=1), kind="stable")
        near = int(np.count_nonzero(ratios.max(axis=1) > _NEAR))
        works = True
        for part in np.split(order, [near] if learn else [min(near, 16), near]):
            ratios[part] = self.trials.ratios(design, rows[part])
            if not (works := bool((ratios[part] <= 1).all())):
                break
        if learn:
            self.effects = self.effects.fitted(design, ratios)
        return works

    def _lowered_by_panel(self, design: Design, left: int) -> Design:
        """Take panels away, and then lower them, one at a time."""
        for drop in (len(self.panels.heights), 1):
            waiting = list(np.flatnonzero(design))
            while waiting and left > 0:
                panel, lower = waiting.pop(0), design.copy()
                lower[panel] = max(design[panel] - drop, 0)
                lower = self.panels.lowered(lower)
                if design[panel] == 0 or self.effects.predict(lower).max(initial=0) > _SLACK:
                    continue
                left -= 1
                if self.works(lower):
                    design = lower
                    waiting.append(panel)
                    ratios = self.trials.ratios(design, self.effects.rows)
                    self.effects = self.effects.fitted(design, ratios)
        return design

    def _propose(
        self,
        room: Floats,
        bounds: tuple[Design, Design],
        excluded: list[Design] | None = None,
        most: float = np.inf,
    ) -> Design | None:
        table = self.effects.table.reshape(room.size, *self.effects.table.shape[2:])
        return cheapest(self.panels, table, room.ravel(), bounds, excluded or (), most)
