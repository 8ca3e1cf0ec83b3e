"""Text for users that keeps its template and values, so that it can be translated when shown.

A value that is itself a `Message` is translated too. Any other value, such as the name of a user's
column, is never translated.
"""

import gettext
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from typing import Any

_on_command_line = ContextVar("on_command_line", default=False)


class Message(str):
    """As a `str` it is the English text. Joining it with + or an f-string loses the template."""

    def translated(self, language: str) -> str:
        raise NotImplementedError

    @property
    def values(self) -> dict[str, Any]:
        """What was filled in, here and in the messages within, in a form that JSON takes."""
        return {}


class _Filled(Message):
    template: str
    given: Mapping[str, Any]

    def translated(self, language: str) -> str:
        shown = {name: translate(value, language) for name, value in self.given.items()}
        return _fill(_catalogue(language).gettext(self.template), shown)

    @property
    def values(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in self.given.items():
            within = value.values if isinstance(value, Message) else {}
            values |= within or {name: _as_json(value)}
        return values


class _Joined(Message):
    parts: tuple[object, ...]
    separator: str

    def translated(self, language: str) -> str:
        # Chinese puts no space between sentences.
        separator = "" if (language, self.separator) == ("zh", " ") else self.separator
        return separator.join(str(translate(part, language)) for part in self.parts)

    @property
    def values(self) -> dict[str, Any]:
        within = (part.values for part in self.parts if isinstance(part, Message))
        return {name: value for values in within for name, value in values.items()}


class _Listed(Message):
    shown: list[object]
    more: int

    def translated(self, language: str) -> str:
        items = ", ".join(str(translate(item, language)) for item in self.shown)
        if not self.more:
            return items
        return tr("{items} and {more:,} more", items=items, more=self.more).translated(language)


def tr(template: str, /, **values: Any) -> Message:
    """Mark a text for translation, and fill in its named gaps as `str.format` does.

    The template must be written out in the call, or no catalogue gets it. Without values the gaps
    stay open, so a template can be kept as a constant and filled by a second call.
    """
    message = _Filled(_fill(template, values))
    message.template, message.given = str(template), values
    return message


def joined(parts: Iterable[object], separator: str) -> Message:
    """The parts that are not empty, one after another."""
    kept = tuple(part for part in parts if part != "")
    message = _Joined(separator.join(map(str, kept)))
    message.parts, message.separator = kept, separator
    return message


NO_TEXT = joined((), "")


def sentences(*parts: Message | str) -> Message:
    return joined(parts, " ")


def lines(*parts: Message | str) -> Message:
    return joined(parts, "\n")


def listed(items: Iterable[object], most: int = 8) -> Message:
    """The first few items, and how many more there are."""
    items = list(items)
    english = _Listed()
    english.shown, english.more = items[:most], max(len(items) - most, 0)
    message = _Listed(english.translated("en"))
    vars(message).update(vars(english))
    return message


def translate(value: Any, language: str) -> Any:
    """A `Message` in that language; anything else as it is."""
    return value.translated(language) if isinstance(value, Message) else value


def argument(name: str, flag: str = "") -> str:
    """An argument as its caller wrote it: `low_pass` in Python, --low-pass on the command line."""
    return (flag or "--" + name.replace("_", "-")) if _on_command_line.get() else name


def argument_with(name: str, value: str | float) -> str:
    """An argument with its value: `model='kunming'` in Python, or --model kunming."""
    return f"{argument(name)} {value}" if on_command_line() else f"{name}={value!r}"


def on_command_line() -> bool:
    return _on_command_line.get()


@contextmanager
def command_line() -> Iterator[None]:
    """Within the block, messages name flags and not the arguments of functions."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def _fill(template: str, values: Mapping[str, Any]) -> str:
    return template.format_map(values) if values else template


def _as_json(value: Any) -> Any:
    if isinstance(value, _Listed):
        return [_as_json(item) for item in value.shown]
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    """All the .po files of a language. They are compiled here, so no .mo file can be stale."""
    catalogue = gettext.NullTranslations()
    folder = files("noisemap") / "locale" / language
    if folder.is_dir():
        from babel.messages.mofile import write_mo
        from babel.messages.pofile import read_po

        for file in sorted(folder.iterdir(), key=str):
            write_mo(compiled := io.BytesIO(), read_po(io.StringIO(file.read_text("utf-8"))))
            compiled.seek(0)
            catalogue.add_fallback(gettext.GNUTranslations(compiled))
    return catalogue
