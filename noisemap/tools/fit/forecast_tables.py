"""Tables of the Kunming model: a street, a city and their trends, and the streets by flow."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.messages import argument, argument_with, tr
from noisemap.regression import kunming
from noisemap.regression.model import FittedModel
from noisemap.regression.prediction import report_caveat

MOST_FLOW = 100_000  # [1/h]
_IMPLAUSIBLE_FLOW = 12_000
_STREET_CLASSES = np.array([0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6])  # times the mean flow


def street_table(flows: Sequence[float], years: Ints | None, growth: float) -> pd.DataFrame:
    if years is None:
        return pd.DataFrame({"flow": np.array(flows, float)})
    return pd.concat(
        [
            pd.DataFrame({"year": years, "flow": kunming.grown(flow, growth, years - years[0])})
            for flow in flows
        ],
        ignore_index=True,
    )


def city_table(fleet: float, constant: float, years: Ints | None, growth: float) -> pd.DataFrame:
    passed = np.zeros(1) if years is None else years - years[0]
    with np.errstate(over="ignore"):  # `with_levels` refuses such a flow
        flow = kunming.mean_flow_trend(fleet, constant, growth, passed)
    table = {"fleet": kunming.grown(fleet, growth, passed).round(), "flow": flow}
    return pd.DataFrame(table if years is None else {"year": years} | table)


def distribution_table(flows: Sequence[float], typical: float) -> pd.DataFrame:
    flow = np.array(flows, float) if len(flows) else typical * _STREET_CLASSES
    streets = kunming.streets_with_flow(flow, typical)
    return pd.DataFrame(
        {"flow": flow} | _ranged("streets", streets, kunming.STREET_SPREAD * streets)
    )


def with_levels(table: pd.DataFrame, model: FittedModel, findings: Findings) -> pd.DataFrame:
    """Add each index and its range, at the table's flows."""
    flow = table["flow"].to_numpy()
    if model.kind != "kunming":
        message = tr(
            "A forecast needs the Kunming form, and this model is {kind}.\n"
            "Fit one with {option}, or use `noisemap predict`.",
            kind=model.kind,
            option=argument_with("model", "kunming"),
        )
        raise InputError(message, code="model-not-kunming")
    if flow.max() > MOST_FLOW:
        message = tr(
            "That comes to more than {limit:,} vehicles an hour, which no street carries.\n"
            "Forecast less growth or fewer years. With {fleet}, give your city's {mean_flow} too.",
            limit=MOST_FLOW,
            fleet=argument("fleet"),
            mean_flow=argument("mean_flow"),
        )
        raise InputError(message, code="flow-too-high")
    report_caveat(model, findings, "model")
    # Only the total counts, so the first feature may as well hold all of it.
    weights = model.terms[0].weights
    first = next(iter(weights))
    values = {f.name: flow / weights[first] * (f.name == first) for f in model.features}
    _warn_of_flows(flow, model, findings)
    columns: dict[str, Floats] = {}
    for target, level in zip(model.targets, model.predict(values).values(), strict=True):
        if target.margin is None and target.name in kunming.SLOPES:
            slope, spread = kunming.SLOPES[target.name]
            columns |= _ranged(target.name, level, level * spread / slope)
        else:
            columns |= _ranged(target.name, level, np.array(target.margin, float))
    return table.assign(**columns)


def _warn_of_flows(flow: Floats, model: FittedModel, findings: Findings) -> None:
    if flow.max() > _IMPLAUSIBLE_FLOW:
        message = tr(
            "The flow reaches {flow:,.0f} an hour, more than six full lanes carry.", flow=flow.max()
        )
        findings.note("warning", "flow", message, code="flow-implausible")
    if all(feature.high is not None for feature in model.features):
        low = sum((feature.low or 0) / feature.factor for feature in model.features)
        high = sum((feature.high or 0) / feature.factor for feature in model.features)
        if flow.min() < low or flow.max() > high:
            message = tr(
                "The flow goes outside the measured {low:,.0f} to {high:,.0f} an hour.",
                low=low,
                high=high,
            )
            findings.note("warning", "flow", message, code="outside-fitted-range")


def _ranged(name: str, value: Floats, margin: Floats) -> dict[str, Floats]:
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
