"""The buildings whose façades and residents a study assesses."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Kind
from noisemap.layers.layer import Layer
from noisemap.layers.obstacles import FLOOR_HEIGHT
from noisemap.layers.uses import Uses, read_uses, unstated_uses
from noisemap.messages import sentences, tr
from noisemap.propagation.polygons import without_overlaps
from noisemap.propagation.site import Buildings, lowest_corner_altitude
from noisemap.propagation.terrain import Terrain
from noisemap.study.decisions import Exposure

SENSITIVE_USES = ("school", "hospital")  # judged though nobody lives there
_DWELLING_SHARE = 0.8  # of the gross floor area: Directive (EU) 2015/996, Annex II, 2.8
_LOWEST_STOREY = 2.0  # [m]
_ASSIGNING = ("louder_half", "loudest", "length")
_SHARED = {
    "volume": tr("{people:,.0f} people are shared out by volume."),
    "floor_area": tr("{people:,.0f} people are shared out by floor area."),
}


@dataclass(frozen=True)
class BuildingStock:
    """Every array has one row for each building."""

    ids: list[str]
    names: list[str]
    labels: list[str]  # what a reader knows each by: see `building_labels`
    footprints: Shapes
    base: Floats  # the altitude of its lowest corner
    height: Floats
    floors: Ints
    people: Floats
    estimated: Flags  # its people are not from a column
    dwellings: Floats
    use: NDArray[np.object_]  # dwelling, school, hospital or other
    use_stated: Flags
    judged: Flags  # against the limits: all but those stated to be for another use
    assign: NDArray[np.object_]  # how its people are shared among its receptors

    def __len__(self) -> int:
        return len(self.ids)

    def identities(self, rows: Ints) -> dict[str, Any]:
        """The columns by which a table of receptors says whose they are."""
        texts = {"building": self.ids, "name": self.names}
        return {column: np.array(own, object)[rows] for column, own in texts.items()}

    @property
    def use_unknown(self) -> Flags:
        """Nobody lives there, and nothing says whether it is a school or a shed."""
        return (self.use == "other") & ~self.use_stated


_KINDS = (object, float, float, int, float, bool, float, object, bool, bool, object)
NO_STOCK = BuildingStock([], [], [], *(np.zeros(0, kind) for kind in _KINDS))


class _Sizes(NamedTuple):
    floor_area: Floats
    volume: Floats
    dwellings: Floats  # NaN where they are not given


def inside(area: shapely.Geometry | None, footprints: Shapes) -> Flags:
    """A building on the area's boundary belongs to one side, so adjoining areas share none."""
    if area is None:
        return np.ones(len(footprints), bool)
    return shapely.intersects(area, shapely.point_on_surface(footprints))


def read_stock(
    layer: Layer,
    buildings: Buildings,
    terrain: Terrain,
    area: shapely.Geometry | None,
    settings: Exposure,
) -> BuildingStock:
    """The buildings in the area, from the layer that `buildings` were read from."""
    footprints = shapely.force_2d(layer.shapes)
    assessed = inside(area, footprints)
    layer.report(
        "assumption",
        ~assessed,
        tr("the building is outside the area"),
        tr("It screens and reflects, but its façades and people are not assessed."),
        code="building-outside-area",
    )
    base, height, floors = building_sizes(layer, buildings, terrain)

    people, uses, judged = _residents(layer, assessed, settings)
    is_dwelling = uses.use == "dwelling"
    dwellings = _given_dwellings(layer, uses, settings)
    assign = np.where(dwellings <= 1, "loudest", settings.assign).astype(object)
    own_rules = layer.choices("assign", {rule: rule for rule in _ASSIGNING}, _ASSIGNING)
    assign[:] = [own or usual for own, usual in zip(own_rules, assign, strict=True)]
    layer.stop_if_refused()

    estimated = np.isnan(people) & assessed
    ground = _uncovered_area(footprints, buildings.roof)
    sizes = _Sizes(ground * floors, ground * height, dwellings)
    people[estimated] = _estimate(
        layer, sizes, estimated, float(np.nansum(people[assessed])), settings
    )
    by_household = np.where(people > 0, np.maximum(people / settings.household, 1), 0)
    dwellings = np.where(np.isnan(dwellings), by_household, dwellings) * is_dwelling

    rows = np.flatnonzero(assessed)
    numbers = layer.frame.index[rows].map(str)
    ids = [own or number for own, number in zip(layer.texts("id", rows), numbers, strict=True)]
    columns: tuple[Any, ...] = (footprints, base, height, floors, people, estimated, dwellings)
    columns += (uses.use, uses.stated, judged, assign)
    names, labels = layer.texts("name", rows), building_labels(layer, rows)
    return BuildingStock(ids, names, labels, *(column[rows] for column in columns))


def building_sizes(
    layer: Layer, buildings: Buildings, terrain: Terrain
) -> tuple[Floats, Floats, Ints]:
    """The altitude of each building's lowest corner, its height above that, and its floors."""
    base = lowest_corner_altitude(shapely.force_2d(layer.shapes), terrain)
    height = buildings.roof - base
    given = np.ceil(layer.numbers("floors", "", 0, needed=False))
    fitting = (given > 0) & (given * _LOWEST_STOREY <= height)
    floors = np.where(fitting, given, np.floor(height / FLOOR_HEIGHT + 0.5)).clip(1).astype(int)
    return base, height, floors


