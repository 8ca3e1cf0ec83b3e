"""The search for the best place for a garage exit."""

import time
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.mapping.levels import Progress
from noisemap.mapping.neighbours import Neighbours
from noisemap.messages import tr
from noisemap.tools.siting.combinations import combine, refuse_if_cramped
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.measures import try_measures
from noisemap.tools.siting.places import Places, list_places
from noisemap.tools.siting.ranking import best_first, ranked, spread_out
from noisemap.tools.siting.scores import ROUNDS, Scorer
from noisemap.tools.siting.windows import Windows, assess_today, find_windows

MOST_PAIRS = 400_000_000
MOST_WINDOWS = 100_000
_BATCH_PAIRS = 10_000_000  # about 50 bytes each
_MOST_MAPPED = 500_000  # pairs of a position and a place on a façade
_IN_THE_OPENING = 3.0  # a window this near an exit may be where its opening will be [m]
_TRAFFIC = ("spaces", "flow")


@dataclass(frozen=True)
class Search:
    inputs: SitingInput
    windows: Windows
    places: Places
    candidates: pd.DataFrame  # ranked, with their scores
    combinations: pd.DataFrame | None  # likewise, if there is more than one exit
    shortlist: pd.DataFrame  # the best few of the one or the other
    measures: pd.DataFrame
    effects: pd.DataFrame  # position, station, level, increase: of its best direction
    timings: dict[str, float]

    @property
    def options(self) -> pd.DataFrame:
        """What is chosen among: the candidates, or their combinations."""
        return self.candidates if self.combinations is None else self.combinations

    def exits_of(self, option: pd.Series) -> pd.DataFrame:
        """The candidates that make up a row of the shortlist."""
        return self.candidates.iloc[_members(option.to_frame().T)[0]]

    @cached_property
    def winner(self) -> gpd.GeoDataFrame:
        """As a garages layer."""
        exits, settings = self.exits_of(self.shortlist.iloc[0]), self.inputs.model.study.siting
        columns = {"name": [f"exit {rank}" for rank in exits["rank"]]}
        for name, value in self.inputs.columns.items():
            shared = name.startswith(_TRAFFIC) and settings.exits > 1
            columns[name] = float(value) * np.array(settings.shares) if shared else value
        frame = pd.DataFrame(columns).assign(azimuth=exits["azimuth"].to_numpy())
        points = gpd.points_from_xy(exits["x"], exits["y"])
        return gpd.GeoDataFrame(frame, geometry=points, crs=self.inputs.model.crs)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """The best candidate at each position. Its `suitability` is 100 if no position is better,
        and 0 if all are."""
        best = self.candidates.drop_duplicates("position")
        return best.assign(suitability=np.linspace(100, 0, len(best)))

    @cached_property
    def suitability(self) -> Floats | None:
        """On the grid over the areas, if there are any."""
        grid = self.places.grid
        if grid is None:
            return None
        cells = self.positions[self.positions["in_area"]][::-1]  # the best last, as it must stay
        row = ((grid.north - cells["y"]) // grid.cell).astype(int).clip(0, grid.rows - 1)
        column = ((cells["x"] - grid.west) // grid.cell).astype(int).clip(0, grid.columns - 1)
        raster = np.full((grid.rows, grid.columns), np.nan, np.float32)
        raster[row, column] = cells["suitability"]
        return raster


@dataclass(frozen=True)
class Plan:
    """A search that has been checked, and only needs computing."""

    inputs: SitingInput
    places: Places
    neighbours: Neighbours
    points: int  # the point sources of a candidate, on average


def plan_search(inputs: SitingInput) -> Plan:
    places = list_places(inputs)
    refuse_if_cramped(places.feasible, inputs.model.study.siting)
    near = find_windows(inputs, places.feasible)
    sample = places.feasible[["x", "y", "azimuth"]][:: len(places.feasible) // 100 + 1]
    points = round(len(inputs.drives(sample).points) / len(sample))
    candidates, windows = len(places.feasible), len(near.facades)
    if windows > MOST_WINDOWS or candidates * points * windows > MOST_PAIRS:
        message = tr(
            "{candidates:,} candidates of {points} points each, at {windows:,} windows, are too "
            "many. The limits are {most_windows:,} windows and {most_pairs:,} pairs of a point "
            "and a window.\nRaise siting.spacing, or lower siting.directions or siting.reach.",
            candidates=candidates,
            points=points,
            windows=windows,
            most_windows=MOST_WINDOWS,
            most_pairs=MOST_PAIRS,
        )
        raise InputError(message, code="search-too-large")
    return Plan(inputs, places, near, points)


def search(plan: Plan, workers: int | None, progress: Progress | None) -> Search:
    inputs, settings, started = plan.inputs, plan.inputs.model.study.siting, time.perf_counter()
    windows = assess_today(inputs, plan.neighbours, workers, progress)
    today_done, scorer = time.perf_counter(), Scorer(inputs, windows, workers)
    candidates, effects = _score_all(scorer, plan, progress)

    combinations = combine(scorer, candidates) if settings.exits > 1 else None
    if combinations is None:
        choice = candidates.sort_values("unbeaten", ascending=False, kind="stable")
        rows = spread_out(choice[["x", "y"]].to_numpy(), settings.best, settings.separation)
        shortlist = choice.iloc[rows].sort_index()
    else:
        shortlist = combinations.head(settings.best)
    measures = try_measures(scorer, candidates, _members(shortlist), shortlist["rank"].to_numpy())
    _warn_of_windows_in_openings(scorer, candidates)
    timings = {"today": today_done - started, "candidates": time.perf_counter() - today_done}
    return Search(
        inputs,
        windows,
        plan.places,
        candidates,
        combinations,
        shortlist,
        measures,
        effects,
        timings,
    )


def _members(options: pd.DataFrame) -> Ints:
    """By (option, exit): rows of the ranked candidates."""
    columns = [name for name in options if name.startswith("exit_")] or ["rank"]
    return options[columns].to_numpy(int) - 1


def _score_all(
    scorer: Scorer, plan: Plan, progress: Progress | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ranked candidates, and the effects of the best at each position."""
    study, feasible, count = scorer.inputs.model.study, plan.places.feasible, len(scorer.windows)
    position = np.unique(feasible["position"], return_inverse=True)[1]
    batch = np.searchsorted(position, position) * plan.points * count // _BATCH_PAIRS
    if progress:
        progress.start(ROUNDS * count * len(np.unique(batch)), 0)
    tables, effects, station = [], [], scorer.windows.stations.of_window
    for _, exits in feasible.groupby(batch):
        advance = progress.advance if progress else None
        bounds = scorer.bounds(exits[["x", "y", "azimuth"]], advance=advance, mapped=True)
        table = pd.concat([exits.reset_index(drop=True), scorer.scores(bounds)], axis=1)
        best = table.iloc[best_first(table, study)].drop_duplicates("position").index.to_numpy()
        option, window, level, increase = scorer.affected(bounds, best)
        found = {"position": table["position"].to_numpy()[option], "station": station[window]}
        found_at = pd.DataFrame(found | {"level": level, "increase": increase})
        worst_floor = found_at.groupby(["position", "station"], as_index=False).max()
        by_increase = worst_floor.sort_values("increase", ascending=False, kind="stable")
        effects.append(by_increase.groupby("position").head(_MOST_MAPPED // (position.max() + 1)))
        tables.append(table)
    table = ranked(pd.concat(tables, ignore_index=True), study)
    return table.reset_index(drop=True), pd.concat(effects)


def _warn_of_windows_in_openings(scorer: Scorer, candidates: pd.DataFrame) -> None:
    facades, model = scorer.windows.facades, scorer.inputs.model
    in_range = candidates[candidates["window"] >= 0]
    apart = np.hypot(*(facades.xy[in_range["window"]] - in_range[["x", "y"]].to_numpy()).T)
    close = np.hypot(apart, facades.height[in_range["window"]]) < _IN_THE_OPENING
    if close.any() and not model.study.siting.blind:
        message = tr(
            "The worst window of {count:,} candidates is within {distance:g} m of the exit.\n"
            "If the exit would replace that window, set siting.blind = 3.",
            count=close.sum(),
            distance=_IN_THE_OPENING,
        )
        model.findings.note("warning", "siting", message, code="window-at-exit")
