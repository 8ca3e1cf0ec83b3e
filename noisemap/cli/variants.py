"""noisemap variants"""

import textwrap
from typing import Any

from noisemap.cli.options import (
    TOTAL_LABELS,
    AsJson,
    Assignments,
    OutFolder,
    Scheduler,
    StudyFile,
    Verbose,
    Workers,
    overrides,
    say,
    say_findings,
    say_json,
)

_TOTALS = (
    "people_over_limit",
    "buildings_over_limit",
    "floors_over_limit",
    "receivers_over_limit",
    "highly_annoyed",
)


def variants(
    study: StudyFile,
    out: OutFolder,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Compare the study's variants with its base."""
    from noisemap.tools.variants.results import variants_into

    record = variants_into(out, study, overrides(assignments), workers, scheduler)
    if as_json:
        say_json(record)
        return
    for variant in record["variants"]:
        _summarise(variant, record["totals"])
    say(f"Written to {out}. Open report.html or map.html in a browser.")
    say_findings(record["assumptions"], verbose, out / "report.html")


def _summarise(variant: dict[str, Any], base: dict[str, float]) -> None:
    totals = variant["totals"]
    say(variant["name"])
    say(textwrap.indent(textwrap.fill(variant["conclusion"], 96), "  "))
    for name in _TOTALS:
        if name in totals and name in base:
            say(f"  {base[name]:>9,.0f} -> {totals[name]:<9,.0f} {TOTAL_LABELS[name]}")
    if "cost_per_person_decibel" in totals:
        each = totals["cost_per_person_decibel"]
        say(f"  It costs {totals['cost']:,.0f}, or {each:,.0f} per person and dB.")
    elif "cost" in totals:
        say(f"  It costs {totals['cost']:,.0f}.")
