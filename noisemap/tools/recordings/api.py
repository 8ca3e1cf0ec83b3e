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
from noisemap.messages import argument, lines, tr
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
    """The noise indices of some sounds, in dB. A missing level is NaN.

    `dose` returns it. The eleven indices are described in the manual.

    Attributes
    ----------
    indices : pandas.DataFrame
        A row for each sound, with its `name`, its length in `seconds` and the eleven indices.
    levels : dict of str to numpy.ndarray
        Each sound's short-time levels.
    mixture : dict or None
        The estimate for all the sounds together, if `mix` was given.
    clusters : pandas.DataFrame or None
        The clusters of the indices, if `cluster` was given.
    assumptions : list of str
        Everything that was assumed or left out, and every warning.

    See Also
    --------
    dose : Compute the indices of recordings and of meters' logs.
    dose_map : Simulate the same indices for a study.

    Examples
    --------
    >>> import noisemap, pandas
    >>> result = noisemap.dose(pandas.DataFrame({"LAeq": [50, 50, 70, 70]}))
    >>> result.indices["Leq"].round(1).tolist()
    [67.0]
    """

    def __init__(
        self, doses: Doses, settings: dict[str, Any], findings: Findings, inputs: list[Path]
    ) -> None:
        self._doses, self._settings = doses, settings
        self._findings, self._inputs = findings, inputs

    @property
    def indices(self) -> pd.DataFrame:
        """A row for each sound, with its `name`, its length in `seconds` and the eleven indices.

        `seconds` is NaN for a table that gives no times.
        """
        return pd.DataFrame(self._doses.rows)

    @property
    def levels(self) -> dict[str, Floats]:
        """Each sound's short-time levels [dB] by its name, with gaps left out.

        Where digital silence is over 5 % of a recording, it is not a gap, and its levels are NaN.
        A sound that was given as a row of indices has no entry.
        """
        return {name: levels for name, (levels, _) in self._doses.histories.items()}

    @property
    def mixture(self) -> dict[str, Any] | None:
        """The estimate for all the sounds together, or None if `mix` was not given.

        It has `Leq`, `Lmean`, `Lstd` and `NPL` [dB], the name of the `dominant` sound, and the
        sounds' `shares` of the energy, in the order of `indices`.
        """
        return self._doses.mixture

    @property
    def clusters(self) -> pd.DataFrame | None:
        """A row for each `index`, or None if `cluster` was not given.

        `cluster` is the group that was found for these sounds, and `family` the published group.
        `cluster_r2` and `family_r2` are the mean squared correlation with the other indices of the
        group. `cluster_typical` and `family_typical` mark the index for which it is highest.
        """
        return self._doses.clustering.table if self._doses.clustering else None

    @property
    def assumptions(self) -> list[str]:
        """Everything that was assumed or left out, and every warning, with one text for each."""
        return [finding.message for finding in self._findings]

    def save(self, folder: PathLike) -> list[Path]:
        """Write the tables, charts and record that `noisemap dose --out` writes.

        Parameters
        ----------
        folder : path
            The folder for the results. Earlier results of `dose` in it are replaced.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Raises
        ------
        InputError
            If a file would be replaced that `dose` did not write.
        """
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
        The frequency weighting of recordings.
    frame : float
        The length [s] over which each short-time level of a recording is averaged.
    low_pass : float, optional
        Leave out what lies above this frequency [Hz].
    channel : int, optional
        The channel of the recordings, counted from 1. The default is the first.
    full_scale : float, optional
        The level [dB] of a sine that just reaches full scale.
    calibration, calibration_level : path and float, optional
        In place of `full_scale`: a recording of a calibrator at the same gain, and the calibrator's
        level, which is 94 dB by default.
    column : str or list of str, optional
        A table's columns of levels. Each is a sound.
    mix : bool
        Estimate the indices of all the sounds together.
    cluster : bool
        Cluster the indices over the sounds, and name the typical ones.

    Returns
    -------
    Dose
        The indices, and what was assumed to find them.

    Raises
    ------
    InputError
        If a file or an argument cannot be used.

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
            message = tr(
                "{option} is a table, {file}.\nGive a recording.",
                option=argument("calibration"),
                file=calibration,
            )
            raise InputError(message, code="calibration-not-recording")
        if calibration_level is None:
            message = tr("The calibrator's level is taken as 94 dB.")
            findings.note("assumption", "recording", message, code="calibrator-level-assumed")
        full_scale = full_scale_level(calibrator, calibration_level or 94, channel, findings)
    _note_scale(paths, analysis, full_scale, mix or cluster, findings)
    columns = column if isinstance(column, str) else names_in(column)
    for sound, recording in zip(given, paths, strict=True):
        if recording:
            add_recording(doses, recording, analysis, full_scale or 0.0, findings)
        else:
            add_table(doses, sound, columns, findings)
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
    """Expand patterns such as *.wav, which a Windows shell does not do.

    A square bracket is read as part of a file's name, and not as a pattern.
    """
    found: list[Sound] = []
    for sound in sounds:
        matches: list[str] = []
        if isinstance(sound, str) and "*" in sound:
            matches = sorted(glob.glob(sound.replace("[", "[[]")))  # noqa: PTH207
        found += matches or [sound]
    if not found:
        message = tr("There is no sound.\nGive a recording, or a meter's levels.")
        raise InputError(message, code="sounds-missing")
    return found


def _check_options(
    analysis: Analysis, full_scale: float | None, calibration: PathLike | None, level: float | None
) -> None:
    if analysis.weighting not in HIGH_PASSES:
        message = tr(
            "{option} is '{value}'.\nUse A, B, C or Z.",
            option=argument("weighting"),
            value=analysis.weighting,
        )
        raise InputError(message, code="weighting-unknown")
    check_range("frame", analysis.frame, 0.005, 3600)
    check_range("low_pass", analysis.low_pass, 20, 100_000)
    check_range("channel", analysis.channel, 1, 1024)
    check_range("full_scale", full_scale, 20, LOUDEST)
    check_range("calibration_level", level, 20, LOUDEST)
    if calibration is not None and full_scale is not None:
        message = tr(
            "{option} and {other} both set the scale.\nGive one.",
            option=argument("calibration"),
            other=argument("full_scale"),
        )
        raise InputError(message, code="arguments-conflict")
    if calibration is None and level is not None:
        message = tr(
            "{option} needs {other}, the calibrator's recording.",
            option=argument("calibration_level"),
            other=argument("calibration"),
        )
        raise InputError(message, code="argument-missing")


def _note_scale(
    paths: list[Path | None],
    analysis: Analysis,
    full_scale: float | None,
    together: bool,
    findings: Findings,
) -> None:
    if any(paths) and full_scale is None:
        remedy = tr(
            "Give {option} or {other}.",
            option=argument("calibration"),
            other=argument("full_scale"),
        )
        if together and not all(paths):
            problem = tr("Recordings need a scale before they can be compared with a table.")
            raise InputError(lines(problem, remedy), code="recording-not-calibrated")
        problem = tr(
            "The recordings are not calibrated: 0 dB is a full-scale sine, not a sound level."
        )
        findings.note(
            "warning", "recording", lines(problem, remedy), code="recording-not-calibrated"
        )
    if not all(paths) and (analysis != Analysis() or full_scale is not None):
        message = tr(
            "A table's levels are used as they are: the options for recordings do not apply."
        )
        findings.note("warning", "table", message, code="recording-options-unused")
