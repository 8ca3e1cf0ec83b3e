"""The kinds of value that settings take."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from noisemap.messages import tr
from noisemap.text import key


def _no_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(tr("a number is needed"))
    return value


Word = BeforeValidator(lambda value: key(value) if isinstance(value, str) else value)
Name = Annotated[  # of a feature; an id may be written as a number
    str, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
]
Number = Annotated[float, BeforeValidator(_no_booleans)]
Whole = Annotated[int, BeforeValidator(_no_booleans)]
Share = Annotated[Number, Field(ge=0, le=1)]
Celsius = Annotated[Number, Field(ge=-40, le=50)]
Level = Annotated[Number, Field(ge=0, le=140)]  # [dB(A)]
# The values that a row may have in some column: one, or a list.
Wanted = Annotated[
    list[str],
    BeforeValidator(lambda v: [str(each) for each in (v if isinstance(v, list | tuple) else [v])]),
    Field(min_length=1),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
