"""Try each kind of model on groups that it has not seen, and fit the best to all rows."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from noisemap.arrays import Floats, Ints
from noisemap.errors import InputError
from noisemap.findings import Findings
from noisemap.layers.stored import Score, rms
from noisemap.messages import Message, argument, argument_with, on_command_line, sentences, tr
from noisemap.regression.model import (
    COVERAGE,
    KINDS,
    FittedModel,
    Kind,
    Layers,
    Reference,
    Stage,
    Target,
    Term,
    Training,
    forward,
    term_values,
)
from noisemap.regression.samples import Samples
from noisemap.regression.training import (
    feature_terms,
    least_squares,
    total_flow_term,
    train_network,
)

WEIGHT_DECAYS = (0.01, 0.03, 0.1, 0.3, 1.0)
NETWORKS = 5  # that are averaged
_CLEAR_LEAD = 2.0  # standard errors, over the groups


@dataclass(frozen=True)
class Fitting:
    model: FittedModel
    measured: Floats  # (row, target)
    held_out: dict[Kind, Floats]  # each row as predicted without its group


def fit_model(
    samples: Samples,
    asked: Kind | None,
    reference: Reference,
    most_folds: int,
    seed: int,
    findings: Findings,
) -> Fitting:
    _with_distance(reference, samples, "loglinear")  # a fault is found before the training
    rng = np.random.default_rng(seed)
    levels, fold = samples.levels, _folds(samples.groups, most_folds, rng)
    terms = _terms_by_kind(samples, asked, findings)
    inputs = {kind: term_values(terms[kind], samples.values) for kind in terms}
    held_out: dict[Kind, Floats] = {
        kind: _held_out(least_squares, inputs[kind], levels, fold)
        for kind in terms
        if kind != "network"
    }
    decay = None
    if "network" in terms:
        held_out["network"], decay = _tune_network(inputs["network"], levels, fold, rng)

    kind = asked or _winner(held_out, samples, findings)
    if kind == "network" and decay is not None:
        members = [train_network(inputs[kind], levels, decay, rng) for _ in range(NETWORKS)]
    else:
        members = [least_squares(inputs[kind], levels)]
    errors = held_out[kind] - levels
    if rms(errors) >= rms(levels - levels.mean(axis=0)):
        message = tr(
            "The model predicts held-out rows no better than the mean level does.\n"
            "Add measurements, or other features."
        )
        findings.note("warning", "table", message, code="model-no-better-than-mean")
    used = {name for term in terms[kind] for name in term.weights}
    training = Training(
        table=samples.label,
        rows=len(levels),
        group=samples.group,
        groups=samples.groups.max() + 1,
        folds=fold.max() + 1,
        seed=seed,
        weight_decay=decay,
        held_out={
            tried: dict(zip(samples.targets, map(Score.of, (found - levels).T), strict=True))
            for tried, found in held_out.items()
        },
    )
    model = FittedModel(
        kind=kind,
        features=[feature for feature in samples.features if feature.name in used],
        targets=[
            Target(name=name, margin=_margin(column))
            for name, column in zip(samples.targets, errors.T, strict=True)
        ],
        reference=_with_distance(reference, samples, kind),
        training=training,
        terms=terms[kind],
        members=[[Stage(weights=w.tolist(), biases=b.tolist()) for w, b in m] for m in members],
    )
    return Fitting(model, levels, held_out)


def _winner(held_out: dict[Kind, Floats], samples: Samples, findings: Findings) -> Kind:
    """The kind with the least error, if it leads the baseline by more than chance would."""
    squares = {
        kind: np.bincount(samples.groups, ((found - samples.levels) ** 2).mean(axis=1))
        for kind, found in held_out.items()
    }
    for kind in sorted(squares, key=lambda kind: squares[kind].sum()):
        lead = squares["loglinear"] - squares[kind]
        if lead.mean() <= 0:
            break
        if lead.mean() > _CLEAR_LEAD * lead.std(ddof=1) / np.sqrt(len(lead)):
            return kind
        message = tr(
            "The lead of {kind} over loglinear is within chance, so it is not chosen.\n"
            "To have it anyway, give {option}.",
            kind=kind,
            option=argument_with("model", kind),
        )
        findings.note("assumption", "table", message, code="model-lead-not-significant")
    return "loglinear"


def _terms_by_kind(
    samples: Samples, asked: Kind | None, findings: Findings
) -> dict[Kind, list[Term]]:
    """The kinds to try. Asking for a simple one spares the time that networks take."""
    total, every = total_flow_term(samples.features), feature_terms(samples.features)
    terms: dict[Kind, list[Term]] = {"loglinear": every}
    if total:
        terms["kunming"] = [total]
    if asked in (None, "network") and find_spec("sklearn"):
        terms["network"] = every
    for kind in (kind for kind in KINDS if kind not in terms):
        if kind == asked:
            raise InputError(_why_unavailable(kind), code="model-kind-unavailable")
        if asked is None:
            message = sentences(tr("One kind of model was not tried."), _why_unavailable(kind))
            findings.note("warning", "table", message, code="model-kind-unavailable")
    return terms


def _why_unavailable(kind: Kind) -> Message:
    if kind == "network":
        return tr('The network needs scikit-learn: pip install ".[learn]" in the noisemap folder.')
    option = "--meaning COLUMN=flow" if on_command_line() else 'meanings={"COLUMN": "flow"}'
    return tr("The Kunming form needs the total flow: name it with {option}.", option=option)


def _with_distance(reference: Reference, samples: Samples, kind: Kind) -> Reference:
    feature = next((f for f in samples.features if f.meaning == "distance"), None)
    if feature is None:
        return reference
    if reference.distance is None:
        # Near the road, yet well measured. A model that ignores distance holds for a middling one.
        share = 0.5 if kind == "kunming" else 0.25
        distance = np.quantile(samples.values[feature.name], share, method="lower")
        return reference.model_copy(update={"distance": float(distance)})
    if not (feature.low or 0) <= reference.distance <= (feature.high or 0):
        message = tr(
            "{option} is {distance:g}, but '{column}' was measured from {low:g} to {high:g}.\n"
            "Choose a distance in that range.",
            option=argument("reference_distance"),
            distance=reference.distance,
            column=feature.name,
            low=feature.low,
            high=feature.high,
        )
        raise InputError(message, code="reference-distance-not-measured")
    return reference


def _folds(groups: Ints, most: int, rng: np.random.Generator) -> Ints:
    """Each row's fold. Whole groups are assigned to the folds in turn, the largest first."""
    sizes = np.bincount(groups)
    order = np.lexsort((rng.random(len(sizes)), -sizes))
    return np.argsort(order)[groups] % most


