"""A study's propagation settings, as the kernels take them."""

from noisemap.acoustics.air import air_absorption
from noisemap.propagation import terms
from noisemap.study.settings import Study


def propagation_method(study: Study) -> terms.Method:
    settings = study.propagation
    iso = terms.ISO_GENERAL if settings.ground_method == "general" else terms.ISO_ALTERNATIVE
    return terms.new_method(
        terms.CNOSSOS if settings.method == "cnossos" else iso,
        max_distance=settings.max_distance,
        reflections=settings.reflections,
        lateral=settings.lateral,
        air_db_per_km=air_absorption(settings.temperature, settings.humidity, settings.pressure),
        favourable=study.per_period("favourable"),
        c0=study.per_period("c0"),
    )
