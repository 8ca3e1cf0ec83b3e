"""From a study file and overrides to validated settings."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from noisemap.errors import InputError, refuse_if_newer
from noisemap.messages import Message, argument, lines, sentences, tr
from noisemap.study.emission import is_model_file, is_traffic_table_file
from noisemap.study.settings import FORMAT_VERSION, OWN_SECTIONS, ROLES, Study
from noisemap.study.validation import alternatives, validation_problem
from noisemap.study.variants import parse_variants, parts_of, resolve_variant_files
from noisemap.text import decode, key, plain, suggestion

_TOKENS = re.compile(
    r'(?P<kept>"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|\'[^\'\n]*\'|#.*)'
    r'|"(?P<basic>(?:[^"\\\n]|\\"(?=[^\n]*")|\\\\|\\)*)"'
    r"|[“”](?P<curly>[^“”\n]*)[“”]"
    r"|(?P<bare>[^\"'#“”\n]+)"
)
_MEANT_ESCAPES = re.compile(r'\\\\|\\"|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}')
_REMEDIES = {
    "max_distance": tr('Give "auto", which is usual, or a distance in metres.'),
    "reflections": tr("It is the number of reflections on one path; 1 is usual."),
    "humidity": tr("It is in per cent."),
    "pressure": tr("It is in kPa."),
}


def load_study(path: Path | None, overrides: Mapping[str, Any]) -> Study:
    """The study in a file, if there is one, with nested `overrides` laid over it."""
    return validate_study(path, read_study(path), overrides)


def read_study(path: Path | None) -> dict[str, Any]:
    """What a study's file says, not yet checked."""
    values = _with_plain_keys(_read(path)) if path else {}
    if path:
        _resolve_files(values, path.parent)
    return values


def validate_study(
    path: Path | None, values: Mapping[str, Any], overrides: Mapping[str, Any]
) -> Study:
    values = merged(values, _with_plain_keys(overrides))
    where = path.name if path else tr("settings")
    refuse_if_newer(where, values.get("format_version"), FORMAT_VERSION)
    variants = parse_variants(values.get("variants", []))
    study = _validated(where, values | {"variants": variants})
    return with_variant(study, study.variant) if study.variant else study


def with_variant(study: Study, name: str) -> Study:
    """The study with the settings of one of its variants. Its scene then gets the changes."""
    parts, values = parts_of(study.variants, name), study.model_dump(exclude_unset=True)
    for part in parts:
        values = merged(values, _with_plain_keys(part.settings))
    name = parts[-1].name
    title = f"{study.title}: {name}" if study.title else name
    own = {"variants": study.variants, "variant": name, "title": title}
    return _validated("settings", values | own)


def _validated(where: str, values: Mapping[str, Any]) -> Study:
    try:
        return Study.model_validate(values)
    except ValidationError as error:
        # A value that may take several forms fails once for each; the first says the most.
        problems: dict[tuple[Any, ...], InputError] = {}
        for details in error.errors():
            problems.setdefault(details["loc"][:2], _describe(details, values))
        texts = (tr("{file}: {problem}", file=where, problem=p.message) for p in problems.values())
        raise InputError(lines(*texts), code=next(iter(problems.values())).code) from None


def _resolve_files(values: dict[str, Any], folder: Path) -> None:
    """The files that a study names are relative to its own folder."""

    def beside(name: str) -> str:
        return str(folder / name.strip().replace("\\", "/"))

    for name in ROLES:
        section = OWN_SECTIONS.get(name, "layers")
        table = values.get(section)
        if isinstance(table, dict) and isinstance(table.get(name), str):
            table[name] = beside(table[name])
        elif isinstance(table, dict) and isinstance(table.get(name), list):
            table[name] = [beside(tile) if isinstance(tile, str) else tile for tile in table[name]]
    emission = values.get("emission")
    for role in ("roads", "ramps") if isinstance(emission, dict) else ():
        if is_model_file(values["emission"].get(role)):
            values["emission"][role] = beside(values["emission"][role])
    if isinstance(emission, dict) and is_traffic_table_file(emission.get("traffic_defaults")):
        emission["traffic_defaults"] = beside(emission["traffic_defaults"])
    impact = values.get("impact")
    tables = impact.get("traffic") if isinstance(impact, dict) else None
    if isinstance(tables, dict):
        tables |= {year: beside(name) for year, name in tables.items() if isinstance(name, str)}
    for settings in resolve_variant_files(values.get("variants"), beside):
        _resolve_files(settings, folder)
    if isinstance(values.get("calibration"), str):
        values["calibration"] = beside(values["calibration"])


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Nested settings from texts such as "propagation.reflections=0"."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(
                tr(
                    "{option} {assignment}: write it as KEY=VALUE, such as "
                    "propagation.reflections=0.",
                    option=argument("set"),
                    assignment=assignment,
                ),
                code="assignment-invalid",
            )
        value: Any
        try:
            value = tomllib.loads(_as_toml(f"value = {text}"))["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        for part in reversed(name.split(".")):
            value = {key(part): value}
        settings = merged(settings, value)
    return settings


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for name, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(name), Mapping)
        result[name] = merged(result[name], value) if both_tables else value
    return result


