"""Environmental noise maps from roads, ramps and garages.

The names in `__all__` are the public interface. Everything else is internal and may change.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from noisemap.errors import InputError as InputError
from noisemap.version import __version__ as __version__

_HOMES = {
    "Comparison": "compare",
    "Explanation": "explain",
    "Result": "run",
    "check": "check",
    "explain": "explain",
    "import_osm": "osm",
    "run": "run",
    "verify": "verify",
}
__all__ = ["InputError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    # GeoPandas and Numba take a second to import, which `noisemap --help` should not wait for.
    if name.startswith("_"):
        raise AttributeError(f"module 'noisemap' has no attribute {name!r}")
    home = f"noisemap.api.{_HOMES.get(name, name)}"
    if find_spec(home) is None:
        raise AttributeError(f"module 'noisemap' has no attribute {name!r}")
    return getattr(import_module(home), name)


def __dir__() -> list[str]:
    return __all__
