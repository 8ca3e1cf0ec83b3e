"""A study as TOML, from dotted keys. QGIS's Python may have no library for that."""

from __future__ import annotations

import json
import re

from qgis.core import QgsProcessingException

_WRITTEN_AS_TOML = re.compile(r"""(?i)["'“\[{].*|(true|false|[-+]?\d[\d.e+-]*)\s*(#.*)?""")


def toml_value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def parse_lines(text: str) -> dict[str, str]:
    """Values as TOML by their keys, from lines of KEY = VALUE, which may be under [headings]."""
    values, table = {}, ""
    for line in map(str.strip, text.splitlines()):
        if heading := re.fullmatch(r"\[([\w.]+)\]\s*(#.*)?", line):
            table = f"{heading[1]}."
        elif setting := re.fullmatch(r"([\w.]+)\s*[=＝]\s*(.+)", line):
            bare = not _WRITTEN_AS_TOML.fullmatch(setting[2])
            values[(table + setting[1]).lower()] = toml_value(setting[2]) if bare else setting[2]
        elif line and not line.startswith("#"):
            raise QgsProcessingException(
                f"More settings: '{line}' is not a setting.\n"
                "Write each on one line, as in propagation.temperature = 20."
            )
    return values


def study_text(values: dict[str, str]) -> str:
    tables: dict[str, list[str]] = {"": []}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        tables.setdefault(table, [f"\n[{table}]"]).append(f"{name} = {value}")
    return "".join(f"{line}\n" for lines in tables.values() for line in lines)