def _read(path: Path) -> dict[str, Any]:
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise InputError(
            tr(
                "{file}: the study file cannot be read ({reason}).",
                file=path,
                reason=error.strerror,
            ),
            code="file-unreadable",
        ) from None
    try:
        return tomllib.loads(_as_toml(text))
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.strip().split("\n")[-1]
        raise InputError(
            tr(
                "{file}: not a valid study file: {reason}.\n"
                "    {line}\n"
                'Write each setting as key = value, with text in "quotes" and decimals as '
                "0.5.",
                file=path.name,
                reason=error,
                line=line.strip()[:100],
            ),
            code="toml-invalid",
        ) from None


def _as_toml(text: str) -> str:
    """Repair common slips in TOML: Windows paths, curly quotes, full-width signs and True."""

    def mend(token: re.Match[str]) -> str:
        if token["kept"]:
            return token[0]
        if token["bare"]:
            return re.sub(r"(?i)\b(true|false)\b", lambda word: word[0].lower(), plain(token[0]))
        string = token["curly"] if token["basic"] is None else token["basic"]
        if "\\" in _MEANT_ESCAPES.sub("", string):
            string = string.replace("\\", "\\\\")
        return f'"{string}"'

    return _TOKENS.sub(mend, text)


def _with_plain_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for name, value in values.items():
        if key(name) in result:
            raise InputError(
                tr("The setting '{key}' is given twice. Keep one.", key=key(name)),
                code="setting-repeated",
            )
        result[key(name)] = _with_plain_keys(value) if isinstance(value, Mapping) else value
    return result


def _describe(error: ErrorDetails, values: Any) -> InputError:
    """One of pydantic's errors, in terms of the user's keys and values."""
    path = []
    for part in error["loc"]:  # the rest names pydantic's types, not the user's keys
        if not isinstance(values, Mapping) or part not in values:
            break
        path.append(str(part))
        values = values[part]
    name = ".".join(path)
    if error["loc"][-1:] == ("[key]",):
        problem = tr("unknown layer '{key}'.", key=name)
        return InputError(sentences(problem, suggestion(path[-1], ROLES)), code="layer-unknown")
    if error["type"] == "extra_forbidden":
        problem = tr("unknown key '{key}'.", key=name)
        return InputError(sentences(problem, _nearest_key(path)), code="setting-unknown")
    reason = validation_problem(error)
    if not path:
        problem = tr("{reason}.", reason=reason)
    elif isinstance(values, Mapping):
        problem = tr("[{section}]: {reason}.", section=name, reason=reason)
    else:
        problem = tr("{key} is {value}, but {reason}.", key=name, value=repr(values), reason=reason)
        problem = sentences(problem, _REMEDIES.get(path[-1], ""))
    return InputError(problem, code="setting-invalid")


def _nearest_key(path: list[str]) -> Message:
    sections: dict[str, list[str]] = {"layers": list(ROLES)}
    for name, field in Study.model_fields.items():
        if isinstance(field.default, BaseModel):
            sections[name] = list(type(field.default).model_fields)
    if homes := [f"[{section}]" for section, keys in sections.items() if path[-1] in keys]:
        return tr("It belongs under {sections}.", sections=alternatives(homes))
    if path[-1] in Study.model_fields:
        return tr("It belongs at the top of the file, before any [section].")
    return suggestion(path[-1], sections[path[0]] if len(path) > 1 else Study.model_fields)
