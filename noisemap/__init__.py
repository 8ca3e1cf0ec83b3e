"""Environmental noise maps from roads, ramps and garages.

The names in `__all__` are the public interface. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from noisemap.errors import InputError
from noisemap.version import __version__

if TYPE_CHECKING:
    from noisemap.tools.barrier.api import BarrierDesign, barrier
    from noisemap.tools.calibrate.api import Calibration, calibrate
    from noisemap.tools.check.api import check
    from noisemap.tools.compare.api import Comparison, compare
    from noisemap.tools.explain.api import Explanation, explain
    from noisemap.tools.fit.api import Fit, fit
    from noisemap.tools.fit.forecast import forecast
    from noisemap.tools.fit.predict import predict
    from noisemap.tools.garage.api import GarageResult, NearGarage, garage
    from noisemap.tools.interchange.api import Interchange, interchange
    from noisemap.tools.osm.api import import_osm
    from noisemap.tools.percentiles.api import DoseMap, dose_map
    from noisemap.tools.qgis.api import install_qgis_plugin, zip_qgis_plugin
    from noisemap.tools.recordings.api import Dose, dose
    from noisemap.tools.report.api import report
    from noisemap.tools.run.api import Result, run
    from noisemap.tools.siting.api import SitingResult, site
    from noisemap.tools.variants.api import VariantsResult, variants
    from noisemap.tools.verify.api import verify

__all__ = [
    "BarrierDesign",
    "Calibration",
    "Comparison",
    "Dose",
    "DoseMap",
    "Explanation",
    "Fit",
    "GarageResult",
    "InputError",
    "Interchange",
    "NearGarage",
    "Result",
    "SitingResult",
    "VariantsResult",
    "__version__",
    "barrier",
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
    "report",
    "run",
    "site",
    "variants",
    "verify",
    "zip_qgis_plugin",
]
# The module under `noisemap.tools` that defines each name.
_HOMES = {
    "BarrierDesign": "barrier.api",
    "Calibration": "calibrate.api",
    "Comparison": "compare.api",
    "Dose": "recordings.api",
    "DoseMap": "percentiles.api",
    "Explanation": "explain.api",
    "Fit": "fit.api",
    "GarageResult": "garage.api",
    "Interchange": "interchange.api",
    "NearGarage": "garage.api",
    "Result": "run.api",
    "SitingResult": "siting.api",
    "VariantsResult": "variants.api",
    "barrier": "barrier.api",
    "calibrate": "calibrate.api",
    "check": "check.api",
    "compare": "compare.api",
    "dose": "recordings.api",
    "dose_map": "percentiles.api",
    "explain": "explain.api",
    "fit": "fit.api",
    "forecast": "fit.forecast",
    "garage": "garage.api",
    "import_osm": "osm.api",
    "install_qgis_plugin": "qgis.api",
    "interchange": "interchange.api",
    "predict": "fit.predict",
    "report": "report.api",
    "run": "run.api",
    "site": "siting.api",
    "variants": "variants.api",
    "verify": "verify.api",
    "zip_qgis_plugin": "qgis.api",
}


def __getattr__(name: str) -> Any:
    # GeoPandas and Numba take a second to import, which `noisemap --help` should not wait for.
    if name not in _HOMES:
        raise AttributeError(f"module 'noisemap' has no attribute {name!r}")
    return getattr(import_module(f"noisemap.tools.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
