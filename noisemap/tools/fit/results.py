"""The files of `fit` and `predict`."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from noisemap.export.charts import is_our_chart, keep_text_plain, save_chart
from noisemap.export.colours import MEASURED
from noisemap.export.files import write_json
from noisemap.export.loose import check_file, replacing_files, save_table
from noisemap.layers.layer import as_text
from noisemap.layers.stored import has_format, rms
from noisemap.regression.model import FittedModel
from noisemap.regression.prediction import OUTSIDE, Prediction
from noisemap.regression.selection import Fitting

_MOST_TARGETS_DRAWN = 6


def check_model_file(path: Path, inputs: Iterable[Path]) -> None:
    check_file(path, ".json", inputs, lambda path: has_format(path, FittedModel))
    check_file(path.with_suffix(".png"), ".png", inputs, is_our_chart)


def save_model(fitting: Fitting, path: Path, inputs: list[Path]) -> list[Path]:
    check_model_file(path, inputs)
    picture, figure = path.with_suffix(".png"), Figure()
    draw_held_out(fitting, figure)
    with replacing_files(path.parent) as place:
        write_json(fitting.model.model_dump(), place / path.name)
        save_chart(figure, place / picture.name)
    return [path, picture]


def draw_held_out(fitting: Fitting, figure: Figure) -> None:
    """Predicted against measured: a row for each target, a column for each kind."""
    model, targets = fitting.model, fitting.model.targets[:_MOST_TARGETS_DRAWN]
    figure.set_size_inches(3.3 * len(fitting.held_out), 3.4 * len(targets))
    figure.set_layout_engine("constrained")
    grid = figure.subplots(len(targets), len(fitting.held_out), squeeze=False, sharey="row")
    for i, target in enumerate(targets):
        measured = fitting.measured[:, i]
        ends = np.array([measured.min(), measured.max()])
        for axes, (kind, levels) in zip(grid[i], fitting.held_out.items(), strict=True):
            chosen, predicted = kind == model.kind, levels[:, i]
            if chosen and target.margin:
                axes.fill_between(ends, ends - target.margin, ends + target.margin, color="#DCE9F5")
            axes.plot(ends, ends, color="#555555", linewidth=0.8)
            axes.scatter(measured, predicted, 12, MEASURED if chosen else "#888888", alpha=0.7)
            rmse = rms(predicted - measured)
            axes.set_title(f"{kind}{' (saved)' * chosen}: RMSE {rmse:.2f} dB", fontsize=10)
            axes.set_xlabel(f"measured {target.name} [dB]")
        grid[i, 0].set_ylabel("predicted when held out [dB]")
    keep_text_plain(figure)


def save_prediction(prediction: Prediction, path: Path, inputs: Iterable[Path]) -> None:
    """The table's cells as they were typed, but with decimal points; then the new columns."""
    cells = prediction.sheet.frame.map(as_text)
    if prediction.sheet.mark == ",":
        cells = cells.map(_with_decimal_point)
    save_table(pd.concat([cells, prediction.added], axis=1), path, inputs, f".*,{OUTSIDE}")


def _with_decimal_point(text: str) -> str:
    if re.fullmatch(r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?", text):
        return text.replace(".", "").replace(",", ".")
    return text
