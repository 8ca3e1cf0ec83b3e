"""What noisemap told the plugin of itself when it was packed."""

from __future__ import annotations

import json
import re
import unicodedata
from pathlib import Path
from typing import Any

_TOLD = json.loads(Path(__file__).with_name("vocabulary.json").read_text("utf-8"))
VERSION: str = _TOLD["version"]
SETTINGS: dict[str, dict[str, Any]] = _TOLD["settings"]  # by key: default, type and choices
ROLES = tuple(_TOLD["spellings"])
STYLES: dict[str, dict[str, str]] = _TOLD["styles"]  # QML by layer and shape


def recognise(role: str, fields: list[str], chosen: dict[str, str]) -> dict[str, str]:
    """The field that noisemap will take for each of its columns, once some are `chosen`.

    Where it would refuse to guess, nothing is given here either.
    """
    found = dict(chosen)
    free = [field for field in fields if field not in chosen.values()]
    for spellings in _TOLD["spellings"][role]:  # the surest first
        claims: dict[str, list[str]] = {}
        for field in free:
            meanings = [name for name in spellings.get(_key(field), ()) if name not in found]
            if len(meanings) == 1:
                claims.setdefault(meanings[0], []).append(field)
        for name, claimants in claims.items():
            found[name] = claimants[0] if len(claimants) == 1 else ""
            free.remove(claimants[0])
    return {name: field for name, field in found.items() if field}


def _key(field: str) -> str:
    name = unicodedata.normalize("NFKC", field).strip().casefold()
    return re.sub(r"[\s\-]+", "_", re.sub(r"\s*[(\[].*[)\]]$", "", name))
