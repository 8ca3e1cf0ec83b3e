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
    "report.html": "the recommendation, its rules, and a plan of the options",
    "options.csv": "the best few, with their measures",
    "rules.csv": "each rule of each option, at its worst window",
    "report.docx": "the report, for Word",
    "tables.xlsx": "its tables in full, for Excel",
    "report.json": "what `noisemap report` makes those two from",
    "map.html": "click a candidate to see the windows that it affects",
    "candidates.csv": "every candidate without measures, ranked",
    "combinations.csv": "sets of exits, ranked",
    "measures.csv": "what measures gain at the best few",
    "candidates.gpkg": "the options, the candidates, and those left out",
    "winner.gpkg": "option A, as a garages layer for noisemap run",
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
    for sentence in record["verdict"]:
        say(sentence)
    say()
    assessed = f"{record['candidates']:,} candidates at {record['windows']:,} windows"
    say(f"Assessed {assessed} in {sum(record['timings'].values()):.1f} s ({record['crs']}).")
    for reason, count in record["left_out"].items():
        say(f"Left out: {count:,} {reason}.")
    say(f"\nWritten to {out}:")
    for name in record["outputs"]:
        if name in _PURPOSES:
            say(f"  {name:<17} {_PURPOSES[name]}")
    say_findings(record["assumptions"], verbose, out / "report.html")
