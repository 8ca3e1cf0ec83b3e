"""How many people, buildings and square metres lie in each band of level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.dose_effect import DoseEffect
from noisemap.arrays import Floats, Ints, expand
from noisemap.mapping.buildings import BuildingStock
from noisemap.mapping.facades import Facades

BAND = 5  # [dB]
BREAKS = tuple(range(35, 85, BAND))
BAND_NAMES = (
    f"under {BREAKS[0]}",
    *(f"{low} to {low + BAND}" for low in BREAKS[:-1]),
    f"{BREAKS[-1]} and over",
    "no level",
)


def band_of(levels: Floats) -> Ints:
    """The index into BAND_NAMES."""
    return np.where(np.isnan(levels), len(BAND_NAMES) - 1, np.digitize(levels, BREAKS))


def _ranked(facades: Facades, values: Floats) -> Ints:
    """The receptors building by building, each one's highest value first and NaN last."""
    return np.lexsort((-np.nan_to_num(values, nan=-np.inf), facades.building))


def highest(facades: Facades, values: Floats, buildings: int) -> Ints:
    """Each building's receptor with the highest value; -1 if it has no receptor."""
    counts = np.bincount(facades.building, minlength=buildings)
    return np.append(_ranked(facades, values), -1)[np.where(counts, np.cumsum(counts) - counts, -1)]


def people_at(stock: BuildingStock, facades: Facades, values: Floats, rule: str) -> Floats:
    """Share each building's people among its receptors: Directive (EU) 2015/996, Annex II, 2.8."""
    weight = facades.length.copy()
    if rule != "length":
        counts = np.bincount(facades.building, minlength=len(stock))
        building, rank = expand(counts)
        taken = np.maximum(counts // 2, 1) if rule == "louder_half" else np.ones_like(counts)
        weight[_ranked(facades, values)] = rank < taken[building]
    whole = np.bincount(facades.building, weight, len(stock))
    return stock.people[facades.building] * weight / whole[facades.building]


def exposure_table(
    stock: BuildingStock,
    facades: Facades,
    levels: Mapping[str, Floats],
    areas: Mapping[str, Floats],
    rule: str,
    curves: DoseEffect,
) -> pd.DataFrame:
    """From each indicator at the façades, the whole day's last, and its m² by band."""
    effects = {
        "highly_annoyed": (list(levels)[-1], curves.highly_annoyed),
        "highly_sleep_disturbed": ("Lnight", curves.highly_sleep_disturbed),
    }
    size, tables = len(BAND_NAMES), []
    for name, level in levels.items():
        band, people = band_of(level), people_at(stock, facades, level, rule)
        loudest = highest(facades, level, len(stock))
        columns: dict[str, Any] = {
            "indicator": name,
            "band": BAND_NAMES,
            "people": np.bincount(band, people, size).astype(float),
            "buildings": np.bincount(band_of(np.append(level, np.nan)[loudest]), minlength=size),
            "area_m2": areas.get(name, np.nan),
        }
        columns["people"][-1] += stock.people[loudest < 0].sum()
        middle = (level // BAND + 0.5) * BAND
        for effect, (indicator, share) in effects.items():
            affected = np.bincount(band, people * share(middle), size)
            columns[effect] = affected if name == indicator else np.nan
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    if not len(stock):
        table[["people", "buildings", *effects]] = np.nan
    return table.assign(people_estimated=bool(stock.estimated.any()))
