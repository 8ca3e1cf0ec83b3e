"""The [emission] section."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from noisemap.study.fields import Celsius, Section, Word


class Emission(Section):
    roads: Annotated[Literal["cnossos"], Word] = "cnossos"
    edition: Annotated[
        Literal[2021, 2015],
        BeforeValidator(lambda v: int(v) if isinstance(v, str) and v.isdigit() else v),
    ] = 2021
    temperature: Celsius | None = None
