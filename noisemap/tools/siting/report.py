"""report.html: the recommendation, the rules that it keeps, and a plan of the options."""

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.periods import PERIOD_NAMES
from noisemap.export.pages.basis import METHODS, Basis, add_inputs, add_method, add_sources
from noisemap.export.pages.document import Document
from noisemap.layers.crs import crs_name
from noisemap.messages import Message, tr
from noisemap.tools.siting import wording
from noisemap.tools.siting.options import Option
from noisemap.tools.siting.places import REASONS
from noisemap.tools.siting.rules import TOGETHER, Assessed
from noisemap.tools.siting.search import Search
from noisemap.tools.siting.site_plan import increase_plan, options_plan
from noisemap.tools.siting.verdict import verdict
from noisemap.tools.siting.windows import LEAST_RISE, RECEIVER

_MOST_BUILDINGS = 15
_USES = {
    "dwelling": tr("dwelling"),
    "school": tr("school or kindergarten"),
    "hospital": tr("hospital"),
    "other": tr("not stated"),
    RECEIVER: tr("listed receiver"),
}
_RAMPS = {
    "open": tr("The ramp is open, and {length:g} m long."),
    "enclosed": tr("The ramp is enclosed, and {length:g} m long."),
    "none": tr("The exit is level, with no ramp."),
}
_DISTANCES = {
    "road_distance": tr("An exit is at most {distance:g} m from the centre line of a road."),
    "junction_distance": tr(
        "An exit, and the end of any drive, are at least {distance:g} m from a junction."
    ),
    "school_distance": tr("An exit and its open ramp are at least {distance:g} m from a school."),
    "window_distance": tr("An exit and its open ramp are at least {distance:g} m from a window."),
    "blind": tr("Windows within {distance:g} m of an exit are not judged."),
}
_ORDER = {
    "rules": tr("keeping the rules, with the least noise control and no drive that turns back"),
    "people": tr("the fewest people taken over a limit"),
    "increase": tr("the smallest increase"),
    "leq": tr("the lowest level"),
    "peak": tr("the lowest night peak"),
}


def _then(first: Message, second: Message) -> Message:
    return tr("{first}; then {second}", first=first, second=second)


