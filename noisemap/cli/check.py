"""noisemap check"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from noisemap.messages import tr

if TYPE_CHECKING:
    from noisemap.mapping.overview import LayerOverview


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
    """Show what each layer holds, and every problem and assumption, without computing."""
    from noisemap.tools.check.api import check_study
    from noisemap.tools.check.results import save_problems

    checked = check_study(study, overrides(assignments))
    findings = checked.findings
    listed = [finding.as_json() for finding in findings]
    errors = sum(finding.kind == "error" for finding in findings)
    language = console_language()
    if not as_json:
        # What must be read comes last, where it stays in view.
        kept = list(map(vars, findings))
        say_all_findings(kept, ("assumption", "repair"), language)
        _say_overviews(checked.overviews, language)
        say_all_findings(kept, ("warning", "error"), language)
    try:
        layer = save_problems(checked, out or study.parent / "check")
    except InputError as error:
        if out is not None:
            raise
        layer = None  # a study in a read-only folder can still be checked
        message = tr(
            "problems.gpkg is not written; name a folder with --out. {reason}", reason=error.message
        )
        say(message.translated(language), sys.stderr)
    if as_json:
        problems = layer and str(layer)
        say_json(
            {"ok": not errors, "layers": checked.layers, "findings": listed, "problems": problems}
        )
    else:
        say()
        if layer:
            say(tr("The features concerned are in {file}.", file=layer).translated(language))
        if errors:
            say(tr("The study cannot run until the errors are mended.").translated(language))
        else:
            say(tr("The study can run.").translated(language))
    raise typer.Exit(2 if errors else 0)


def _say_overviews(overviews: list["LayerOverview"], language: str) -> None:
    if overviews:
        say("\n" + tr("What was read. Check that it fits the place:").translated(language))
    for overview in overviews:
        say(f"  {overview.layer} ({overview.file})")
        for line in overview.lines:
            say(f"    {line.translated(language)}")
