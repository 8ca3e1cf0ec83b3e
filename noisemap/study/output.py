"""The [output] section: how results are shown."""

import itertools
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from noisemap.messages import tr
from noisemap.study.fields import Number, Section, Word
from noisemap.text import key

_SCHEMES = ("european", "din18005")
_USUAL_CLASSES = 11
MOST_ELEVATIONS = 50
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


def _colours(value: Any) -> Any:
    if isinstance(value, str):
        scheme = re.sub(r"_2$|_", "", key(value))
        if scheme in _SCHEMES:
            return scheme
    elif isinstance(value, list | tuple) and all(
        isinstance(colour, str) and re.fullmatch(r"(#[0-9a-fA-F]{6})?", colour) for colour in value
    ):
        return [colour.upper() for colour in value]
    raise ValueError(
        tr('it should be "european", "din18005", or a list of colours such as "#FF8800"')
    )


def _background(value: Any) -> Any:
    if isinstance(value, str):
        if key(value) in ("none", "openstreetmap"):
            return key(value)
        if re.match(r"https?://", value) and all(part in value for part in ("{x}", "{z}")):
            return value
    raise ValueError(
        tr(
            'it should be "none", "openstreetmap", or an address such as '
            '"https://…/{z}/{x}/{y}.png"'
        )
    )


class Output(Section):
    language: Annotated[Literal["en", "zh"], Word] = "en"
    colours: Annotated[str | list[str], BeforeValidator(_colours)] = "european"
    breaks: list[Number] | None = None
    elevations: Annotated[list[Name], Field(max_length=MOST_ELEVATIONS)] | None = None
    background: Annotated[str, BeforeValidator(_background)] = "none"
    figures: bool = True  # the maps, sections and elevations as pictures, and contours.dxf
    documents: bool = True  # report.docx and tables.xlsx

    @model_validator(mode="after")
    def _a_colour_for_each_class(self) -> Self:
        colours = _USUAL_CLASSES if isinstance(self.colours, str) else len(self.colours)
        classes = _USUAL_CLASSES if self.breaks is None else len(self.breaks) + 1
        if not 2 <= classes <= 64 or any(a >= b for a, b in itertools.pairwise(self.breaks or [])):
            raise ValueError(tr("'breaks' must be 1 to 63 levels in rising order"))
        if colours != classes:
            raise ValueError(
                tr(
                    "there are {colours} colours for {classes} classes; give one colour more "
                    "than there are 'breaks', the first for the levels under the lowest",
                    colours=colours,
                    classes=classes,
                )
            )
        return self
