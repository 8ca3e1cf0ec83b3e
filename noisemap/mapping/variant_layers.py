"""Apply the changes of a study's variant to its layers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from noisemap.arrays import Flags, Floats, Shapes
from noisemap.errors import InputError
from noisemap.findings import Findings, Refused
from noisemap.layers.crs import is_georeferenced
from noisemap.layers.editing import LayerEditor
from noisemap.layers.files import read_table
from noisemap.layers.geometry import AREA, LINE
from noisemap.layers.layer import Layer
from noisemap.layers.opening import open_layers
from noisemap.layers.sheet import Table
from noisemap.mapping.scene_sources import join_counts, settle_flows
from noisemap.messages import Message, tr
from noisemap.propagation.terrain import FLAT_TERRAIN
from noisemap.sources.flow_origin import FlowOrigin
from noisemap.sources.flow_sources import settle_traffic
from noisemap.sources.periodic import Context
from noisemap.sources.traffic import FLOW_NAMES
from noisemap.sources.traffic_editing import TrafficEditor
from noisemap.study.settings import LAYER_TABLES, SOURCE_ROLES, Role, Study
from noisemap.study.source_types import SOURCE_TYPES
from noisemap.study.variants import Change
from noisemap.text import key

_WITH_TRAFFIC = [role for role, kind in SOURCE_TYPES.items() if kind.takes_counts]


@dataclass(frozen=True)
class AppliedChange:
    variant: str  # that it is written under
    change: Change
    shapes: Shapes  # of the features that it added, or else of those that it picked
    labels: pd.Index  # of the same features
    columns: list[str]  # that it sets or scales, by our names
    cost: float | None


@dataclass(frozen=True)
class ChangedLayers:
    changes: list[AppliedChange] = field(default_factory=list)
    origins: dict[str, FlowOrigin] | None = None  # None if the traffic has still to be settled


def apply_variant(
    study: Study, layers: dict[Role, Layer], crs: CRS | None, traffic: Any, findings: Findings
) -> ChangedLayers:
    """Change the layers in place. `traffic` is the study's traffic table, if it has one.

    The traffic is settled first, so that a change to one road never moves the count or the class
    of another.
    """
    steps = [(part.name, change) for part in study.variant_parts for change in part.changes]
    if not steps:
        return ChangedLayers()
    findings.raise_errors()
    sources = [layers[role] for role in SOURCE_ROLES if role in layers]
    if traffic is not None:
        join_counts(traffic, sources, study, findings)
    editing = _Editing(study, layers, crs, findings)
    editing.origins = settle_flows(sources, layers, editing.context, findings)
    findings.raise_errors()
    applied = []
    for name, change in steps:
        # A part of a combination may find its work done by an earlier part.
        must_act = change.acts and name in (steps[0][0], study.variant_parts[-1].name)
        with _naming(change):
            applied.append(editing.apply(name, change, must_act))
    for role, editor in editing.editors.items():
        editor.finish()
        if isinstance(editor, TrafficEditor):
            editing.origins[role] = editor.origin
        if not len(editor.layer):
            del layers[role]
    return ChangedLayers(applied, editing.origins)


def refuse_overruled(changes: list[AppliedChange], layers: dict[Role, Layer]) -> None:
    """Once the source models have read the layers, refuse what they have not used of a change."""
    for applied in changes:
        layer = layers.get(applied.change.layer)
        if layer is None or layer.role not in SOURCE_ROLES or layer.refused:
            continue
        for name in applied.columns:
            rows = layer.frame.index.isin(applied.labels) & layer.filled(name)
            finer = [own for own in layer.columns if own.startswith(name)]
            is_used = any(layer.is_used(own)[rows].any() for own in finer)
            layer.report(
                "error",
                rows & (layer.is_overruled(name) | (not is_used)),
                tr(
                    "the change of '{column}' in the variant '{name}' has no effect",
                    column=name,
                    name=applied.variant,
                ),
                tr("Another column overrules it, or the model does not use it."),
                code="variant-change-overruled",
            )


@contextmanager
def _naming(change: Change) -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except InputError as error:
        message = tr(
            "In a change of {layer}: {problem}",
            layer=change.layer,
            problem=error.message,
        )
        raise InputError(message, code=error.code) from None


class _Editing:
    def __init__(
        self, study: Study, layers: dict[Role, Layer], crs: CRS | None, findings: Findings
    ) -> None:
        self._study, self._layers, self._crs, self._findings = study, layers, crs, findings
        self.context = Context(study, study.periods.periods, FLAT_TERRAIN)
        self.origins: dict[str, FlowOrigin] = {}
        self.editors: dict[Role, LayerEditor] = {}

    def apply(self, variant: str, change: Change, must_act: bool) -> AppliedChange:
        role = change.layer
        new = None if change.new_features is None else self._new_features(change)
        editor = self._editor(role, new)
        rows = np.zeros(len(editor.layer), bool)
        if change.add is None:
            rows = self._picked(editor, change)
            if must_act and not rows.any():
                message = tr("it picks no feature.\nCheck its 'layer', 'where' and 'within'.")
                raise InputError(message, code="variant-touches-nothing")
        if change.remove or change.replace is not None:
            editor.present &= ~rows
        if new is not None:
            rows = editor.append(new)
        values, factors = (
            {editor.our_name(name): value for name, value in given.items()}
            for given in (change.set, change.scale)
        )
        if (values or factors) and rows.any():
            changed = editor.rewrite(rows, values, factors)
            if must_act and not changed and new is None:
                message = tr(
                    "it changes none of the {count:,} features that it picks.\nThey have these "
                    "values already, or none of these vehicles.",
                    count=rows.sum(),
                )
                raise InputError(message, code="variant-touches-nothing")
        layer = editor.layer
        return AppliedChange(
            variant,
            change,
            layer.shapes[rows],
            layer.frame.index[rows],
            [*values, *factors],
            _cost(change, layer, rows),
        )

    def _editor(self, role: Role, new: Layer | None) -> LayerEditor:
        if role in self.editors:
            return self.editors[role]
        if role not in self._layers:
            label = role if new is None else new.label
            table = Table(label, pd.DataFrame(), tr("feature"), np.zeros(0, object))
            study = self._study.without_entries(role, ["columns"])
            self._layers[role] = Layer(role, table, study, self._findings)
            self._layers[role].crs = self._crs
        layer, name = self._layers[role], self._study.variant
        if role in _WITH_TRAFFIC:
            origin = self.origins.get(role, FlowOrigin(np.zeros(0, object)))
            self.editors[role] = TrafficEditor(layer, name, self.context, origin)
        else:
            self.editors[role] = LayerEditor(layer, name)
        return self.editors[role]

    def _picked(self, editor: LayerEditor, change: Change) -> Flags:
        if not len(editor.layer):
            return editor.present.copy()
        rows = editor.matching(change.where)
        if change.within is None:
            return rows
        study = self._study.without_entries("area", LAYER_TABLES)
        polygons = self._open("area", change.within, study).shapes
        return editor.inside(rows, shapely.union_all(shapely.force_2d(polygons)))

    def _new_features(self, change: Change) -> Layer:
        """The study's names for columns hold where the file has them. Its filter does not."""
        role, study = change.layer, self._study
        table = read_table(role, change.new_features, study, Findings())
        present = {key(column) for column in table.frame} | {""}
        columns = {
            name: column
            for name, column in study.columns.get(role, {}).items()
            if key(column) in present or {key(part) for part in column.split("+")} <= present
        }
        of_the_base = ["rows", *["layer_crs", "layer_unit"] * is_georeferenced(table.crs)]
        study = study.without_entries(role, of_the_base)
        study = study.model_copy(update={"columns": {role: columns}})
        layer = self._open(role, change.new_features, study)
        if role in _WITH_TRAFFIC and not {*map(key, change.set)} & {*FLOW_NAMES, "flow_day"}:
            buildings = self._layers.get("buildings")
            settle_traffic([layer], None, buildings.shapes if buildings else None, self.context)
            self._findings.raise_errors()
        return layer

    def _open(self, role: Role, source: Any, study: Study) -> Layer:
        crs = "local" if self._crs is None else self._crs.to_wkt()
        opened = open_layers({role: source}, study.model_copy(update={"crs": crs}), self._findings)
        self._findings.raise_errors()
        if role not in opened.layers:
            raise InputError(tr("its file has no features."), code="variant-touches-nothing")
        return opened.layers[role]