def building_labels(layer: Layer, rows: Ints) -> list[str]:
    """Each building's name, else its id, else its place in the file. No two are the same.

    A place is written as "fid 5" or "row 5", because a bare 5 would be read as tower 5.
    """
    places = [f"{layer.id_word} {number}" for number in layer.frame.index[rows]]
    ids = layer.texts("id", rows)
    labels = layer.texts("name", rows)
    for further in (ids, places):
        counts = Counter(labels)
        labels = [
            f"{label} ({more})" if label and more and counts[label] > 1 else label or more
            for label, more in zip(labels, further, strict=True)
        ]
    return labels


def _residents(layer: Layer, assessed: Flags, settings: Exposure) -> tuple[Floats, Uses, Flags]:
    """The people, NaN where they must be estimated; the uses; and which buildings are judged."""
    people = layer.numbers("people", "", 0, 1e6, needed=assessed)
    layer.stop_if_refused()
    given = layer.numbers("people", needed=False)  # without the study's default
    if not settings.by_use:
        return people, unstated_uses(people == 0), np.ones(len(layer), bool)
    uses = read_uses(layer, people == 0, assessed)
    unoccupied = uses.stated & (uses.use != "dwelling")
    layer.report(
        "warning",
        assessed & unoccupied & (given > 0),
        tr("a building that is not a dwelling has {column}", column=layer.called("people")),
        tr(
            "Only dwellings have residents, so these {people:,.0f} people are not counted. If "
            "they live there, set {column} to dwelling.",
            people=given[assessed & unoccupied & (given > 0)].sum(),
            column=layer.called("use"),
        ),
        code="people-outside-dwellings",
    )
    emptied = assessed & unoccupied & np.isnan(given)
    # No dwelling at all is more likely a column that means something else.
    kind: Kind = "assumption" if (assessed & ~unoccupied).any() else "warning"
    layer.report(
        kind,
        emptied,
        tr("{column} is not a dwelling", column=layer.called("use")),
        tr("Nobody lives there. To ignore the column, set exposure.by_use = false."),
        code="no-residents-by-use",
    )
    judged = ~(uses.stated & (uses.use == "other")) | (given > 0)
    return np.where(unoccupied, 0.0, people), uses, judged


def _given_dwellings(layer: Layer, uses: Uses, settings: Exposure) -> Floats:
    """NaN where the layer does not say. Cadastres write 0 for an unknown number."""
    texts = layer.filled_texts("dwellings") if settings.by_use else [""] * len(layer)
    dwellings = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy(float)
    dwellings = np.where((dwellings >= 0) & (dwellings <= 1e6), dwellings, np.nan)
    layer.report(
        "warning",
        np.isnan(dwellings) & np.array([bool(text) for text in texts], bool),
        tr("{column} is not a whole number", column=layer.called("dwellings")),
        tr("There, the dwellings are estimated from the people."),
        code="dwellings-not-a-count",
    )
    return np.where(dwellings > 0, dwellings, np.where(uses.is_house, 1, np.nan))


def _uncovered_area(footprints: Shapes, roof: Floats) -> Floats:
    """Ground that several footprints share counts once, for the highest."""
    parts, building = without_overlaps(footprints, np.argsort(np.argsort(roof, kind="stable")))
    return np.bincount(building, shapely.area(parts), len(footprints)).astype(float)


def _estimate(
    layer: Layer, sizes: _Sizes, estimated: Flags, known: float, settings: Exposure
) -> Floats:
    remedy = tr("Give buildings that are not dwellings a 'use', or 0 people.")
    if settings.population is None:
        by_dwellings = estimated & ~np.isnan(sizes.dwellings)
        layer.report(
            "assumption",
            by_dwellings,
            tr("the people come from the number of dwellings"),
            tr("Each dwelling has {household:g} people.", household=settings.household),
            code="people-from-dwellings",
        )
        by_area = sizes.floor_area * _DWELLING_SHARE / settings.floor_space
        people = np.where(by_dwellings, sizes.dwellings * settings.household, by_area)
        reported = estimated & ~by_dwellings
        message = tr(
            "Dwellings take {dwelling_share:g} of the floor area, and each person "
            "{floor_space:g} m².",
            dwelling_share=_DWELLING_SHARE,
            floor_space=settings.floor_space,
        )
    else:
        size = sizes.volume if settings.share_by == "volume" else sizes.floor_area
        rest, space = settings.population - known, size[estimated].sum()
        if rest < -0.5 or (rest > 0.5 and space == 0):
            layer.note(
                "error",
                tr(
                    "{column} adds up to {people:,.0f}, but exposure.population is "
                    "{population:,.0f}.\n"
                    "Leave the population out, or correct one of them.",
                    column=layer.called("people"),
                    people=known,
                    population=settings.population,
                ),
                code="population-mismatch",
            )
        people, reported = size * (max(rest, 0) / space if space else 0.0), estimated
        message = tr(_SHARED[settings.share_by], people=max(rest, 0))
    kind: Kind = "warning" if "people" in layer.columns else "assumption"
    layer.report(
        kind,
        reported,
        tr("the people are estimated"),
        sentences(message, remedy),
        code="people-estimated",
    )
    return people[estimated]
