"""What a run says while it works."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from noisemap.propagation.compiling import when_compiling


class ProgressBar:
    """A bar on a terminal or in a notebook; a line at every tenth in a log.

    The QGIS plugin sets NOISEMAP_PROGRESS=json, and gets a line of JSON at every hundredth.
    """

    def __init__(self, console: Console) -> None:
        self._console, self._steps = console, 0
        self._as_json = os.environ.get("NOISEMAP_PROGRESS") == "json"
        self._live = (console.is_terminal or console.is_jupyter) and not self._as_json
        columns = ("Computing", BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "left")
        self._bar = Progress(*columns, console=console, transient=True, disable=not self._live)

    def start(self, total: int, done: int) -> None:
        """Begin a stage, in place of the one before."""
        if done:
            self.say(f"Resuming: {done / total:.0%} was done by an earlier run.")
        for earlier in self._bar.task_ids:
            self._bar.remove_task(earlier)
        self._task, self._steps = self._bar.add_task("", total=total, completed=done), 0
        self._bar.start()

    def advance(self, count: int) -> None:
        self._bar.advance(self._task, count)
        task = self._bar.tasks[0]
        steps = int(task.percentage // (1 if self._as_json else 10))
        if self._live or steps <= self._steps:
            return
        if self._as_json:
            self._steps = steps
            _send(percent=steps, seconds_left=task.time_remaining)
        elif task.time_remaining:
            self._steps = steps
            self.say(f"Computing: {task.percentage:.0f}%, {task.time_remaining:.0f} s left")

    def say(self, notice: str) -> None:
        if self._as_json:
            _send(notice=notice)
        else:
            self._console.print(notice)

    def stop(self) -> None:
        if self._live:
            self._bar.stop()


def _send(**event: object) -> None:
    print(json.dumps({"progress": event}), file=sys.stderr, flush=True)


@contextmanager
def reporting(enabled: bool) -> Iterator[ProgressBar | None]:
    """Show progress on standard error, and say so if kernels have to be compiled."""
    if not enabled:
        yield None
        return
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    bar = ProgressBar(console)
    notice = "Compiling the engine for this computer. That takes up to a minute, and only once."
    try:
        with when_compiling(lambda: bar.say(notice)):
            yield bar
    finally:
        bar.stop()
