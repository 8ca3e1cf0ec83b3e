"""What was assumed, repaired, warned of or refused in the input."""

from dataclasses import dataclass, field
from typing import Any, Literal

from noisemap.errors import InputError
from noisemap.messages import Message, joined

Kind = Literal["error", "warning", "repair", "assumption"]
KINDS: tuple[Kind, ...] = ("error", "warning", "repair", "assumption")


@dataclass(frozen=True)
class Finding:
    kind: Kind
    layer: str  # its role in the study, such as "roads"
    message: Message
    features: tuple[str, ...] = ()  # ids of the features that it concerns
    shapes: tuple[Any, ...] = field(default=(), repr=False, compare=False)
    crs: Any = field(default=None, repr=False, compare=False)  # of the shapes
    code: str = field(kw_only=True)  # stable between releases, unlike the wording

    @property
    def values(self) -> dict[str, Any]:
        """The figures and names that the message was filled with."""
        return self.message.values

    def as_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "code": self.code,
            "layer": self.layer,
            "message": str(self.message),
            "values": self.values,
            "count": len(self.features),
            "features": list(self.features[:100]),
        }


class Findings(list[Finding]):
    def add(self, finding: Finding) -> None:
        if finding not in self:
            self.append(finding)

    def note(self, kind: Kind, layer: str, message: Message, *, code: str) -> None:
        self.add(Finding(kind, layer, message, code=code))

    def has(self, *codes: str) -> bool:
        return any(finding.code in codes for finding in self)

    def raise_errors(self, layer: str | None = None) -> None:
        """Stop with every error found so far, if there is one (in `layer`)."""
        errors = [finding for finding in self if finding.kind == "error"]
        if any(layer in (None, error.layer) for error in errors):
            raise Refused(joined((error.message for error in errors), "\n\n"), code=errors[0].code)


class Refused(InputError):
    """An input error whose messages are already among the findings."""
