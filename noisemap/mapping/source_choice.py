"""Find the source features that a study names in a setting."""

from collections.abc import Iterable

import numpy as np

from noisemap.arrays import Flags
from noisemap.errors import InputError
from noisemap.mapping.groups import Groups
from noisemap.messages import listed, tr
from noisemap.study.source_types import SOURCE_TYPES
from noisemap.text import plain


def folded(name: str) -> str:
    """A name as it is compared. What is in brackets counts, as in "Ring Road (east)"."""
    return plain(name).casefold()


def features_named(
    groups: Groups, names: Iterable[str], setting: str, roads: bool = False
) -> Flags:
    """The features with one of these names, ids, groups or layers; with `roads`, only traffic."""
    features = groups.features
    layers = [role for role, kind in SOURCE_TYPES.items() if kind.takes_counts or not roads]
    allowed = features["layer"].isin(layers).to_numpy()
    known = features[["name", "id", "group", "layer"]]
    keys, chosen = known.map(folded), np.zeros(len(features), bool)
    for name in names:
        found = (keys == folded(name)).any(axis=1).to_numpy() & allowed
        if not found.any():
            examples = dict.fromkeys(filter(None, known[allowed].to_numpy().ravel("F")))
            message = tr(
                "{setting} has '{name}', but no source that it can take has that name, id, group "
                "or layer.\nUse one of: {known}.",
                setting=setting,
                name=name,
                known=listed(examples, 20) or tr("none"),
            )
            raise InputError(message, code="source-name-unknown")
        chosen |= found
    return chosen
