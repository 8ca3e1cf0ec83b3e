"""Plain arguments of the public functions: numbers, and lists of names."""

from collections.abc import Iterable

from noisemap.errors import InputError
from noisemap.messages import argument, tr


def names_in(given: str | Iterable[str]) -> list[str]:
    """Names from a list, or from one text with commas."""
    parts = given.replace("，", ",").split(",") if isinstance(given, str) else given
    return [name for part in parts if (name := str(part).strip())]


def check_range(name: str, value: float | None, low: float, high: float, flag: str = "") -> None:
    """`name` is the argument's in Python. Give its `flag` if that is spelled otherwise."""
    if value is not None and not low <= value <= high:
        message = tr(
            "{option} is {value:g}.\nGive a number from {low:g} to {high:g}.",
            option=argument(name.removeprefix("--").replace("-", "_"), flag),
            value=value,
            low=low,
            high=high,
        )
        raise InputError(message, code="argument-out-of-range")