class SitingReport(Document):
    def __init__(self, search: Search) -> None:
        model = search.inputs.model
        super().__init__(model.study, tr("Siting a garage exit"))
        self._search, self._verdict, words = search, verdict(search), self.words
        self._assessed = [Assessed(search, option) for option in search.options]
        buildings = self._most_affected()
        named = self._named_buildings(buildings)

        self.fact(words("Method"), METHODS[model.study.propagation.method])
        self.fact(words("Limits"), words(search.inputs.noise_limits.title))
        answer, *details = map(words, self._verdict.recommendation)
        self.heading(words("Where the garage exit should go"))
        self.lead(answer)
        self.items([*details, *map(words, self._verdict.cautions)])
        self._rules()
        self.findings(model.findings)
        self._today()
        self.heading(words("The options"))
        caption = words(
            "The options to scale. Dark: ramp. Arrow: exit. Pale: drive to the road. Options may "
            "share an exit."
        )
        self.drawing(options_plan(search, named, words), caption)
        self._options()
        self._buildings(buildings)
        if plan := increase_plan(search, named, words):
            self.drawing(plan, words("The most that option A adds, on any floor and in any period"))
        self._other_options()
        self._measures()
        self._basis()
        add_method(self, {"": Basis(model.study, model.inputs)})
        if model.sources:
            self.heading(words("The sources that are there without the exit"), 3)
            add_sources(self, model)
        add_inputs(self, {"": model.inputs})

    def _most_affected(self) -> pd.DataFrame:
        table = self._assessed[0].buildings()
        table["row"] = self._search.windows.building[table["window"]]
        loudest = table.groupby("row")["highest"].max().fillna(-np.inf).nlargest(_MOST_BUILDINGS)
        return table[table["row"].isin(loudest.index)]

    def _named_buildings(self, table: pd.DataFrame) -> list[int]:
        """Those that the plans must show, because the text gives a figure for them."""
        search, best = self._search, self._assessed[0]
        tables = [*(each.rules() for each in self._assessed), best.over_today(), table]
        windows = [window for each in tables if len(each) for window in each["window"]]
        exits = pd.concat([option.exits for option in search.options])
        points = shapely.points(exits[["x", "y"]]) if len(search.windows.stock) else []
        nearest = np.array([wording.landmark(search, point) for point in points], int)
        rows = search.windows.building[windows], nearest, best.buildings_put_over(use_unknown=True)
        return np.unique(np.concatenate(rows)).tolist()

    def _rules(self) -> None:
        words = self.words
        self.heading(words("The rules that option A must keep"))
        self._rule_table(self._assessed[0])
        self.note(
            words(
                "Limits: {limits}. Levels are in dB(A). Before and after are the levels of all "
                "the sources that the limits cover, without and with the exit. Each row gives the "
                "window that is worst for that rule. If no window is taken over its limit, that "
                "row gives the largest rise among the windows that are within it today. A rise of "
                "less than {rise:g} dB is not counted.",
                limits=self._search.inputs.noise_limits.title,
                rise=LEAST_RISE,
            )
        )

    def _rule_table(self, assessed: Assessed) -> None:
        words, rules = self.words, assessed.rules()
        if len(rules):
            labels = {words("Rule"): [words(wording.rule_label(r)) for r in rules.itertuples()]}
            results = {words("Result"): [words(wording.rule_result(r)) for r in rules.itertuples()]}
            level = rules["exit"].where(rules["rule"] != TOGETHER, rules["after"])
            judged = {words("Level judged"): level, words("Limit"): rules["limit"]}
            columns = labels | self._windows(rules) | judged | results | self._totals(rules)
            self.table(columns, {words("Limit"): "g"}, marked=~rules["kept"].astype(bool))

    def _windows(self, rows: pd.DataFrame) -> dict[str, Any]:
        names = [wording.window_name(self._search, window) for window in rows["window"]]
        return {self.words("Building and floor"): map(self.words.translated, names)}

    def _levels(self, first: dict[str, Any], rows: pd.DataFrame, last: dict[str, Any]) -> None:
        words = self.words
        levels = self._totals(rows) | {words("Limit"): rows["limit"]}
        self.table(first | levels | last, {words("Limit"): "g"})

    def _totals(self, rows: pd.DataFrame) -> dict[str, Any]:
        return {
            self.words("All sources, before"): rows["before"],
            self.words("All sources, after"): rows["after"],
        }

    def _periods(self, rows: pd.DataFrame) -> dict[str, Any]:
        return {self.words("Period"): [self.words(wording.CRITERIA[p]) for p in rows["period"]]}

    def _today(self) -> None:
        if self._verdict.today:
            self.heading(self.words("The noise that is there without the exit"))
            self.items(map(self.words, self._verdict.today))
        if len(worst := self._assessed[0].over_today()):
            self.note(self.words("The windows that are furthest over their limits, in dB(A):"))
            self._levels(self._periods(worst) | self._windows(worst), worst, {})

    def _options(self) -> None:
        search, words = self._search, self.words
        scores = pd.DataFrame([option.scores for option in search.options]).infer_objects()
        measures = [option.variant.name for option in search.options]
        letters = {words("Option"): [option.letter for option in search.options]}
        self.table(letters | self._scores(measures, scores))
        self.note(
            words(
                "The people are those whom the exit takes over a limit for Leq. An option can "
                "break the peak rule although this count is 0."
            )
        )
        self.items(map(words, self._verdict.alternatives))

        exits = pd.concat([option.exits for option in search.options])
        places = list(exits.itertuples())
        east, north = words("Easting [m]"), words("Northing [m]")
        columns = {
            words("Exit"): [name for option in search.options for name in option.exit_names],
            words("Place"): [words(wording.whereabouts(search, place)) for place in places],
            east: exits["x"],
            north: exits["y"],
            words("Facing"): [words(wording.facing(azimuth)) for azimuth in exits["azimuth"]],
        }
        if search.inputs.has_drives:
            roads = [wording.road_joined(search, drive) for drive in exits["drive"]]
            columns[words("Drive [m]")] = [round(drive.length) for drive in exits["drive"]]
            columns[words("Joins")] = map(words.translated, roads)
        self.table(columns, {east: ".1f", north: ".1f"}, caption=words("Where the exits are"))
        if search.inputs.model.crs is not None:
            self.note(words("Coordinates are in {crs}.", crs=crs_name(search.inputs.model.crs)))

    def _scores(self, measures: Any, scores: pd.DataFrame) -> dict[str, Any]:
        words = self.words
        return {
            words("Noise control"): [words(wording.measure_label(name)) for name in measures],
            words("Result"): [words(wording.OUTCOMES[outcome]) for outcome in scores["outcome"]],
            words("People taken over a limit"): scores["people_by_exit"],
            words("Largest increase [dB]"): scores["increase"],
            words("Exit alone by day [dB(A)]"): scores["Lday"],
            words("Exit alone at night [dB(A)]"): scores["Lnight"],
            words("Night peak [dB(A)]"): scores["Lmax_night"],
        }

    def _buildings(self, table: pd.DataFrame) -> None:
        words, windows = self.words, self._search.windows
        self.heading(words("Each building with option A"))
        uses = {words("Use"): [words(_USES[use]) for use in table["use"]]}
        own = {words("Exit alone, highest"): table["highest"]}
        if table["peak"].notna().any():
            own[words("Peak, highest")] = table["peak"]
        self._levels(self._windows(table) | uses | self._periods(table), table, own)
        self.note(
            words(
                "Levels are in dB(A). Before, after and the limit belong to the window that is "
                "worst against its limit. The highest levels of the exit may be at other windows "
                "of the building. Schools and kindergartens are judged by day only."
            )
        )
        if (total := len(np.unique(windows.building))) > _MOST_BUILDINGS:
            self.note(
                words(
                    "These are the {shown} of {total:,} buildings at which the exit is loudest.",
                    shown=table["row"].nunique(),
                    total=total,
                )
            )

    def _other_options(self) -> None:
        if others := self._search.options[1:]:
            self.heading(self.words("The rules for the other options"))
        for option, assessed in zip(others, self._assessed[1:], strict=True):
            self._option_heading(option)
            self._rule_table(assessed)

    def _option_heading(self, option: Option) -> None:
        label = wording.measure_label(option.variant.name)
        self.heading(
            self.words("Option {letter}: {measures}", letter=option.letter, measures=label), 3
        )

    def _measures(self) -> None:
        best = self._search.options[0]
        if len(best.variants) > 1:
            self.heading(self.words("What noise control does for option A"))
            self.table(self._scores([variant.name for variant in best.variants], best.tried))

    def _basis(self) -> None:
        search, words, study = self._search, self.words, self._study
        inputs, settings = search.inputs, study.siting
        movements = zip(study.periods.periods, inputs.movements, strict=True)
        rates = (
            tr("{period} {rate:.3g}", period=PERIOD_NAMES[period.name], rate=rate)
            if rate < 100
            else tr("{period} {rate:,.0f}", period=PERIOD_NAMES[period.name], rate=rate)
            for period, rate in movements
        )
        order = dict.fromkeys([*settings.rank_by, *_ORDER])
        lines = [
            tr("Vehicles in and out, per hour: {rates}.", rates=wording.series(rates)),
            tr(_RAMPS[inputs.ramp], length=inputs.ramp_length),
            tr(
                "Levels are computed by {method} at {windows:,} windows, on every floor.",
                method=METHODS[study.propagation.method],
                windows=len(search.windows),
            ),
            *(
                tr(template, distance=distance)
                for key, template in _DISTANCES.items()
                if (distance := getattr(settings, key))
            ),
            tr(
                "{candidates:,} feasible exits were assessed, at {positions:,} positions.",
                candidates=len(search.candidates),
                positions=len(search.positions),
            ),
            *(
                tr("Left out: {count:,} {reason}.", count=count, reason=REASONS[why])
                for why, count in search.places.left_out["reason"].value_counts().items()
            ),
            tr(
                "Options are ranked by: {order}.",
                order=reduce(_then, (_ORDER[name] for name in order)),
            ),
        ]
        self.heading(words("Basis of the assessment"))
        self.items(map(words, lines))
