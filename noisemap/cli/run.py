"""noisemap run"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.options import (
    AsJson,
    Assignments,
    layer_option,
    overrides,
    say,
    say_findings,
    say_json,
)


def run(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY.toml]", help="Or name the layers as options.")
    ] = None,
    roads: Annotated[str | None, layer_option("Lines with traffic.")] = None,
    ramps: Annotated[str | None, layer_option("Lines with traffic that changes speed.")] = None,
    garages: Annotated[str | None, layer_option("Garage exits: points or lines.")] = None,
    sources: Annotated[str | None, layer_option("Shapes with a given sound power.")] = None,
    buildings: Annotated[str | None, layer_option("Footprints with a height.")] = None,
    barriers: Annotated[str | None, layer_option("Lines with a height.")] = None,
    ground: Annotated[str | None, layer_option("Polygons with a ground factor.")] = None,
    terrain: Annotated[str | None, layer_option("A raster, or points and lines.")] = None,
    receivers: Annotated[str | None, layer_option("Points to give the level at.")] = None,
    area: Annotated[str | None, layer_option("Polygons to map.")] = None,
    traffic: Annotated[str | None, layer_option("A table to join to the roads by id.")] = None,
    assignments: Assignments = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to use. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Compute on this Dask scheduler.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute a noise map."""
    from noisemap.api.run import run_into

    keywords = overrides(
        assignments, roads=roads, ramps=ramps, garages=garages, sources=sources,
        buildings=buildings, barriers=barriers, ground=ground, terrain=terrain,
        receivers=receivers, area=area, traffic=traffic,
    )  # fmt: skip
    record = run_into(out, study, keywords, workers, scheduler, progress=True)
    if as_json:
        say_json(record)
    else:
        _summarise(record, out)


def _summarise(record: dict[str, Any], out: Path) -> None:
    say_findings(record["assumptions"], ("assumption", "repair", "warning"))
    done = [f"{record['receivers']:,} receivers"] if record["receivers"] else []
    if grid := record["grid"]:
        done.insert(0, f"{grid['columns']:,} by {grid['rows']:,} cells of {grid['cell']:g} m")
    seconds = record["timings"]["computing"]
    say(f"\nComputed {' and '.join(done)} in {seconds:.1f} s ({record['crs']}).")
    say(f"Written to {out}:")
    purposes = {"map.html": "open it in a browser", "run.json": "settings and assumptions"}
    purposes["receivers.csv"] = "levels at the receivers" if record["receivers"] else "no receivers"
    for name, extremes in record["level_ranges"].items():
        purposes[f"{name}.tif"] = (
            "{:.1f} to {:.1f} dB(A)".format(*extremes) if extremes else "no sound"
        )
    for name in record["outputs"]:
        say(f"  {name:<14} {purposes[name]}")
