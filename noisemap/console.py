"""What a run says while it works."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from noisemap.propagation.compiling import when_compiling


class ProgressBar:
    """A bar on a terminal or in a notebook; a line at every tenth in a log."""

    def __init__(self, console: Console) -> None:
        self._console, self._tenths = console, 0
        self._live = console.is_terminal or console.is_jupyter
        columns = ("Computing", BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), "left")
        self._bar = Progress(*columns, console=console, transient=True, disable=not self._live)

    def start(self, total: int, done: int) -> None:
        if done:
            self._console.print(f"Resuming: {done / total:.0%} was done by an earlier run.")
        self._task = self._bar.add_task("", total=total, completed=done)
        self._bar.start()

    def advance(self, count: int) -> None:
        self._bar.advance(self._task, count)
        task = self._bar.tasks[0]
        if not self._live and task.percentage // 10 > self._tenths and task.time_remaining:
            self._tenths = int(task.percentage // 10)
            self._console.print(
                f"Computing: {task.percentage:.0f}%, {task.time_remaining:.0f} s left"
            )

    def stop(self) -> None:
        if self._live:
            self._bar.stop()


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
        with when_compiling(lambda: console.print(notice)):
            yield bar
    finally:
        bar.stop()
