"""The eleven indices of recordings and of meters' logs."""

import glob
import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from noisemap.acoustics.weighting import HIGH_PASSES
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.json_rows import as_record
from noisemap.layers.files import files_of
from noisemap.layers.named_sheets import LOUDEST
from noisemap.tools._common.arguments import check_range, names_in
from noisemap.tools._common.paths import PathLike
from noisemap.tools.recordings.audio import Analysis, full_scale_level, open_recording
from noisemap.tools.recordings.doses import (
    Doses,
    add_recording,
    add_table,
    estimate_mixture,
    recording_path,
)
from noisemap.tools.recordings.families import cluster_indices
from noisemap.tools.recordings.results import FORMAT_VERSION, save_doses

Sound: TypeAlias = PathLike | pd.DataFrame


class Dose:
    """The indices of some sounds, in dB. No level is NaN."""

    def __init__(
        self, doses: Doses, settings: dict[str, Any], findings: Findings, inputs: list[Path]
    ) -> None:
        self._doses, self._settings = doses, settings
        self._findings, self._inputs = findings, inputs

    @property
    def indices(self) -> pd.DataFrame:
        """A row for each sound: `name`, `seconds` and the eleven indices."""
        return pd.DataFrame(self._doses.rows)

    @property
    def levels(self) -> dict[str, Floats]:
        """Each sound's short-time levels, without its gaps."""
        return {name: levels for name, (levels, _) in self._doses.histories.items()}

    @property
    def mixture(self) -> dict[str, Any] | None:
        """With `mix`: Leq, Lmean, Lstd and NPL, the `dominant` sound, and each one's `shares`."""
        return self._doses.mixture

    @property
    def clusters(self) -> pd.DataFrame | None:
        """With `cluster`: each index's cluster and family, and whether it is their typical one."""
        return self._doses.clustering.table if self._doses.clustering else None

    @property
    def assumptions(self) -> list[str]:
        """All that was assumed, doubted or left out."""
        return [finding.message for finding in self._findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write what `noisemap dose --out` writes. Returns the files."""
        names = save_doses(self._doses, record_of(self), Path(folder), self._inputs)
        return [Path(folder, name) for name in names]


def dose(
    sounds: Sound | Iterable[Sound],
    *,
    weighting: str = Analysis.weighting,
    frame: float = Analysis.frame,
    low_pass: float | None = None,
    channel: int | None = None,
    full_scale: float | None = None,
    calibration: PathLike | None = None,
    calibration_level: float | None = None,
    column: str | Iterable[str] = (),
    mix: bool = False,
    cluster: bool = False,
) -> Dose:
    """The eleven indices of each sound.

    Parameters
    ----------
    sounds : path or DataFrame, or a list of them
        Recordings (WAV, FLAC), a meter's short levels, or a table with a sound's indices a row.
    weighting : {"A", "B", "C", "Z"}
    frame : float
        The seconds of one short-time level of a recording.
    low_pass : float, optional
        Leave out what lies above this frequency [Hz].
    channel : int, optional
        Counted from 1; by default the first.
    full_scale : float, optional
        The level [dB] of a sine that just reaches full scale.
    calibration, calibration_level : path and float, optional
        Or a recording of a calibrator at the same gain, and its level, by default 94 dB.
    column : str or list of str, optional
        A table's columns of levels. Each is a sound.
    mix : bool
        Estimate the indices of all the sounds together.
    cluster : bool
        Cluster the indices over the sounds, and name the typical ones.

    Returns
    -------
    Dose

    Examples
    --------
    >>> import noisemap, pandas
    >>> log = pandas.DataFrame({"LAeq": [50, 50, 70, 70]})
    >>> noisemap.dose(log).indices.loc[0, ["Leq", "Lmean", "Lstd"]].astype(float).round(1).tolist()
    [67.0, 60.0, 10.0]
    """
    analysis = Analysis(weighting.strip().upper(), frame, low_pass, channel)
    _check_options(analysis, full_scale, calibration, calibration_level)
    given = _expanded([sounds] if isinstance(sounds, str | os.PathLike | pd.DataFrame) else sounds)
    paths = [recording_path(sound) for sound in given]
    for path in filter(None, paths):
        open_recording(path, analysis).close()  # faults come before hours of audio are read

    findings, doses = Findings(), Doses()
    inputs = [file for sound in (*given, calibration) for file in files_of(sound, "sound")]
    if calibration is not None:
        calibrator = recording_path(calibration)
        if calibrator is None:
            raise InputError(f"--calibration is a table, {calibration}.\nGive a recording.")
        if calibration_level is None:
            findings.note("assumption", "recording", "The calibrator's level is taken as 94 dB.")
        full_scale = full_scale_level(calibrator, calibration_level or 94, channel, findings)
    _note_scale(paths, analysis, full_scale, mix or cluster, findings)
    for sound, recording in zip(given, paths, strict=True):
        if recording:
            add_recording(doses, recording, analysis, full_scale or 0.0, findings)
        else:
            add_table(doses, sound, names_in(column), findings)
    if mix:
        doses.mixture = estimate_mixture(pd.DataFrame(doses.rows), findings)
    if cluster:
        doses.clustering = cluster_indices(pd.DataFrame(doses.rows))
    settings = asdict(analysis) | {"full_scale": full_scale} if any(paths) else {}
    return Dose(doses, settings, findings, inputs)


def record_of(result: Dose) -> dict[str, Any]:
    doses = result._doses
    mixture = doses.mixture and as_record(doses.mixture)
    return {
        "format_version": FORMAT_VERSION,
        "recordings": result._settings or None,
        "sounds": [as_record(row) for row in doses.rows],
        "mixture": mixture,
        "clustering": doses.clustering and doses.clustering.as_json(),
        "assumptions": [finding.as_json() for finding in result._findings],
    }


def _expanded(sounds: Iterable[Sound]) -> list[Sound]:
    """With patterns such as *.wav filled in, which a Windows shell does not do.

    A bracket is part of a name.
    """
    found: list[Sound] = []
    for sound in sounds:
        matches: list[str] = []
        if isinstance(sound, str) and "*" in sound:
            matches = sorted(glob.glob(sound.replace("[", "[[]")))  # noqa: PTH207
        found += matches or [sound]
    if not found:
        raise InputError("There is no sound.\nGive a recording, or a meter's levels.")
    return found


def _check_options(
    analysis: Analysis, full_scale: float | None, calibration: PathLike | None, level: float | None
) -> None:
    if analysis.weighting not in HIGH_PASSES:
        raise InputError(f"--weighting is '{analysis.weighting}'.\nUse A, B, C or Z.")
    check_range("--frame", analysis.frame, 0.005, 3600)
    check_range("--low-pass", analysis.low_pass, 20, 100_000)
    check_range("--channel", analysis.channel, 1, 1024)
    check_range("--full-scale", full_scale, 20, LOUDEST)
    check_range("--calibration-level", level, 20, LOUDEST)
    if calibration is not None and full_scale is not None:
        raise InputError("--calibration and --full-scale both set the scale.\nGive one.")
    if calibration is None and level is not None:
        raise InputError("--calibration-level needs --calibration, the calibrator's recording.")


def _note_scale(
    paths: list[Path | None],
    analysis: Analysis,
    full_scale: float | None,
    together: bool,
    findings: Findings,
) -> None:
    if any(paths) and full_scale is None:
        remedy = "Give --calibration or --full-scale."
        if together and not all(paths):
            raise InputError(f"Recordings need a scale to be set beside a table.\n{remedy}")
        message = "The recordings are not calibrated: 0 dB is a full-scale sine, not a sound level."
        findings.note("warning", "recording", f"{message}\n{remedy}")
    if not all(paths) and (analysis != Analysis() or full_scale is not None):
        message = "A table's levels are used as they are: the options for recordings do not apply."
        findings.note("warning", "table", message)
