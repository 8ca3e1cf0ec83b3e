"""The tables of a run: its receivers, façades and buildings, and what they add up to."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Floats, Ints
from noisemap.mapping.areas import band_areas
from noisemap.mapping.buildings import SENSITIVE_USES
from noisemap.mapping.contributions import by_group, dominant, group_names
from noisemap.mapping.exceedance import Exceedance, criteria_applying, facade_zones
from noisemap.mapping.exposure import exposure_table, highest, people_at, people_over
from noisemap.mapping.floors import FacadeSummary, floor_table
from noisemap.mapping.impact import impact_tables
from noisemap.mapping.levels import Levels, ReceiverEnergy
from noisemap.mapping.model import Model
from noisemap.mapping.noise_limits import Criterion
from noisemap.mapping.peaks import garage_peaks
from noisemap.mapping.section_levels import section_table
from noisemap.mapping.source_features import source_frame, source_labels
from noisemap.messages import tr
from noisemap.study.source_types import SOURCE_TYPES

Columns = dict[str, Any]


@dataclass(frozen=True)
class Assessment:
    levels: Levels
    # The garages' Lmax by (receptor, period), where the limits have a peak rule.
    receiver_peaks: Floats | None = None
    facade_peaks: Floats | None = None
    impact_tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by their files' stems

    @property
    def model(self) -> Model:
        return self.levels.model

    @cached_property
    def sources(self) -> gpd.GeoDataFrame:
        return source_frame(self.model)

    @cached_property
    def receivers(self) -> gpd.GeoDataFrame:
        model, received = self.model, self.levels.receivers
        xy = model.receivers[["x", "y"]].to_numpy()
        columns = self.levels.at_receivers()
        if noise_limits := model.noise_limits:
            exceedance = Exceedance(
                model, noise_limits, noise_limits.zones.at(xy), received.energy, self.receiver_peaks
            )
            columns |= self._against_limits(exceedance)
        return self._points(model.receivers.assign(**columns), xy)

    @cached_property
    def facades(self) -> gpd.GeoDataFrame:
        model, received = self.model, self.levels.facades
        facades, levels = model.facades, self.levels.of(received.energy.sum(axis=-2))
        whole_day = levels[self.levels.names[-1]]
        group, share = dominant(model, received.energy)
        columns = {
            "building": np.array(model.stock.ids, object)[facades.building],
            "name": np.array(model.stock.names, object)[facades.building],
            **({"floor": facades.floor} if model.study.facades.every_floor else {}),
            "x": facades.xy[:, 0],
            "y": facades.xy[:, 1],
            "height": facades.height,
            "azimuth": facades.azimuth,
            "length": facades.length,
            "people": people_at(model.stock, facades, whole_day),
            **levels,
            "dominant": self._group(group),
            "dominant_share": share,
            "top_source": self.top_source(received),
            **(self._against_limits(self.facade_exceedance) if self.facade_exceedance else {}),
        }
        return self._points(pd.DataFrame(columns), facades.xy)

    @cached_property
    def buildings(self) -> gpd.GeoDataFrame:
        stock, facades = self.model.stock, self.model.facades
        summary = FacadeSummary(self.facades, facades, len(stock))
        columns: Columns = {"id": stock.ids, "name": stock.names, "label": stock.labels}
        columns |= {"height": stock.height, "floors": stock.floors, "people": stock.people}
        columns["people_estimated"] = stock.estimated
        columns |= {"use": stock.use, "use_stated": stock.use_stated, "dwellings": stock.dwellings}
        for name in self.levels.names:
            for side, suffix, (level, azimuth) in (
                ("loudest", "max", summary.loudest(name)),
                ("quietest", "min", summary.quietest(name)),
            ):
                columns[f"{name}_{suffix}"] = level
                if name == self.levels.names[-1]:
                    columns[f"{side}_side"] = azimuth
        whole_day = self.facades[self.levels.names[-1]]
        columns |= summary.at_highest(whole_day, "dominant", "dominant_share", "top_source")
        if exceedance := self.facade_exceedance:
            columns |= summary.against_limits(exceedance)
            columns |= self._building_exceedances(exceedance)
        return gpd.GeoDataFrame(columns, geometry=stock.footprints, crs=self.model.crs)

    @cached_property
    def floors(self) -> pd.DataFrame:
        """A row for each building and floor that has receptors."""
        return floor_table(self.model, self.facades, self.levels.names, self.facade_exceedance)

    @cached_property
    def sections(self) -> pd.DataFrame:
        return section_table(self.levels)

    @cached_property
    def over_limit(self) -> gpd.GeoDataFrame:
        """The buildings over the limit, the worst first."""
        over = self.buildings[self.buildings["over_limit"]]
        return over.sort_values("exceedance", ascending=False, kind="stable")

    @cached_property
    def totals(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        buildings = self.buildings
        if len(buildings):
            totals |= {"buildings": len(buildings), "people": buildings["people"].sum()}
            totals["people_estimated"] = buildings["people"][buildings["people_estimated"]].sum()
            totals |= self.exposure[["highly_annoyed", "highly_sleep_disturbed"]].sum().to_dict()
            if self.model.noise_limits:
                totals["buildings_over_limit"] = len(self.over_limit)
                totals["people_over_limit"] = buildings["people_over_limit"].sum()
                for use in SENSITIVE_USES:
                    if (of_use := buildings["use"] == use).any():
                        totals[f"{use}s"] = int(of_use.sum())
                        totals[f"{use}s_over_limit"] = int(buildings["over_limit"][of_use].sum())
                if self.peak_criteria:
                    totals["buildings_over_peak_limit"] = self._count_over_peak(buildings)
        if self.model.noise_limits and len(self.receivers):
            totals["receivers_over_limit"] = int(self.receivers["over_limit"].sum())
            if self.peak_criteria:
                totals["receivers_over_peak_limit"] = self._count_over_peak(self.receivers)
        return {name: n if isinstance(n, int) else round(float(n), 2) for name, n in totals.items()}

    @property
    def peak_criteria(self) -> list[Criterion]:
        """Those whose peak rule has been applied, which needs garages."""
        noise_limits = self.model.noise_limits
        if noise_limits is None or self.facade_peaks is None or "garages" not in self.model.sources:
            return []
        return [c for c in noise_limits.criteria if c.peak_margin is not None]

    def _count_over_peak(self, frame: pd.DataFrame) -> int:
        excess = frame[[f"exceedance_peak_{c.name}" for c in self.peak_criteria]]
        return int((excess > 0).any(axis=1).sum())

    @cached_property
    def exposure(self) -> pd.DataFrame:
        model = self.model
        # The curves hold for one kind of noise. Sources with different ones need a table each.
        [curves] = {
            kind.dose_effect for role, kind in SOURCE_TYPES.items() if role in model.sources
        }
        return exposure_table(
            model.stock,
            model.facades,
            {name: self.facades[name].to_numpy() for name in self.levels.names},
            band_areas(self.levels) if model.grid else {},
            curves,
        )

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """A row for each receiver and group."""
        names, energy = group_names(self.model), by_group(self.model, self.levels.receivers.energy)
        receiver, group = np.indices(energy.shape[:2]).reshape(2, -1)
        return self._parts(receiver, {"group": np.array(names)[group]}, energy[receiver, group])

    @cached_property
    def top_sources(self) -> pd.DataFrame:
        """A row for each receiver and each of its loudest features."""
        loudest = self.levels.receivers.loudest
        receiver, rank = np.nonzero(loudest["score"] > 0)
        found = loudest[receiver, rank]
        features = self.model.groups.features.rename(columns={"id": "source_id"})
        columns = {name: column.to_numpy()[found["feature"]] for name, column in features.items()}
        energy = found["energy"][:, : len(self.model.study.periods.periods)]
        return self._parts(receiver, {"rank": rank + 1} | columns, energy)

    @cached_property
    def facade_exceedance(self) -> Exceedance | None:
        model, noise_limits = self.model, self.model.noise_limits
        if noise_limits is None:
            return None
        zone = facade_zones(noise_limits, model.facades)
        applies = criteria_applying(noise_limits, model.stock)[model.facades.building]
        energy = self.levels.facades.energy
        return Exceedance(model, noise_limits, zone, energy, self.facade_peaks, applies)

    def _against_limits(self, exceedance: Exceedance) -> Columns:
        columns: Columns = {
            "zone": np.array(exceedance.noise_limits.zones.names, object)[exceedance.zone]
        }
        for i, criterion in enumerate(exceedance.noise_limits.criteria):
            columns[f"limit_{criterion.name}"] = exceedance.limits[:, i]
            columns[f"level_{criterion.name}"] = exceedance.levels[:, i]
            columns[f"exceedance_{criterion.name}"] = exceedance.exceedances[:, i]
            if exceedance.garage_peaks is not None and criterion.peak_margin is not None:
                columns[f"Lmax_{criterion.name}"] = exceedance.peaks[:, i]
                columns[f"exceedance_peak_{criterion.name}"] = exceedance.peak_exceedances[:, i]
        columns["exceedance"] = exceedance.worst
        return columns | self._remedies(exceedance.cause, exceedance.reduction(exceedance.cause))

    def _building_exceedances(self, exceedance: Exceedance) -> Columns:
        """A building's cause is that at its worst receptor; the reduction suffices for all."""
        facades, count = self.model.facades, len(self.model.stock)
        cause = np.append(exceedance.cause, -1)[highest(facades, exceedance.worst, count)]
        reduction = np.zeros(count)
        np.maximum.at(reduction, facades.building, exceedance.reduction(cause[facades.building]))
        people = people_over(self.model.stock, facades, exceedance.worst > 0)
        return self._remedies(cause, reduction) | {"people_over_limit": people}

    def _remedies(self, cause: Ints, reduction: Floats) -> Columns:
        over, enough = cause >= 0, np.isfinite(reduction)
        return {
            "over_limit": over,
            "cause": self._group(cause),
            "reduction": np.where(over & enough, reduction, np.nan),
            "enough_alone": np.where(over, np.where(enough, "yes", "no"), "").astype(object),
        }

    def _parts(self, receiver: Ints, columns: Columns, energy: Floats) -> pd.DataFrame:
        levels, name = self.levels.of(energy), self.levels.names[-1]
        total = self.levels.at_receivers()[name][receiver]
        share = np.where(np.isnan(levels[name]), 0 * total, to_energy(levels[name] - total))
        ids = self.model.receivers["id"].to_numpy()[receiver]
        return pd.DataFrame({"id": ids} | columns | levels | {"share": share})

    def _group(self, numbers: Ints) -> Any:
        return np.array([*group_names(self.model), ""], object)[numbers]

    def top_source(self, received: ReceiverEnergy) -> Any:
        """What the loudest feature at each receptor is called."""
        top = received.loudest[:, 0]
        labels = np.array([*source_labels(self.model), ""], object)
        return labels[np.where(top["score"] > 0, top["feature"], -1)]

    def _points(self, table: pd.DataFrame, xy: Floats) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*xy.T), crs=self.model.crs)


def assess(levels: Levels, workers: int | None = None) -> Assessment:
    """Computes the garages' peaks and the years of [impact], and adds that to the timings."""
    started = time.perf_counter()
    assessment = Assessment(levels, *_peaks(levels, workers), impact_tables(levels, workers))
    levels.timings["computing"] += time.perf_counter() - started
    return assessment


def _peaks(levels: Levels, workers: int | None) -> tuple[Floats | None, Floats | None]:
    """At the receivers and at the façades, if a limit needs them."""
    model, noise_limits = levels.model, levels.model.noise_limits
    if not (noise_limits and "garages" in noise_limits.sources and noise_limits.has_peak_rule):
        return None, None
    if "garages" in model.sources and len(model.stock) and not model.study.facades.every_floor:
        message = tr(
            "The garages are judged {height:g} m above the ground, but their peaks are usually "
            "highest at the ground floor.\nSet facades.every_floor = true to judge every floor.",
            height=model.study.facades.height,
        )
        model.findings.note("assumption", "limits", message, code="peaks-at-one-height")
    receptors = np.concatenate([model.listed.receptors, model.facades.receptors])
    peaks = np.split(garage_peaks(model, receptors, workers), [len(model.receivers)])
    return peaks[0], peaks[1]
