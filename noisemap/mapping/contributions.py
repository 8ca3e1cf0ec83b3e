"""The contribution of each source group to the levels."""

from collections.abc import Collection

import numpy as np

from noisemap.acoustics.periods import whole_day_weights
from noisemap.arrays import Floats, Ints
from noisemap.mapping.groups import BACKGROUND
from noisemap.mapping.model import Model


def group_names(model: Model) -> list[str]:
    return model.groups.names + [BACKGROUND] * (model.study.background is not None)


def by_group(model: Model, energy: Floats, layers: Collection[str] | None = None) -> Floats:
    """Energies by (…, part, period) as (…, group, period), counting only some layers if given."""
    counts = [
        [group == name and (layers is None or layer in layers) for layer, group in model.parts]
        for name in group_names(model)
    ]
    return np.array(counts, float) @ energy


def dominant(model: Model, energy: Floats) -> tuple[Ints, Floats]:
    """The loudest group over the whole day, and its share; -1 and NaN where there is no sound."""
    whole_day = by_group(model, energy) @ whole_day_weights(model.study.periods.periods)
    total = whole_day.sum(axis=-1)
    share = whole_day.max(axis=-1) / np.where(total > 0, total, np.nan)
    return np.where(total > 0, whole_day.argmax(axis=-1), -1), share
