"""The terms of each kind of model, and the weights that fit them to levels."""

import warnings
from collections.abc import Sequence

import numpy as np

from noisemap.arrays import Floats
from noisemap.regression.meanings import CLASS_FLOWS
from noisemap.regression.model import Feature, Layers, Term

HIDDEN = (15, 13)  # Zhang Jiping and Wu Shuoxian, Acta Scientiae Circumstantiae 18(5), 1998
MOST_NETWORK_ROWS = 2000  # each network sees a sample of a larger table
_ITERATIONS = 200


def feature_terms(features: Sequence[Feature]) -> list[Term]:
    """One term for each feature: its logarithm if its values allow that, or else the feature."""
    terms = []
    for feature in features:
        low = feature.low or 0.0
        may_be_zero = low == 0 or feature.meaning in CLASS_FLOWS
        logarithm = low >= 0 and feature.meaning != "heavy_share"
        offset = float(logarithm and may_be_zero)
        terms.append(Term(weights={feature.name: 1}, logarithm=logarithm, offset=offset))
    total = total_flow_term(features)
    return [*terms, total] if total and len(total.weights) > 1 else terms


def total_flow_term(features: Sequence[Feature]) -> Term | None:
    """lg(W + 1) of all vehicles in an hour, if the features give them."""
    whole = [feature for feature in features if feature.meaning == "flow"]
    classes = [feature for feature in features if feature.meaning in CLASS_FLOWS]
    if not whole and len(classes) < 2:
        return None
    return Term(weights={f.name: 1 / f.factor for f in whole or classes}, offset=1)


def least_squares(inputs: Floats, levels: Floats) -> Layers:
    (x, *x_scaling), (y, *y_scaling) = _standardised(inputs), _standardised(levels)
    weights = np.linalg.lstsq(x, y, rcond=1e-8)[0]
    return _unscaled([(weights, np.zeros(y.shape[1]))], *x_scaling, *y_scaling)


def train_network(inputs: Floats, levels: Floats, decay: float, rng: np.random.Generator) -> Layers:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    rows = rng.permutation(len(inputs))[:MOST_NETWORK_ROWS]
    (x, *x_scaling), (y, *y_scaling) = _standardised(inputs[rows]), _standardised(levels[rows])
    network = MLPRegressor(
        hidden_layer_sizes=HIDDEN,
        activation="logistic",
        solver="lbfgs",
        alpha=decay,
        max_iter=_ITERATIONS,
        tol=1e-6,
        random_state=int(rng.integers(2**31)),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # only the held-out error counts
        network.fit(x, y[:, 0] if y.shape[1] == 1 else y)
    layers = list(zip(network.coefs_, network.intercepts_, strict=True))
    return _unscaled(layers, *x_scaling, *y_scaling)


def _standardised(columns: Floats) -> tuple[Floats, Floats, Floats]:
    mean, deviation = columns.mean(axis=0), columns.std(axis=0)
    scale = np.where(deviation > 1e-9, deviation, 1.0)  # a column may be constant within a fold
    return (columns - mean) / scale, mean, scale


def _unscaled(layers: Layers, *scaling: Floats) -> Layers:
    """Fold the standardisation into the weights, so that they work on unscaled values."""
    x_mean, x_scale, y_mean, y_scale = scaling
    weights, biases = layers[0]
    layers = [(weights / x_scale[:, None], biases - (x_mean / x_scale) @ weights), *layers[1:]]
    weights, biases = layers[-1]
    return [*layers[:-1], (weights * y_scale, biases * y_scale + y_mean)]
