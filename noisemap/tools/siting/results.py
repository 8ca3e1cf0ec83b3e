"""The result folder of a search."""

from pathlib import Path
from typing import Any, Literal

from noisemap.export import colours, styles
from noisemap.export.files import write_csv, write_layer
from noisemap.export.folder import SITING_RECORD, ResultFolder
from noisemap.export.geotiff import Raster, raster_files, write_geotiffs
from noisemap.export.pages.document import report_files
from noisemap.export.pages.language import Translator
from noisemap.export.records import provenance, recorded_settings
from noisemap.json_rows import as_records
from noisemap.layers.crs import crs_name
from noisemap.study.settings import SITING_ROLES
from noisemap.tools.siting import frames
from noisemap.tools.siting.report import SitingReport
from noisemap.tools.siting.rules import rule_table
from noisemap.tools.siting.search import Search, SearchPlan
from noisemap.tools.siting.verdict import verdict
from noisemap.tools.siting.webmap import siting_map
from noisemap.version import __version__


def _result_folder(search: SearchPlan | Search, folder: Path) -> ResultFolder:
    several = ["combinations.csv"] * (search.inputs.model.study.siting.exits > 1)
    raster = raster_files(["suitability"]) if search.places.grid else []
    tables = ["options.csv", "rules.csv", "candidates.csv", *several, "measures.csv"]
    names = [
        *report_files(search.inputs.model.study),
        "map.html",
        *tables,
        "candidates.gpkg",
        "winner.gpkg",
        *raster,
    ]
    return ResultFolder(folder, SITING_RECORD, names, search.inputs.model.files)


def check_siting_folder(search: SearchPlan | Search, folder: Path) -> None:
    _result_folder(search, folder).check()


def save_search(search: Search, folder: Path) -> dict[str, Any]:
    """Write all the files, and return what went into site.json."""
    model = search.inputs.model
    with _result_folder(search, folder).writing() as (new, record):
        record |= _record(search)
        write_csv(frames.candidate_frame(search).drop(columns="geometry"), new / "candidates.csv")
        write_csv(frames.option_table(search), new / "options.csv")
        write_csv(rule_table(search), new / "rules.csv")
        write_csv(search.measures, new / "measures.csv")
        if (combinations := frames.combination_table(search)) is not None:
            write_csv(combinations, new / "combinations.csv")
        _write_layers(search, new)
        if search.places.grid and search.suitability is not None:
            raster = Raster("suitability", frames.SUITABILITY_MEANING, "%", colours.SUITABILITY)
            blocks = [(search.places.grid.whole, {raster.name: search.suitability})]
            write_geotiffs(new, model.study, model.crs, search.places.grid, [raster], blocks)
        siting_map(search).save(new / "map.html")
        SitingReport(search).save(new)
    return record


def _write_layers(search: Search, folder: Path) -> None:
    candidates, left_out = frames.candidate_frame(search), frames.left_out_frame(search)
    by_increase = styles.graduated("point", "increase", colours.INCREASE, highest_on_top=False)
    write_layer(candidates, folder / "candidates.gpkg", "candidates", by_increase)
    if len(left_out):
        grey = styles.plain("point", colours.LAYER_COLOURS["buildings"])
        write_layer(left_out, folder / "candidates.gpkg", "left_out", grey)
    shape: Literal["line", "point"] = "line" if search.inputs.has_drives else "point"
    style = styles.plain(shape, colours.WINNER)
    write_layer(frames.option_frame(search), folder / "candidates.gpkg", "options", style)
    style = styles.plain(shape, colours.SOURCE_COLOURS["garages"])
    write_layer(search.winner, folder / "winner.gpkg", "garages", style)


def _record(search: Search) -> dict[str, Any]:
    model = search.inputs.model
    siting = model.study.siting.model_dump(mode="json", exclude=set[str](SITING_ROLES))
    settings = recorded_settings(model.study) | {"siting": siting}
    return {
        "noisemap": __version__,
        "crs": crs_name(model.crs),
        "verdict": verdict(search).lines(Translator("en")),
        "candidates": len(search.candidates),
        "left_out": search.places.left_out["reason"].value_counts().to_dict(),
        "windows": len(search.windows),
        "best": as_records(frames.option_table(search)),
        "rules": as_records(rule_table(search)),
        "measures": as_records(search.measures),
        "settings": {name: part for name, part in settings.items() if name != "grid"},
        **provenance(model),
        "timings": {name: round(seconds, 3) for name, seconds in search.timings.items()},
    }
