"""noisemap interchange"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.options import (
    AsJson,
    Assignments,
    Verbose,
    overrides,
    say,
    say_findings,
    say_json,
)

_INDEX_COLUMNS = {
    "name": "",
    "length": "length, m",
    "index_steady": "steady",
    "index_changing": "changing",
    "design_index": "design index",
    "index_error": "index*",
    "lw_error": "power*",
    "lw_local_error": "worst place*",
}
_RECEIVER_COLUMNS = {
    "id": "receiver",
    "leq": "Leq, dB(A)",
    "leq_ramps": "ramps alone",
    "leq_error": "Leq*",
    "leq_ramps_error": "ramps alone*",
}
_MOST_ROWS = 60


def interchange(
    studies: Annotated[
        list[Path], typer.Argument(metavar="STUDY.toml...", help="A study file for each design.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the tables and pictures.")
    ] = Path("interchange"),
    period: Annotated[str, typer.Option(help="day, evening or night.")] = "day",
    quadratic: Annotated[
        bool, typer.Option("--quadratic", help="Use the paper's printed quadratics for the index.")
    ] = False,
    assignments: Assignments = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Assess an interchange by its alignment, and compare designs."""
    import pandas as pd
    from rich.cells import cell_len, set_cell_size

    from noisemap.tools.interchange.api import assess_designs

    result = assess_designs(studies, overrides(assignments), period, quadratic, progress=True)
    files, record = result.save(out), result.as_dict()
    if as_json:
        say_json(record)
        return

    def table(rows: list[dict[str, Any]], columns: dict[str, str]) -> None:
        frame = pd.DataFrame(rows[:_MOST_ROWS])[list(columns)].map(_shown)
        first = next(iter(columns))
        width = frame[first].map(cell_len).max()  # a Chinese character takes two places
        frame[first] = [set_cell_size(name, width) for name in frame[first]]
        with pd.option_context("display.unicode.east_asian_width", True):
            say(frame.rename(columns=columns).to_string(index=False))
        say(f"… and {len(rows) - _MOST_ROWS:,} more rows\n" if len(rows) > _MOST_ROWS else "")

    designs = record["designs"]
    for design in designs:
        say(f"{design['name']}, in an hour of the {record['period']}:")
        table([_indented(row) for row in design["index"]], _INDEX_COLUMNS)
        if design["receivers"]:
            table(design["receivers"], _RECEIVER_COLUMNS)
    say("* How far out one mean speed on each ramp would be, in dB.\n")
    if len(designs) > 1:
        for quantity in dict.fromkeys(row["quantity"] for row in record["comparison"]):
            rows = [row for row in record["comparison"] if row["quantity"] == quantity]
            table(rows, {"name": quantity} | {name: name for name in list(rows[0])[3:]})
    say(record["caution"])
    say(f"Written to {out}: {', '.join(path.name for path in files)}")
    findings = {f["message"]: f for design in designs for f in design["findings"]}
    say_findings(findings.values(), verbose)


def _indented(row: dict[str, Any]) -> dict[str, Any]:
    name = f"  {row['name']}" + " (not counted)" * (row["group"] == "none")
    length = row["length"] and f"{row['length']:.0f}"
    return row | {"name": name if row["kind"] == "line" else row["name"], "length": length}


def _shown(value: object) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:z.2f}" if isinstance(value, float) else str(value)
