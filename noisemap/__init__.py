"""Environmental noise maps from roads, ramps and garages.

The names in `__all__` are the public interface. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from noisemap.errors import InputError
from noisemap.version import __version__

if TYPE_CHECKING:
    from noisemap.api.calibrate import calibrate
    from noisemap.api.check import check
    from noisemap.api.compare import compare
    from noisemap.api.dose import dose
    from noisemap.api.dose_map import dose_map
    from noisemap.api.explain import explain
    from noisemap.api.fit import fit
    from noisemap.api.forecast import forecast
    from noisemap.api.garage import garage
    from noisemap.api.interchange import interchange
    from noisemap.api.osm import import_osm
    from noisemap.api.predict import predict
    from noisemap.api.qgis import install_qgis_plugin, zip_qgis_plugin
    from noisemap.api.run import Result, run
    from noisemap.api.site import site
    from noisemap.api.verify import verify

__all__ = [
    "InputError",
    "Result",
    "__version__",
    "calibrate",
    "check",
    "compare",
    "dose",
    "dose_map",
    "explain",
    "fit",
    "forecast",
    "garage",
    "import_osm",
    "install_qgis_plugin",
    "interchange",
    "predict",
    "run",
    "site",
    "verify",
    "zip_qgis_plugin",
]
# Every other name lives in the module of `api` that is named after it.
_HOMES = {
    "Result": "run",
    "import_osm": "osm",
    "install_qgis_plugin": "qgis",
    "zip_qgis_plugin": "qgis",
}


def __getattr__(name: str) -> Any:
    # GeoPandas and Numba take a second to import, which `noisemap --help` should not wait for.
    if name not in __all__:
        raise AttributeError(f"module 'noisemap' has no attribute {name!r}")
    return getattr(import_module(f"noisemap.api.{_HOMES.get(name, name)}"), name)


def __dir__() -> list[str]:
    return __all__
