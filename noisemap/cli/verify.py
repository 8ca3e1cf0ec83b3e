"""noisemap verify"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.options import AsJson, say, say_json


def verify(
    cases: Annotated[list[Path], typer.Argument(metavar="CASE.json...", help="Files or folders.")],
    as_json: AsJson = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 if a case deviates.")
    ] = False,
) -> None:
    """Run the standards' test cases and print each deviation."""
    from noisemap.tools.verify import api

    results = api.verify(*cases)
    if as_json:
        say_json(results)
    else:
        _print(results)
    if strict and any(result["passed"] is False for result in results.values()):
        raise typer.Exit(1)


def _print(results: dict[str, dict[str, Any]]) -> None:
    from noisemap.acoustics.bands import BANDS_HZ
    from noisemap.tools.verify.checking import TOLERANCE

    def row(name: str, values: list[float | None], form: str) -> None:
        cells = ("-" if v is None else format(round(v, 2) + 0.0, form) for v in values)
        say(f"  {name:<26}" + "".join(f"{cell:>8}" for cell in cells))

    verdicts = {True: "passes", False: "DEVIATES", None: "has no published levels"}
    for name, result in results.items():
        say(f"{name} {verdicts[result['passed']]}: {result['title']}")
        row("band [Hz]", list(BANDS_HZ), ".0f")
        row("computed LA [dB]", result["LA"], ".2f")
        for level, deviation in result["deviations"].items():
            row(f"deviation, {level}", deviation, "+.2f")
        for line in result["mismatches"] + [result["notes"]] * (result["passed"] is False):
            say(f"  {line}")
        say()
    passed = [result["passed"] for result in results.values() if result["passed"] is not None]
    if passed:
        say(f"{sum(passed)} of {len(passed)} cases are within {TOLERANCE} dB in every band.")
