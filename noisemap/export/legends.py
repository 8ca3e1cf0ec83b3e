"""What each of a run's rasters is called, and how it is coloured."""

import shapely

from noisemap.acoustics.periods import PENALTY_DB, PERIOD_NAMES, indicator_names
from noisemap.export import colours
from noisemap.export.geotiff import UNIT, Raster
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.pages.language import Translator
from noisemap.mapping.contributions import group_names
from noisemap.mapping.groups import BACKGROUND
from noisemap.mapping.levels import Levels
from noisemap.mapping.model import Model
from noisemap.mapping.shortfall import TOO_LOW
from noisemap.study.settings import Study


def level_scale(study: Study) -> colours.Scale:
    chosen, breaks = study.output.colours, study.output.breaks or colours.LEVEL_BREAKS
    palette = colours.LEVEL_SCALES[chosen].colours if isinstance(chosen, str) else tuple(chosen)
    return colours.Scale(tuple(breaks), palette)


def indicators(study: Study) -> dict[str, str]:
    """A one-line description of each indicator, in the study's language."""
    words, periods = Translator(study.output.language), study.periods.periods
    penalties = ", ".join(
        f"{words(PERIOD_NAMES[p.name])} +{PENALTY_DB[p.name]:g} dB" for p in periods[1:]
    )
    meanings = [words("Leq from {start:g} to {end:g} h", start=p.start, end=p.end) for p in periods]
    meanings.append(words("24 h, {penalties}", penalties=penalties))
    return {n: f"{n} ({text})" for n, text in zip(indicator_names(periods), meanings, strict=True)}


def group_label(model: Model, name: str, words: Translator) -> str:
    """The name of a source group, translated if it is a layer's or the background's.

    A name from the user's `group_by` column is never translated, even if it is "roads".
    """
    ours = {BACKGROUND, *model.sources} - model.groups.user_names
    return words(LAYER_NAMES[name]) if name in ours else name


def run_rasters(model: Model) -> dict[str, Raster]:
    study, groups, words = model.study, group_names(model), Translator(model.study.output.language)
    scale, meanings = level_scale(study), indicators(study)
    rasters = [Raster(name, meaning, UNIT, scale) for name, meaning in meanings.items()]
    if model.noise_limits:
        worst = words("Level over the limit ({limits})", limits=model.noise_limits.title)
        rasters.append(Raster("exceedance", worst, "dB", colours.EXCEEDANCE))
        rasters += [
            Raster(f"exceedance_{c.name}", f"{worst}, {c.indicator}", "dB", colours.EXCEEDANCE)
            for c in model.noise_limits.criteria
        ]
    if model.road_ends.names:
        lacking = words(
            "{indicator} that is missing where roads stop at the rim of the data",
            indicator=list(meanings)[-1],
        )
        rasters.append(Raster("edge_shortfall", lacking, "dB", colours.SHORTFALL))
    if len(groups) > 1:
        dominant = words("The group that brings most to {indicator}", indicator=list(meanings)[-1])
        named = colours.categories([group_label(model, name, words) for name in groups])
        rasters.append(Raster("dominant", dominant, "", named))
        rasters += [
            Raster(f"contributions_{name}", meaning, UNIT, scale, tuple(groups))
            for name, meaning in meanings.items()
        ]
    return {raster.name: raster for raster in rasters}


def hatching(levels: Levels) -> shapely.Geometry | None:
    """The lines that mark the cells that are too low, if there are any."""
    if levels.shortfall is None or levels.shortfall.share == 0:
        return None
    lines = levels.shortfall.hatching(levels.model.area)
    return None if lines.is_empty else lines


def hatching_note(words: Translator) -> str:
    return words(
        "Hatched: at least {least:g} dB too low, because a major road stops at the rim of "
        "the data.",
        least=TOO_LOW,
    )


def shown_rasters(model: Model) -> dict[str, Raster]:
    """The rasters that the pages show: the indicators, the exceedance and the main source."""
    return {name: raster for name, raster in run_rasters(model).items() if "_" not in name}
