"""Print the speed, the error and bias against `exact`, and the peak memory, as Markdown tables.

    python benchmarks/run.py [--lorient FOLDER] [PART ...]

Each measurement runs in a process of its own. Peak memory needs Linux or macOS.
"""

import argparse
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import districts
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import noisemap
from noisemap.acoustics.bands import to_decibels
from noisemap.engine.accuracy import ACCURACY_PRESETS
from noisemap.findings import Findings
from noisemap.mapping.levels import compute_levels
from noisemap.tools._common.preparation import prepare
from noisemap.tools.run.api import run_into

PERIODS = ["Lday", "Levening", "Lnight"]
BIAS_RECEIVERS = 40  # in each scene
RANGE_RECEIVERS = 100
LORIENT_CENTRE = (223_500, 6_757_200, 224_500, 6_758_700)


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def compute(scene, accuracy, repeats=1, **keywords):
    """The result, and the median seconds of computing, with the kernels loaded."""
    settings = {"max_distance": 500} | scene.get("propagation", {}) | {"accuracy": accuracy}
    only_listed = {"grid": {"enabled": False}, "facades": {"enabled": False}}
    keywords = only_listed | scene | keywords | {"propagation": settings}
    results = [noisemap.run(**keywords, progress=False) for _ in range(repeats)]
    return results[0], np.median([result._levels.timings["computing"] for result in results])


def errors(levels, exact):
    """Mean, 95th percentile and worst absolute difference, each in its worst column."""
    error = abs(np.asarray(levels) - np.asarray(exact))
    figures = np.nanmean(error, axis=0), np.nanpercentile(error, 95, axis=0), np.nanmax(error)
    return " / ".join(f"{np.max(figure):.2f}" for figure in figures)


def against_exact(name, scene, repeats, checked=None):
    """A row of the table, and the exact levels. Errors are those at the receivers `checked`."""
    exact, seconds = compute(scene | ({"receivers": checked} if checked else {}), "exact")
    row = [name, f"{len(exact.receivers) / seconds:,.0f}"]
    for accuracy in ("standard", "draft"):
        result, seconds = compute(scene, accuracy, repeats)
        levels = result.receivers.set_index("id").loc[exact.receivers["id"], PERIODS]
        row += [f"{len(result.receivers) / seconds:,.0f}", errors(levels, exact.receivers[PERIODS])]
    return row, exact.receivers


ACCURACY_HEADER = [
    "scene",
    "exact, per s",
    "standard, per s",
    "its error",
    "draft, per s",
    "its error",
]


def lorient(folder):
    """The timing receivers, of which every second has a level from NoiseModelling."""
    agreement = []

    def rows():
        for name in "ABC":
            scene = districts.lorient(folder, name, "receivers_timing.csv")
            row, exact = against_exact(f"Lorient {name}", scene, 5, folder / "receivers.csv")
            both = exact.merge(pd.read_csv(folder / f"results_{name}.csv"), on="id")
            agreement.append([name, len(both), errors(both["Lden_x"], both["Lden_y"])])
            yield row

    table(ACCURACY_HEADER, rows())
    table(["configuration", "receptors", "exact against NoiseModelling, Lden"], agreement)


def scenes(_):
    table(
        ACCURACY_HEADER,
        (against_exact(make.__name__, make(200), 3)[0] for make in districts.SCENES),
    )


def mean_and_standard_error(values):
    values = values[np.isfinite(values)]
    return f"{values.mean():+.3f} ± {values.std(ddof=1) / np.sqrt(len(values)):.3f}"


def bias(folder):
    """The signed error of Lden against `exact`. A positive error means that a level is too high."""
    samples = {make.__name__: make(BIAS_RECEIVERS) for make in districts.SCENES}
    if folder.is_dir():
        receivers = pd.read_csv(folder / "receivers.csv").sample(BIAS_RECEIVERS, random_state=0)
        for name in "ABC":
            samples[f"Lorient {name}"] = districts.lorient(folder, name) | {"receivers": receivers}

    signed = {}
    for name, scene in samples.items():
        exact, *sampled = (
            compute(scene, accuracy, workers=1)[0].receivers["Lden"].to_numpy()
            for accuracy in ("exact", "standard", "draft")
        )
        signed[name] = np.array(sampled) - exact
    signed["all"] = np.hstack(list(signed.values()))
    table(
        ["scene", "receivers", "standard, dB", "draft, dB"],
        (
            [name, np.isfinite(error[0]).sum(), *map(mean_and_standard_error, error)]
            for name, error in signed.items()
        ),
    )


