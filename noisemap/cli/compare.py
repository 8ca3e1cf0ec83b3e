"""noisemap compare"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import AsJson, say, say_findings, say_json


def compare(
    before: Annotated[Path, typer.Argument(metavar="DIR_A", help="The results before the plan.")],
    after: Annotated[Path, typer.Argument(metavar="DIR_B", help="The results with the plan.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the differences.")],
    as_json: AsJson = False,
) -> None:
    """Show what a plan changes: B minus A."""
    from noisemap.comparison.changes import Changes
    from noisemap.comparison.stored import StoredRun
    from noisemap.comparison.writing import save_changes

    record = save_changes(Changes(StoredRun(before), StoredRun(after)), out)
    if as_json:
        say_json(record)
        return
    say_findings(({"kind": "warning", "message": text} for text in record["warnings"]), ["warning"])
    for name, extremes in record["difference_ranges"].items():
        say(
            f"{name}.tif: "
            + ("{:+z.1f} to {:+z.1f} dB".format(*extremes) if extremes else "no level")
        )
    for name, total in record["totals"].items():
        figures = "{before:,.0f} before, {after:,.0f} after ({diff:+z,.0f})".format(**total)
        say(f"{name.replace('_', ' ').capitalize()}: {figures}")
    say(f"Written to {out}. Open map.html in a browser.")
