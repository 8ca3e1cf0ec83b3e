"""Options that several commands share, and how they print."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from noisemap.cli.ranking import weightiest
from noisemap.findings import KINDS, Kind
from noisemap.messages import tr, translate

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in grid.cell=5."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every assumption and repair.")]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="URL", help="Compute on this Dask scheduler.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Threads to use. [default: all cores]")
]
_MOST_ASSUMPTIONS = 5
_FINDING_HEADINGS = {
    "error": tr("Errors ({count}):"),
    "warning": tr("Warnings ({count}):"),
    "repair": tr("Repairs ({count}):"),
    "assumption": tr("Assumptions ({count}):"),
}
TOTAL_LABELS = {
    "buildings": "buildings",
    "people": "people",
    "people_estimated": "of them estimated",
    "highly_annoyed": "highly annoyed",
    "highly_sleep_disturbed": "highly sleep-disturbed",
    "buildings_over_limit": "buildings over the limit",
    "floors_over_limit": "floors over the limit",
    "people_over_limit": "people over the limit",
    "schools": "schools and kindergartens",
    "schools_over_limit": "of them over the limit by day",
    "hospitals": "hospitals",
    "hospitals_over_limit": "of them over the limit",
    "buildings_over_peak_limit": "buildings at which the garages break the peak rule",
    "receivers_over_limit": "receivers over the limit",
    "receivers_over_peak_limit": "receivers at which the garages break the peak rule",
}


def overrides(assignments: list[str] | None, **layers: str | None) -> dict[str, Any]:
    from noisemap.study.loading import merged, parse_assignments

    files = {role: path for role, path in layers.items() if path is not None}
    return merged(parse_assignments(assignments or []), {"layers": files})


def console_language() -> str:
    """The language of errors and of what `check` prints. A study's own is for its pages."""
    return "zh" if os.environ.get("NOISEMAP_LANGUAGE", "").lower().startswith("zh") else "en"


def say(text: str = "", file: TextIO | None = None) -> None:
    """Print, without the control codes by which text in a file could drive the terminal."""
    print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), file=file)


def say_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def say_findings(
    findings: Iterable[Mapping[str, Any]], verbose: bool, record: Path | None = None
) -> None:
    """After a command's answer, print the warnings and the assumptions that weigh most.

    `record` is the file that lists all the findings, if the command wrote one.
    """
    findings = list(findings)
    minor = [finding for finding in findings if finding["kind"] in ("assumption", "repair")]
    if verbose or len(minor) <= _MOST_ASSUMPTIONS:
        say_all_findings(findings, KINDS)
        return
    say_all_findings(findings, ("error", "warning"))
    assumptions = [finding for finding in minor if finding["kind"] == "assumption"]
    shown = weightiest(assumptions, _MOST_ASSUMPTIONS)
    heading = f"Assumptions (the {len(shown)} of {len(assumptions)} that can move a level most):"
    _say_block("assumption", heading, shown, "en")
    counts = {
        "assumption": len(assumptions) - len(shown),
        "repair": len(minor) - len(assumptions),
    }
    rest = " and ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n)
    ways = [] if _for_plugin() else ["add --verbose"]
    ways += [f"open {record}"] if record else []
    say(f"Not shown: {rest}." + f" To see them, {', or '.join(ways)}." * bool(ways))


def say_all_findings(
    findings: Sequence[Mapping[str, Any]], kinds: Iterable[Kind], language: str = "en"
) -> None:
    """Print every finding of some kinds, in the order of the kinds."""
    for kind in kinds:
        chosen = [finding for finding in findings if finding["kind"] == kind]
        heading = tr(_FINDING_HEADINGS[kind], count=len(chosen)).translated(language)
        _say_block(kind, heading, chosen, language)


def _say_block(
    kind: Kind, heading: str, findings: Sequence[Mapping[str, Any]], language: str
) -> None:
    if not findings:
        return
    line_break = " " if kind in ("assumption", "repair") else "\n    "
    items = (translate(f["message"], language).replace("\n", line_break) for f in findings)
    text = "\n  - ".join([heading, *items])
    if _for_plugin():
        print(json.dumps({"findings": {"kind": kind, "text": text}}))
    else:
        say(f"\n{text}")


def _for_plugin() -> bool:
    """The QGIS plugin asks for each kind of findings as a line of JSON, to colour its log."""
    return os.environ.get("NOISEMAP_FINDINGS") == "json"
