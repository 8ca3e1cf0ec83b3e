"""noisemap barrier"""

from noisemap.cli.options import (
    AsJson,
    Assignments,
    OutFolder,
    StudyFile,
    Verbose,
    Workers,
    overrides,
    say,
    say_findings,
    say_json,
)

_PURPOSES = {
    "report.html": "the barrier, and what it achieves",
    "report.docx": "the same, for Word",
    "barriers.gpkg": "the new and the existing barriers, for noisemap run --barriers",
    "receptors.gpkg": "each receptor's level before and after",
    "panels.csv": "the long section",
    "floors.csv": "the gain of each building and floor",
    "unprotected.csv": "what stays over the limit",
    "curve.csv": "cost against people protected",
    "barrier.json": "settings and assumptions",
}


def barrier(
    study: StudyFile,
    out: OutFolder,
    assignments: Assignments = None,
    workers: Workers = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest barrier that meets the limits."""
    from noisemap.tools.barrier.api import barrier_into

    record = barrier_into(out, study, overrides(assignments), workers)
    if as_json:
        say_json(record)
        return
    designed = f"{record['panels']:,} panels for {record['receptors']:,} receptors"
    say(f"Designed {designed} in {sum(record['timings'].values()):.1f} s ({record['crs']}).\n")
    for sentence in record["verdict"]:
        say(sentence)
    say(f"\nWritten to {out}:")
    for name in record["outputs"]:
        if name in _PURPOSES:
            say(f"  {name:<16} {_PURPOSES[name]}")
    say_findings(record["assumptions"], verbose, out / "report.html")
