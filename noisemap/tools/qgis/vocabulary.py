"""What the plugin must know of noisemap, which it cannot import."""

from collections.abc import Iterable, Iterator
from typing import Any

from noisemap.export.colours import FINDING_COLOURS, LAYER_COLOURS, LEVEL_SCALES
from noisemap.export.styles import SHAPES, categorised, plain
from noisemap.layers.columns import spellings_of
from noisemap.layers.names.layers import COLUMNS
from noisemap.sources.garage_figures import PRESETS
from noisemap.sources.garage_sounds import RAMPS
from noisemap.study.emission import MODELS, TRAFFIC_TABLES
from noisemap.study.settings import Study
from noisemap.version import __version__

_CHOICES: dict[str, Iterable[str]] = {  # of settings whose type does not list them
    "output.colours": LEVEL_SCALES,
    "emission.roads": MODELS,
    "emission.traffic_defaults": TRAFFIC_TABLES.values(),
    "siting.preset": PRESETS,
    "siting.ramp": RAMPS,
}


def vocabulary() -> dict[str, Any]:
    """Column names, the settings' defaults and choices, and styles for layers that have none."""
    schema = Study.model_json_schema()
    settings = dict(_settings(schema, schema["$defs"], ""))
    for key, words in _CHOICES.items():
        settings[key]["choices"] = list(words)
    styles = {
        role: {shape: plain(shape, colour) for shape in SHAPES}
        for role, colour in LAYER_COLOURS.items()
    }
    styles["problems"] = {shape: categorised(shape, "kind", FINDING_COLOURS) for shape in SHAPES}
    return {
        "version": __version__,
        "spellings": {role: spellings_of(role) for role in COLUMNS},
        "settings": settings,
        "styles": styles,
    }


def _settings(
    section: dict[str, Any], definitions: dict[str, Any], prefix: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each key, such as "grid.cell", with its default, its types and the words that it takes."""
    for name, field in section["properties"].items():
        forms = [
            definitions[form["$ref"].split("/")[-1]] if "$ref" in form else form
            for form in field.get("anyOf", field.get("allOf", [field]))
        ]
        if "properties" in forms[0]:
            yield from _settings(forms[0], definitions, f"{prefix}{name}.")
            continue
        choices = [
            word
            for form in forms
            for word in form.get("enum", [form["const"]] if "const" in form else [])
        ]
        described = {"default": field.get("default"), "type": forms[0].get("type")}
        # A number that may also be a word, as the range may be "auto", is entered as a number.
        yield prefix + name, described | {"choices": choices * (described["type"] != "number")}