def auto_range(folder):
    """The default range against 2,000 m, and the processor time of both beside that of 500 m."""
    samples = {make.__name__: make(RANGE_RECEIVERS) for make in districts.RANGE_SCENES}
    if folder.is_dir():
        receivers = pd.read_csv(folder / "receivers.csv").sample(RANGE_RECEIVERS, random_state=0)
        samples["Lorient B"] = districts.lorient(folder, "B") | {"receivers": receivers}

    def at_range(scene, distance):
        settings = scene.get("propagation", {}) | {"max_distance": distance}
        model = prepare(
            None, scene | {"propagation": settings}, Findings(), grid=False, facades=False
        )[0]
        receptors = model.listed.receptors
        x, y = receptors["x"], receptors["y"]
        runners = model.problem.around(np.array([x.min(), y.min(), x.max(), y.max()])).runners()
        for _ in range(2):  # the first pass fills what the receptors of a map share
            started = time.process_time()
            energy = sum(runner.energy(receptors) for runner in runners).sum(axis=1)
            seconds = time.process_time() - started
        return to_decibels(energy), f"{1000 * seconds / len(receptors):.1f}"

    def row(name):
        levels, times = zip(*(at_range(samples[name], d) for d in (500, "auto", 2000)), strict=True)
        return [name, errors(levels[1], levels[2]), *times]

    header = ["scene", "auto against 2,000 m", "500 m, ms", "auto, ms", "2,000 m, ms"]
    table(header, map(row, samples))


def range_error(folder):
    """The errors at the default range, where `exact` takes seconds for a receptor in a town."""
    standard, draft, exact = (ACCURACY_PRESETS[name] for name in ("standard", "draft", "exact"))
    finer = standard._replace(direct_paths=700.0, reflected_paths=2000.0, beams=150.0)
    finest = standard._replace(direct_paths=4000.0, reflected_paths=9000.0, beams=600.0)
    samples = [
        ("kotka", districts.kotka(150), 0, exact),
        ("kotka, façades", districts.kotka(1), 100, exact),
        ("helsinki", districts.helsinki(40), 0, finest),
    ]
    if folder.is_dir():
        receivers = pd.read_csv(folder / "receivers.csv").sample(40, random_state=0)
        scene = districts.lorient(folder, "B") | {"receivers": receivers}
        samples.append(("Lorient B", scene, 0, finest))

    def row(name, scene, facade_count, reference):
        scene = scene | {"propagation": scene.get("propagation", {}) | {"max_distance": "auto"}}
        model = prepare(None, scene, Findings(), grid=False, facades=facade_count > 0)[0]
        receptors = model.listed.receptors
        if facade_count:
            chosen = np.random.default_rng(0).permutation(len(model.facades))[:facade_count]
            receptors = model.facades.take(chosen).receptors
        x, y = receptors["x"], receptors["y"]
        place = model.problem.around(np.array([x.min(), y.min(), x.max(), y.max()]))

        def levels(accuracy):
            runners = place._replace(accuracy=accuracy).runners()
            return to_decibels(sum(runner.energy(receptors) for runner in runners).sum(axis=1))

        expected = levels(reference)
        found = (errors(levels(accuracy), expected) for accuracy in (standard, draft, finer))
        return [name, len(receptors), *found]

    header = ["scene", "receptors", "standard", "draft", "with more paths"]
    table(header, (row(*sample) for sample in samples))


def facades(_):
    def row(make):
        scene = make(1) | {"receivers": None, "propagation": {"max_distance": 500}}
        model = prepare(None, scene, Findings())[0]
        some = model.facades.take(np.random.default_rng(0).permutation(len(model.facades))[:200])
        levels = []
        for accuracy in ("standard", "exact"):
            problem = replace(model.problem, accuracy=ACCURACY_PRESETS[accuracy])
            found = compute_levels(replace(model, problem=problem, grid=None, facades=some), {}, {})
            levels.append(to_decibels(found.facades.energy.sum(axis=1)))
        return [make.__name__, errors(*levels)]

    table(["façades of", "error of standard"], map(row, (districts.kotka, districts.helsinki)))


def convergence(folder):
    scene = districts.lorient(folder, "B")
    scene["receivers"] = pd.read_csv(folder / "receivers.csv")[::15]
    exact, usual = compute(scene, "exact")[0], ACCURACY_PRESETS["exact"]
    ACCURACY_PRESETS["exact"] = usual._replace(
        direct_paths=4 * usual.direct_paths,
        reflected_paths=4 * usual.reflected_paths,
        longest_step=usual.longest_step / 4,
    )
    finer = compute(scene, "exact")[0]
    table(
        ["scene", "exact against four times its paths"],
        [["Lorient B", errors(exact.receivers[PERIODS], finer.receivers[PERIODS])]],
    )


