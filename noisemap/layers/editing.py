"""Change the features of a layer that has been opened: pick, cut, add, remove and rewrite them."""

import copy
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Flags, Floats, Ints, Shapes
from noisemap.errors import InputError
from noisemap.layers.columns import spellings_of
from noisemap.layers.geometry import AREA, LINE
from noisemap.layers.layer import Layer, as_text
from noisemap.layers.names.common import PERIODS
from noisemap.layers.names.layers import COLUMNS
from noisemap.layers.names.roads import CATEGORIES
from noisemap.layers.numbers import parse_number, unit_of
from noisemap.layers.row_filter import matching_rows
from noisemap.layers.usual_names import report_unknown_columns
from noisemap.messages import sentences, tr
from noisemap.text import key, suggestion

_SLIVER = 0.01  # a shorter piece of a line is not cut off [m]
_OFF = -99.0  # [dB]
_LENGTHS = re.compile(r"(deck_)?height.*|width|parapet(_left|_right)?|(ramp_)?length")
_TRAFFIC = re.compile(
    "(?!.*(profile|source|accel))(.*(speed|share|aadt|distance)|"
    + "|".join(("flow", "gradient", "temperature", *CATEGORIES))
    + ").*"
)
# What says the same in another way, and would win over a column or contradict it.
_RIVALS = {
    "height": "floors|height_start|height_end",
    "floors": "height",
    "height_start": "height",
    "lw": "lw_total.*",
    "lw_total": "lw(_day|_evening|_night)?",
    "speed": ".*speed.*",
    "speed_in": "heavy_speed_in|speed(?!_in|_out).*",
    "speed_out": "heavy_speed_out|speed(?!_in|_out).*",
    "speed_profile": ".*speed.*",
}


def _unit(name: str) -> str | None:
    """None for text, and for numbers that no heading or [layer_unit] converts."""
    if _LENGTHS.fullmatch(name):
        return "m"
    if _TRAFFIC.fullmatch(name):
        return unit_of(name)
    return "share" if name.endswith("absorption") else {"opening": "m²"}.get(name)