def _cost(change: Change, layer: Layer, rows: Flags) -> float | None:
    if not change.has_price:
        return None
    shapes = layer.shapes[rows]
    cost = (change.price_each or 0) * len(shapes)
    if change.price_per_m:
        cost += change.price_per_m * _lengths(shapes).sum()
    if change.price_per_m2:
        area = shapely.area(shapes)
        if (shapely.get_dimensions(shapes) != AREA).any():
            area = _lengths(shapes) * _breadth(layer, rows)
        cost += change.price_per_m2 * area.sum()
    return float(cost)


def _lengths(shapes: Shapes) -> Floats:
    if (shapely.get_dimensions(shapes) != LINE).any():
        raise _unpriced(tr("the features are not lines"))
    return shapely.length(shapes)


def _breadth(layer: Layer, rows: Flags) -> Floats:
    """What a line's length is multiplied by, to give its area [m]."""
    name = "height" if layer.role == "barriers" else "width"
    values = layer.with_default(name, "m", layer.given(name, "m"), rows)[rows]
    if np.isnan(values).any():
        raise _unpriced(tr("there is no '{column}'", column=name))
    return values


def _unpriced(reason: Message) -> InputError:
    message = tr(
        "its price cannot be applied, because {reason}.\nGive another kind of price, or the "
        "variant's 'cost'.",
        reason=reason,
    )
    return InputError(message, code="variant-price-unusable")
