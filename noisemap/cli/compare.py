"""noisemap compare"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import TOTAL_LABELS, AsJson, Verbose, say, say_findings, say_json


def compare(
    before: Annotated[Path, typer.Argument(metavar="DIR_A", help="The results before the plan.")],
    after: Annotated[Path, typer.Argument(metavar="DIR_B", help="The results with the plan.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the differences.")],
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Show what a plan changes: B minus A."""
    from noisemap.tools.compare.changes import Changes
    from noisemap.tools.compare.results import save_changes
    from noisemap.tools.compare.stored import StoredRun

    record = save_changes(Changes(StoredRun(before), StoredRun(after)), out)
    if as_json:
        say_json(record)
        return
    for name, extremes in record["difference_ranges"].items():
        span = "{:+z.1f} to {:+z.1f} dB".format(*extremes) if extremes else "no level"
        say(f"{name}.tif: {span}")
    if record["conclusion"]:
        say(record["conclusion"])
    if record["totals"]:
        say(f"{'before':>9} {'after':>9} {'change':>9}")
    for name, total in record["totals"].items():
        say("{before:>9,.0f} {after:>9,.0f} {diff:>+z9,.0f} ".format(**total) + TOTAL_LABELS[name])
    say(f"Written to {out}. Open report.html or map.html in a browser.")
    say_findings(record["assumptions"], verbose)
