"""Forecast levels from the flow or the fleet."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from noisemap.arrays import Ints
from noisemap.errors import InputError
from noisemap.findings import Findings, Kind
from noisemap.messages import argument, argument_with, on_command_line, tr
from noisemap.regression import kunming
from noisemap.tools._common.arguments import check_range
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.warning import warn_of
from noisemap.tools.fit import forecast_tables as forecasts
from noisemap.tools.fit.api import Fit, model_of

_MOST_YEARS = 100


def forecast(
    *,
    flow: float | Sequence[float] | None = None,
    fleet: float | None = None,
    mean_flow: float | None = None,
    year: int | None = None,
    base_year: int | None = None,
    growth: float | None = None,
    streets: bool = False,
    model: PathLike | Fit = kunming.PRESET,
) -> pd.DataFrame:
    """Kerbside levels from the flow alone, by the model of the Kunming paper.

    With neither `flow` nor `fleet`, it is the paper's own city: 33,196 vehicles in 1982, and
    10 % more each year.

    Parameters
    ----------
    flow : float or list of float, optional
        Vehicles an hour on a street.
    fleet : float, optional
        A city's vehicles. The result is the mean over its main streets.
    mean_flow : float, optional
        The geometric mean of your city's flows [1/h], in place of Kunming's.
    year, base_year, growth : optional
        Give a row for each year from `base_year` to `year`, at a `growth` such as 0.03.
    streets : bool
        Give the number of streets by flow.
    model : path or Fit
        Constants from `fit` with model="kunming", in place of the preset.

    Returns
    -------
    DataFrame
        `year`, `fleet` and `streets` where they apply; `flow`; and each index [dB(A)] with its
        `_low` and `_high`.

    Warns
    -----
    UserWarning
        If the preset is used, whose constants are from 1981–84, or if a flow is outside the range
        that the model was made for.

    Examples
    --------
    >>> import noisemap, warnings
    >>> with warnings.catch_warnings(action="ignore"):
    ...     noisemap.forecast(year=2000).set_index("year")["Leq"].round(1)[[1982, 2000]].tolist()
    [74.2, 91.3]
    """
    findings = Findings()
    table = forecast_table(
        flow, fleet, mean_flow, year, base_year, growth, streets, model, findings
    )
    warn_of(findings)
    return table


def forecast_table(
    flow: float | Sequence[float] | None,
    fleet: float | None,
    mean_flow: float | None,
    year: int | None,
    base_year: int | None,
    growth: float | None,
    streets: bool,
    model: PathLike | Fit,
    findings: Findings,
) -> pd.DataFrame:
    flows = [] if flow is None else np.array(flow, float).ravel().tolist()
    for value in flows:
        check_range("flow", value, 1, forecasts.MOST_FLOW)
    check_range("fleet", fleet, 100, 1e8)
    check_range("mean_flow", mean_flow, 2, forecasts.MOST_FLOW)
    if streets:
        _refuse_beside("streets", fleet=fleet, year=year, base_year=base_year, growth=growth)
        table = forecasts.distribution_table(flows, mean_flow or kunming.STREET_FLOW)
    elif flows:
        _refuse_beside("flow", fleet=fleet, mean_flow=mean_flow)
        table = forecasts.street_table(flows, _years(year, base_year, growth), growth or 0)
    else:
        if fleet is None:
            if mean_flow or base_year not in (None, kunming.BASE_YEAR):
                message = tr(
                    "{mean_flow} and {base_year} need your city's {fleet}.\nGive it.",
                    **{name: argument(name) for name in ("mean_flow", "base_year", "fleet")},
                )
                raise InputError(message, code="argument-missing")
            if year is None and growth is None:
                year = kunming.BASE_YEAR
            fleet, base_year = kunming.BASE_FLEET, kunming.BASE_YEAR
            growth = kunming.GROWTH if growth is None else growth
            message = tr(
                "The city is Kunming: {fleet:,} vehicles in {year}, growing by {percent:g} % a "
                "year.",
                fleet=fleet,
                year=base_year,
                percent=growth * 100,
            )
            # A model that the user has fitted is probably of another city.
            kind: Kind = "warning" if model_of(model).training else "assumption"
            findings.note(kind, "fleet", message, code="kunming-fleet-assumed")
        elif mean_flow is None:
            message = tr(
                "The flows follow from the fleet as they did in Kunming.\nGive {option}.",
                option=argument("mean_flow"),
            )
            findings.note("assumption", "fleet", message, code="kunming-mean-flow-assumed")
        constant = kunming.fleet_constant(fleet, mean_flow) if mean_flow else kunming.FLEET_CONSTANT
        table = forecasts.city_table(fleet, constant, _years(year, base_year, growth), growth or 0)
    return forecasts.with_levels(table, model_of(model), findings)


def _years(year: int | None, base_year: int | None, growth: float | None) -> Ints | None:
    if (year, base_year, growth) == (None, None, None):
        return None
    if year is None or base_year is None or growth is None:
        example = {"base_year": 2025, "year": 2040, "growth": 0.03}
        written = [argument_with(name, value) for name, value in example.items()]
        message = tr(
            "A trend needs {base_year}, {year} and {growth}.\nGive all three, as in {example}.",
            **{name: argument(name) for name in example},
            example=(" " if on_command_line() else ", ").join(written),
        )
        raise InputError(message, code="argument-missing")
    if not -0.5 <= growth <= 0.5:
        message = tr(
            "{option} is {value:g}.\nGive -0.5 to 0.5, and write 3 % as 0.03.",
            option=argument("growth"),
            value=growth,
        )
        raise InputError(message, code="argument-out-of-range")
    check_range("base_year", base_year, 1900, 2200)
    check_range("year", year, base_year, base_year + _MOST_YEARS)
    return np.arange(base_year, year + 1)


def _refuse_beside(option: str, **others: float | None) -> None:
    if given := [name for name, value in others.items() if value is not None]:
        message = tr(
            "{other} does not go with {option}.\nGive one.",
            other=argument(given[0]),
            option=argument(option),
        )
        raise InputError(message, code="arguments-conflict")