def _held_out(
    train: Callable[[Floats, Floats], Layers], inputs: Floats, levels: Floats, fold: Ints
) -> Floats:
    predicted = np.empty_like(levels)
    for held in (fold == k for k in range(fold.max() + 1)):
        predicted[held] = forward([train(inputs[~held], levels[~held])], inputs[held])
    return predicted


def _tune_network(
    inputs: Floats, levels: Floats, fold: Ints, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The network's held-out predictions, and its best weight decay."""

    def tried(decay: float) -> Floats:
        return _held_out(lambda x, y: train_network(x, y, decay, rng), inputs, levels, fold)

    predicted = np.array([tried(decay) for decay in WEIGHT_DECAYS])
    squares = np.array([np.bincount(fold, s) for s in ((predicted - levels) ** 2).sum(axis=-1)])
    # The least error of several tries is biased low, so each fold takes the decay that the other
    # folds choose.
    by_others = (squares.sum(axis=1, keepdims=True) - squares).argmin(axis=0)
    best = WEIGHT_DECAYS[squares.sum(axis=1).argmin()]
    return predicted[by_others[fold], np.arange(len(fold))], best


def _margin(errors: Floats) -> float:
    """The size that a new row's error stays within, at `COVERAGE` (a conformal quantile)."""
    rank = min(int(np.ceil(COVERAGE * (len(errors) + 1))), len(errors))
    return round(float(np.sort(abs(errors))[rank - 1]), 2)
