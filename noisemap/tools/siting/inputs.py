"""What a search starts from: the place as it is today, the garage, and the limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_energy
from noisemap.arrays import Floats, Shapes
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.layer import Layer
from noisemap.mapping.corrections import load_corrections
from noisemap.mapping.garage_routes import Drives
from noisemap.mapping.model import Model, place_receptors
from noisemap.mapping.noise_limits import NoiseLimits, read_limits
from noisemap.mapping.scene import build_scene
from noisemap.mapping.strips import with_strips
from noisemap.messages import listed, tr
from noisemap.sources.garage_figures import figure
from noisemap.sources.garage_layout import ramp_feet
from noisemap.sources.garage_sounds import read_ramps, read_sounds
from noisemap.sources.garages import ModelledGarages, described_garages
from noisemap.sources.models import model_layer
from noisemap.study.decisions import Limits
from noisemap.study.settings import SITING_ROLES, Role, Study

Columns = dict[str, Any]
_LABEL = "[siting]"
_USUAL_LIMITS = {"day": 55.0, "night": 45.0, "peak_margin_night": 15.0}


@dataclass(frozen=True)
class SitingInput:
    model: Model
    noise_limits: NoiseLimits
    columns: Columns  # of the garage, as in a layer
    movements: Floats  # an hour, by period
    ramp: str  # open, enclosed or none
    ramp_length: float  # 0 if there is none [m]
    correction: float  # of its power, by the calibration [dB]

    @property
    def has_drives(self) -> bool:
        return self.model.study.siting.drives and "roads" in self.model.layers

    def ramps(self, exits: pd.DataFrame) -> Shapes:
        """A line from the foot of each ramp to its exit, or just the exit if there is no ramp."""
        xy = exits[["x", "y"]].to_numpy(float)
        if not self.ramp_length:
            return shapely.points(xy)
        feet = ramp_feet(xy, exits["azimuth"].to_numpy(float), self.ramp_length)
        return shapely.linestrings(np.stack([feet, xy], axis=1))

    def shapes(self, exits: pd.DataFrame) -> Shapes:
        """As in a garages layer: a line from the ramp's foot to the road, or else a point."""
        if not self.has_drives:
            return shapely.points(exits[["x", "y"]].to_numpy(float))
        if not self.ramp_length:
            return exits["drive"].to_numpy()
        feet = shapely.get_coordinates(self.ramps(exits))[::2]
        xy, row = shapely.get_coordinates(exits["drive"].to_numpy(), return_index=True)
        row = np.append(np.arange(len(exits)), row)
        order = np.argsort(row, kind="stable")
        return shapely.linestrings(np.vstack([feet, xy])[order], indices=row[order])

    def garages(self, exits: pd.DataFrame, variants: Sequence[Columns] = ({},)) -> gpd.GeoDataFrame:
        """A garages layer, with a row for each exit and each variant of the garage's columns."""
        columns = dict(self.columns)
        if self.has_drives:
            columns.pop("length", None)
            columns |= {"ramp_length": self.ramp_length} if self.ramp_length else {}
        built = pd.DataFrame([columns | variant for variant in variants], dtype=object)
        frame = exits[["azimuth"]].merge(built, how="cross")[[*built, "azimuth"]].infer_objects()
        shapes = np.repeat(self.shapes(exits), len(variants))
        return gpd.GeoDataFrame(frame, geometry=shapes, crs=self.model.crs)

    def layer_of(self, garages: gpd.GeoDataFrame, findings: Findings) -> Layer:
        frame, shapes = pd.DataFrame(garages.drop(columns="geometry")), garages.geometry.to_numpy()
        return described_garages(_LABEL, frame, shapes, self.model.study, findings)

    def sources(
        self, exits: pd.DataFrame, variants: Sequence[Columns] = ({},), density: int = 1
    ) -> Drives:
        """The point sources of those garages, `density` times as close as a run's for peaks."""
        site, layer = (
            self.model.problem.site,
            self.layer_of(self.garages(exits, variants), Findings()),
        )
        rated = self.model.study.limits.rates_impulses
        sounds = read_sounds(layer, site.terrain, rated=rated, site=site)
        power = sounds.power * to_energy(self.correction)
        return Drives.of(replace(sounds, power=power, spacing=sounds.spacing / density), site)


