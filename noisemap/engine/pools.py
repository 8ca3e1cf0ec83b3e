"""Compute tiles on this machine's threads, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from noisemap.arrays import Floats
from noisemap.engine.problem import Problem
from noisemap.engine.store import Store
from noisemap.engine.tiles import Task, Tile, compute_tile
from noisemap.errors import InputError
from noisemap.propagation.cells import ends
from noisemap.propagation.compiling import kernel_digest

Result = TypeVar("Result")

MOST_WORKERS = 1024
_POLL_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait without a timeout


class Pool(NamedTuple):
    submit: Callable[[Task], Future[Floats]]
    width: int  # how many tiles it works on at once


def thread_count(workers: int | None) -> int:
    """As many as are asked for, or one for each core."""
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers is {workers}.\nGive 1 to {MOST_WORKERS}, or leave it out.")
    if hasattr(os, "sched_getaffinity"):
        return workers or len(os.sched_getaffinity(0))
    return workers or os.cpu_count() or 1


def outcome(future: Future[Result]) -> Result:
    """Wait for it in a way that Ctrl-C can interrupt."""
    while not wait([future], _POLL_SECONDS).done:
        pass
    return future.result()


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    count = thread_count(workers)
    with _cluster(scheduler) if scheduler else _threads(count) as pool:
        yield pool


@contextmanager
def _threads(count: int) -> Iterator[Pool]:
    executor, stop = ThreadPoolExecutor(count), threading.Event()
    try:
        yield Pool(lambda task: executor.submit(compute_tile, task, stop), count)
    finally:
        stop.set()
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask.\nInstall noisemap with its extra 'cluster', as in "
            'pip install ".[cluster]".'
        ) from None
    remedy = "Start one with 'dask scheduler', and workers with 'dask worker ADDRESS'."
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}).\n{remedy}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers.\n{remedy}") from None
        executor, digest = client.get_executor(pure=False), kernel_digest()
        yield Pool(
            lambda task: executor.submit(_compute_remotely, task, digest),
            sum(client.nthreads().values()),
        )


def _compute_remotely(task: Task, digest: str) -> Floats:
    if digest != kernel_digest():
        raise InputError("A worker runs another version of noisemap.\nInstall the same on all.")
    return compute_tile(task)


def load_kernels(problem: Problem, pool: Pool) -> None:
    """Compile or load the kernels now, so that the time left is judged by the computing alone."""
    is_point = problem.emitters["length"] == 0
    for first in np.unique(is_point, return_index=True)[1]:
        one = slice(first, first + 1)
        xy = ends(problem.emitters[one])[0]
        deaf = problem.method._replace(max_distance=0.0)
        place = replace(
            problem, emitters=problem.emitters[one], power=problem.power[one], method=deaf
        ).around(np.tile(xy[0], 2))
        receptors = problem.site.receptors(xy + 1, np.zeros(1))
        outcome(pool.submit(Task(place, receptors, np.ones(1, bool))))


def compute_tiles(
    tiles: Iterable[Tile], pool: Pool, store: Store, advance: Callable[[int], None] | None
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
        collect(until=3 * pool.width)  # enough to keep all busy, without making every task at once
    collect(until=0)
    return computed
