"""All the rasters of a run, a block at a time."""

from collections.abc import Iterator

import numpy as np

from noisemap.arrays import Floats
from noisemap.engine.grid import Window
from noisemap.mapping.contributions import by_group, dominant, group_names
from noisemap.mapping.exceedance import Exceedance
from noisemap.mapping.levels import Levels

Blocks = Iterator[tuple[Window, dict[str, Floats]]]


def raster_blocks(levels: Levels, contributions: bool) -> Blocks:
    """By name, as (row, column); the contributions as (row, column, group)."""
    model = levels.model
    for block in levels.blocks():
        energy = levels.energy_in(block)
        rasters = levels.of(energy.sum(axis=-2))
        if levels.shortfall:
            mapped = np.isfinite(rasters[levels.names[-1]])
            rasters["edge_shortfall"] = np.where(mapped, levels.shortfall.in_block(block), np.nan)
        if len(group_names(model)) > 1:
            group = dominant(model, energy)[0]
            rasters["dominant"] = np.where(group < 0, np.nan, group + 1)
            if contributions:
                parts = levels.of(by_group(model, energy))
                rasters |= {f"contributions_{name}": values for name, values in parts.items()}
        if noise_limits := model.noise_limits:
            zone = noise_limits.zones.at(levels.grid.grid.centres(block))
            exceedance = Exceedance(
                model, noise_limits, zone, energy.reshape(-1, *energy.shape[2:])
            )
            rasters["exceedance"] = exceedance.worst.reshape(energy.shape[:2])
            for criterion, values in zip(
                noise_limits.criteria, exceedance.exceedances.T, strict=True
            ):
                rasters[f"exceedance_{criterion.name}"] = values.reshape(energy.shape[:2])
        yield block, {name: values.astype(np.float32) for name, values in rasters.items()}
