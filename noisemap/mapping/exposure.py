"""How many people, dwellings, buildings and square metres lie in each band of level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.dose_effect import DoseEffect
from noisemap.arrays import Flags, Floats, Ints, expand
from noisemap.mapping.buildings import SENSITIVE_USES, BuildingStock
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


def shares_if_over(stock: BuildingStock, facades: Facades) -> Floats:
    """The share of its building's people that a receptor has, if it is among the loudest."""
    building, rule = facades.building, stock.assign[facades.building]
    counts = np.bincount(building, minlength=len(stock))[building]
    by_length = facades.length / np.bincount(building, facades.length, len(stock))[building]
    return np.select(
        [rule == "length", rule == "louder_half"], [by_length, 1 / np.maximum(counts // 2, 1)], 1.0
    )


def people_if_over(stock: BuildingStock, facades: Facades) -> Floats:
    """The people that each receptor adds to its building's count if it is over a limit.

    `facades` must hold all the receptors of these buildings. See `people_over`.
    """
    return stock.people[facades.building] * shares_if_over(stock, facades)


def people_over(stock: BuildingStock, facades: Facades, over: Flags) -> Floats:
    """By building: the people at the receptors that are `over` a limit.

    Those receptors count as the loudest, so they take people until the building has no more.
    """
    added = np.bincount(facades.building, people_if_over(stock, facades) * over, len(stock))
    return np.minimum(added, stock.people)


def shares_at(stock: BuildingStock, facades: Facades, values: Floats) -> Floats:
    """Each receptor's share of its building's people: Directive 2002/49/EC, Annex II, 2.8."""
    shares, rank = shares_if_over(stock, facades), np.zeros(len(facades))
    rank[_ranked(facades, values)] = expand(np.bincount(facades.building, minlength=len(stock)))[1]
    by_length = stock.assign[facades.building] == "length"
    return shares * (by_length | ((rank + 0.5) * shares < 1))


def people_at(stock: BuildingStock, facades: Facades, values: Floats) -> Floats:
    return stock.people[facades.building] * shares_at(stock, facades, values)


def exposure_table(
    stock: BuildingStock,
    facades: Facades,
    levels: Mapping[str, Floats],
    areas: Mapping[str, Floats],
    curves: DoseEffect,
) -> pd.DataFrame:
    """From each indicator at the façades, the whole day's last, and its m² by band."""
    effects = {
        "highly_annoyed": (list(levels)[-1], curves.highly_annoyed),
        "highly_sleep_disturbed": ("Lnight", curves.highly_sleep_disturbed),
    }
    size, tables = len(BAND_NAMES), []
    for name, level in levels.items():
        band, shares = band_of(level), shares_at(stock, facades, level)
        people, dwellings = (n[facades.building] * shares for n in (stock.people, stock.dwellings))
        loudest = highest(facades, level, len(stock))
        of_building = band_of(np.append(level, np.nan)[loudest])
        columns: dict[str, Any] = {
            "indicator": name,
            "band": BAND_NAMES,
            "people": np.bincount(band, people, size).astype(float),
            "buildings": np.bincount(of_building, minlength=size),
            "area_m2": areas.get(name, np.nan),
        }
        columns["people"][-1] += stock.people[loudest < 0].sum()
        middle = (level // BAND + 0.5) * BAND
        for effect, (indicator, share) in effects.items():
            affected = np.bincount(band, people * share(middle), size)
            columns[effect] = affected if name == indicator else np.nan
        columns["dwellings"] = np.bincount(band, dwellings, size).astype(float)
        columns["dwellings"][-1] += stock.dwellings[loudest < 0].sum()
        for use in SENSITIVE_USES:
            columns[f"{use}s"] = np.bincount(of_building[stock.use == use], minlength=size)
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    later = ["dwellings", *(f"{use}s" for use in SENSITIVE_USES)]
    if not len(stock):
        table[["people", "buildings", *effects, *later]] = np.nan
    table["people_estimated"] = bool(stock.estimated.any())
    return table[[*table.columns.drop(later), *later]]
