"""Check a study without computing."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd

from noisemap.findings import Findings
from noisemap.layers.opening import collecting
from noisemap.mapping.model import build_model
from noisemap.tools._common.paths import PathLike
from noisemap.tools._common.preparation import study_and_layers
from noisemap.tools.check.problems import problem_frame
from noisemap.tools.siting.inputs import read_siting_input
from noisemap.tools.siting.search import plan_search


def check(study: PathLike | None = None, **layers_and_settings: Any) -> gpd.GeoDataFrame:
    """Find every problem and assumption in the input, without computing.

    Parameters
    ----------
    study, **layers_and_settings
        As for `run`, or for `site` if there are candidates.

    Returns
    -------
    GeoDataFrame
        A row for each feature concerned, with `kind` ("error", "warning", "repair" or
        "assumption"), `layer`, `feature`, `message` and `code`. The code names the kind of problem
        and stays the same in later releases. The study can run if there is no error.

    Examples
    --------
    >>> import geopandas, noisemap, shapely
    >>> garages = geopandas.GeoDataFrame({"spaces": [-5]}, geometry=[shapely.Point(0, 0)])
    >>> noisemap.check(garages=garages, crs="local").iloc[0, :3].tolist()
    ['error', 'garages', '0']
    """
    return problem_frame(find_problems(study, layers_and_settings))


def find_problems(study: PathLike | None, keywords: Mapping[str, Any]) -> Findings:
    findings = Findings()
    with collecting(findings, "study"):
        settings, frames = study_and_layers(study, keywords)
        if settings.siting.candidates or "candidates" in frames:
            plan_search(read_siting_input(settings, frames, findings))
        else:
            build_model(settings, frames, findings).refuse_if_no_receptors()
    return findings
