"""The files of `dose` on recordings and tables."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import dendrogram

from noisemap.acoustics.history import INDICES
from noisemap.export.charts import save_chart
from noisemap.export.colours import MEASURED
from noisemap.export.files import write_csv, write_json
from noisemap.export.folder import check_folder, replacing
from noisemap.tools.recordings.doses import Doses
from noisemap.tools.recordings.families import Clustering

FORMAT_VERSION = 1
RECORD = "dose.json"
_MOST_DRAWN, _MOST_POINTS = 8, 2000


def check_dose_folder(folder: Path, inputs: Iterable[Path]) -> None:
    names = ["indices.csv", "history.png", "clusters.csv", "clusters.png", RECORD]
    check_folder(folder, names, inputs, RECORD)


def save_doses(doses: Doses, record: dict[str, Any], folder: Path, inputs: list[Path]) -> list[str]:
    check_dose_folder(folder, inputs)
    with replacing(folder, RECORD) as place:
        write_csv(pd.DataFrame(doses.rows), place / "indices.csv")
        if doses.histories:
            save_chart(_histories(doses), place / "history.png")
        if doses.clustering:
            write_csv(doses.clustering.table, place / "clusters.csv")
            save_chart(_tree(doses.clustering), place / "clusters.png")
        names = [*sorted(path.name for path in place.iterdir()), RECORD]
        write_json(record | {"outputs": names}, place / RECORD)
    return names


def _histories(doses: Doses) -> Figure:
    drawn = list(doses.histories.items())[:_MOST_DRAWN]
    figure = Figure((8, 0.6 + 1.7 * len(drawn)), layout="constrained")
    panels = figure.subplots(len(drawn), squeeze=False, sharey=True)[:, 0]
    rows = {row["name"]: row for row in doses.rows}
    for axes, (name, (levels, step)) in zip(panels, drawn, strict=True):
        starts = np.arange(0, len(levels), -(-len(levels) // _MOST_POINTS))
        low, high = np.fmin.reduceat(levels, starts), np.fmax.reduceat(levels, starts)
        axes.fill_between(starts * np.nan_to_num(step, nan=1), low, high, color=MEASURED, lw=0.7)
        for index, style in (("L10", ":"), ("Leq", "-"), ("L90", "--")):
            axes.axhline(rows[name][index], color="#B03A2E", ls=style, lw=0.8, label=index)
        axes.set_title(name, fontsize=10, loc="left")
        axes.set(ylabel="dB", xlabel="row" if np.isnan(step) else "seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _tree(clustering: Clustering) -> Figure:
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    cut = clustering.tree[-clustering.table.cluster.max() :, 2][:2].mean()
    dendrogram(clustering.tree, labels=INDICES, orientation="right", color_threshold=cut, ax=axes)
    axes.set_xlabel("root-mean-square difference [dB]")
    return figure