def fine_grid(folder):
    area = gpd.GeoDataFrame(geometry=[shapely.box(*LORIENT_CENTRE)], crs=2154)

    def row(name):
        scene = districts.lorient(folder, name) | {"area": area}
        coarse = compute(scene, "standard", 3, grid={"cell": 10})[1]
        result, fine = compute(scene, "standard", grid={"cell": 2})
        cells = np.random.default_rng(0).permutation(
            np.argwhere(np.isfinite(result.levels["Lden"]))
        )[:400]
        x, y = result.transform @ (cells[:, 1] + 0.5, cells[:, 0] + 0.5)
        exact = compute(scene, "exact", receivers=pd.DataFrame({"x": x, "y": y}))[0].receivers
        levels = np.column_stack([result.levels[period][*cells.T] for period in PERIODS])
        return [
            f"Lorient {name}",
            f"{coarse:.1f}",
            f"{fine:.1f}",
            f"{fine / coarse:.1f}",
            errors(levels, exact[PERIODS]),
        ]

    table(["scene", "10 m, s", "2 m, s", "ratio", "error at 2 m"], map(row, "AB"))


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def repeated(folder, across, up):
    """Map Lorient's centre, repeated edge to edge, into a folder."""
    west, south, east, north = LORIENT_CENTRE
    scene = districts.lorient(folder, "A")
    for role in ("roads", "buildings", "ground"):
        frame = gpd.read_file(scene[role])
        frame = frame[frame.centroid.within(shapely.box(*LORIENT_CENTRE))]
        shifts = [
            (i * (east - west), j * (north - south)) for i in range(across) for j in range(up)
        ]
        scene[role] = pd.concat(
            [frame.set_geometry(frame.translate(*shift)) for shift in shifts], ignore_index=True
        )
    whole = shapely.box(west, south, west + across * (east - west), south + up * (north - south))
    scene["area"] = gpd.GeoDataFrame(geometry=[whole], crs=2154)
    with tempfile.TemporaryDirectory() as out:
        record = run_into(Path(out), None, scene, None, None, progress=False)
        page = (Path(out) / "map.html").stat().st_size
    seconds, count = sum(record["timings"].values()), record["receptors_computed"]
    return [
        f"{whole.area / 1e6:.1f}",
        f"{count:,}",
        f"{seconds:.0f}",
        f"{seconds / count * 1e3:.2f}",
        f"{peak_megabytes():.0f}",
        f"{page / 1e6:.1f}",
    ]


def city(folder):
    header = ["km²", "receptors", "whole run, s", "ms per receptor", "peak MB", "map.html, MB"]
    table(header, (apart(repeated, folder, *size) for size in ((3, 2), (10, 7))))


def start_up(_):
    def seconds(*arguments, **environment):
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "noisemap", *arguments],
            env=os.environ | environment,
            capture_output=True,
            check=True,
        )
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as out:
        example = [
            "run",
            districts.ROOT / "examples" / "kotka.toml",
            "--out",
            out,
            "--set",
            "grid.cell=500",
            "--set",
            "facades.enabled=false",
        ]
        cold, warm = (seconds(*example, NUMBA_CACHE_DIR=f"{out}/cache") for _ in range(2))
    helping = np.median([seconds("--help") for _ in range(5)])
    table(
        ["--help, s", "first run, s", "later run, s"],
        [[f"{helping:.2f}", f"{cold:.0f}", f"{warm:.1f}"]],
    )


def examples(_):
    def row(name):
        study = districts.ROOT / "examples" / f"{name}.toml"
        with tempfile.TemporaryDirectory() as out:
            started = time.perf_counter()
            command = [sys.executable, "-m", "noisemap", "run", study, "--out", out, "--json"]
            record = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
            whole, page = time.perf_counter() - started, (Path(out) / "map.html").stat().st_size
        counts = (f"{record[count]:,}" for count in ("receptors_computed", "facade_receptors"))
        return [
            name,
            *counts,
            f"{record['timings']['computing']:.0f}",
            f"{whole:.0f}",
            f"{page / 1e6:.1f}",
        ]

    header = [
        "example",
        "receptors",
        "of those at façades",
        "computing, s",
        "whole command, s",
        "map.html, MB",
    ]
    table(header, map(row, ("kotka", "helsinki")))


_WITHOUT_LORIENT = (start_up, examples, scenes, bias, auto_range, range_error, facades)
PARTS = {part.__name__: part for part in (*_WITHOUT_LORIENT, lorient, convergence, fine_grid, city)}


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def measure(name, folder):
    PARTS[name](folder)
    print(f"\nPeak memory of {name}: {peak_megabytes():.0f} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--lorient",
        type=Path,
        default=districts.ROOT.parent / "shared/reference/lorient",
        help="the folder of the Lorient files",
    )
    options = parser.parse_args()
    for name in options.parts or PARTS:
        if name not in PARTS:
            parser.error(f"there is no part '{name}'")
        if PARTS[name] in _WITHOUT_LORIENT or options.lorient.is_dir():
            apart(measure, name, options.lorient)
        else:
            print(f"\nSkipped {name}: it needs --lorient.")
