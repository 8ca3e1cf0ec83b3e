"""The JSON files that users keep: each names its format and its version."""

import json
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from noisemap.arrays import Floats
from noisemap.errors import InputError, refuse_if_newer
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
    remedy = f"Make it again with `noisemap {command}`."
    try:
        values = _parsed(path)
    except OSError as error:
        raise InputError(f"{path}: the {name} cannot be read ({error.strerror}).") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{path.name}: it is damaged or cut short, or is no {name}: not valid JSON.\n{remedy}"
        ) from None
    if not isinstance(values, dict) or values.get("format") != name:
        raise InputError(f"{path.name}: it is no {name}.\n{remedy}")
    found = values.get("format_version")
    refuse_if_newer(path.name, found, version)
    try:
        return content.model_validate(values | {"format_version": found})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        problem = f"{place}: " * bool(place) + first["msg"].removeprefix("Value error, ")
        raise InputError(f"{path.name}: the {name} is damaged ({problem}).\n{remedy}") from None


def has_format(path: Path, content: type[Stored]) -> bool:
    try:
        return _parsed(path)["format"] == content.model_fields["format"].default
    except (OSError, ValueError, RecursionError, KeyError, TypeError):
        return False


def _parsed(path: Path) -> Any:
    with path.open("rb") as file:
        return json.loads(decode(file.read(_MOST_BYTES)))
