"""noisemap garage"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.options import (
    AsJson,
    Assignments,
    Verbose,
    Workers,
    overrides,
    say,
    say_findings,
    say_json,
)
from noisemap.errors import InputError
from noisemap.messages import tr

_MEANINGS = """
Levels are in dB(A), over the background; Leq_alone and Lmax_alone are the garage's own.
Nine hours in ten have an Leq between Leq_p5 and Leq_p95. Lmax is of the loudest single vehicle.
'events' counts the vehicles an hour over {threshold:g} dB(A). {hours:,} hours are simulated."""


def _option(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar)


def garage(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY.toml]", help="Or give --spaces and --distance.")
    ] = None,
    out: Annotated[Path | None, _option("The folder for a study's results.", "DIR")] = None,
    spaces: Annotated[float | None, _option("Parking spaces.", "N")] = None,
    flow: Annotated[float | None, _option("Or movements an hour.", "N")] = None,
    distance: Annotated[float | None, _option("From the exit.", "METRES")] = None,
    preset: Annotated[str | None, _option("Movements per space, such as swiss.", "NAME")] = None,
    van_share: Annotated[float | None, _option("[default: 0.1]", "SHARE")] = None,
    ramp: Annotated[str | None, _option("open or enclosed. [default: none]", "KIND")] = None,
    background: Annotated[float | None, _option("A steady level. [default: 35]", "DB")] = None,
    threshold: Annotated[float | None, _option("Of a loud event. [default: 60]", "DB")] = None,
    hours: Annotated[int | None, _option("To simulate. [default: 1000]", "N")] = None,
    seed: Annotated[int | None, _option("Of the random numbers. [default: 0]", "N")] = None,
    plot: Annotated[Path | None, _option("Draw the level through an hour.", "FILE.png")] = None,
    assignments: Assignments = None,
    workers: Workers = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Simulate the vehicles at a garage exit: peaks, percentiles and loud events."""
    from noisemap.study.loading import merged
    from noisemap.tools.garage.api import GarageResult, simulate
    from noisemap.tools.garage.results import check_plot

    simulation = {"threshold": threshold, "hours": hours, "seed": seed}
    simulation = {name: value for name, value in simulation.items() if value is not None}
    keywords = merged(overrides(assignments), {"simulation": simulation})
    given = {"spaces": spaces, "flow": flow, "preset": preset, "van_share": van_share, "ramp": ramp}
    if plot:
        check_plot(plot)
    if study and not out and {*given.values(), distance, background} == {None}:
        message = tr("A study's results need a folder.\nGive one, as in --out out/garage.")
        raise InputError(message, code="folder-not-given")
    if out and not study:
        message = tr("--out is for a study.\nUse --json or --plot to keep this answer.")
        raise InputError(message, code="folder-without-study")
    result = simulate(study, keywords, given, distance, background, workers, True, out)
    files = result.save(out) if out and isinstance(result, GarageResult) else []
    if plot:
        result.save_plot(plot)
    record = result.as_dict()
    if as_json:
        say_json(record)
    else:
        _summarise(record, [*files, *filter(None, [plot])])
        say_findings(record["assumptions"], verbose)


def _summarise(record: dict[str, Any], files: list[Path]) -> None:
    import pandas as pd

    if "levels" in record:
        say(f"At {record['distance']:g} m from the exit:")
        rows, settings = record["levels"], record
    else:
        places = (
            f"{record['receivers']:,} receivers and {record['facade_receptors']:,} façade points"
        )
        found = "the loudest:" if record["loudest"] else "none is in range of a garage."
        say(f"Of {places}, {found}")
        rows, settings = record["loudest"], record["settings"]["simulation"]
    if rows:
        table = pd.DataFrame(rows).fillna(float("nan")).infer_objects()
        say(table.to_string(index=False, float_format="{:.1f}".format, na_rep="-"))
        say(_MEANINGS.format(**settings))
    if files:
        say("\nWritten:")
    for path in files:
        say(f"  {path}")
