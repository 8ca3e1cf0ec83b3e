"""The levels in a run's vertical sections, as a table."""

import numpy as np
import pandas as pd

from noisemap.mapping.exceedance import Exceedance
from noisemap.mapping.levels import Levels


def section_table(levels: Levels) -> pd.DataFrame:
    """A row for each receptor of each section. It has no rows if there is no section."""
    model, sections = levels.model, levels.model.sections
    if not sections:
        return pd.DataFrame()
    receptors = np.concatenate([section.receptors for section in sections])
    energy = levels.sections.energy
    columns = {
        "section": np.repeat([s.name for s in sections], [len(s.receptors) for s in sections]),
        "distance": np.concatenate([section.distance for section in sections]),
        "x": receptors["x"],
        "y": receptors["y"],
        "altitude": receptors["z"],
        "height": np.concatenate([section.height for section in sections]),
        **levels.of(energy.sum(axis=-2)),
    }
    if limits := model.noise_limits:
        zone = limits.zones.at(np.column_stack([receptors["x"], receptors["y"]]))
        excess = Exceedance(model, limits, zone, energy).exceedances
        columns |= {f"exceedance_{c.name}": excess[:, i] for i, c in enumerate(limits.criteria)}
    return pd.DataFrame(columns)
