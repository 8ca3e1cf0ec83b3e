"""Short-time levels of a sound file, which is read in blocks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from noisemap.acoustics.bands import to_decibels
from noisemap.arrays import Floats
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.tools.recordings.filtering import WeightingFilter

MOST_FRAMES = 20_000_000
_BLOCK = 1 << 16  # samples
_SINE_DB = 10 * np.log10(2)  # a sine's peak above its mean square
_FULL_SCALE = 1 - 2**-15
_OPEN_LENGTH = 0x7FFF0000  # a WAV that was written as a stream declares at least this many bytes
_DAMAGED = "Copy it from the recorder again, or save what is left of it with an audio editor."


@dataclass(frozen=True)
class Analysis:
    weighting: str = "A"
    frame: float = 0.125  # [s]
    low_pass: float | None = None  # [Hz]
    channel: int | None = None  # from 1


def recording_levels(path: Path, analysis: Analysis, findings: Findings) -> tuple[Floats, float]:
    """Each frame's level [dB re a full-scale sine], NaN in digital silence, and its seconds."""
    with open_recording(path, analysis) as file:
        rate, size = file.samplerate, _frame_size(file, analysis)
        if file.channels > 1 and analysis.channel is None:
            message = f"{path.name}: the first of its {file.channels} channels is used."
            findings.note("assumption", "recording", f"{message}\nChoose another with --channel.")
        weighted = WeightingFilter(analysis.weighting, rate, analysis.low_pass)
        energy, changes = np.zeros((2, file.frames // size + 1))
        done = clipped = 0
        for block in _blocks(file, path, (analysis.channel or 1) - 1):
            frames = np.arange(done // size, (done + len(block) - 1) // size + 1)
            starts = np.maximum(frames * size - done, 0)
            energy[frames] += np.add.reduceat(weighted(block) ** 2, starts)
            lowest, highest = np.minimum.reduceat(block, starts), np.maximum.reduceat(block, starts)
            changes[frames] += highest - lowest
            flat = (block[2:] == block[1:-1]) & (block[2:] == block[:-2])
            peaks = abs(block[2:][flat])
            clipped += int(np.sum((peaks >= _FULL_SCALE) & (peaks <= 1)))
            done += len(block)
    if not changes[:-1].any():
        hint = " Or choose another --channel." * (file.channels > 1)
        raise InputError(f"{path.name}: the recording is silent.\nCheck the microphone.{hint}")
    if clipped:
        message = f"{path.name}: it is clipped at {clipped:,} samples, so its levels are too low."
        findings.note("warning", "recording", f"{message}\nRecord with less gain.")
    if done % size > 0.01 * done:
        message = (
            f"{path.name}: its last {done % size / rate:.2g} s fill no frame, and are left out."
        )
        findings.note("assumption", "recording", message)
    return to_decibels(np.where(changes > 0, energy / size, 0)[:-1]) + _SINE_DB, size / rate


def full_scale_level(path: Path, level: float, channel: int | None, findings: Findings) -> float:
    """The level of a full-scale sine [dB], from a recording of a calibrator of that `level`."""
    with open_recording(path, Analysis()) as file:
        channel = channel if file.channels > 1 else None
    levels, _ = recording_levels(path, Analysis("Z", channel=channel), findings)
    steady = float(np.nanmedian(levels))
    if np.mean(abs(levels - steady) < 0.2) < 0.6:
        raise InputError(
            f"{path.name}: its level is not steady, as a calibrator's is.\nCut it down to the tone."
        )
    return level - steady


def open_recording(path: Path, analysis: Analysis) -> Any:
    """The open file, if its header shows that it can be analysed."""
    try:
        import soundfile
    except (ImportError, OSError):
        raise InputError(
            f'{path.name}: recordings need soundfile.\nRun pip install ".[audio]" in the noisemap '
            "folder. A meter's CSV needs nothing more."
        ) from None
    try:
        file = soundfile.SoundFile(path)
    except (soundfile.SoundFileError, TypeError) as error:
        reason = getattr(error, "error_string", "it has no header").rstrip(".")
        raise InputError(
            f"{path.name}: not a readable recording; it may be damaged or cut short ({reason}).\n"
            "Give WAV or FLAC, or a meter's levels as CSV or Excel."
        ) from None
    if problem := _problem(file, analysis):
        file.close()
        raise InputError(f"{path.name}: {problem}")
    return file


def _problem(file: Any, analysis: Analysis) -> str | None:
    rate, size = file.samplerate, _frame_size(file, analysis)
    seconds = file.frames / rate
    if (declared := _declared_seconds(file)) > seconds * 1.0001:
        return f"it is truncated: it holds {seconds:.1f} s of its {declared:.1f} s.\n{_DAMAGED}"
    if not 1000 <= rate <= 768_000:
        return f"it has {rate:,} samples a second.\nResample it to between 1,000 and 768,000."
    if file.frames < 2 * size:
        return (
            f"it lasts {seconds:.3g} s, less than two frames.\nRecord longer, or shorten --frame."
        )
    if file.frames // size > MOST_FRAMES:
        return f"it has more than {MOST_FRAMES:,} frames.\nLengthen --frame, or split the file."
    if (analysis.channel or 1) > file.channels:
        return f"--channel is {analysis.channel}, but it has only {file.channels}."
    if (analysis.low_pass or 0) >= rate / 2:
        return f"it holds nothing above {rate / 2:g} Hz.\nLower --low-pass, or leave it out."
    return None


def _declared_seconds(file: Any) -> float:
    """libsndfile shortens a truncated file without a word, but for a line in its log."""
    log, seconds = file.extra_info, file.frames / file.samplerate
    if sizes := re.search(r"(?m)^\s*(?:data|SSND) : (\d+) \(should be (\d+)\)", log):
        declared, found = map(int, sizes.groups())
        return seconds * declared / max(found, 1) if declared < _OPEN_LENGTH else seconds
    counted = re.search(r"does not match value from 'ds64' chunk of (\d+)", log)
    return int(counted[1]) / file.samplerate if counted else seconds


def _frame_size(file: Any, analysis: Analysis) -> int:
    return max(round(analysis.frame * file.samplerate), 1)


def _blocks(file: Any, path: Path, channel: int) -> Iterator[Floats]:
    done = 0
    while done < file.frames:
        try:
            block = file.read(_BLOCK, always_2d=True)[:, channel]
        except RuntimeError:  # what soundfile's errors derive from
            block = np.zeros(0)
        if not len(block):
            raise InputError(
                f"{path.name}: it is truncated or damaged after about {done / file.samplerate:.0f} "
                f"s of its {file.frames / file.samplerate:.1f} s.\n{_DAMAGED}"
            )
        if not abs(block).max() < 1e12:
            raise InputError(f"{path.name}: it has samples that are no numbers.\n{_DAMAGED}")
        done += len(block)
        yield block
