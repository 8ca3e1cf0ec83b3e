"""noisemap site"""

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
    "report.html": "which place is best, and why",
    "map.html": "click a candidate to see the windows that it affects",
    "candidates.csv": "every candidate, ranked, with its scores",
    "combinations.csv": "sets of exits, ranked",
    "measures.csv": "what measures gain at the best few",
    "candidates.gpkg": "the candidates as a layer, and those left out",
    "winner.gpkg": "a garages layer for noisemap run",
    "suitability.tif": "100 is the best position, 0 the worst",
    "site.json": "settings and assumptions",
}


def site(
    study: StudyFile,
    out: OutFolder,
    assignments: Assignments = None,
    workers: Workers = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Rank the places where a garage exit may go."""
    from noisemap.tools.siting.api import site_into

    record = site_into(out, study, overrides(assignments), workers)
    if as_json:
        say_json(record)
        return
    assessed = f"{record['candidates']:,} candidates at {record['windows']:,} windows"
    say(f"Assessed {assessed} in {sum(record['timings'].values()):.1f} s ({record['crs']}).")
    for reason, count in record["left_out"].items():
        say(f"Left out: {count:,} {reason}.")
    say()
    for sentence in record["verdict"]:
        say(sentence)
    say(f"\nWritten to {out}:")
    for name in record["outputs"]:
        if name in _PURPOSES:
            say(f"  {name:<17} {_PURPOSES[name]}")
    say_findings(record["assumptions"], verbose, out / "report.html")
