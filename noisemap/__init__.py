"""Environmental noise maps from roads, ramps and garages.

The names in `__all__` are the public interface. Everything else is internal and may change.
"""

from typing import TYPE_CHECKING, Any

from noisemap.errors import InputError
from noisemap.version import __version__

if TYPE_CHECKING:
    from noisemap.api import Explanation, Result, check, explain, import_osm, run, verify

__all__ = [
    "Explanation",
    "InputError",
    "Result",
    "__version__",
    "check",
    "explain",
    "import_osm",
    "run",
    "verify",
]


def __getattr__(name: str) -> Any:
    # GeoPandas and Numba take a second to import, which `noisemap --help` should not wait for.
    if name in __all__:
        from noisemap import api

        return getattr(api, name)
    raise AttributeError(f"module 'noisemap' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
