"""A fitted model as it is stored, and its predictions. NumPy is all that they need."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from noisemap.arrays import Flags, Floats
from noisemap.layers.stored import Score, Stored, read_stored
from noisemap.regression.meanings import UNITS

Kind = Literal["loglinear", "kunming", "network"]
KINDS: tuple[Kind, ...] = ("loglinear", "kunming", "network")
COVERAGE = 0.9  # of the interval round a prediction
Layers = list[tuple[Floats, Floats]]  # weights by (input, output), and biases


class Feature(Stored):
    """A column that the model was given. Its value for a road is `factor` × what it means."""

    name: str
    meaning: str  # one of meanings.UNITS
    # 1/6 for a count in ten minutes; 100 for a share in per cent.
    factor: float = Field(default=1.0, gt=0)
    low: float | None = None  # the range and the median of the measurements, if they are known
    high: float | None = None
    median: float | None = None
    speed_of: str | None = None  # where that feature is 0, this one needs no value


class Target(Stored):
    name: str
    margin: float | None = Field(default=None, ge=0)  # half the interval [dB]


class Term(Stored):
    """One input of the arithmetic: a weighted sum of features, or lg(that sum + `offset`)."""

    weights: Annotated[dict[str, float], Field(min_length=1)]
    logarithm: bool = True
    offset: float = 0.0

    def __str__(self) -> str:
        parts = [name if w == 1 else f"{w:.3g} {name}" for name, w in self.weights.items()]
        total = " + ".join(parts + [f"{self.offset:g}"] * bool(self.offset))
        return f"lg({total})" if self.logarithm else total

    def of(self, values: Mapping[str, Floats]) -> Floats:
        total = np.asarray(sum(weight * values[name] for name, weight in self.weights.items()))
        if not self.logarithm:
            return total
        return np.log10(np.where(total + self.offset > 0, total + self.offset, np.nan))


class Stage(Stored):
    """A layer of a network. Each but the last is followed by the logistic sigmoid."""

    weights: list[list[float]]
    biases: list[float]


class Reference(Stored):
    """The place at which the model's level holds in a map [m]. An unknown value is None."""

    distance: float | None = Field(default=None, ge=0)  # as any distance feature counts it
    offset: float | None = Field(default=None, ge=0)  # from the road's centre line to distance 0
    height: float | None = Field(default=None, gt=0)


class Training(Stored):
    table: str
    rows: int
    group: str | None
    groups: int
    folds: int
    seed: int
    weight_decay: float | None
    held_out: dict[Kind, dict[str, Score]]  # by kind and target


class FittedModel(Stored):
    """Terms of the features go through each member's stages, and the members are averaged."""

    format: Literal["noisemap model"] = "noisemap model"
    format_version: Literal[1] = 1
    kind: Kind
    warning: str = ""  # to be shown wherever the model is used
    features: Annotated[list[Feature], Field(min_length=1)]
    targets: Annotated[list[Target], Field(min_length=1)]
    reference: Reference
    training: Training | None = None
    terms: Annotated[list[Term], Field(min_length=1)]
    members: Annotated[list[Annotated[list[Stage], Field(min_length=1)]], Field(min_length=1)]

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        names = {feature.name for feature in self.features}
        used = {name for term in self.terms for name in term.weights}
        if not used | {f.speed_of for f in self.features if f.speed_of} <= names:
            raise ValueError("it uses a feature that it does not list")
        if any(feature.meaning not in UNITS for feature in self.features):
            raise ValueError("a feature's meaning is not known")
        for stages in self.members:
            sizes = [len(self.terms), *(len(stage.biases) for stage in stages)]
            if sizes[-1] != len(self.targets) or any(
                [len(row) for row in stage.weights] != [outputs] * inputs
                for stage, inputs, outputs in zip(stages, sizes, sizes[1:], strict=False)
            ):
                raise ValueError("its weights do not fit its terms and targets")
        return self

    def predict(self, values: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """Each target [dB], from every feature by name. The arrays are broadcast together.

        The result is NaN where a feature is NaN, or where its logarithm does not exist.
        """
        inputs = term_values(self.terms, completed(self.features, values))
        members = [
            [(np.array(stage.weights), np.array(stage.biases)) for stage in stages]
            for stages in self.members
        ]
        levels = forward(members, inputs)
        return {target.name: levels[..., i] for i, target in enumerate(self.targets)}

    def outside(self, values: Mapping[str, ArrayLike]) -> dict[str, Flags]:
        """For each feature, where its value lies outside the range of the measurements."""
        full = completed(self.features, values)
        return {
            f.name: (full[f.name] < (-np.inf if f.low is None else f.low))
            | (full[f.name] > (np.inf if f.high is None else f.high))
            for f in self.features
        }

    def formulas(self) -> list[str]:
        """Each target's formula as text; none for a network."""
        if self.kind == "network":
            return []
        (stage, *_), texts = self.members[0], []
        for target, bias, slopes in zip(
            self.targets, stage.biases, zip(*stage.weights, strict=True), strict=True
        ):
            parts = (f"{s:+.4g} {term}" for s, term in zip(slopes, self.terms, strict=True))
            text = f"{bias:.2f} " + " ".join(f"{part[0]} {part[1:]}" for part in parts)
            if self.kind == "kunming" and abs(slopes[0]) > 0.01:
                text = f"{slopes[0]:.3f} ({self.terms[0]} + {bias / slopes[0]:.3f})"
            texts.append(f"{target.name} = {text}")
        return texts


def load_model(path: Path) -> FittedModel:
    return read_stored(path, FittedModel, "fit")


def completed(features: Sequence[Feature], values: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """Broadcast the features to one shape, and give a class with no flow its median speed."""
    arrays = np.broadcast_arrays(*(np.asarray(values[f.name], float) for f in features))
    full = {feature.name: array for feature, array in zip(features, arrays, strict=True)}
    for feature in features:
        if feature.speed_of and feature.median is not None:
            absent = full[feature.speed_of] == 0
            full[feature.name] = np.where(absent, feature.median, full[feature.name])
    return full


def term_values(terms: Sequence[Term], values: Mapping[str, Floats]) -> Floats:
    return np.stack([term.of(values) for term in terms], axis=-1)


def forward(members: Sequence[Layers], inputs: Floats) -> Floats:
    """The members' mean output, with the targets on the last axis."""
    outputs = []
    for layers in members:
        signal = inputs
        for weights, biases in layers[:-1]:
            signal = 0.5 + 0.5 * np.tanh((signal @ weights + biases) / 2)  # it cannot overflow
        outputs.append(signal @ layers[-1][0] + layers[-1][1])
    return np.mean(outputs, axis=0)
