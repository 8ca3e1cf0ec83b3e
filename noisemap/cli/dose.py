"""noisemap dose"""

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
from noisemap.errors import InputError
from noisemap.messages import lines, tr

_FOR_BOTH, _FOR_A_STUDY = (
    ("files", "out", "verbose", "as_json"),
    ("hours", "assignments", "workers"),
)


def dose(
    context: typer.Context,
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="Recordings (WAV, FLAC), a meter's levels (CSV), or one STUDY.toml.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the results.")
    ] = None,
    weighting: Annotated[str, typer.Option(metavar="A|B|C|Z", help="Of recordings.")] = "A",
    frame: Annotated[
        float, typer.Option(metavar="SECONDS", help="The length of a recording's short levels.")
    ] = 0.125,
    low_pass: Annotated[
        float | None, typer.Option(metavar="HZ", help="Leave out what lies above it.")
    ] = None,
    channel: Annotated[int | None, typer.Option(metavar="N", help="[default: the first]")] = None,
    full_scale: Annotated[
        float | None, typer.Option(metavar="DB", help="The level of a full-scale sine.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A calibrator, recorded at the same gain.")
    ] = None,
    calibration_level: Annotated[
        float | None, typer.Option(metavar="DB", help="The calibrator's level. [default: 94]")
    ] = None,
    column: Annotated[str, typer.Option(metavar="A,B", help="A table's columns of levels.")] = "",
    mix: Annotated[bool, typer.Option("--mix", help="Estimate all the sounds together.")] = False,
    cluster: Annotated[
        bool, typer.Option("--cluster", help="Cluster the indices, and name the typical ones.")
    ] = False,
    hours: Annotated[
        float | None, typer.Option(metavar="N", help="Of a study: hours to simulate. [default: 24]")
    ] = None,
    assignments: Assignments = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Of a study: threads. [default: all cores]")
    ] = None,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Leq, percentile levels, NPL and the other indices of a sound that changes."""
    is_study = any(name.lower().endswith(".toml") for name in files)
    _refuse_foreign_options(context, is_study)
    if is_study:
        if len(files) > 1 or out is None:
            message = tr(
                "Give one study and no other file, as in noisemap dose STUDY.toml --out DIR."
            )
            raise InputError(message, code="study-not-alone")
        _simulate(files[0], out, overrides(assignments), hours, workers, verbose, as_json)
        return

    from noisemap.tools.recordings import api
    from noisemap.tools.recordings.results import check_dose_folder

    if out:
        check_dose_folder(out, map(Path, files))
    result = api.dose(
        files, weighting=weighting, frame=frame, low_pass=low_pass, channel=channel,
        full_scale=full_scale, calibration=calibration, calibration_level=calibration_level,
        column=column, mix=mix, cluster=cluster,
    )  # fmt: skip
    record = api.record_of(result)
    record["outputs"] = [path.name for path in result.save(out)] if out else []
    if as_json:
        say_json(record)
        return
    _summarise(record)
    if out:
        say(f"\nWritten to {out}: {', '.join(record['outputs'])}")
    say_findings(record["assumptions"], verbose, out and out / "dose.json")


def _refuse_foreign_options(context: typer.Context, is_study: bool) -> None:
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        given = source is not None and source.name == "COMMANDLINE"
        if given and option.name not in _FOR_BOTH and (option.name in _FOR_A_STUDY) != is_study:
            flag = option.opts[0]
            if is_study:
                problem = tr("{option} is for recordings and tables, not for a study.", option=flag)
            else:
                problem = tr("{option} is for a STUDY.toml.", option=flag)
            raise InputError(lines(problem, tr("Leave it out.")), code="option-not-applicable")


def _simulate(
    study: str,
    out: Path,
    keywords: dict[str, Any],
    hours: float | None,
    workers: int | None,
    verbose: bool,
    as_json: bool,
) -> None:
    from noisemap.tools.percentiles.api import HOURS, simulate
    from noisemap.tools.percentiles.results import save_dose_maps

    maps = simulate(study, keywords, HOURS if hours is None else hours, workers, True, out)
    record = save_dose_maps(maps, out)
    if as_json:
        say_json(record)
        return
    for name, gap in record["largest_difference_from_map"].items():
        if gap is not None:
            say(f"At the {name}, the unscaled Leq is within {gap:.2f} dB of the map's.")
    say(f"Written to {out}:")
    for name in record["outputs"]:
        if not name.endswith(".qml"):
            extremes = record["level_ranges"].get(Path(name).stem)
            span = "{:.1f} to {:.1f} dB(A)".format(*extremes) if extremes else ""
            say(f"  {name:<16} {span}".rstrip())
    say_findings(record["assumptions"], verbose)


def _summarise(record: dict[str, Any]) -> None:
    if used := record["recordings"]:
        say(f"Recordings: {used['weighting']}-weighted, in frames of {used['frame']:g} s.\n")
    mixture = record["mixture"]
    _say_indices(
        record["sounds"] + ([mixture | {"name": "the mixture, estimated"}] if mixture else [])
    )
    if mixture:
        share = max(mixture["shares"])
        say(f"\nThe dominant sound is {mixture['dominant']}, with {share:.0%} of the energy.")
    if clustering := record["clustering"]:
        for kind, title in (
            ("cluster", f"Clusters (cophenetic correlation {clustering['cophenetic']:.2f})"),
            ("family", "Families"),
        ):
            say(f"\n{title}, with the typical index starred:")
            members: dict[object, list[str]] = {}
            for row in clustering["indices"]:
                star = "*" * row[f"{kind}_typical"]
                members.setdefault(row[kind], []).append(row["index"] + star)
            for label, names in members.items():
                say(f"  {label}: {', '.join(names)}")


def _say_indices(rows: list[dict[str, Any]]) -> None:
    from noisemap.acoustics.history import INDICES

    say(" ".join(f"{name:>6}" for name in INDICES) + "  [dB]")
    for row in rows:
        cells = ("-" if row.get(name) is None else f"{row[name]:.1f}" for name in INDICES)
        padded = (cell.rjust(max(6, len(name))) for cell, name in zip(cells, INDICES, strict=True))
        say(f"{' '.join(padded)}  {row['name']}")
