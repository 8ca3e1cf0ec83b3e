"""noisemap explain"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.options import (
    AsJson,
    Assignments,
    StudyFile,
    Verbose,
    overrides,
    say,
    say_findings,
    say_json,
)

if TYPE_CHECKING:
    import pandas as pd

_SOURCES_SHOWN = 10
_WAYS = {
    "open": "in the open",
    "over": "over an obstacle",
    "around": "around an obstacle",
    "reflected": "by reflection",
}


def explain(
    study: StudyFile,
    at: Annotated[tuple[float, float], typer.Option(metavar="X Y", help="In the study's CRS.")],
    height: Annotated[
        float | None, typer.Option(help="Metres above the ground. [default: the grid's]")
    ] = None,
    paths: Annotated[int, typer.Option(min=0, help="How many paths to show the terms of.")] = 3,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the picture and the rays.")
    ] = Path("explain"),
    assignments: Assignments = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Show why a place has its level."""
    from noisemap.tools.explain.api import explain_study

    explanation = explain_study(study, overrides(assignments), at, height, paths, progress=True)
    files = explanation.save(out)
    record = explanation.as_dict()
    if as_json:
        say_json(record)
        return

    known = {name: level for name, level in explanation.levels.items() if not math.isnan(level)}
    levels = ", ".join(f"{name} {level:.1f}" for name, level in known.items())
    say(f"At {at[0]:.2f}, {at[1]:.2f}: {levels} dB(A)\n")
    sources = explanation.sources.head(_SOURCES_SHOWN)
    say(f"The loudest {len(sources)} of {len(explanation.sources):,} sources:")
    filled = sources.loc[:, (sources != "").any()]
    _say_table(filled.assign(share=sources["share"].map("{:.1%}".format)), index=False)
    say(f"\nHow the energy arrives, on the {len(explanation.rays):,} strongest paths:")
    for way in record["ways"]:
        say(f"  {way['share']:6.1%} {_WAYS[way['way']]}; the strongest is path {way['strongest']}")
    for rank, terms in (dict(enumerate(explanation.terms, 1)) | explanation.more_terms).items():
        ray = explanation.rays.iloc[rank - 1]
        piece = f"{ray['piece_length']:.1f} m of " * bool(ray["piece_length"] > 0)
        x, y = ray["geometry"].coords[0]
        say(
            f"\nPath {rank}: {piece}{ray['layer']} {ray['feature']} at {x:z.1f}, {y:z.1f}, "
            f"{_WAYS[ray['way']]} ({ray['kind']}), {ray['length']:.1f} m away,\n"
            f"{ray['share']:.1%} of the energy. In dB, by octave band:"
        )
        _say_table(terms.round(1) + 0.0)
    say(f"\nWritten to {out}: {', '.join(path.name for path in files)}")
    say_findings(record["assumptions"], verbose, out / "explain.json")


def _say_table(table: "pd.DataFrame", index: bool = True) -> None:
    say(table.to_string(index=index, float_format="{:.1f}".format, na_rep="-"))
