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
from noisemap.export.files import write_csv
from noisemap.export.folder import DOSE_RECORD, ResultFolder
from noisemap.tools.recordings.doses import Doses
from noisemap.tools.recordings.families import Clustering

FORMAT_VERSION = DOSE_RECORD.format_version
_FILES = ("clusters.csv", "clusters.png", "history.png", "indices.csv")
_MOST_DRAWN, _MOST_POINTS = 8, 2000


def check_dose_folder(folder: Path, inputs: Iterable[Path]) -> None:
    ResultFolder(folder, DOSE_RECORD, _FILES, list(inputs)).check()


def save_doses(doses: Doses, record: dict[str, Any], folder: Path, inputs: list[Path]) -> list[str]:
    with ResultFolder(folder, DOSE_RECORD, _FILES, inputs).writing() as (place, stored):
        write_csv(pd.DataFrame(doses.rows), place / "indices.csv")
        if doses.histories:
            save_chart(_histories(doses), place / "history.png")
        if doses.clustering:
            write_csv(doses.clustering.table, place / "clusters.csv")
            save_chart(_tree(doses.clustering), place / "clusters.png")
        stored |= record
    return stored["outputs"]


def _histories(doses: Doses) -> Figure:
    drawn = list(doses.histories.items())[:_MOST_DRAWN]
    figure = Figure((8, 0.6 + 1.7 * len(drawn)), layout="constrained")
    panels = figure.subplots(len(drawn), squeeze=False, sharey=True)[:, 0]
    rows = {row["name"]: row for row in doses.rows}
    for axes, (name, (levels, seconds)) in zip(panels, drawn, strict=True):
        starts = np.arange(0, len(levels), -(-len(levels) // _MOST_POINTS))
        low, high = np.fmin.reduceat(levels, starts), np.fmax.reduceat(levels, starts)
        ends = np.cumsum(np.broadcast_to(np.nan_to_num(seconds, nan=1), len(levels)))
        times = np.append(np.append(0, ends)[starts], ends[-1])
        low, high = np.append(low, low[-1]), np.append(high, high[-1])
        axes.fill_between(times, low, high, step="post", color=MEASURED, lw=0.7)
        for index, style in (("L10", ":"), ("Leq", "-"), ("L90", "--")):
            axes.axhline(rows[name][index], color="#B03A2E", ls=style, lw=0.8, label=index)
        axes.set_title(name, fontsize=10, loc="left")
        axes.set(ylabel="dB", xlabel="row" if np.isnan(seconds).any() else "seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _tree(clustering: Clustering) -> Figure:
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    cut = clustering.tree[-clustering.table.cluster.max() :, 2][:2].mean()
    dendrogram(clustering.tree, labels=INDICES, orientation="right", color_threshold=cut, ax=axes)
    axes.set_xlabel("root-mean-square difference [dB]")
    return figure
