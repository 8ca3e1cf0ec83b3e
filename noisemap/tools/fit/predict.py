"""Predict levels with a fitted model."""

from contextlib import suppress

import pandas as pd

from noisemap.findings import Findings
from noisemap.regression.prediction import predict_rows
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.warning import warn_of
from noisemap.tools.fit.api import Fit, model_of


def predict(model: PathLike | Fit, table: PathLike | pd.DataFrame) -> pd.DataFrame:
    """Predict levels for the rows of a table.

    Parameters
    ----------
    model : path, Fit or "kunming-1984"
        What `fit` saved or returned, or the preset.
    table : path or DataFrame
        With a column for each of the model's features. It is not changed.

    Returns
    -------
    DataFrame
        The table, then `<target>_predicted`, `<target>_low` and `<target>_high` [dB] for each
        target, and `outside_range`, which is true where a feature lies outside the measurements.

    Warns
    -----
    UserWarning
        If rows lie outside the measured range or get no prediction, or if the preset is used, whose
        constants are from 1981–84.

    Examples
    --------
    >>> import noisemap, numpy, pandas
    >>> flow = numpy.arange(100, 1100, 100)
    >>> table = pandas.DataFrame({"flow": flow, "leq": 40 + 10 * numpy.log10(flow)})
    >>> fitted = noisemap.fit(table, "leq", "flow", model="loglinear")
    >>> noisemap.predict(fitted, pandas.DataFrame({"flow": [316]})).round(1)
       flow  leq_predicted  leq_low  leq_high  outside_range
    0   316           65.0     65.0      65.0          False
    """
    findings = Findings()
    sheet, added, _ = predict_rows(model_of(model), table, findings)
    warn_of(findings)
    if not isinstance(table, pd.DataFrame):
        table = sheet.frame.reset_index(drop=True)
        for column in table:
            if not table[column].astype(str).str.fullmatch(r"0\d+").any():  # such as the id 007
                with suppress(ValueError, TypeError):
                    table[column] = pd.to_numeric(table[column])
    return table.assign(**{name: column.to_numpy() for name, column in added.items()})
