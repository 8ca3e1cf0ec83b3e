"""Plain arguments of the public functions: numbers, and lists of names."""

from collections.abc import Iterable

from noisemap.errors import InputError


def names_in(given: str | Iterable[str]) -> list[str]:
    """Names from a list, or from one text with commas."""
    parts = given.replace("，", ",").split(",") if isinstance(given, str) else given
    return [name for part in parts if (name := str(part).strip())]


def check_range(option: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{option} is {value:g}.\nGive a number from {low:g} to {high:g}.")
