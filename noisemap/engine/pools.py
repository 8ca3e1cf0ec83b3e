"""Compute tiles and other tasks on this machine's threads, or on a Dask cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from noisemap.arrays import Floats
from noisemap.engine.problem import Problem
from noisemap.engine.store import Store
from noisemap.engine.tiles import Task, Tile, compute_tile
from noisemap.errors import InputError
from noisemap.messages import argument, lines, tr
from noisemap.propagation.cells import ends
from noisemap.propagation.compiling import kernel_digest

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_WORKERS = 1024
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait without a timeout


@dataclass(frozen=True)
class Pool(Generic[Item, Result]):
    submit: Callable[[Item], Future[Result]]
    width: int  # how many tasks it works on at once

    @property
    def backlog(self) -> int:
        """Enough tasks to keep all workers busy, without holding every task in memory at once."""
        return 3 * self.width

    def map(self, items: Iterable[Item]) -> Iterator[Result]:
        """The results, in the order of the items."""
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(self.submit(item))
            if len(running) > self.backlog:
                yield wait_for(running.popleft())
        while running:
            yield wait_for(running.popleft())


TilePool = Pool[Task, Floats]


def thread_count(workers: int | None) -> int:
    """As many as are asked for, or one for each core."""
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        message = tr(
            "{name} is {workers}.\nGive 1 to {most}, or leave it out.",
            name=argument("workers"),
            workers=workers,
            most=MOST_WORKERS,
        )
        raise InputError(message, code="workers-out-of-range")
    if hasattr(os, "sched_getaffinity"):
        return workers or len(os.sched_getaffinity(0))
    return workers or os.cpu_count() or 1


def wait_for(future: Future[Result]) -> Result:
    """Wait for it in a way that Ctrl-C can interrupt."""
    while not wait([future], _POLL_SECONDS).done:
        pass
    return future.result()


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[TilePool]:
    count = thread_count(workers)
    with _cluster(scheduler) if scheduler else thread_pool(compute_tile, count) as pool:
        yield pool


@contextmanager
def thread_pool(
    compute: Callable[[Item, threading.Event], Result], count: int
) -> Iterator[Pool[Item, Result]]:
    """Threads that call `compute(item, stop)`. Leaving the block sets `stop` and does not wait."""
    executor, stop = ThreadPoolExecutor(count), threading.Event()
    try:
        yield Pool(lambda item: executor.submit(compute, item, stop), count)
    finally:
        stop.set()
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[TilePool]:
    try:
        from distributed import Client
    except ImportError:
        message = tr(
            "A scheduler needs Dask.\nInstall noisemap with its extra 'cluster', as in "
            'pip install ".[cluster]".'
        )
        raise InputError(message, code="dask-missing") from None
    remedy = tr("Start one with 'dask scheduler', and workers with 'dask worker ADDRESS'.")
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = tr(
            "No Dask scheduler answers at {address} ({error}).", address=address, error=error
        )
        raise InputError(lines(problem, remedy), code="scheduler-unreachable") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            problem = tr("The scheduler at {address} has no workers.", address=address)
            raise InputError(lines(problem, remedy), code="scheduler-without-workers") from None
        executor, digest = client.get_executor(pure=False), kernel_digest()
        yield Pool(
            lambda task: executor.submit(_compute_remotely, task, digest),
            sum(client.nthreads().values()),
        )


def _compute_remotely(task: Task, digest: str) -> Floats:
    if digest != kernel_digest():
        message = tr("A worker runs another version of noisemap.\nInstall the same on all.")
        raise InputError(message, code="worker-version-differs")
    return compute_tile(task)


def load_kernels(problem: Problem, pool: TilePool) -> None:
    """Compile or load the kernels now, so that the time left is judged by the computing alone."""
    is_point = problem.emitters["length"] == 0
    for first in np.unique(is_point, return_index=True)[1]:
        one = slice(first, first + 1)
        xy = ends(problem.emitters[one])[0]
        without_range = problem.method._replace(max_distance=0.0)
        place = replace(
            problem, emitters=problem.emitters[one], power=problem.power[one], method=without_range
        ).around(np.tile(xy[0], 2))
        receptors = problem.site.receptors(xy + 1, np.zeros(1))
        wait_for(pool.submit(Task(place, receptors, np.ones(1, bool))))


def compute_tiles(
    tiles: Iterable[Tile], pool: TilePool, store: Store, advance: Callable[[int], None] | None
) -> int:
    """Put every tile into the store; one that fails, fails all. Returns the receptors computed."""
    running: dict[Future[Floats], Tile] = {}
    computed = 0

    def collect(until: int) -> None:
        while len(running) > until:
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                tile = running.pop(future)
                store[tile.name] = future.result()
                if advance:
                    advance(tile.size)

    for tile in tiles:
        task = tile.task()
        computed += int(np.sum(task.wanted if task.cell is None else task.wanted[:-1, :-1]))
        running[pool.submit(task)] = tile
        collect(until=pool.backlog)
    collect(until=0)
    return computed
