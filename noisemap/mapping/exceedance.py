"""Compare levels with a study's limits, and find which source group must be reduced."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.arrays import Flags, Floats, Ints
from noisemap.mapping.buildings import BuildingStock
from noisemap.mapping.contributions import by_group, group_names
from noisemap.mapping.facades import Facades
from noisemap.mapping.model import Model
from noisemap.mapping.noise_limits import NoiseLimits

_BEHIND = 0.5  # how far behind a façade receptor its zone is also looked up [m]


def facade_zones(noise_limits: NoiseLimits, facades: Facades) -> Ints:
    """A zone that is drawn along the walls just misses the receptors, so look behind them too."""
    zone = noise_limits.zones.at(facades.xy)
    outside = zone < 0
    zone[outside] = noise_limits.zones.at(
        (facades.xy - _BEHIND * facades.receptors["outward"])[outside]
    )
    return zone


def criteria_applying(noise_limits: NoiseLimits, stock: BuildingStock) -> Flags:
    """By (building, criterion). A school is judged by day, or by the whole day if it must be."""
    names = np.array([criterion.name for criterion in noise_limits.criteria])
    in_school_hours = names == ("day" if "day" in names else "den")
    return stock.judged[:, None] & ((stock.use != "school")[:, None] | in_school_hours)


def facade_limits(noise_limits: NoiseLimits, stock: BuildingStock, facades: Facades) -> Floats:
    """By (receptor, criterion) [dB(A)]; NaN where there is no limit, or none for that use."""
    applies = criteria_applying(noise_limits, stock)[facades.building]
    return np.where(applies, noise_limits.limits(facade_zones(noise_limits, facades)), np.nan)


@dataclass(frozen=True)
class Exceedance:
    """By how much the levels at some places exceed their limits.

    Arrays are by (place, criterion) unless they say otherwise.
    """

    model: Model
    noise_limits: NoiseLimits
    zone: Ints  # by place
    energy: Floats  # by (place, part, period)
    garage_peaks: Floats | None = None  # Lmax by (place, period)
    applies: Flags | bool = True  # whether each criterion is judged at each place

    @cached_property
    def limits(self) -> Floats:
        return np.where(self.applies, self.noise_limits.limits(self.zone), np.nan)

    @cached_property
    def counted(self) -> Floats:
        """By (place, group, criterion): the energy that the limits cover."""
        weights = np.column_stack([criterion.weights for criterion in self.noise_limits.criteria])
        return by_group(self.model, self.energy, self.noise_limits.sources) @ weights

    @cached_property
    def levels(self) -> Floats:
        """The levels that are compared with the limits."""
        return to_decibels(self.counted.sum(axis=1))

    @cached_property
    def exceedances(self) -> Floats:
        """Level minus limit [dB]; NaN where the level or the limit is missing."""
        return self.levels - self.limits

    @cached_property
    def peaks(self) -> Floats:
        """The highest peak in the periods of each criterion that has a peak rule."""
        peaks = np.full(self.limits.shape, np.nan)
        for i, criterion in enumerate(self.noise_limits.criteria):
            if self.garage_peaks is not None and criterion.peak_margin is not None:
                peaks[:, i] = np.fmax.reduce(self.garage_peaks[:, criterion.weights > 0], axis=1)
        return peaks

    @cached_property
    def peak_exceedances(self) -> Floats:
        margins = np.array(
            [criterion.peak_margin for criterion in self.noise_limits.criteria], float
        )
        return self.peaks - self.limits - margins

    @cached_property
    def worst(self) -> Floats:
        """By place: the greatest exceedance of any kind."""
        return np.fmax.reduce(np.hstack([self.exceedances, self.peak_exceedances]), axis=1)

    @cached_property
    def cause(self) -> Ints:
        """By place: the group that contributes most to the largest exceedance; -1 if none."""
        places = np.arange(len(self.zone))
        furthest = np.nan_to_num(self.exceedances, nan=-np.inf).argmax(axis=1)
        contributed = self.counted[places, :, furthest][:, : len(self.model.groups.names)]
        from_garages = by_group(self.model, self.energy, ["garages"]).sum(axis=2)
        by_level = (self.exceedances > 0).any(axis=1)
        cause = np.where(by_level, contributed.argmax(axis=1), from_garages.argmax(axis=1))
        return np.where(self.worst > 0, cause, -1)

    def reduction(self, group: Ints) -> Floats:
        """By place: how far a group must fall to meet every limit [dB]; inf if it cannot alone."""
        own = self.counted[np.arange(len(group)), group]
        room = to_energy(self.limits) - (self.counted.sum(axis=1) - own)
        needed = np.nan_to_num(to_decibels(own) - to_decibels(room), nan=np.inf, posinf=np.inf)
        needed = np.where(self.exceedances > 0, needed, 0).max(axis=1)
        peak = np.nan_to_num(self.peak_exceedances).max(axis=1)
        has_garages = np.array(
            [("garages", n) in self.model.parts for n in group_names(self.model)]
        )
        return np.maximum(needed, np.where(has_garages[group] | (peak <= 0), peak, np.inf))