def read_siting_input(study: Study, frames: Mapping[Role, Any], findings: Findings) -> SitingInput:
    """Raises with what is wrong in the input, before any computing."""
    candidates = frames.get("candidates", study.siting.candidates)
    if candidates is None:
        message = tr(
            "There are no candidates.\nDraw where the exit may go, as points, lines or polygons, "
            'and name the file under [siting], as candidates = "plot.gpkg".'
        )
        raise InputError(message, code="candidates-not-given")
    if "buildings" not in {**study.layers, **frames}:
        message = tr(
            "There is no buildings layer, so there are no windows at which to assess an exit.\n"
            "Add one."
        )
        raise InputError(message, code="siting-without-buildings")
    columns = _garage_columns(study)
    files = {role: file for role in SITING_ROLES if (file := getattr(study.siting, role))}
    model = _today(study, {**files, **frames}, findings)

    one = pd.DataFrame([columns | {"azimuth": 0.0}])
    layer = described_garages(_LABEL, one, shapely.points([(0, 0)]), study, findings)
    garage = model_layer(layer, model.context)
    assert isinstance(garage, ModelledGarages)
    [movements] = garage.movements
    if not movements.any():
        message = tr(
            "[siting]: the garage has no traffic, so any place is as good as another.\n"
            "Give 'spaces', or movements an hour, above 0."
        )
        raise InputError(message, code="garage-without-traffic")
    ramp = read_ramps(layer)[0] or "none"
    length = 0.0 if ramp == "none" else float(figure(layer, "length", True)[0])
    inputs = SitingInput(
        model, _rules(model), columns, movements, ramp, length, _correction(study, findings)
    )
    _note_drives(inputs)
    return inputs


def _note_drives(inputs: SitingInput) -> None:
    model = inputs.model
    for role in SITING_ROLES:
        if role in model.given.keys() - model.layers.keys():
            message = tr("The layer {layer} is empty.\nDraw it, or leave it out.", layer=role)
            raise InputError(message, code="siting-layer-empty")
    if inputs.has_drives and "land" not in model.layers:
        message = tr(
            "No land is given for the drive, so it may cross any land that is free of buildings "
            "and barriers."
        )
        model.findings.note("assumption", "siting", message, code="drive-on-any-land")
    elif not inputs.has_drives and "land" in model.layers:
        message = tr("The land for the drive is not used, as no drive to a road is planned.")
        model.findings.note("warning", "siting", message, code="land-not-used")


def _correction(study: Study, findings: Findings) -> float:
    """What a run would add to the winner."""
    if study.calibration is None:
        return 0.0
    correction = load_corrections(Path(study.calibration)).corrections.get("garages", 0.0)
    if correction:
        message = tr(
            "The new exit is calibrated by {correction:+.1f} dB, as the garages are.",
            correction=correction,
        )
        findings.note("assumption", "calibration", message, code="exit-calibrated")
    return correction


def _garage_columns(study: Study) -> dict[str, Any]:
    columns = {**study.defaults.get("garages", {}), **study.siting.columns}
    columns.pop("azimuth", None)
    columns.pop("ramp_length", None)
    flows = [f"flow_{period.name}" for period in study.periods.periods]
    if not ({"spaces", "flow"} & columns.keys() or columns.keys() >= {*flows}):
        message = tr(
            "[siting]: the garage's traffic is not given.\n"
            "Give 'spaces', or {flows} in movements an hour.",
            flows=listed(flows),
        )
        raise InputError(message, code="garage-traffic-not-given")
    words = {True: "yes", False: "no"}
    return {n: words[value] if isinstance(value, bool) else value for n, value in columns.items()}


def _today(study: Study, frames: dict[Role, Any], findings: Findings) -> Model:
    """The model of what is there, without windows."""
    model = place_receptors(build_scene(study, frames, findings), grid=False, facades=False)
    if not model.parts:
        message = tr("There is no road or other source, so every window is equally quiet today.")
        findings.note("warning", "siting", message, code="siting-without-sources")
    return model


def _rules(model: Model) -> NoiseLimits:
    study, findings, zones = model.study, model.findings, model.layers.get("zones")
    limits, periods = study.limits, [period.name for period in study.periods.periods]
    if zones is None and limits == Limits():
        evening = {"evening": _USUAL_LIMITS["day"]} if "evening" in periods else {}
        limits = Limits.model_validate(_USUAL_LIMITS | evening)
        message = tr(
            "There is no [limits], so those of GB 3096 for housing are used: 55 dB(A) by day, 45 "
            "at night, and night peaks of 60."
        )
        findings.note("assumption", "limits", message, code="limits-assumed")
    covered = limits.sources or (limits.limit_preset.sources if limits.limit_preset else None)
    if covered and "garages" not in covered:
        message = tr("The limits do not cover garages, but they are applied to the new exit too.")
        findings.note("warning", "limits", message, code="limits-do-not-cover-garages")
    layers = dict.fromkeys([*(layer for layer, _ in model.parts), "garages"])
    noise_limits = read_limits(limits, study.periods.periods, zones, layers, findings, ["garages"])
    assert noise_limits is not None
    noise_limits = with_strips(noise_limits, model)
    if "garages" in model.sources and covered and "garages" not in covered:
        noise_limits = replace(
            noise_limits, sources=tuple(name for name in noise_limits.sources if name != "garages")
        )
    return noise_limits
