"""noisemap forecast"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from noisemap.cli.options import AsJson, Verbose, say, say_findings, say_json

if TYPE_CHECKING:
    import pandas as pd


def forecast(
    flow: Annotated[
        list[float] | None, typer.Option(metavar="N", help="Vehicles an hour on a street.")
    ] = None,
    fleet: Annotated[
        float | None, typer.Option(metavar="N", help="A city's vehicles, for its mean level.")
    ] = None,
    mean_flow: Annotated[
        float | None, typer.Option(metavar="N", help="The geometric mean of your city's flows.")
    ] = None,
    year: Annotated[int | None, typer.Option(metavar="Y", help="Give the trend up to it.")] = None,
    base_year: Annotated[
        int | None, typer.Option(metavar="Y", help="The year of the flow or the fleet.")
    ] = None,
    growth: Annotated[
        float | None, typer.Option(metavar="SHARE", help="A year's growth: 0.03 for 3 %.")
    ] = None,
    streets: Annotated[bool, typer.Option("--streets", help="Count the streets by flow.")] = False,
    model: Annotated[
        str, typer.Option(metavar="MODEL.json", help="Constants from `fit --model kunming`.")
    ] = "kunming-1984",
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Save the table.")] = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Kerbside levels from a flow, and a city's mean level and its trend."""
    from noisemap.export.loose import save_table
    from noisemap.findings import Findings
    from noisemap.tools.fit.forecast import forecast_table

    findings = Findings()
    table = forecast_table(
        flow, fleet, mean_flow, year, base_year, growth, streets, model, findings
    )
    if out:
        save_table(table, out, [], "(year,)?(fleet,)?flow,.*_low,.*_high")
    listed = [finding.as_json() for finding in findings]
    if as_json:
        say_json({"rows": table.round(2).to_dict("records"), "assumptions": listed})
    else:
        _show(table)
        say_findings(listed, verbose)


def _show(table: "pd.DataFrame") -> None:
    ranged = [name for name in table if f"{name}_high" in table]
    shown = table.filter(["year", "fleet", "flow"]).round().astype(int)
    for name in ranged:
        margin = table[f"{name}_high"] - table[name]
        shown[name] = [f"{v:.1f} ±{m:4.1f}" for v, m in zip(table[name], margin, strict=True)]
    subject = "Mean roadside levels of the city" if "fleet" in table else "Roadside levels"
    say(f"{subject} [dB(A)], at a flow in vehicles an hour:")
    say(shown.to_string(index=False))
    if "year" in table and (years := table["year"].max() - table["year"].min()):
        rises = (f"{name} {(table[name][years] - table[name][0]) / years:+.2f}" for name in ranged)
        say(f"Change in a year [dB]: {', '.join(rises)}")
