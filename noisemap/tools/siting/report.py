"""report.html: which place is best and why, on one printable page."""

from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from matplotlib.figure import Figure

from noisemap.arrays import Floats
from noisemap.export import colours
from noisemap.export.colours import LAYER_COLOURS, WINNER, Scale
from noisemap.export.labels import PERIOD_NAMES
from noisemap.export.pages.document import Document
from noisemap.export.picture import bare_figure, colouring
from noisemap.messages import tr
from noisemap.study.settings import Role
from noisemap.tools.siting import frames
from noisemap.tools.siting.places import REASONS
from noisemap.tools.siting.ranking import count_columns
from noisemap.tools.siting.search import Search
from noisemap.tools.siting.verdict import COUNT_NAMES, measure_label, remedy, verdict

_MOST_ROWS = 12
_MARGIN = 40.0  # [m]
_STYLES: dict[Role, dict[str, Any]] = {
    "buildings": {"facecolor": colours.BACKDROP, "edgecolor": "#777777", "linewidth": 0.4},
    "barriers": {"color": LAYER_COLOURS["barriers"], "linewidth": 1.2},
    "roads": {"color": LAYER_COLOURS["roads"], "linewidth": 0.8},
    "ramps": {"color": LAYER_COLOURS["roads"], "linewidth": 0.8},
}
_SCORES = tr(
    "Levels are in dB(A), of the garage alone at the worst window. The increase is the greatest at "
    "any window in any period. People are put over the limit if the exit tips them over, or if it "
    "alone breaks the limit and is louder than all of today's noise there. An option meets the "
    "limit "
    "if there are no such people, and the garage alone keeps it everywhere, peaks included."
)


def _draw_candidates(search: Search) -> Figure:
    """Each position by its suitability."""
    best = search.positions[::-1]
    return _draw(search, best[["x", "y"]].to_numpy(), best["suitability"], colours.SUITABILITY)


def _draw_effects(search: Search) -> Figure:
    exits = search.exits_of(search.shortlist.iloc[0])
    effects = search.effects[search.effects["position"].isin(exits["position"])][::-1]
    xy = search.windows.facades.xy[search.windows.stations.lowest[effects["station"]]]
    return _draw(search, xy, effects["increase"], colours.INCREASE)


def _draw(search: Search, xy: Floats, values: pd.Series, scale: Scale) -> Figure:
    """Coloured points among the buildings and roads, with the winner marked."""
    bounds = frames.shown_bounds(search, _MARGIN)
    figure, axes = bare_figure(bounds)
    for role, style in _STYLES.items():
        if len(shapes := frames.clipped(search, role, bounds)):
            gpd.GeoSeries(shapes).plot(ax=axes, **style)
    dots: dict[str, Any] = {"edgecolors": "#444444", "linewidths": 0.4, "zorder": 4}
    axes.scatter(xy[:, 0], xy[:, 1], 40, values, **dots, **colouring(scale))
    exits, width = search.exits_of(search.shortlist.iloc[0]), bounds[2] - bounds[0]
    arrow = {"arrowstyle": "-|>", "color": WINNER, "linewidth": 2, "shrinkA": 0}
    for line in frames.pointers(exits, width / 16):
        axes.annotate("", line.coords[1], line.coords[0], arrowprops=arrow, zorder=6)
    for line in frames.pointers(exits, -search.inputs.ramp_length):
        axes.plot(*shapely.get_coordinates(line).T, color=WINNER, lw=6, alpha=0.35, zorder=3)
    axes.scatter(exits["x"], exits["y"], 130, "none", edgecolors=WINNER, lw=2, zorder=6)
    return figure


