"""Options that several commands share, and how they print."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from noisemap.findings import KINDS
from noisemap.messages import tr, translate

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in grid.cell=5."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Threads to use. [default: all cores]")
]
_FINDING_HEADINGS = {
    "error": tr("Errors ({count}):"),
    "warning": tr("Warnings ({count}):"),
    "repair": tr("Repairs ({count}):"),
    "assumption": tr("Assumptions ({count}):"),
}
TOTAL_LABELS = {
    "buildings": "buildings",
    "people": "people",
    "people_estimated": "of them estimated from the floor area",
    "highly_annoyed": "highly annoyed",
    "highly_sleep_disturbed": "highly sleep-disturbed",
    "buildings_over_limit": "buildings over the limit",
    "people_over_limit": "people over the limit",
    "receivers_over_limit": "receivers over the limit",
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


def say_findings(findings: Iterable[Mapping[str, Any]], language: str = "en") -> None:
    """Print findings by kind. The most serious come last, where they stay in view."""
    findings = list(findings)
    for kind in reversed(KINDS):
        messages = [finding["message"] for finding in findings if finding["kind"] == kind]
        if messages:
            say(tr(_FINDING_HEADINGS[kind], count=len(messages)).translated(language))
        line_break = " " if kind in ("assumption", "repair") else "\n    "
        for message in messages:
            say("  - " + translate(message, language).replace("\n", line_break))
