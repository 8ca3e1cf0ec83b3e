"""The search for the best place for a garage exit."""

import time
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.mapping.levels import Progress
from noisemap.mapping.neighbours import Neighbours
from noisemap.messages import tr
from noisemap.sources.models import model_layer
from noisemap.tools.siting.combinations import combine, refuse_if_cramped
from noisemap.tools.siting.inputs import SitingInput
from noisemap.tools.siting.measures import Variant, list_variants, measure_table
from noisemap.tools.siting.options import Option, choose_options
from noisemap.tools.siting.places import CandidatePlaces, list_places
from noisemap.tools.siting.ranking import in_order, ranked
from noisemap.tools.siting.scores import Options, Scorer
from noisemap.tools.siting.windows import Windows, assess_today, find_windows

MOST_PAIRS = 4_000_000_000  # of a source point and a window
MOST_WINDOWS = 100_000
MOST_COMPUTED_PAIRS = 1_000_000  # a larger search starts from estimates
# A small search can afford closer points, which follow the edges of shadows better. An odd
# density keeps the usual points among them.
_DENSITY, _MOST_DENSE_PAIRS = 3, 500_000
_BATCH_PAIRS = 300_000_000  # one byte each
_BATCH_LEVELS = 24_000_000  # of an exit's variant at a window; up to 24 bytes each
_MOST_MAPPED = 500_000  # pairs of a position and a place on a façade
_IN_THE_OPENING = 3.0  # a window this near an exit may be where its opening will be [m]
_WORKING = ["option", "variant", "as_built", "outcome", "turns_back"]  # no output shows these


@dataclass(frozen=True)
class Search:
    inputs: SitingInput
    windows: Windows
    places: CandidatePlaces
    candidates: pd.DataFrame  # ranked, with their scores for the garage as described
    combinations: pd.DataFrame | None  # likewise, if there is more than one exit
    options: list[Option]  # the best few of the one or the other
    measures: pd.DataFrame
    effects: pd.DataFrame  # position, station, level, increase: of its best direction
    timings: dict[str, float]

    @property
    def compared(self) -> pd.DataFrame:
        """What is chosen among: the candidates, or their combinations."""
        return self.candidates if self.combinations is None else self.combinations

    @cached_property
    def winner(self) -> gpd.GeoDataFrame:
        return self.options[0].garages(self.inputs)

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
class SearchPlan:
    """A search that has been checked, and only needs computing."""

    inputs: SitingInput
    places: CandidatePlaces
    neighbours: Neighbours
    variants: list[Variant]
    pairs: int  # of a source point and a window


