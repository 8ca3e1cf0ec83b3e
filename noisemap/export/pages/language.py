"""Pages in English or Chinese. The files in zh/ give the Chinese for each English text."""

import re
import tomllib
from functools import cache
from importlib.resources import files

from noisemap.messages import Message, tr, translate

_GAPS = {"{}": "(.+?)", "{n}": r"([\d,.]+)"}
_GAP = re.compile(r"(\{n?\})")


class Translator:
    """`words("{} of {}", 1, 2)` is that text in the page's language."""

    def __init__(self, language: str) -> None:
        self.language = language
        self._catalogue = _catalogue(language)

    def __call__(self, text: str, /, *values: object, **named: object) -> str:
        if not values:
            message = text if isinstance(text, Message) and not named else tr(text, **named)
            if (shown := message.translated(self.language)) != message or named:
                return shown
        text = self._catalogue.get(text, text)
        return text.format(*values) if values else text

    def translated(self, value: str) -> str:
        """A `Message` in the page's language. Any other text, such as a user's, stays as it is."""
        return translate(value, self.language)

    def message(self, text: str) -> str:
        """A finished message, line by line. What the catalogue has no pattern for stays English."""
        return "\n".join(map(self._line, translate(text, self.language).split("\n")))

    def _line(self, text: str) -> str:
        if text in self._catalogue:
            return self._catalogue[text]
        for pattern, translation in _patterns(self.language):
            if found := pattern.fullmatch(text):
                return translation.format(*map(self._line, found.groups()))
        return text


@cache
def _catalogue(language: str) -> dict[str, str]:
    folder = files("noisemap.export.pages") / language
    pages = sorted(folder.iterdir(), key=str) if folder.is_dir() else []
    return {k: v for page in pages for k, v in tomllib.loads(page.read_text("utf-8")).items()}


@cache
def _patterns(language: str) -> list[tuple[re.Pattern[str], str]]:
    """The catalogue's texts that have gaps, the most particular first."""

    def pattern(text: str) -> re.Pattern[str]:
        return re.compile("".join(_GAPS.get(part, re.escape(part)) for part in _GAP.split(text)))

    gapped = sorted(filter(_GAP.search, _catalogue(language)), key=lambda t: -len(_GAP.sub("", t)))
    return [(pattern(text), _catalogue(language)[text]) for text in gapped]
