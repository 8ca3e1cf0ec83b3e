"""Resuming, failing and Dask."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import rasterio
from scenes import require

import noisemap
from noisemap.engine import pools
from noisemap.engine.store import FOLDER
from noisemap.tools.run import api


def fail_after(monkeypatch, count):
    compute, calls = pools.compute_tile, iter(range(10**6))

    def failing(*arguments):
        if next(calls) > count:
            raise ArithmeticError("a tile failed")
        return compute(*arguments)

    monkeypatch.setattr(pools, "compute_tile", failing)


def run_into(folder, study, **settings):
    return api.run_into(folder, study, settings, workers=1, scheduler=None, progress=False)


@pytest.fixture
def interrupted(study, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        fail_after(patch, 3)
        with pytest.raises(ArithmeticError):
            run_into(tmp_path / "out", study)
    return tmp_path / "out"


def test_a_failed_run_leaves_nothing_that_looks_finished(interrupted):
    assert [path.name for path in interrupted.iterdir()] == [FOLDER]


@pytest.mark.slow
def test_a_run_resumes_from_its_tiles_and_equals_an_unbroken_one(interrupted, study):
    damaged, *sound = sorted((interrupted / FOLDER).rglob("*.npy"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert run_into(interrupted, study)["tiles_resumed"] == len(sound) > 0
    assert not (interrupted / FOLDER).exists()
    with rasterio.open(interrupted / "Lden.tif") as raster:
        np.testing.assert_array_equal(
            raster.read(1), noisemap.run(study, progress=False).levels["Lden"]
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"propagation": {"humidity": 60}},
        {"propagation": {"wall_absorption": 0.2}},
        {"grid": {"height": 1.5}},
        {"defaults": {"roads": {"surface": "NL01"}}},
    ],
)
def test_tiles_are_not_reused_after_a_change(interrupted, study, change):
    assert run_into(interrupted, study, **change)["tiles_resumed"] == 0


@pytest.mark.slow
def test_ctrl_c_stops_the_command_and_the_next_run_resumes(study, tmp_path, command):
    require(os.name == "posix", "signals are sent the POSIX way")
    arguments = [
        "run",
        study,
        "--out",
        tmp_path / "out",
        "--set",
        "propagation.accuracy=exact",
        "--set",
        "grid.cell=6",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "noisemap", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job ignores the signal, and would hand that down.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any((tmp_path / "out").rglob("*.npy")):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in process.communicate()[1]
    assert process.returncode == 130
    assert not (tmp_path / "out" / "run.json").exists()
    assert json.loads(command(*arguments, "--json").out)["tiles_resumed"] > 0


@pytest.fixture(scope="module")
def cluster():
    try:
        from distributed import LocalCluster
    except ImportError:
        require(False, "Dask is not installed")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as running:
        yield running


@pytest.mark.slow
def test_a_cluster_gives_the_threaded_map_also_if_a_worker_dies(cluster, study, monkeypatch):
    settings = {"grid": {"cell": 4}, "progress": False}
    threaded = noisemap.run(study, **settings)
    victim, compute, killed = (
        next(iter(cluster.workers.values())).pid,
        pools.compute_tiles,
        threading.Event(),
    )

    def kill_midway(tiles, pool, store, advance):
        def count(size):
            if len(store) >= 3 and not killed.is_set():
                killed.set()
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))

        return compute(tiles, pool, store, count)

    for hazard in (compute, kill_midway):
        monkeypatch.setattr("noisemap.mapping.levels.compute_tiles", hazard)
        remote = noisemap.run(study, scheduler=cluster.scheduler_address, **settings)
        np.testing.assert_array_equal(remote.levels["Lden"], threaded.levels["Lden"])
        np.testing.assert_array_equal(remote.receivers["Lden"], threaded.receivers["Lden"])
    assert killed.is_set()


@pytest.mark.slow
def test_a_tile_that_fails_on_a_worker_fails_the_run(cluster, study, monkeypatch):
    monkeypatch.setattr(pools, "kernel_digest", lambda: "another version")
    with pytest.raises(noisemap.InputError, match="another version"):
        noisemap.run(study, scheduler=cluster.scheduler_address, progress=False)
