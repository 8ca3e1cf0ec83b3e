"""noisemap calibrate"""

import json
import os
from pathlib import Path
from typing import Annotated, Any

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

_STAGES = {"before": "before", "after": "after", "left_out": "after, each place left out"}


def calibrate(
    study: StudyFile,
    measurements: Annotated[
        str, typer.Argument(metavar="MEASUREMENTS", help="Points with Lday, Lnight or the like.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the results. [default: 'calibration', by the study]"),
    ] = None,
    assignments: Assignments = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Correct each source group, so that the study agrees with measured levels."""
    from noisemap.tools.calibrate.api import agree
    from noisemap.tools.calibrate.results import RECORD, save_calibration

    folder = out or study.parent / "calibration"
    agreement = agree(study, measurements, overrides(assignments), None, True, folder)
    record = save_calibration(agreement, folder)
    if as_json:
        say_json(record)
        return
    _summarise(record)
    say(f"\nWritten to {folder}: {', '.join(record['outputs'])}")
    say(f"To apply it, put this line at the top of {study.name}:")
    say(f"  calibration = {json.dumps(_seen_from(study, folder / RECORD), ensure_ascii=False)}")
    say_findings(record["assumptions"], verbose, folder / RECORD)


def _summarise(record: dict[str, Any]) -> None:
    say("Corrections [dB]:")
    for group, value in record["corrections"].items():
        uncertainty = record["uncertainties"][group]
        shown = "(too faint)" if uncertainty is None else f"± {uncertainty:.1f}"
        say(f"  {value:+z5.1f} {shown:<11} {group}")
    say(f"\nComputed minus measured at {record['places']:,} places [dB]:")
    say(f"  {'bias':>6} {'MAE':>6} {'RMSE':>6}")
    for stage, score in record["errors"].items():
        say("  {bias:z6.2f} {mae:6.2f} {rmse:6.2f}  {}".format(_STAGES[stage], **score))


def _seen_from(study: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, study.parent)).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()
