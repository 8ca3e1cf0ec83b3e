"""The indices of a set of recordings and tables."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.bands import to_energy
from noisemap.acoustics.history import history_indices, weighted_indices
from noisemap.acoustics.mixture import mixture_indices
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import locate
from noisemap.messages import argument, lines, tr
from noisemap.tools.recordings import logs
from noisemap.tools.recordings.audio import Analysis, recording_levels
from noisemap.tools.recordings.exports import is_table, open_log
from noisemap.tools.recordings.families import Clustering

_DROPOUTS = 0.05  # up to this share of digital silence is a fault, and no part of the sound
MOST_TABLE_BYTES = 100_000_000


@dataclass
class Doses:
    rows: list[dict[str, Any]] = field(default_factory=list)  # name, seconds and the indices
    # The levels, and the seconds that all or each of them last.
    histories: dict[str, tuple[Floats, Floats | float]] = field(default_factory=dict)
    mixture: dict[str, Any] | None = None
    clustering: Clustering | None = None

    def add(self, name: str, levels: Floats, seconds: Floats | float) -> None:
        while name in self.histories:
            name += "′"
        self.histories[name] = levels, seconds
        each = np.broadcast_to(seconds, len(levels))
        found = weighted_indices(levels, each) if np.ptp(each) > 0 else history_indices(levels)
        indices = {index: float(value) for index, value in found.items()}
        self.rows.append({"name": name, "seconds": round(float(each.sum()), 9), **indices})


def recording_path(given: Any) -> Path | None:
    """The path of a recording, or None if what is given is a table."""
    if isinstance(given, pd.DataFrame):
        return None
    path = locate(given, "sound")[0]
    if path.is_dir():
        message = tr(
            "{file} is a folder.\nName its files, as in {example}.",
            file=path,
            example=path / "*.wav",
        )
        raise InputError(message, code="sound-is-folder")
    if path.suffix.lower() == ".toml":
        message = tr("{file} is a study.\nGive it to noisemap.dose_map.", file=path.name)
        raise InputError(message, code="sound-is-study")
    if not is_table(path):
        return path
    if path.stat().st_size > MOST_TABLE_BYTES:
        message = tr(
            "{file}: it is over {limit:g} MB.\nSplit it.",
            file=path.name,
            limit=MOST_TABLE_BYTES / 1e6,
        )
        raise InputError(message, code="file-too-large")
    return None


def add_recording(
    doses: Doses, path: Path, analysis: Analysis, full_scale: float, findings: Findings
) -> None:
    levels, step = recording_levels(path, analysis, findings)
    silent = np.isnan(levels)
    if silent.any():
        problem = tr(
            "{file}: it has {seconds:.3g} s of digital silence, first at {start:g} s.",
            file=path.name,
            seconds=silent.sum() * step,
            start=silent.argmax() * step,
        )
        if silent.mean() <= _DROPOUTS:
            levels, then = levels[~silent], tr("That is left out as a gap.")
            findings.note("warning", "recording", lines(problem, then), code="silence-left-out")
        else:
            then = tr(
                "It counts as time without sound, so the indices that need its level are empty."
            )
            findings.note("warning", "recording", lines(problem, then), code="silence-counted")
    doses.add(path.name, levels + full_scale, step)


def add_table(doses: Doses, given: Any, columns: str | Iterable[str], findings: Findings) -> None:
    names = logs.possible_names(columns)
    sheet = open_log(given, names, findings)
    if not names and logs.holds_indices(sheet):
        doses.rows += logs.given_indices(sheet).to_dict("records")
        return
    found = logs.logged_levels(sheet, columns)
    for column, (levels, seconds) in found.items():
        doses.add(f"{sheet.label}: {column}" if len(found) > 1 else sheet.label, levels, seconds)


def estimate_mixture(sounds: pd.DataFrame, findings: Findings) -> dict[str, Any]:
    """The indices of all sounds together, each one's share of the energy, and the dominant one."""
    if len(sounds) < 2:
        message = tr(
            "{option} needs at least two sounds.\nGive a file or a {other} for each.",
            option=argument("mix"),
            other=argument("column"),
        )
        raise InputError(message, code="too-few-sounds")
    if len(sounds) != 3:
        message = tr(
            "The mixture's Lmean uses a fit to three sounds; this one has {sounds}.",
            sounds=len(sounds),
        )
        findings.note("assumption", "mixture", message, code="mixture-not-three-sounds")
    leq, mean, deviation = (sounds[name].to_numpy(float) for name in ("Leq", "Lmean", "Lstd"))
    estimate = {name: float(value) for name, value in mixture_indices(leq, mean, deviation).items()}
    shares = to_energy(leq - estimate["Leq"])
    return estimate | {"dominant": sounds.name[shares.argmax()], "shares": shares.round(4).tolist()}
