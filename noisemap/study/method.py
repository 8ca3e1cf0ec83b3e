"""A study's propagation settings, as the kernels take them."""

from noisemap.acoustics.air import air_absorption
from noisemap.propagation import terms
from noisemap.study.settings import Study

_NEAR_DISTANCE = 500.0  # within it, "auto" computes as a given range does [m]
# By the settings `method` and `ground_method`. CNOSSOS-EU has only one ground method.
_STANDARDS = {
    ("cnossos", "general"): terms.CNOSSOS,
    ("cnossos", "alternative"): terms.CNOSSOS,
    ("iso9613", "general"): terms.ISO_GENERAL,
    ("iso9613", "alternative"): terms.ISO_ALTERNATIVE,
}


def propagation_method(study: Study) -> terms.Method:
    settings = study.propagation
    return terms.new_method(
        _STANDARDS[settings.method, settings.ground_method],
        max_distance=settings.longest_path,
        reflections=settings.reflections,
        lateral=settings.lateral,
        air_db_per_km=air_absorption(settings.temperature, settings.humidity, settings.pressure),
        favourable=settings.rose.by_travel() if settings.rose else study.per_period("favourable"),
        near_distance=_NEAR_DISTANCE if settings.max_distance == "auto" else None,
        c0=study.per_period("c0"),
    )
