"""The text of a page, in English or Chinese."""

from dataclasses import dataclass

from noisemap.messages import Message, tr, translate


@dataclass(frozen=True)
class Translator:
    """`words("{part} of {whole}", part=1, whole=2)` is that text in the page's language."""

    language: str

    def __call__(self, text: str, /, **values: object) -> str:
        message = text if isinstance(text, Message) and not values else tr(text, **values)
        return message.translated(self.language)

    def translated(self, value: str) -> str:
        """A `Message` in the page's language. Any other text, such as a user's, stays as it is."""
        return translate(value, self.language)
