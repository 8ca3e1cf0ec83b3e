"""The source groups whose levels are kept apart: the layers, or the values of a column."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from noisemap.arrays import Flags, Floats, Ints
from noisemap.emitters import Emitters
from noisemap.errors import InputError
from noisemap.layers.layer import Layer, as_text
from noisemap.messages import listed, tr
from noisemap.sources.modelled import ModelledLayer
from noisemap.text import key

MOST_GROUPS = 32
BACKGROUND = "background"

SourceLayers = Mapping[str, ModelledLayer]


@dataclass(frozen=True)
class Groups:
    """A group may span layers.

    The engine computes its part in each layer separately, because limits apply by layer.
    """

    names: list[str]
    features: pd.DataFrame  # of all layers in turn: layer, feature, id, name, group
    user_names: frozenset[str] = frozenset()  # those from the user's column: never translated

    @cached_property
    def parts(self) -> list[tuple[str, str]]:
        """The layer and the group of each of the engine's groups."""
        return list(dict.fromkeys(zip(self.features["layer"], self.features["group"], strict=True)))

    def emitters(self, sources: SourceLayers) -> list[Emitters]:
        """Those of each part, with `feature` as a row of `features`."""
        parts = []
        for role, group in self.parts:
            emitters = sources[role].emitters
            rows = self.rows(role)[emitters.feature]
            member: Flags = (self.features["group"] == group).to_numpy()
            parts.append(replace(emitters, feature=rows).take(member[rows]))
        return parts

    def rows(self, role: str) -> Ints:
        return np.flatnonzero(self.features["layer"] == role)

    def scaled(self, sources: SourceLayers, factors: Floats) -> dict[str, ModelledLayer]:
        """The sources with the power of each group multiplied by its factor."""
        factor = factors[pd.Index(self.names).get_indexer(self.features["group"])]
        return {role: own.calibrated(factor[self.rows(role)]) for role, own in sources.items()}


def read_groups(layers: list[Layer], column: str) -> Groups:
    """Without a column, or where it is empty, a feature's group is its layer."""
    if not layers:
        return Groups([], pd.DataFrame(columns=["layer", "feature", "id", "name", "group"]))
    found = [_find(layer, column) if column else None for layer in layers]
    if column and not any(found):
        columns = listed(dict.fromkeys(name for layer in layers for name in layer.frame), 30)
        raise InputError(
            tr(
                "contributions.group_by is '{column}', but no source layer has such a "
                "column.\n"
                "Their columns are: {columns}.",
                column=column,
                columns=columns,
            ),
            code="group-column-missing",
        )
    tables, typed = [], set[str]()
    for layer, own in zip(layers, found, strict=True):
        values = [as_text(value) for value in layer.frame[own]] if own else [""] * len(layer)
        if column:
            layer.unused = [name for name in layer.unused if name != own]
            problem = tr("there is no '{column}'", column=column)
            then = tr("Their group is '{layer}'.", layer=layer.role)
            layer.report(
                "assumption",
                np.array([not value for value in values]),
                problem,
                then,
                code="group-assumed",
            )
            reserved = np.array([value == BACKGROUND for value in values])
            remedy = tr("That name is kept for the background level. Choose another.")
            layer.report(
                "error",
                reserved,
                tr("'{column}' is '{group}'", column=own, group=BACKGROUND),
                remedy,
                code="group-name-reserved",
            )
        typed.update(filter(None, values))
        origin = {"layer": layer.role, "feature": layer.frame.index.map(str)}
        texts = {name: layer.texts(name) for name in ("id", "name")}
        tables.append(pd.DataFrame(origin | texts | {"group": [v or layer.role for v in values]}))
    features = pd.concat(tables, ignore_index=True)
    names = list(features["group"].unique())
    if len(names) > MOST_GROUPS:
        raise InputError(
            tr(
                "contributions.group_by is '{column}', which gives {count:,} groups "
                "({groups}). The limit is {limit}, as each takes about as long as a run of "
                "its own.\n"
                "Fill a column for the sources of interest, and leave it empty for the rest. "
                "Without it, top_sources.csv still names the loudest features.",
                column=column,
                count=len(names),
                groups=listed(names, 5),
                limit=MOST_GROUPS,
            ),
            code="too-many-groups",
        )
    return Groups(sorted(names) if column else names, features, frozenset(typed))


def _find(layer: Layer, column: str) -> str | None:
    alike = [name for name in layer.frame.columns if key(name) == key(column)]
    return column if column in alike else next(iter(alike), layer.columns.get(key(column)))
