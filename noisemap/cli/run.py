"""noisemap run"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.options import (
    TOTAL_LABELS,
    AsJson,
    Assignments,
    OutFolder,
    Scheduler,
    Verbose,
    Workers,
    overrides,
    say,
    say_findings,
    say_json,
)
from noisemap.messages import listed

_PURPOSES = {
    "exceedance.tif": "level minus limit, in the worst period",
    "dominant.tif": "the source group that brings most",
    "receivers.csv": "levels at the receivers",
    "contributions.csv": "each source group at each receiver",
    "top_sources.csv": "the loudest features at each receiver",
    "exposure.csv": "people, buildings and area by band",
    "over_limit.csv": "buildings over the limit",
    "sections.csv": "levels in the vertical sections",
    "sections.gpkg": "the sections as drawings for QGIS",
    "elevations.csv": "the windows of the elevations",
    "figures.pdf": "all figures, a page each",
    "contours.dxf": "contour lines for CAD",
    "floors.csv": "levels and verdict by building and floor",
    "facades.csv": "levels at every window",
    "impact.csv": "the impact at each protection target",
    "results.gpkg": "layers for QGIS",
    "map.html": "open it in a browser",
    "report.html": "open it in a browser, or print it",
    "report.docx": "the report, for Word",
    "tables.xlsx": "its tables in full, for Excel",
    "report.json": "what `noisemap report` makes those two from",
    "run.json": "settings and assumptions",
}


def _layer(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


def run(
    out: OutFolder,
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY.toml]", help="Or name the layers as options.")
    ] = None,
    roads: Annotated[str | None, _layer("Lines with traffic.")] = None,
    ramps: Annotated[str | None, _layer("Lines with traffic that changes speed.")] = None,
    garages: Annotated[str | None, _layer("Garage exits, and car parks as polygons.")] = None,
    sources: Annotated[str | None, _layer("Shapes with a given sound power.")] = None,
    buildings: Annotated[str | None, _layer("Footprints with a height.")] = None,
    barriers: Annotated[str | None, _layer("Lines with a height.")] = None,
    ground: Annotated[str | None, _layer("Polygons with a ground factor.")] = None,
    terrain: Annotated[str | None, _layer("A raster, or points and lines.")] = None,
    receivers: Annotated[str | None, _layer("Points to give the level at.")] = None,
    area: Annotated[str | None, _layer("Polygons to map.")] = None,
    zones: Annotated[str | None, _layer("Polygons with limits.")] = None,
    sections: Annotated[str | None, _layer("Lines for vertical sections.")] = None,
    traffic: Annotated[str | None, _layer("A table to join to the roads by id.")] = None,
    counts: Annotated[str | None, _layer("Counting stations: points with a flow.")] = None,
    junctions: Annotated[str | None, _layer("Traffic lights and roundabouts: points.")] = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Compute a noise map."""
    from noisemap.tools.run.api import run_into

    keywords = overrides(
        assignments, roads=roads, ramps=ramps, garages=garages, sources=sources,
        buildings=buildings, barriers=barriers, ground=ground, terrain=terrain,
        receivers=receivers, area=area, zones=zones, sections=sections, traffic=traffic,
        counts=counts, junctions=junctions,
    )  # fmt: skip
    record = run_into(out, study, keywords, workers, scheduler, progress=True)
    if as_json:
        say_json(record)
    else:
        _summarise(record, out)
        say_findings(record["assumptions"], verbose, out / "report.html")


def _summarise(record: dict[str, Any], out: Path) -> None:
    counts = {"façade receptors": record["facade_receptors"], "receivers": record["receivers"]}
    done = [f"{count:,} {name}" for name, count in counts.items() if count]
    if grid := record["grid"]:
        done.insert(0, f"{grid['columns']:,} by {grid['rows']:,} cells of {grid['cell']:g} m")
    seconds = record["timings"]["computing"]
    say(f"Computed {', '.join(done)} in {seconds:.1f} s ({record['crs']}).")
    for finding in record["assumptions"]:
        if finding["code"] == "variants-not-computed":
            say(finding["message"])
    for name, total in record["totals"].items():
        say(f"  {total:>9,.0f} {TOTAL_LABELS[name]}")
    purposes = _PURPOSES | ({} if record["receivers"] else {"receivers.csv": "no receivers"})
    for name, extremes in record["level_ranges"].items():
        purposes[f"{name}.tif"] = (
            "{:.1f} to {:.1f} dB(A)".format(*extremes) if extremes else "no sound"
        )
    say(f"Written to {out}:")
    for name in record["outputs"]:
        if not name.endswith(".qml"):
            say(f"  {name:<18} {purposes.get(name, '')}".rstrip())
    if styles := [name for name in record["outputs"] if name.endswith(".qml")]:
        say(f"  and the rasters' styles for QGIS: {listed(styles, 4)}")
