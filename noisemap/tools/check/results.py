"""The folder that `noisemap check` writes."""

from pathlib import Path

import shapely

from noisemap.export.colours import FINDING_COLOURS
from noisemap.export.files import write_layer
from noisemap.export.folder import CHECK_RECORD, ResultFolder, earlier_outputs
from noisemap.export.styles import SHAPES, categorised
from noisemap.tools.check.api import Checked
from noisemap.tools.check.problems import problem_frame

_LAYER = "problems.gpkg"


def save_problems(checked: Checked, folder: Path) -> Path | None:
    """Write the offending features, if there are any; an earlier check's are removed."""
    features = problem_frame(checked.findings).dropna(subset="geometry")
    if features.empty and not earlier_outputs(folder, CHECK_RECORD.name):
        return None
    names = [] if features.empty else [_LAYER]
    with ResultFolder(folder, CHECK_RECORD, names).writing() as (new, record):
        if len(features):
            # A style is for one kind of shape, and would hide the others.
            first, *others = set(shapely.get_dimensions(features.geometry.array))
            style = "" if others else categorised(SHAPES[first], "kind", FINDING_COLOURS)
            write_layer(features, new / _LAYER, "problems", style)
        record["findings"] = [finding.as_json() for finding in checked.findings]
        record["layers"] = checked.layers
    return None if features.empty else folder / _LAYER
