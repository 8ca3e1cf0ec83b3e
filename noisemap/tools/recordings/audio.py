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
from noisemap.messages import argument, lines, sentences, tr
from noisemap.tools.recordings.filtering import WeightingFilter

MOST_FRAMES = 20_000_000
_BLOCK = 1 << 16  # samples
_SINE_DB = 10 * np.log10(2)  # a sine's peak above its mean square
_FULL_SCALE = 1 - 2**-15
_OPEN_LENGTH = 0x7FFF0000  # a WAV that was written as a stream declares at least this many bytes
_DAMAGED = tr("Copy it from the recorder again, or save what is left of it with an audio editor.")


@dataclass(frozen=True)
class Analysis:
    weighting: str = "A"
    frame: float = 0.125  # [s]
    low_pass: float | None = None  # [Hz]
    channel: int | None = None  # from 1


def recording_levels(path: Path, analysis: Analysis, findings: Findings) -> tuple[Floats, float]:
    """Each frame's level [dB re a full-scale sine], and the length of a frame [s].

    The level of a frame of digital silence is NaN.
    """
    with open_recording(path, analysis) as file:
        rate, size = file.samplerate, _frame_size(file, analysis)
        if file.channels > 1 and analysis.channel is None:
            message = tr(
                "{file}: the first of its {channels} channels is used.\n"
                "Choose another with the argument {option}.",
                file=path.name,
                channels=file.channels,
                option=argument("channel"),
            )
            findings.note("assumption", "recording", message, code="first-channel-used")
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
        message = tr("{file}: the recording is silent.\nCheck the microphone.", file=path.name)
        if file.channels > 1:
            message = sentences(
                message, tr("Or choose another {option}.", option=argument("channel"))
            )
        raise InputError(message, code="recording-silent")
    if clipped:
        message = tr(
            "{file}: it is clipped at {samples:,} samples, so its levels are too low.\n"
            "Record with less gain.",
            file=path.name,
            samples=clipped,
        )
        findings.note("warning", "recording", message, code="recording-clipped")
    if done % size > 0.01 * done:
        message = tr(
            "{file}: its last {seconds:.2g} s do not fill a frame, and are left out.",
            file=path.name,
            seconds=done % size / rate,
        )
        findings.note("assumption", "recording", message, code="last-frame-left-out")
    return to_decibels(np.where(changes > 0, energy / size, 0)[:-1]) + _SINE_DB, size / rate


def full_scale_level(path: Path, level: float, channel: int | None, findings: Findings) -> float:
    """The level of a full-scale sine [dB], from a recording of a calibrator of that `level`."""
    with open_recording(path, Analysis()) as file:
        channel = channel if file.channels > 1 else None
    levels, _ = recording_levels(path, Analysis("Z", channel=channel), findings)
    steady = float(np.nanmedian(levels))
    if np.mean(abs(levels - steady) < 0.2) < 0.6:
        message = tr(
            "{file}: its level is not steady, as a calibrator's is.\nCut it down to the tone.",
            file=path.name,
        )
        raise InputError(message, code="calibration-not-steady")
    return level - steady


def open_recording(path: Path, analysis: Analysis) -> Any:
    """The open file, if its header shows that it can be analysed."""
    try:
        import soundfile
    except (ImportError, OSError):
        message = tr(
            "{file}: recordings need soundfile.\n"
            'Run pip install ".[audio]" in the noisemap folder. A meter\'s CSV needs nothing more.',
            file=path.name,
        )
        raise InputError(message, code="package-missing") from None
    try:
        file = soundfile.SoundFile(path)
    except (soundfile.SoundFileError, TypeError) as error:
        reason = getattr(error, "error_string", "").rstrip(".") or tr("it has no header")
        message = tr(
            "{file}: not a readable recording; it may be damaged or cut short ({reason}).\n"
            "Give WAV or FLAC, or a meter's levels as CSV or Excel.",
            file=path.name,
            reason=reason,
        )
        raise InputError(message, code="recording-unreadable") from None
    try:
        _check_header(file, path.name, analysis)
    except InputError:
        file.close()
        raise
    return file


def _check_header(file: Any, name: str, analysis: Analysis) -> None:
    rate, size = file.samplerate, _frame_size(file, analysis)
    seconds = file.frames / rate
    if (declared := _declared_seconds(file)) > seconds * 1.0001:
        message = tr(
            "{file}: it is truncated: it holds {seconds:.1f} s of its {declared:.1f} s.",
            file=name,
            seconds=seconds,
            declared=declared,
        )
        raise InputError(lines(message, _DAMAGED), code="recording-truncated")
    if not 1000 <= rate <= 768_000:
        message = tr(
            "{file}: it has {rate:,} samples a second.\nResample it to between 1,000 and 768,000.",
            file=name,
            rate=rate,
        )
        raise InputError(message, code="sample-rate-out-of-range")
    if file.frames < 2 * size:
        message = tr(
            "{file}: it lasts {seconds:.3g} s, less than two frames.\n"
            "Record longer, or shorten {option}.",
            file=name,
            seconds=seconds,
            option=argument("frame"),
        )
        raise InputError(message, code="recording-too-short")
    if file.frames // size > MOST_FRAMES:
        message = tr(
            "{file}: it has more than {limit:,} frames.\nLengthen {option}, or split the file.",
            file=name,
            limit=MOST_FRAMES,
            option=argument("frame"),
        )
        raise InputError(message, code="recording-too-long")
    if (analysis.channel or 1) > file.channels:
        message = tr(
            "{file}: {option} is {channel}, but it has only {channels}.",
            file=name,
            option=argument("channel"),
            channel=analysis.channel,
            channels=file.channels,
        )
        raise InputError(message, code="channel-missing")
    if (analysis.low_pass or 0) >= rate / 2:
        message = tr(
            "{file}: it holds nothing above {frequency:g} Hz.\nLower {option}, or leave it out.",
            file=name,
            frequency=rate / 2,
            option=argument("low_pass"),
        )
        raise InputError(message, code="low-pass-above-nyquist")


def _declared_seconds(file: Any) -> float:
    """The length that the header declares. libsndfile reports a truncated file only in its log."""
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
            message = tr(
                "{file}: it is truncated or damaged after about {seconds:.0f} s of its "
                "{declared:.1f} s.",
                file=path.name,
                seconds=done / file.samplerate,
                declared=file.frames / file.samplerate,
            )
            raise InputError(lines(message, _DAMAGED), code="recording-truncated")
        if not abs(block).max() < 1e12:
            message = tr("{file}: it has samples that are not numbers.", file=path.name)
            raise InputError(lines(message, _DAMAGED), code="recording-damaged")
        done += len(block)
        yield block
