"""A Processing plugin for QGIS that calls the noisemap command.

It runs in QGIS's own Python, 3.8 or later, and imports nothing from the rest of noisemap.
`noisemap.installing` adds vocabulary.json, from which it knows the columns and settings.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