class LayerEditor:
    """Filters see the values that the features came with, whatever has been set since."""

    def __init__(self, layer: Layer, variant: str) -> None:
        self.layer, self._variant = layer, variant
        self._original = _filterable(layer)
        self.present: Flags = np.ones(len(layer), bool)  # the rows that have not been removed

    def our_name(self, name: str) -> str:
        """Of a column that is named as in the user's file, or as we do."""
        layer = self.layer
        ours, aliases, _ = spellings_of(layer.role)
        mapped = [own for own, column in layer.columns.items() if key(column) == key(name)]
        if found := ours.get(key(name)) or mapped or aliases.get(key(name)):
            return found[0]
        problem = tr("'{name}' is not a column of {layer}.", name=name, layer=layer.role)
        hint = suggestion(key(name), COLUMNS[layer.role])
        raise InputError(sentences(problem, hint), code="column-unknown")

    def matching(self, wanted: Mapping[str, Sequence[object]]) -> Flags:
        original = copy.copy(self.layer)
        original.frame, original.columns = self._original, {}
        return matching_rows(original, wanted, "'where'") & self.present

    def inside(self, rows: Flags, polygon: shapely.Geometry) -> Flags:
        """Those of the rows within a polygon, after the shapes that cross it have been cut."""
        layer = self.layer
        if layer.role != "buildings":
            rows = self._cut(rows, polygon)
        shapes = layer.shapes[rows]
        within = shapely.intersects(polygon, shapely.point_on_surface(shapes))
        lines = shapely.get_dimensions(shapes) == LINE
        covered = shapely.length(shapely.intersection(shapes[lines], polygon))
        within[lines] = covered > shapely.length(shapes[lines]) / 2
        picked = rows.copy()
        picked[rows] = within
        return picked

    def uncuttable(self) -> Flags:
        """The features with a value that holds for the whole shape, or for a place along it."""
        layer = self.layer
        totals = [name for name in (*layer.columns, *layer.defaults) if name.startswith("lw_total")]
        whole = np.full(len(layer), layer.role in ("garages", "ramps"))
        return np.any([whole, *(self.has_value(name) for name in totals)], axis=0)

    def has_value(self, name: str) -> Flags:
        return self.layer.filled(name) | (name in self.layer.defaults)

    def _cut(self, rows: Flags, polygon: shapely.Geometry) -> Flags:
        layer, uncuttable = self.layer, self.uncuttable()
        pieces = [[shape] for shape in layer.shapes]
        for row in np.flatnonzero(rows & shapely.intersects(layer.shapes, polygon.boundary)):
            pieces[row] = _pieces(layer.shapes[row], polygon)
        counts = np.array([len(own) for own in pieces])
        layer.report(
            "warning",
            uncuttable & (counts > 1),
            tr("the polygon of 'within' crosses a feature that cannot be cut"),
            tr("It is changed as a whole if its greater part is inside, and otherwise not at all."),
            code="variant-feature-not-cut",
        )
        counts[uncuttable] = 1
        source = np.repeat(np.arange(len(layer)), counts)
        self._take(source)
        labels = layer.frame.index.to_numpy(object, copy=True)
        for row in np.flatnonzero(counts > 1):
            first = int(np.searchsorted(source, row))
            for number, piece in enumerate(pieces[row]):
                layer.shapes[first + number] = piece
                if number:
                    labels[first + number] = f"{labels[first]}/{number + 1}"
        layer.frame = layer.frame.set_axis(labels)
        return rows[source]

    def _take(self, rows: Ints) -> None:
        self.layer.keep(rows)
        self._original, self.present = self._original.iloc[rows], self.present[rows]

    def append(self, other: Layer) -> Flags:
        """Add the features of another layer of the same role. Returns their rows."""
        layer = self.layer
        labels = [f"{other.label} {label}" for label in other.frame.index]
        foreign = other.frame[other.unused].set_axis(labels)  # contributions.group_by may name one
        new = np.arange(len(layer) + len(other)) >= len(layer)
        layer.append(
            foreign.drop(columns=list(layer.columns.values()), errors="ignore"), other.shapes
        )
        layer.solid_bases = layer.solid_bases | {
            f"{other.label} {label}": base for label, base in other.solid_bases.items()
        }
        spelled = {key(column): column for column in self._original}
        added = _filterable(other).rename(columns=lambda column: spelled.get(key(column), column))
        added = added.loc[:, ~added.columns.duplicated()]
        self._original = pd.concat([self._original.astype(object), added.astype(object)])
        self.present = np.append(self.present, new[new])
        for name in other.columns:
            self.write(name, new, _cells(other, name))
        report_unknown_columns(other)
        return new

    def finish(self) -> None:
        self._take(np.flatnonzero(self.present))

    def cells(self, name: str) -> np.ndarray:
        return _cells(self.layer, name)

    def write(self, name: str, rows: Flags, values: Any) -> None:
        """Into a column of the variant's own, as the user's may be in another unit."""
        layer, cells = self.layer, _cells(self.layer, name)
        cells[rows] = values
        heading = tr("{column} in {table}", column=name, table=self._variant)
        layer.frame = layer.frame.assign(**{str(heading): cells})
        layer.columns[name], layer.heading_factors[heading] = heading, 1.0

    def clear(self, names: Sequence[str], rows: Flags) -> None:
        for name in names:
            if (self.layer.filled(name) & rows).any():
                self.write(name, rows, np.nan)

    def rewrite(self, rows: Flags, values: Mapping[str, Any], factors: Mapping[str, float]) -> bool:
        """Set and scale columns, by our names. Returns whether any value is now another."""
        layer, changed = self.layer, False
        for name, value in sorted(values.items(), key=lambda item: len(item[0])):
            value = value if _unit(name) is None else self.number(name, value)
            family = self._family(name)
            rivals = [
                other
                for other in layer.columns
                if re.fullmatch(_RIVALS.get(name, ""), other) and other not in (*family, *values)
            ]
            before = {
                as_text(cell).casefold() for own in family for cell in _cells(layer, own)[rows]
            }
            changed |= before != {as_text(value).casefold()}
            changed |= any(layer.filled(other)[rows].any() for other in rivals if name == "speed")
            self.clear(rivals, rows)
            for own in family:
                self.write(own, rows, value)
            if name == "floors":  # or the roof of a solid would win
                layer.shapes = np.where(rows, shapely.force_2d(layer.shapes), layer.shapes)
        for name, factor in factors.items():
            changed |= self._scale(name, rows, factor)
        return changed

    def number(self, name: str, value: Any) -> float:
        try:
            number = parse_number(str(value), _unit(name) or "", ".")
        except ValueError:
            number = np.nan
        if not np.isfinite(number):
            message = tr(
                "'{column}' is set to {value}, which is no number.", column=name, value=value
            )
            raise InputError(message, code="not-a-number")
        return number

    def _family(self, name: str) -> list[str]:
        """The column, and those that give the same for one period or one side."""
        finer = (f"{name}_{ending}" for ending in (*PERIODS, "left", "right"))
        return [name, *filter(self.layer.has, finer)]

    def _scale(self, name: str, rows: Flags, factor: float) -> bool:
        layer, is_power = self.layer, name.startswith("lw")
        family = self._family(name)
        if name == "lw" and layer.role == "sources":
            family = [own for own in COLUMNS["sources"] if own.startswith("lw")]
        elif name == "speed":
            family = [own for own in COLUMNS[layer.role] if "speed" in own and _unit(own)]
        found, changed = np.zeros(len(layer), bool), False
        for own in filter(layer.has, family):
            unit = "dB" if is_power else _unit(own) or ""
            old = layer.with_default(own, unit, layer.given(own, unit), rows)
            new: Floats = old * factor
            if is_power:
                new = old + np.nan_to_num(to_decibels(np.array(factor)), nan=-np.inf)
                new = np.maximum(new, np.minimum(old, _OFF))
            self.write(own, rows, new[rows])
            found |= ~np.isnan(old)
            changed |= bool((abs(new - old) > 0)[rows].any())
        layer.report(
            "error",
            rows & ~found,
            tr("there is no '{column}' to scale", column=name),
            tr("Scale a column that these features have, or use 'set'."),
            code="variant-nothing-to-scale",
        )
        layer.stop_if_refused()
        return changed


