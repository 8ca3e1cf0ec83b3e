"""Compute a test case, and compare it with its published levels."""

from dataclasses import replace
from typing import Any

import numpy as np

from noisemap.acoustics.bands import BAND_COUNT, a_weighted, to_decibels
from noisemap.arrays import Floats
from noisemap.engine.inspection import Inspection
from noisemap.tools.verify.cases import Case

TOLERANCE = 0.05  # [dB]


def compute_case(case: Case) -> dict[str, Floats]:
    """Spectra [dB] by the names of `Case.expected`."""
    problem = case.problem
    xy = np.tile([case.receptor["x"][0], case.receptor["y"][0]], 2)

    def inspect(power: Floats) -> Inspection:
        return Inspection(replace(problem, power=power).around(xy), case.receptor)

    # The totals are the engine's own sums, one band at a time.
    bands = [inspect(problem.power * (np.arange(BAND_COUNT) == b)) for b in range(BAND_COUNT)]
    energies = {"total LA": np.array([band.energy.sum() for band in bands])}
    whole, share = inspect(problem.power), problem.method.favourable[0, 0]
    for piece in range(len(whole.pieces)):
        path = whole.path(piece)
        for name, weight, transfer in zip(
            ("LH", "LF"), (1 - share, share), path.transfer, strict=False
        ):
            energy = case.power * transfer
            for level, part in ((name, energy), ("LA", weight * a_weighted(energy))):
                energies[f"{path.kind} {level}"] = energies.get(f"{path.kind} {level}", 0) + part
    return {
        name: to_decibels(energy)
        for name, energy in energies.items()
        if energy.any() or name == "total LA"
    }


def check_case(case: Case) -> dict[str, Any]:
    """The computed levels and, as far as the case has published ones, the deviations from them."""
    computed = compute_case(case)
    paths: dict[str, dict[str, Any]] = {}
    for name, spectrum in computed.items():
        path, level = name.split()
        paths.setdefault(path, {})[level] = _listed(spectrum)

    deviations = {
        name: computed[name] - published
        for name, published in case.expected.items()
        if published is not None and name in computed
    }
    wanted = {name for name, published in case.expected.items() if published is not None}
    lists_paths = any(not name.startswith("total") for name in case.expected)
    known_paths = {name.split()[0] for name in case.expected}
    unwanted = {
        name
        for name in computed.keys() - wanted
        if name in case.expected or (lists_paths and name.split()[0] not in known_paths | {"total"})
    }
    mismatches = [f"{name} is missing" for name in sorted(wanted - computed.keys())]
    mismatches += [f"{name} should not exist" for name in sorted(unwanted)]
    mismatches += [f"{name} lacks a band" for name, d in deviations.items() if np.isnan(d).any()]
    worst = max(
        (float(np.fmax.reduce(abs(d), initial=0)) for d in deviations.values()), default=None
    )
    return {
        "title": case.title,
        "LA": paths.pop("total")["LA"],
        "paths": paths,
        "deviations": {name: _listed(deviation) for name, deviation in deviations.items()},
        "worst_deviation": worst and round(worst, 3),
        "mismatches": mismatches,
        "passed": None if worst is None else worst <= TOLERANCE and not mismatches,
        "notes": case.notes,
    }


def _listed(spectrum: Floats) -> list[float | None]:
    return [None if np.isnan(value) else round(float(value), 3) + 0.0 for value in spectrum]
