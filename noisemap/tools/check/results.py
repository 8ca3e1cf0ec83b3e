"""The folder that `noisemap check` writes."""

from pathlib import Path

import shapely

from noisemap.export.colours import FINDING_COLOURS
from noisemap.export.files import write_json, write_layer
from noisemap.export.folder import check_folder, earlier_outputs, replacing
from noisemap.export.styles import SHAPES, categorised
from noisemap.findings import Findings
from noisemap.tools.check.problems import problem_frame

FORMAT_VERSION = 1
_RECORD, _LAYER = "check.json", "problems.gpkg"


def save_problems(findings: Findings, folder: Path) -> Path | None:
    """Write the offending features, if there are any; an earlier check's are removed."""
    features = problem_frame(findings).dropna(subset="geometry")
    if features.empty and not earlier_outputs(folder, _RECORD):
        return None
    outputs = [_RECORD] if features.empty else [_LAYER, _RECORD]
    check_folder(folder, outputs, [], _RECORD)
    with replacing(folder, _RECORD) as new:
        if len(features):
            # A style is for one kind of shape, and would hide the others.
            first, *others = set(shapely.get_dimensions(features.geometry.array))
            style = "" if others else categorised(SHAPES[first], "kind", FINDING_COLOURS)
            write_layer(features, new / _LAYER, "problems", style)
        listed = [finding.as_json() for finding in findings]
        record = {"format_version": FORMAT_VERSION, "findings": listed, "outputs": outputs}
        write_json(record, new / _RECORD)
    return None if features.empty else folder / _LAYER