def _cells(layer: Layer, name: str) -> np.ndarray:
    """A copy of a column, with its numbers in our unit."""
    if (unit := _unit(name)) is not None:
        return layer.given(name, unit).copy()
    if name not in layer.columns:
        return np.full(len(layer), None)
    return layer.frame[layer.columns[name]].to_numpy(object, copy=True)


def _filterable(layer: Layer) -> pd.DataFrame:
    """The layer's columns, under the user's names and under ours."""
    taken = {key(column) for column in layer.frame}
    ours = {n: layer.frame[column] for n, column in layer.columns.items() if n not in taken}
    return pd.DataFrame(layer.frame).assign(**ours)


def _pieces(shape: shapely.Geometry, polygon: shapely.Geometry) -> list[shapely.Geometry]:
    """A shape's parts inside and outside a polygon. Lines keep their direction and their Z."""
    dimension = shapely.get_dimensions(shape)
    sides: list[Shapes] = []
    for overlay in (shapely.intersection, shapely.difference):
        parts = shapely.get_parts(shapely.get_parts(overlay(shape, polygon)))
        parts = parts[shapely.get_dimensions(parts) == dimension]
        if dimension == LINE and len(parts):
            parts = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts), True))
        sides.append(parts)
    measure = shapely.area if dimension == AREA else shapely.length
    if min(measure(parts).sum() for parts in sides) < _SLIVER:
        return [shape]
    pieces = np.concatenate(sides)
    return list(pieces if shapely.has_z(shape) else shapely.force_2d(pieces))
