"""The buildings whose façades and residents a study assesses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.findings import Kind
from noisemap.layers.layer import Layer
from noisemap.layers.obstacles import FLOOR_HEIGHT
from noisemap.messages import sentences, tr
from noisemap.propagation.polygons import without_overlaps
from noisemap.propagation.site import Buildings, lowest_corner_altitude
from noisemap.propagation.terrain import Terrain
from noisemap.study.decisions import Exposure

_DWELLING_SHARE = 0.8  # of the gross floor area: Directive (EU) 2015/996, Annex II, 2.8
_LOWEST_STOREY = 2.0  # [m]


@dataclass(frozen=True)
class BuildingStock:
    """Every array has one row for each building."""

    ids: list[str]
    names: list[str]
    footprints: Shapes
    base: Floats  # the altitude of its lowest corner
    height: Floats
    floors: Ints
    people: Floats
    estimated: Flags  # its people are not from a column

    def __len__(self) -> int:
        return len(self.ids)


NO_STOCK = BuildingStock(
    [], [], *(np.zeros(0, kind) for kind in (object, float, float, int, float, bool))
)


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
    base = lowest_corner_altitude(footprints, terrain)
    height = buildings.roof - base
    given = np.ceil(layer.numbers("floors", "", 0, needed=False))
    fitting = (given > 0) & (given * _LOWEST_STOREY <= height)
    floors = np.where(fitting, given, np.floor(height / FLOOR_HEIGHT + 0.5)).clip(1).astype(int)

    people = layer.numbers("people", "", 0, 1e6, needed=assessed)
    layer.stop_if_refused()
    estimated = np.isnan(people) & assessed
    floor_area = _uncovered_area(footprints, buildings.roof) * floors
    people[estimated] = _estimate(
        layer, floor_area, estimated, float(np.nansum(people[assessed])), settings
    )

    rows = np.flatnonzero(assessed)
    numbers = layer.frame.index[rows].map(str)
    ids = [own or number for own, number in zip(layer.texts("id", rows), numbers, strict=True)]
    columns: tuple[Any, ...] = (footprints, base, height, floors, people, estimated)
    return BuildingStock(ids, layer.texts("name", rows), *(column[rows] for column in columns))


def _uncovered_area(footprints: Shapes, roof: Floats) -> Floats:
    """Ground that several footprints share counts once, for the highest."""
    parts, building = without_overlaps(footprints, np.argsort(np.argsort(roof, kind="stable")))
    return np.bincount(building, shapely.area(parts), len(footprints)).astype(float)


def _estimate(
    layer: Layer, floor_area: Floats, estimated: Flags, known: float, settings: Exposure
) -> Floats:
    remedy = tr("Give buildings that are not dwellings 0 people.")
    if settings.population is None:
        per_square_metre = _DWELLING_SHARE / settings.floor_space
        message = tr(
            "Dwellings take {dwelling_share:g} of the floor area, and each person "
            "{floor_space:g} m².",
            dwelling_share=_DWELLING_SHARE,
            floor_space=settings.floor_space,
        )
    else:
        rest, space = settings.population - known, floor_area[estimated].sum()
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
        per_square_metre = max(rest, 0) / space if space else 0.0
        message = tr("{people:,.0f} people are shared out by floor area.", people=max(rest, 0))
    kind: Kind = "warning" if "people" in layer.columns else "assumption"
    layer.report(
        kind,
        estimated,
        tr("the people are estimated"),
        sentences(message, remedy),
        code="people-estimated",
    )
    return floor_area[estimated] * per_square_metre
