"""The [[variants]] of a study: each changes some features or settings of the base."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, StrictStr, ValidationError, model_validator

from noisemap.errors import InputError
from noisemap.messages import Message, listed, sentences, tr
from noisemap.study.fields import Number, Section, Wanted, Word
from noisemap.study.source_types import SourceRole
from noisemap.study.validation import validation_problem
from noisemap.text import key, suggestion

BASE = "base"  # the name of the study without a variant
MOST_VARIANTS = 30
FILE_KEYS = ("add", "replace", "within")
# The others say where and how the levels are judged, which must be alike in all that is compared.
_SECTIONS = (
    "emission", "propagation", "calibration", "contributions", "exposure", "layers", "columns",
    "defaults", "layer_crs", "layer_unit", "z", "rows", "repeats",
)  # fmt: skip
_SHARED_LAYERS = ("area", "receivers", "zones", "sections")

Price = Annotated[Number, Field(ge=0)]
Cell = Annotated[Any, BeforeValidator(lambda v: ("no", "yes")[v] if isinstance(v, bool) else v)]
Parsed = TypeVar("Parsed", bound=Section)


class Change(Section):
    """One step of a variant, on one layer. A file may also be a GeoDataFrame."""

    layer: Annotated[Literal[SourceRole, "buildings", "barriers", "ground", "junctions"], Word]
    where: dict[str, Wanted] = {}
    within: Any = None
    add: Any = None
    replace: Any = None
    remove: bool = False
    set: dict[str, Cell] = {}
    scale: dict[str, Annotated[Number, Field(ge=0, le=1000)]] = {}
    price_each: Price | None = None
    price_per_m: Price | None = None
    price_per_m2: Price | None = None

    @property
    def new_features(self) -> Any:
        return self.replace if self.add is None else self.add

    @property
    def acts(self) -> bool:
        return bool(self.new_features is not None or self.remove or self.set or self.scale)

    @property
    def has_price(self) -> bool:
        return (self.price_each, self.price_per_m, self.price_per_m2) != (None, None, None)

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        adds, replaces = self.add is not None, self.replace is not None
        if not self.acts:
            raise ValueError(tr("a change needs 'add', 'replace', 'remove', 'set' or 'scale'"))
        if adds + replaces + self.remove > 1 or (self.remove and (self.set or self.scale)):
            raise ValueError(tr("these steps cannot be one change; make a change of each"))
        if adds and (self.where or self.within is not None):
            raise ValueError(tr("'add' takes all of its file, so it has no 'where' or 'within'"))
        if any(not isinstance(v, str | int | float) or v == "" for v in self.set.values()):
            raise ValueError(tr("each value under 'set' should be one number or one text"))
        return self


class StudyVariant(Section):
    name: Annotated[StrictStr, Field(max_length=80)]
    combine: list[str] = []  # the variants whose changes come before its own
    changes: list[Change] = []
    settings: dict[str, Any] = {}
    cost: Price | None = None

    @model_validator(mode="after")
    def _can_be_compared(self) -> Self:
        if key(self.name) in ("", BASE):
            raise ValueError(tr("a variant needs a name of its own, other than 'base'"))
        if not (self.combine or self.changes or self.settings):
            raise ValueError(tr("a variant needs a change, 'settings' or 'combine'"))
        layers = self.settings.get("layers")
        fixed = [name for name in self.settings if key(name) not in _SECTIONS]
        if isinstance(layers, Mapping):
            fixed += [f"layers.{role}" for role in layers if key(role) in _SHARED_LAYERS]
        if fixed:
            raise ValueError(
                tr(
                    "'{key}' must be the same in all variants. 'settings' may change: {sections}",
                    key=fixed[0],
                    sections=", ".join(_SECTIONS),
                )
            )
        return self


def parse_variants(given: Any) -> list[StudyVariant]:
    """The variants as a study file has them. One with a single change may hold its keys itself."""
    variants = []
    for number, table in enumerate(_tables(given, "variants"), 1):
        place = tr("Variant '{name}'", name=table.get("name", number))
        inline = {name: table.pop(name) for name in Change.model_fields if name in table}
        steps = [inline] * bool(inline) + _tables(table.get("changes", []), "variants.changes")
        table["changes"] = [_parsed(Change, step, place) for step in steps]
        variants.append(_parsed(StudyVariant, table, place))
    if len(variants) > MOST_VARIANTS:
        message = tr(
            "There are {count} variants, and the limit is {limit}.\nSplit the study.",
            count=len(variants),
            limit=MOST_VARIANTS,
        )
        raise InputError(message, code="too-many-variants")
    for variant in variants:
        if find_variant(variants, variant.name) is not variant:
            message = tr("Two variants are named '{name}'.\nRename one.", name=variant.name)
            raise InputError(message, code="variant-name-repeated")
        parts_of(variants, variant.name)
    return variants


def find_variant(variants: Sequence[StudyVariant], name: str) -> StudyVariant:
    for variant in variants:
        if variant.name.strip().casefold() == name.strip().casefold():
            return variant
    problem = tr("The study has no variant '{name}'.", name=name)
    hint = suggestion(name, [variant.name for variant in variants]) if variants else ""
    raise InputError(sentences(problem, hint), code="variant-unknown")


def parts_of(
    variants: Sequence[StudyVariant], name: str, path: tuple[str, ...] = ()
) -> list[StudyVariant]:
    """The variants that one combines, each once and in order, and last itself."""
    variant = find_variant(variants, name)
    if variant.name in path:
        message = tr(
            "These variants combine one another: {names}.\nRemove one from 'combine'.",
            names=listed(path),
        )
        raise InputError(message, code="variants-circular")
    within = (parts_of(variants, other, (*path, variant.name)) for other in variant.combine)
    return [*{part.name: part for parts in within for part in parts}.values(), variant]


def variant_files(parts: Sequence[StudyVariant]) -> Iterator[tuple[str, str]]:
    """The files that their changes read, each with a name for the run's record."""
    for part in parts:
        for number, change in enumerate(part.changes, 1):
            for name in FILE_KEYS:
                if isinstance(file := getattr(change, name), str | os.PathLike):
                    yield f"{part.name}: {name} {number}", os.fspath(file)


