"""Fit a model to measured levels."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.files import files_of
from noisemap.messages import argument, listed, sentences, tr
from noisemap.regression.model import KINDS, FittedModel, Kind, Reference
from noisemap.regression.prediction import named_model
from noisemap.regression.samples import read_samples
from noisemap.regression.selection import Fitting, fit_model
from noisemap.text import key
from noisemap.tools._common.arguments import check_range, names_in
from noisemap.tools._common.paths import PathLike
from noisemap.tools.fit.results import draw_held_out, save_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit:
    """A model that was fitted to measured levels, and the errors of each kind that was tried.

    `fit` returns it. `predict` and `forecast` take it as their `model`.

    Attributes
    ----------
    kind : str
        The kind of the model: "loglinear", "kunming" or "network".
    errors : pandas.DataFrame
        The errors of cross-validation, with a row for each kind and target.
    assumptions : list of str
        Everything that was assumed, repaired or left out.

    See Also
    --------
    fit : Fit a model to a table of measurements.
    predict : Predict levels with a fitted model.

    Examples
    --------
    >>> import noisemap, numpy, pandas
    >>> flow = numpy.arange(100, 1100, 100)
    >>> table = pandas.DataFrame({"flow": flow, "leq": 40 + 10 * numpy.log10(flow)})
    >>> fitted = noisemap.fit(table, "leq", "flow", model="loglinear")
    >>> fitted.kind, list(fitted.errors.columns)
    ('loglinear', ['kind', 'target', 'mae', 'rmse', 'bias'])
    """

    def __init__(self, fitting: Fitting, findings: Findings, inputs: list[Path]) -> None:
        self._fitting, self._findings, self._inputs = fitting, findings, inputs

    @property
    def kind(self) -> str:
        """The kind of model that was asked for or, with "auto", the one that was chosen."""
        return self._fitting.model.kind

    @property
    def errors(self) -> pd.DataFrame:
        """The errors on held-out rows, with a row for each `kind` of model and each `target`.

        `mae` is the mean absolute error, `rmse` the root-mean-square error, and `bias` the mean of
        the predicted minus the measured level. All are in dB.
        """
        training = self._fitting.model.training
        return pd.DataFrame(
            {"kind": kind, "target": target, **score.model_dump()}
            for kind, scores in (training.held_out if training else {}).items()
            for target, score in scores.items()
        )

    @property
    def assumptions(self) -> list[str]:
        """Everything that was assumed, repaired or left out, with one text for each finding."""
        return [finding.message for finding in self._findings]

    def save(self, path: PathLike) -> list[Path]:
        """Write the model as JSON, and beside it a picture of its held-out predictions.

        Parameters
        ----------
        path : path
            The file for the model. Its name must end in .json.

        Returns
        -------
        list of pathlib.Path
            The model's file, and the picture, whose name ends in .png.

        Raises
        ------
        InputError
            If either file exists already and was not written by `fit`.
        """
        return save_model(self._fitting, Path(path), self._inputs)

    def plot(self) -> "Figure":
        """Draw the held-out predictions against the measurements.

        Returns
        -------
        matplotlib.figure.Figure
            With a row of charts for each target (six at most), and a column for each kind of model.
        """
        from matplotlib import pyplot

        figure = pyplot.figure()
        draw_held_out(self._fitting, figure)
        return figure


def fit(
    table: PathLike | pd.DataFrame,
    target: str | Iterable[str],
    features: str | Iterable[str],
    *,
    group: str | None = None,
    model: str = "auto",
    meanings: Mapping[str, str] | None = None,
    reference_distance: float | None = None,
    reference_offset: float | None = None,
    reference_height: float | None = None,
    folds: int = 10,
    seed: int = 0,
) -> Fit:
    """Fit a model that predicts levels from other columns of a table.

    Parameters
    ----------
    table : path or DataFrame
        A CSV or Excel file, or a DataFrame, with one measurement in each row.
    target, features : list of str, or one str with commas
        The columns of levels [dB], and the columns to predict them from.
    group : str, optional
        A column whose equal values are held out together, such as the site or the period.
    model : {"auto", "loglinear", "kunming", "network"}
        "auto" is the kind with the least held-out RMSE, if it clearly leads "loglinear".
    meanings : dict, optional
        What a feature is, where its name does not say: "flow", "heavy", "speed", "distance", …
    reference_distance, reference_offset, reference_height : float, optional
        For use in a map [m]: the distance at which the model is read, how far distance 0 is from
        the road's centre line, and the microphone's height.
    folds : int
        The largest number of folds into which the groups are divided for cross-validation.
    seed : int
        The random seed for the folds and for the networks' initial weights.

    Returns
    -------
    Fit
        The model, fitted to all rows, and its errors on held-out rows.

    Raises
    ------
    InputError
        If the table or an argument cannot be used.

    Examples
    --------
    >>> import noisemap, numpy, pandas
    >>> flow = numpy.arange(100, 1100, 100)
    >>> table = pandas.DataFrame({"flow": flow, "leq": 40 + 10 * numpy.log10(flow)})
    >>> fitted = noisemap.fit(table, "leq", "flow", model="loglinear")
    >>> noisemap.predict(fitted, table)["leq_predicted"].round(1).tolist()[::9]
    [60.0, 70.0]
    """
    kind = _kind(model)
    check_range("folds", folds, 3, 1000)
    check_range("seed", seed, 0, 2**63)
    check_range("reference_distance", reference_distance, 0, 1000)
    check_range("reference_offset", reference_offset, 0, 100)
    check_range("reference_height", reference_height, 0.1, 100)
    reference = Reference(
        distance=reference_distance, offset=reference_offset, height=reference_height
    )
    findings = Findings()
    samples = read_samples(
        table, names_in(target), names_in(features), group, meanings or {}, findings
    )
    if not group:
        message = tr(
            "There is no {option}, so single rows are held out.\n"
            "If rows share a site or a period, the errors look smaller than they are.",
            option=argument("group"),
        )
        findings.note("assumption", "table", message, code="rows-not-grouped")
    fitting = fit_model(samples, kind, reference, folds, seed, findings)
    return Fit(fitting, findings, files_of(table, "table"))


def model_of(given: PathLike | Fit) -> FittedModel:
    return given._fitting.model if isinstance(given, Fit) else named_model(Path(given))


def summary(fitted: Fit) -> dict[str, Any]:
    """The model without its weights, and the findings."""
    model = fitted._fitting.model
    return {
        **model.model_dump(include={"kind", "features", "targets", "reference", "training"}),
        "formulas": model.formulas(),
        "assumptions": [finding.as_json() for finding in fitted._findings],
    }


def _kind(name: str) -> Kind | None:
    known: dict[str, Kind | None] = {"auto": None, **{kind: kind for kind in KINDS}}
    word = key(name).replace("_", "")
    if word not in known:
        problem = tr("{option} is '{value}'.", option=argument("model"), value=name)
        remedy = tr("Use one of: {known}.", known=listed(known))
        raise InputError(sentences(problem, remedy), code="model-kind-unknown")
    return known[word]
