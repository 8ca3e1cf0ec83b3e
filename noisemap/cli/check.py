"""noisemap check"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import (
    AsJson,
    Assignments,
    StudyFile,
    console_language,
    overrides,
    say,
    say_all_findings,
    say_json,
)
from noisemap.errors import InputError
from noisemap.findings import KINDS
from noisemap.messages import tr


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
    language = console_language()
    if not as_json:
        # The most serious come last, where they stay in view.
        say_all_findings(list(map(vars, findings)), reversed(KINDS), language)
    try:
        layer = save_problems(findings, out or study.parent / "check")
    except InputError as error:
        if out is not None:
            raise
        layer = None  # a study in a read-only folder can still be checked
        message = tr(
            "problems.gpkg is not written; name a folder with --out. {reason}", reason=error.message
        )
        say(message.translated(language), sys.stderr)
    if as_json:
        say_json({"ok": not errors, "findings": listed, "problems": layer and str(layer)})
    else:
        say()
        if layer:
            say(tr("The features concerned are in {file}.", file=layer).translated(language))
        if errors:
            say(tr("The study cannot run until the errors are mended.").translated(language))
        else:
            say(tr("The study can run.").translated(language))
    raise typer.Exit(2 if errors else 0)
