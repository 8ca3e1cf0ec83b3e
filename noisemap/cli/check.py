"""noisemap check"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import (
    AsJson,
    Assignments,
    StudyFile,
    overrides,
    say,
    say_findings,
    say_json,
)
from noisemap.errors import InputError


def check(
    study: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for problems.gpkg. [default: 'check', beside the study]"
        ),
    ] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """List every problem and assumption in the input, without computing."""
    from noisemap.tools.check.api import find_problems
    from noisemap.tools.check.results import save_problems

    findings = find_problems(study, overrides(assignments))
    listed = [finding.as_json() for finding in findings]
    errors = sum(finding.kind == "error" for finding in findings)
    if not as_json:
        say_findings(listed)
    try:
        layer = save_problems(findings, out or study.parent / "check")
    except InputError as error:
        if out is not None:
            raise
        layer = None  # a study in a read-only folder can still be checked
        say(f"problems.gpkg is not written; name a folder with --out. {error}", sys.stderr)
    if as_json:
        say_json({"ok": not errors, "findings": listed, "problems": layer and str(layer)})
    else:
        say(f"\nThe features concerned are in {layer}." if layer else "")
        say("The study cannot run until the errors are mended." if errors else "The study can run.")
    raise typer.Exit(2 if errors else 0)
