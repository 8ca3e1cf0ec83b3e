"""noisemap predict"""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.cli.options import AsJson, Verbose, say, say_findings, say_json


def predict(
    model: Annotated[
        str, typer.Argument(metavar="MODEL.json", help="What `fit` saved, or kunming-1984.")
    ],
    table: Annotated[str, typer.Argument(metavar="TABLE", help="With the model's features.")],
    out: Annotated[Path, typer.Option(metavar="CSV", help="The table with the predictions.")],
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Add a fitted model's levels to a table."""
    from noisemap.findings import Findings
    from noisemap.layers.files import files_of
    from noisemap.regression.prediction import OUTSIDE, named_model, predict_rows
    from noisemap.tools.fit.results import save_prediction

    findings = Findings()
    prediction = predict_rows(named_model(model), table, findings)
    save_prediction(prediction, out, [Path(model), *files_of(table, "table")])
    added, listed = prediction.added, [finding.as_json() for finding in findings]
    done = int(added.iloc[:, 0].notna().sum())
    if as_json:
        counts = {"rows": len(added), "predicted": done, OUTSIDE: int(added[OUTSIDE].sum())}
        errors = {name: score.model_dump() for name, score in prediction.scores.items()}
        say_json(counts | {"errors": errors, "assumptions": listed, "outputs": [str(out)]})
        return
    for name, score in prediction.scores.items():
        say(
            f"Against the table's {name}: mean absolute error {score.mae:.2f} dB, "
            f"RMSE {score.rmse:.2f} dB, bias {score.bias:+.2f} dB."
        )
    say(f"Predicted {done:,} of {len(added):,} rows. Written to {out}.")
    say_findings(listed, verbose)