class SitingReport(Document):
    def __init__(self, search: Search, settings: dict[str, Any]) -> None:
        model = search.inputs.model
        super().__init__(model.study, tr("Siting a garage exit"))
        self._search, words = search, self.words
        self.heading(words("Where the exit should go"))
        self.items(verdict(search, words))
        meaning = words(frames.SUITABILITY_MEANING)
        self.picture(_draw_candidates(search), f"{meaning} [%]", colours.SUITABILITY)
        if search.combinations is None:
            caption = words("Increase at the windows that the best place affects")
            self.picture(_draw_effects(search), f"{caption} [dB]", colours.INCREASE)
        self._options()
        self._measures()
        self._what_was_tried()
        self.findings(model.findings)
        self.settings(settings)

    def _options(self) -> None:
        search, words = self._search, self.words
        self.heading(words("The best few"))
        self.note(words(_SCORES))
        self._option_table(search.shortlist)
        unbeaten = search.options[search.options["unbeaten"]]
        self.heading(words("Options that no other beats on all counts"))
        if len(unbeaten) > _MOST_ROWS:
            self.note(
                words(
                    "The first {shown} of {total:,}; the column 'unbeaten' of the CSV file marks "
                    "them all.",
                    shown=_MOST_ROWS,
                    total=len(unbeaten),
                )
            )
        self._option_table(unbeaten.head(_MOST_ROWS))

    def _option_table(self, options: pd.DataFrame) -> None:
        words = self.words
        places = [self._search.exits_of(option) for _, option in options.iterrows()]
        columns = {words("Rank"): options["rank"]}
        if self._search.combinations is None:
            columns |= {"x": options["x"], "y": options["y"], words("Facing"): options["azimuth"]}
        else:
            columns[words("Candidates")] = [" + ".join(map(str, p["rank"])) for p in places]
        self.table(columns | self._scores(options), {"x": ".1f", "y": ".1f", words("Facing"): "g"})

    def _scores(self, options: pd.DataFrame) -> dict[str, Any]:
        words, whole_day = self.words, count_columns(self._study)["leq"]
        return {
            words("People put over"): options["people_by_exit"],
            f"{words('Increase')} [dB]": options["increase"],
            **{name: options[name] for name in (whole_day, "Lnight")},
            words("Night peak"): options["Lmax_night"],
            words("Meets the limit"): [
                words("yes") if m else words("no") for m in options["meets_limit"]
            ],
        }

    def _measures(self) -> None:
        search, words = self._search, self.words
        self.heading(words("What measures gain"))
        if "ramp" not in search.inputs.columns:
            self.note(
                words(
                    "No ramp is described, so the exit is a level drive, which enclosing makes no "
                    "quieter. Describe the ramp under [siting]."
                )
            )
        for rank, tried in search.measures.groupby("rank"):
            self.heading(words("Rank {rank}", rank=rank), 3)
            self.items(remedy(search, rank, words))
            labels = [measure_label(measures, words) for measures in tried["measures"]]
            gains = {words("Measure"): labels, f"{words('Gain')} [dB]": tried["gain"]}
            self.table(gains | self._scores(tried))

    def _what_was_tried(self) -> None:
        search, words, study = self._search, self.words, self._study
        inputs, left_out = search.inputs, search.places.left_out["reason"].value_counts()
        movements = zip(study.periods.periods, inputs.movements, strict=True)
        rates = ", ".join(
            f"{words(PERIOD_NAMES[period.name])} {rate:g}" for period, rate in movements
        )
        counts = [words(COUNT_NAMES[name]) for name in count_columns(study)]
        lines = [
            words(
                "{candidates:,} candidates at {positions:,} positions were assessed at {windows:,} "
                "windows.",
                candidates=len(search.candidates),
                positions=len(search.positions),
                windows=len(search.windows),
            ),
            *(
                words("Left out: {count:,} {reason}.", count=count, reason=REASONS[why])
                for why, count in left_out.items()
            ),
            words("Movements an hour: {rates}.", rates=rates),
            words("Limits: {limits}", limits=inputs.noise_limits.title),
            words(
                "The counts, in the order that decides the rank: {scores}.",
                scores="; ".join(counts),
            ),
            words("The drive from the exit to the street is not part of the exit's sound."),
        ]
        self.heading(words("What was tried"))
        self.items(lines)
