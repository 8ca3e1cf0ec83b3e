"""Run the command, and pass on what it says."""

from __future__ import annotations

import json
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from typing import IO, NamedTuple

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from .command import HOW_TO_INSTALL, Command

BAD_INPUT = 2
_PATIENCE = 3  # seconds for a cancelled command to tidy up


class Outcome(NamedTuple):
    status: int
    printed: str
    complaint: str  # standard error, without the progress

    def raise_failure(self) -> None:
        if self.status == BAD_INPUT:
            raise QgsProcessingException(self.complaint)
        if "No module named noisemap" in self.complaint:
            raise QgsProcessingException(f"{self.complaint}\n{HOW_TO_INSTALL}")
        if self.status != 0:
            raise QgsProcessingException(
                f"{self.complaint}\nnoisemap ended with status {self.status}.".strip()
            )


def execute(command: Command, arguments: list[str], feedback: QgsProcessingFeedback) -> Outcome:
    """Wait for the command's end, showing its progress. Cancelling ends it, and raises."""
    with tempfile.TemporaryFile() as printed:
        try:
            process = subprocess.Popen(
                [*command.words, *arguments],
                env=command.environment,
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise QgsProcessingException(
                f"{command.words[0]} cannot be started ({error.strerror}).\n{HOW_TO_INSTALL}"
            ) from None
        try:
            complaint = _follow(process, feedback)
        finally:
            _end(process)
        printed.seek(0)
        return Outcome(process.returncode, printed.read().decode("utf-8", "replace"), complaint)


def relay(outcome: Outcome, feedback: QgsProcessingFeedback) -> None:
    """Put what the command printed into the log, with its warnings and errors in their colours."""
    if outcome.complaint:
        feedback.pushWarning(outcome.complaint)
    push = {"error": feedback.reportError, "warning": feedback.pushWarning}
    for line in filter(None, outcome.printed.splitlines()):
        kind, text = _kind_and_text(line)
        push.get(kind, feedback.pushInfo)(text)


def _kind_and_text(line: str) -> tuple[str, str]:
    """The findings of each kind come as one line of JSON. Any other line is plain text."""
    try:
        findings = json.loads(line)["findings"]
        return findings["kind"], findings["text"]
    except (ValueError, LookupError, TypeError):
        return "", line


def _follow(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> str:
    # Windows cannot ask a pipe whether it has more, so a thread does the waiting.
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stderr, lines), daemon=True).start()
    complaint: list[str] = []
    tenths = 0
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            process.wait()
            return "".join(complaint).strip()
        if not line.startswith('{"progress": '):
            complaint.append(line)
            continue
        event = json.loads(line)["progress"]
        if "notice" in event:
            feedback.pushInfo(event["notice"])
            continue
        feedback.setProgress(event["percent"])
        if (event["seconds_left"] or 0) > 10 and event["percent"] // 10 != tenths:
            tenths = event["percent"] // 10
            feedback.setProgressText(f"Computing: about {event['seconds_left']:.0f} s left")
    raise QgsProcessingException("Cancelled. Any earlier results are unchanged.")


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(None)


def _end(process: subprocess.Popen[str]) -> None:
    """End the command if it still runs: as by Ctrl+C where there is such a signal."""
    if sys.platform == "win32":
        process.terminate()
    else:
        process.send_signal(signal.SIGINT)
    try:
        process.wait(_PATIENCE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