def resolve_variant_files(given: Any, beside: Callable[[str], str]) -> Iterator[dict[str, Any]]:
    """Make the changes' files relative to the study. Yields the settings, which name files too."""
    for variant in given if isinstance(given, list) else ():
        if not isinstance(variant, dict):
            continue
        changes = variant.get("changes")
        for table in [variant, *(changes if isinstance(changes, list) else ())]:
            for name, value in table.items() if isinstance(table, dict) else ():
                if key(name) in FILE_KEYS and isinstance(value, str):
                    table[name] = beside(value)
        if isinstance(variant.get("settings"), dict):
            yield variant["settings"]


def _tables(given: Any, name: str) -> list[dict[str, Any]]:
    if not isinstance(given, list | tuple) or not all(isinstance(t, Mapping) for t in given):
        message = tr("Start each of them with [[{name}]], in double brackets.", name=name)
        raise InputError(message, code="variants-not-a-list")
    return [{key(own): value for own, value in table.items()} for table in given]


def _parsed(kind: type[Parsed], table: dict[str, Any], place: Message) -> Parsed:
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        details = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    name, reason = ".".join(map(str, details["loc"][:2])), validation_problem(details)
    if details["type"] == "extra_forbidden":
        known = [*Change.model_fields, *(StudyVariant.model_fields if kind is StudyVariant else ())]
        hint = suggestion(name, known)
        if name in _SECTIONS:
            hint = tr("Write it as settings.{key}.", key=name)
        elif name in StudyVariant.model_fields:
            hint = tr("It belongs to the variant, before its first [[variants.changes]].")
        problem = sentences(tr("unknown key '{key}'.", key=name), hint)
    elif name:
        problem = tr("'{key}': {reason}.", key=name, reason=reason)
    else:
        problem = tr("{reason}.", reason=reason)
    raise InputError(tr("{file}: {problem}", file=place, problem=problem), code="variant-invalid")
