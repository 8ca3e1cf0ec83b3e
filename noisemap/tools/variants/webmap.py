"""map.html: one map that switches between the base and the variants."""

from importlib.resources import files

import folium
import geopandas as gpd
import shapely

from noisemap.arrays import Floats
from noisemap.export.colours import DIFFERENCE, SOURCE_COLOURS
from noisemap.export.geotiff import UNIT
from noisemap.export.labels import LAYER_NAMES
from noisemap.export.legends import shown_rasters
from noisemap.export.pages.gains import gain_sentences
from noisemap.export.pages.language import Translator
from noisemap.export.pages.leaflet import Features, Row, View, map_page, shown_step
from noisemap.export.webmap import outlines
from noisemap.mapping.assessment import Assessment
from noisemap.mapping.levels import thinned
from noisemap.study.variants import BASE
from noisemap.tools.variants.comparison import VariantComparison, VariantOutcome
from noisemap.tools.variants.report import MEASURE, change_text


def variants_map(comparison: VariantComparison) -> folium.Map:
    base, outcomes = comparison.base, comparison.outcomes
    model, name = base.model, base.levels.names[-1]
    words, grid = Translator(model.study.output.language), model.grid.grid if model.grid else None
    raster = shown_rasters(model)[name]

    def level_view(key: str, case: str, assessment: Assessment) -> View:
        values = assessment.levels.on_grid(shown_step(grid))[name] if grid else None
        label = words("{case}: {text}", case=case, text=name)
        description = words("{case}: {text}", case=case, text=raster.description)
        return View(key, label, description, UNIT, raster.scale, values)

    def difference(own: VariantOutcome) -> Floats | None:
        return thinned(grid, own.blocks(), shown_step(grid))[name] if grid else None

    views = [level_view(BASE, words("Base"), base)]
    for own in outcomes:
        label = words("{case}: {text}", case=own.name, text=words("Change"))
        description = words("{indicator}, '{name}' minus the base", indicator=name, name=own.name)
        views.append(level_view(own.stem, own.name, own.assessment))
        views.append(
            View(f"{own.stem}_diff", label, description, "dB", DIFFERENCE, difference(own))
        )

    layers = [outlines(model.layers["barriers"], words)] if "barriers" in model.layers else []
    for role, sources in base.sources.groupby("layer", sort=False):
        label = words(LAYER_NAMES[role])
        headings = [own or label for own in sources["name"]]
        layers.append(Features(label, sources.geometry, headings, colour=SOURCE_COLOURS[role]))
    if "buildings" in model.layers and not len(model.stock):
        layers.append(outlines(model.layers["buildings"], words))
    layers += [_places(comparison, kind, words) for kind in ("buildings", "receivers")]
    changed = {own.stem: _changed(own, words) for own in outcomes}
    extra = {
        own.stem: {
            "layer": changed[own.stem].label,
            "text": words.translated(gain_sentences(own.gains)),
        }
        for own in outcomes
    }
    return map_page(
        model.study,
        model.crs,
        model.study.title or words("Comparison of variants"),
        views,
        [*layers, *changed.values()],
        grid=grid,
        shown=f"{outcomes[0].stem}_diff",
        notes=[words("Computed {height:g} m above the ground.", height=model.study.grid.height)]
        * bool(grid),
        extra=extra,
        script=(files(__package__) / "webmap.js").read_text("utf-8"),
    )


def _places(comparison: VariantComparison, kind: str, words: Translator) -> Features:
    """The buildings or the receivers of the base, with what each variant does to them."""
    frame, name = getattr(comparison.base, kind), comparison.base.levels.names[-1]
    column = f"{name}_max" if kind == "buildings" else name
    title = words("{indicator}, loudest façade", indicator=name) if kind == "buildings" else name
    rows, by_view = [Row(title, frame[column], UNIT)], {BASE: frame[column]}
    for own in comparison.outcomes:
        if (table := getattr(own.gains, kind)) is None:
            continue
        if kind == "buildings":  # a variant may remove some
            table = table.set_axis(table.geometry.to_wkb()).groupby(level=0).first()
            table = table.reindex(frame.geometry.to_wkb())
        by_view |= {own.stem: table[f"{column}_after"], f"{own.stem}_diff": table[f"{column}_diff"]}
        label = words("{case}: {text}", case=own.name, text=words("Change"))
        rows.append(Row(label, table[f"{column}_diff"], "dB"))
        if "largest_gain" in table:
            label = words("{case}: {text}", case=own.name, text=words("Largest gain at a window"))
            rows.append(Row(label, table["largest_gain"], "dB"))
    headings = (
        frame["label"]
        if kind == "buildings"
        else [words("Receiver {name}", name=own) for own in frame["id"]]
    )
    return Features(words(LAYER_NAMES[kind]), frame.geometry, headings, rows, by_view=by_view)


def _changed(own: VariantOutcome, words: Translator) -> Features:
    changes = own.variant.model.changes
    shapes = [shapely.force_2d(shape) for applied in changes for shape in applied.shapes]
    headings = [words.translated(change_text(one)) for one in changes for _ in one.shapes]
    label = words("changed in '{name}'", name=own.name)
    return Features(label, gpd.GeoSeries(shapes), headings, colour=MEASURE)
