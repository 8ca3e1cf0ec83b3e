"""noisemap osm"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import AsJson, Verbose, say, say_findings, say_json


def osm(
    extract: Annotated[
        Path,
        typer.Argument(
            metavar="EXTRACT", help="An .osm.pbf or .osm file, which may be compressed."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the layers.")],
    clip: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WEST SOUTH EAST NORTH", help="The part to map, in degrees."),
    ] = None,
    building_height: Annotated[
        float | None,
        typer.Option(help="Metres, for buildings with none. By default each is estimated."),
    ] = None,
    traffic_defaults: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE",
            help="The flows by class of road: measured (urban or rural, by the buildings), urban, "
            "rural, wg-aen, or your own CSV table.",
        ),
    ] = "measured",
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Make layers and a study from an OpenStreetMap extract."""
    from noisemap.tools.osm.extract import import_extract

    findings = import_extract(extract, out, clip, building_height, traffic_defaults)
    notes = [finding.message for finding in findings]
    study = out / "study.toml"
    coded = [finding.as_json() for finding in findings]
    if as_json:
        say_json({"study": str(study), "assumptions": notes, "findings": coded})
        return
    say(f'Written to {out}. To map it:\n  noisemap run "{study}" --out "{out / "results"}"')
    say_findings(coded, verbose)