def plan_search(inputs: SitingInput) -> SearchPlan:
    places = list_places(inputs)
    refuse_if_cramped(places.feasible, inputs.model.study.siting)
    near = find_windows(inputs, places.feasible)
    sample = places.feasible[:: len(places.feasible) // 100 + 1]
    points = round(len(inputs.sources(sample).points) / len(sample))
    candidates, windows = len(places.feasible), len(near.facades) + len(inputs.model.receivers)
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
    return SearchPlan(
        inputs, places, near, list_variants(inputs, sample[:1]), candidates * points * windows
    )


def search(plan: SearchPlan, workers: int | None, progress: Progress | None) -> Search:
    inputs, study, started = plan.inputs, plan.inputs.model.study, time.perf_counter()
    windows = assess_today(inputs, plan.neighbours, workers, progress)
    today_done, feasible = time.perf_counter(), plan.places.feasible
    variants = [variant for variant in plan.variants if variant.has_effect]
    density = _DENSITY if plan.pairs <= _MOST_DENSE_PAIRS else 1
    scorer = Scorer(inputs, windows, [variant.columns for variant in variants], workers, density)
    estimated = plan.pairs > MOST_COMPUTED_PAIRS and study.propagation.accuracy != "exact"
    singly, effects = _score_all(scorer, plan, estimated, progress)

    several = study.siting.exits > 1
    sets, scores = Options.single(len(feasible)).exits, singly
    if several:
        sets, scores = combine(scorer, feasible, singly, estimated)
    options, scores = choose_options(scorer, feasible, sets, scores, variants)
    compared = _as_described(scorer, scores, variants, options)
    candidates = _as_described(scorer, singly, variants, []) if several else compared
    candidates = candidates.join(feasible)
    candidates["drive_length"] = shapely.length(candidates["drive"].to_numpy()).round(1)
    combinations = (
        _with_members(compared, sets, candidates, study.siting.shares) if several else None
    )

    tables = []
    for option in options:
        table = measure_table(
            option.tried.drop(columns=[*_WORKING, "window"]), plan.variants, study
        )
        table.insert(0, "rank", compared.loc[option.scores["option"], "rank"])
        tables.append(table.assign(option=option.letter))
    _warn_of_windows_in_openings(scorer, candidates)
    _note_figures_of(options[0], inputs)
    return Search(
        inputs,
        windows,
        plan.places,
        candidates.reset_index(drop=True),
        combinations,
        options,
        pd.concat(tables, ignore_index=True),
        effects,
        {"today": today_done - started, "candidates": time.perf_counter() - today_done},
    )


def _score_all(
    scorer: Scorer, plan: SearchPlan, estimated: bool, progress: Progress | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores of each candidate alone, and the effects of the best at each position."""
    study, feasible = scorer.inputs.model.study, plan.places.feasible
    held = len(feasible) * len(scorer.windows) * sum(v.has_effect for v in plan.variants)
    batches = int(max(plan.pairs / _BATCH_PAIRS, held / _BATCH_LEVELS)) + 1
    position = np.unique(feasible["position"], return_inverse=True)[1]
    batch = np.searchsorted(position, position) * batches // len(feasible)
    if progress:
        progress.start(2 * len(feasible), 0)
    tables, effects = [], []
    for _, exits in feasible.groupby(batch):
        levels = scorer.levels(exits, estimated)
        if progress:
            progress.advance(len(exits))
        table = scorer.scores(exits, levels, Options.single(len(exits)))
        order = in_order(table[table["variant"] == 0], study)["option"].to_numpy()
        for row in order[~exits["position"].iloc[order].duplicated()]:
            affected = scorer.affected(scorer.energies(levels, np.array([row]), [1.0]))
            strongest = affected.nlargest(_MOST_MAPPED // (position.max() + 1), "increase")
            effects.append(strongest.assign(position=exits["position"].iloc[row]))
        tables.append(table.assign(option=exits.index[table["option"]]))
        if progress:
            progress.advance(len(exits))
    return pd.concat(tables, ignore_index=True), pd.concat(effects)


def _as_described(
    scorer: Scorer, scores: pd.DataFrame, variants: list[Variant], options: list[Option]
) -> pd.DataFrame:
    """The ranked scores without measures, with the numbers of the options as the index."""
    table = ranked(scores[scores["variant"] == 0], scorer.inputs.model.study)
    table = table.set_axis(table["option"].to_numpy()).drop(columns=_WORKING)
    meeting = scores[scores["as_built"] & scores["meets_limit"]].set_index("option")["variant"]
    needed = {option: variants[variant].name for option, variant in meeting.items()}
    letters = {option.scores["option"]: option.letter for option in options}
    return table.assign(
        measures_needed=[needed.get(option, "") for option in table.index],
        option=[letters.get(option, "") for option in table.index],
    )


def _with_members(
    table: pd.DataFrame, sets: Ints, candidates: pd.DataFrame, shares: list[float]
) -> pd.DataFrame:
    """exit_1 is the rank of the candidate that has share_1 of the traffic, and so on."""
    table = table.copy()
    for member, share in enumerate(shares):
        ranks = candidates.loc[sets[table.index, member], "rank"].to_numpy()
        table.insert(1 + 2 * member, f"exit_{member + 1}", ranks)
        table.insert(2 + 2 * member, f"share_{member + 1}", share)
    return table.reset_index(drop=True)


def _note_figures_of(winner: Option, inputs: SitingInput) -> None:
    """Its drive and its measures rest on further figures, which the findings must list."""
    garage = inputs.garages(winner.exits[:1], [winner.variant.columns])
    model_layer(inputs.layer_of(garage, inputs.model.findings), inputs.model.context)


def _warn_of_windows_in_openings(scorer: Scorer, candidates: pd.DataFrame) -> None:
    windows, model = scorer.windows, scorer.inputs.model
    in_range = candidates[candidates["window"] >= 0]
    apart = np.hypot(*(windows.xy[in_range["window"]] - in_range[["x", "y"]].to_numpy()).T)
    close = np.hypot(apart, windows.height[in_range["window"]]) < _IN_THE_OPENING
    if close.any() and not model.study.siting.blind:
        message = tr(
            "The worst window of {count:,} candidates is within {distance:g} m of the exit.\n"
            "If the exit would replace that window, set siting.blind = 3.",
            count=close.sum(),
            distance=_IN_THE_OPENING,
        )
        model.findings.note("warning", "siting", message, code="window-at-exit")
