"""noisemap fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from noisemap.cli.options import AsJson, Verbose, say, say_findings, say_json
from noisemap.errors import InputError
from noisemap.messages import tr


def _metres(text: str) -> Any:
    return typer.Option(metavar="M", help=f"For use in a map: {text}")


def fit(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Measurements: CSV or Excel.")],
    target: Annotated[str, typer.Option(metavar="A,B", help="The columns of levels.")],
    features: Annotated[str, typer.Option(metavar="A,B", help="The columns to predict from.")],
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="The file for the model.")],
    group: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Hold out its equal values together.")
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="KIND", help="loglinear, kunming, network, or auto for the best.")
    ] = "auto",
    meaning: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=WHAT", help="What a feature is, as in q=flow or r=distance."),
    ] = None,
    reference_distance: Annotated[float | None, _metres("the distance to read it at.")] = None,
    reference_offset: Annotated[
        float | None, _metres("from the road's centre line to distance 0.")
    ] = None,
    reference_height: Annotated[float | None, _metres("the microphone's height.")] = None,
    folds: Annotated[int, typer.Option(metavar="N", help="The most parts to hold out.")] = 10,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the folds and the networks.")] = 0,
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Fit a model that predicts levels to a table of measurements."""
    from noisemap.tools.fit import api
    from noisemap.tools.fit.results import check_model_file

    if unclear := [text for text in meaning or [] if "=" not in text]:
        message = tr("--meaning {text}: write it as COLUMN=WHAT, such as q=flow.", text=unclear[0])
        raise InputError(message, code="meaning-unreadable")
    check_model_file(out, [Path(table)])
    fitted = api.fit(
        table, target, features, group=group, model=model,
        meanings=dict(text.rsplit("=", 1) for text in meaning or []),
        reference_distance=reference_distance, reference_offset=reference_offset,
        reference_height=reference_height, folds=folds, seed=seed,
    )  # fmt: skip
    record = api.summary(fitted) | {"outputs": list(map(str, fitted.save(out)))}
    if as_json:
        say_json(record)
    else:
        _summarise(record, verbose)


def _summarise(record: dict[str, Any], verbose: bool) -> None:
    training = record["training"]
    groups = f" in {training['groups']:,} groups" if training["group"] else ""
    say(f"Held-out error [dB] of {training['rows']:,} rows{groups}, {training['folds']} folds:")
    say(f"  {'kind':<10} {'MAE':>6} {'RMSE':>6} {'bias':>6}  target")
    for kind, scores in training["held_out"].items():
        for target, score in scores.items():
            figures = "{mae:6.2f} {rmse:6.2f} {bias:z6.2f}".format(**score)
            say(f"  {kind:<10} {figures}  {target}")
    say(f"\nThe model is {record['kind']}.")
    for formula in record["formulas"]:
        say(f"  {formula}")
    for target in record["targets"]:
        say(f"  {target['name']}: the 90 % interval is ± {target['margin']:.1f} dB")
    for feature in record["features"]:
        scaled = f" × {feature['factor']:.3g}" if feature["factor"] != 1 else ""
        line = "  {name}: measured from {low:g} to {high:g}; meaning: {meaning}".format(**feature)
        say(line + scaled)
    if record["reference"]["distance"] is not None:
        say(f"  reference distance: {record['reference']['distance']:g} m")
    say("\nWritten to {} and {}.".format(*record["outputs"]))
    say_findings(record["assumptions"], verbose)
