"""The levels near one exit, with no layers: the Hangzhou paper's Lp = LwA − 20 lg r − 8."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import to_decibels, to_energy
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.mapping.garage_routes import Drives
from noisemap.messages import argument, tr
from noisemap.propagation.terrain import FLAT_TERRAIN
from noisemap.sources.garage_figures import HANGZHOU, PRESETS
from noisemap.sources.garage_sounds import read_sounds
from noisemap.sources.garages import described_garages, read_movements
from noisemap.study.settings import Study
from noisemap.tools._common.arguments import check_range
from noisemap.tools.garage.simulation import PLOTTED_TIMES, History
from noisemap.tools.garage.statistics import Simulation

USUAL_BACKGROUND = 35.0  # [dB(A)]
_NEAR = (5.0, 50.0)  # where the formula holds: well beyond a car's length, and before ground counts
_LIMITS = {"distance": (1, 1000), "spaces": (0, 1e5), "flow": (0, 1e4), "background": (0, 140)}
_TRAFFIC = ("flow", "turnover", "preset")


@dataclass(frozen=True)
class NearField:
    table: pd.DataFrame  # a row for each kind of hour
    histories: list[History]
    background: float
    findings: Findings


def near_field(
    study: Study, columns: dict[str, Any], distance: float, background: float | None
) -> NearField:
    """`columns` describe the garage as in a layer, beside the study's defaults for garages."""
    _check(columns | {"distance": distance, "background": background})
    findings, settings = Findings(), study.simulation
    layer = described_garages(
        tr("the garage"),
        pd.DataFrame([columns | {"height": 0}]),
        shapely.points([(0, 0)]),
        study,
        findings,
    )
    if any(name.startswith(_TRAFFIC) for name in (*columns, *layer.defaults)):
        periods = study.periods.periods
        hourly = dict(
            zip([p.name for p in periods], read_movements(layer, periods)[0], strict=True)
        )
        hourly = {"given": hourly["day"]} if "flow" in columns else hourly
    else:
        rates = {name: PRESETS[f"hangzhou_{name}"].day for name in ("peak", "normal", "off_peak")}
        hourly = {name: rate * columns["spaces"] for name, rate in rates.items()}
        message = tr(
            "Movements per space: {peak:g} peak, {normal:g} normal, {off_peak:g} off_peak "
            "({source}).",
            **rates,
            source=HANGZHOU,
        )
        findings.note("assumption", "garages", message, code="garage-turnover-assumed")
    if not any(hourly.values()):
        message = tr("The garage has no traffic.\nGive spaces, or a flow, above 0.")
        raise InputError(message, code="garage-without-traffic")
    drives = Drives.of(read_sounds(layer, FLAT_TERRAIN, rated=study.limits.rates_impulses))
    if background is None:
        background = USUAL_BACKGROUND
        message = tr("The background is {level:g} dB(A).", level=background)
        findings.note("assumption", "garages", message, code="background-assumed")
    if not _NEAR[0] <= distance <= _NEAR[1]:
        message = tr(
            "The formula is meant for about {low:g} to {high:g} m.\n"
            "For other places, give a study.",
            low=_NEAR[0],
            high=_NEAR[1],
        )
        findings.note("warning", "garages", message, code="distance-outside-formula")

    transfer = np.full((1, len(drives.points)), to_energy(-8) / distance**2)
    steady, rows, histories = to_energy([background]), [], []
    for i, (name, rate) in enumerate(hourly.items()):
        simulation = Simulation(
            drives.routes(), np.array([rate]), settings.hours, (settings.seed, i), transfer.size
        )
        found = simulation.statistics(transfer, steady, settings.threshold)
        figures = {statistic: float(values[0]) for statistic, values in found.items()}
        rows.append({"hour": name, "movements": rate, **figures})
        levels = to_decibels(simulation.history(transfer, PLOTTED_TIMES)[0] + steady)
        histories.append(History(f"{name}: {rate:g} movements an hour", levels, figures))
    return NearField(pd.DataFrame(rows), histories, background, findings)


def _check(values: dict[str, Any]) -> None:
    if ("spaces" in values) == ("flow" in values):
        message = tr(
            "Give either {spaces} or {flow}, but not both.",
            spaces=argument("spaces"),
            flow=argument("flow"),
        )
        raise InputError(message, code="garage-spaces-or-flow")
    if "flow" in values and "preset" in values:
        message = tr("A preset turns spaces into a flow.\nGive it with the spaces, or not at all.")
        raise InputError(message, code="garage-preset-with-flow")
    for name, (low, high) in _LIMITS.items():
        check_range(name, values.get(name), low, high)
