"""The JSON files that users keep: each names its format and its version."""

import json
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from noisemap.arrays import Floats
from noisemap.errors import InputError, refuse_if_newer
from noisemap.messages import joined, tr
from noisemap.study.validation import validation_problem
from noisemap.text import decode

_MOST_BYTES = 20_000_000


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")


class Score(Stored):
    """The size of some errors [dB]."""

    mae: float
    rmse: float
    bias: float  # predicted minus measured

    @classmethod
    def of(cls, errors: Floats) -> Self:
        mae, rmse, bias = np.round([abs(errors).mean(), rms(errors), errors.mean()], 3)
        return cls(mae=mae, rmse=rmse, bias=bias)


def rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


Content = TypeVar("Content", bound=Stored)


def read_stored(path: Path, content: type[Content], command: str) -> Content:
    """What `noisemap COMMAND` saved. `content` has the defaults `format` and `format_version`."""
    name, version = (content.model_fields[field].default for field in ("format", "format_version"))
    remedy = tr("Make it again with `noisemap {command}`.", command=command)
    try:
        values = _parsed(path)
    except OSError as error:
        raise InputError(
            tr(
                "{file}: the {format} cannot be read ({reason}).",
                file=path,
                format=name,
                reason=error.strerror,
            ),
            code="file-unreadable",
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            tr(
                "{file}: it is damaged or cut short, or is not a {format}: it is not valid "
                "JSON.\n"
                "{remedy}",
                file=path.name,
                format=name,
                remedy=remedy,
            ),
            code="json-invalid",
        ) from None
    if not isinstance(values, dict) or values.get("format") != name:
        raise InputError(
            tr(
                "{file}: it is not a {format}.\n{remedy}",
                file=path.name,
                format=name,
                remedy=remedy,
            ),
            code="file-format-wrong",
        )
    found = values.get("format_version")
    refuse_if_newer(path.name, found, version)
    try:
        return content.model_validate(values | {"format_version": found})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        problem = joined([place, validation_problem(first)], ": ")
        raise InputError(
            tr(
                "{file}: the {format} is damaged ({problem}).\n{remedy}",
                file=path.name,
                format=name,
                problem=problem,
                remedy=remedy,
            ),
            code="file-damaged",
        ) from None


def has_format(path: Path, content: type[Stored]) -> bool:
    try:
        return _parsed(path)["format"] == content.model_fields["format"].default
    except (OSError, ValueError, RecursionError, KeyError, TypeError):
        return False


def _parsed(path: Path) -> Any:
    with path.open("rb") as file:
        return json.loads(decode(file.read(_MOST_BYTES)))
